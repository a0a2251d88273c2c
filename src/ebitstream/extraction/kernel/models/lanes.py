"""Keeping every lane of the vector unit supplied with a queue."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.models.passes import (
    MAX_ROUNDINGS,
    STEP_ROUNDINGS,
    TOP,
    TRUSTED,
    UNROLLED,
    find_bins,
    find_codes,
    find_growths,
    paired_place,
)
from ebitstream.extraction.kernel.models.tile import PACKET_STEPS, Indices, Packets, Queues, Tile
from ebitstream.extraction.kernel.tape import low_bits
from ebitstream.extraction.kernel.walk import BIAS, FRACTION_BITS, FRESH_ROUNDINGS, TO_INTEGER
from ebitstream.lattice import PASCAL
from ebitstream.support.compiled import compiled, inlined, int64, popcount, prefetch
from ebitstream.support.sizes import leading

MIN_CUT = 128
"""Packets in a part, from which a cut repays its exact size and its join."""
_SLACK = 0.15  # A queue may exceed a lane's share of the tile by this fraction, and not be cut.
_EVEN = 2.0**-6  # With |zeros - ones| / N below this, a wrong guess is slow to meet the true walk.
_IDLE = -1  # In place of a lane's queue.
_LINE_CODES = 16  # Codes to a cache line.


def cut(tile: Tile, lanes: int) -> tuple[Indices, list[tuple[int, int]]]:
    """Cut each queue that would keep its lane busy long after the others had run dry.

    Each later part becomes a spare queue, which guesses that it starts in the top bin. Returns
    the queues to walk, and for each cut its queue and the packet after it.
    """
    queues, packets, share = tile.queues, tile.packets, tile.filled / lanes
    if share < MIN_CUT or (sizes := queues["packets"][: tile.used]).max() <= (1 + _SLACK) * share:
        return np.arange(tile.used), []
    longest_first = np.argsort(-sizes)
    cuts: list[tuple[int, int]] = []
    for index in longest_first[:lanes].tolist():
        n, t, *_, fork, packet, size = queues[index].item()
        parts = math.ceil(size / share - _SLACK)
        for _ in range(parts - 1):
            last, packet, ones = _skip(packets, packet, size // parts)
            n, t = n + size // parts * PACKET_STEPS, t + ones
            if abs(n - 2 * t) >= _EVEN * n:
                x, top = leading(PASCAL, n, t)
                if 1.001 < x < 1.999:  # Else the top bin may not be certain.
                    queues[tile.used + len(cuts)] = (n, t, top, x, FRESH_ROUNDINGS, fork, packet, 0)
                    packets[last]["next"] = 0
                    cuts.append((index, packet))
    return np.concatenate([tile.used + np.arange(len(cuts)), longest_first]), cuts


@compiled
def _skip(packets: Packets, packet: int, count: int) -> tuple[int, int, int]:
    """The last of ``count`` packets of a queue, the one after it, and the ones in them all."""
    last = ones = 0
    while count:
        ones += popcount(np.int64(packets[packet].bits))
        last, packet, count = packet, packets[packet].next, count - 1
    return last, packet, ones


def walk_queues(tile: Tile, todo: Indices, registers: NDArray[Any]) -> Indices:
    """Walk the queues ``todo``. Returns those that stopped before a packet in doubt, in its memory.

    Such a queue has the right node, but no longer the right x. A queue that comes to a node
    where a guess has been goes straight to wherever that guess stopped.
    """
    return todo[: _walk_queues(registers, tile.queues, tile.packets, tile.codes, todo)]


@compiled
def _walk_queues(
    registers: NDArray[Any], queues: Queues, packets: Packets, codes: NDArray[Any], todo: Indices
) -> int:
    rows, first_code = registers[0], int64(codes.ctypes.data)
    lanes = len(rows.size)  # A constant, when this is compiled.
    started = doubted = 0
    for lane in range(lanes):
        rows.queue[lane] = _IDLE
    while True:
        longest = 0
        for place in range(2 * lanes):
            rows.doubt[place] = rows.emitted[place] = 0
        for lane in range(lanes):
            if rows.queue[lane] == _IDLE and started < len(todo):
                rows.queue[lane], started = todo[np.uint64(started)], started + 1
                _take_up(rows, lane, queues[np.uint64(rows.queue[lane])])
            if rows.queue[lane] == _IDLE:  # It takes no step, and writes to the unused packet.
                rows.last[lane], rows.address[lane] = 0, first_code
                continue
            queue = queues[np.uint64(rows.queue[lane])]
            packet, place = packets[np.uint64(queue.packet)], PACKET_STEPS * queue.packet
            rows.input[lane], rows.last[lane] = packet.bits, queue.n + packet.steps
            rows.address[lane] = first_code + 4 * place
            prefetch(packets, packet.next)
            for line in range(0, PACKET_STEPS, _LINE_CODES):
                prefetch(codes, place + line)
            longest = max(longest, packet.steps)
        if not longest:
            return doubted

        _take_steps(rows, lanes, longest)

        for lane in range(lanes):
            index = rows.queue[lane]
            if index == _IDLE:
                continue
            queue = queues[np.uint64(index)]
            packet = packets[np.uint64(queue.packet)]
            if _advance(rows, lane, queue, packet):
                if packet.length == queue.length:  # A guess has been here.
                    queues[np.uint64(index)] = queues[np.uint64(packet.queue)]
                elif packet.next:
                    packet.length, packet.queue = queue.length, index
                    continue
                else:
                    _put_down(rows, lane, queue)
            rows.queue[lane] = _IDLE
            todo[np.uint64(doubted)] = index
            doubted += queue.packet != 0


@inlined
def _take_up(rows: Any, lane: int, queue: Any) -> None:
    """Give a lane the queue's size, as it is if it is under 2^31, and else scaled to that."""
    depth = (np.float64(queue.x).view(np.int64) >> FRACTION_BITS) - BIAS
    fits = depth <= TOP
    level = max(min(queue.length, TOP - depth), 0)  # The bin's place in the lane.
    size, mask = queue.x * (1 << level) if fits else 1.0, (2 << level) - 1
    own = np.int64(size + TO_INTEGER - TO_INTEGER)
    error = own >> TRUSTED
    unsure = (own + error) ^ (own - error)
    rows.size[lane], rows.mask[lane] = size, mask
    rows.n[lane], rows.ones[lane] = queue.n, queue.t
    rows.doubt[paired_place(lane)] = not (fits and unsure <= mask)


@inlined
def _take_steps(rows: Any, lanes: int, steps: int) -> None:
    calls = range(0, lanes * steps, lanes * UNROLLED)
    for first in calls:
        find_growths(rows, first)
    for first in calls:
        find_bins(rows, first)
    for first in calls:
        find_codes(rows, first)


@inlined
def _advance(rows: Any, lane: int, queue: Any, packet: Any) -> bool:
    """Move the queue's node past the packet that its lane has walked, unless that is in doubt."""
    place = paired_place(lane)
    if rows.doubt[place] | rows.doubt[place + 2] or queue.roundings > MAX_ROUNDINGS:
        return False
    queue.n += packet.steps
    queue.t += np.int64(popcount(packet.bits))
    queue.length += rows.emitted[place] + rows.emitted[place + 2]
    queue.roundings += STEP_ROUNDINGS * packet.steps
    queue.packet = packet.next
    return True


@inlined
def _put_down(rows: Any, lane: int, queue: Any) -> None:
    """Give a finished queue its x."""
    size, mask = rows.size[lane], low_bits(rows.mask[lane], 32)
    if size < 2**TOP:  # It has never been scaled, and its nearest integer is exact.
        size, queue.roundings = size + TO_INTEGER - TO_INTEGER, 0
    queue.x = size / ((mask + 1) >> 1)
