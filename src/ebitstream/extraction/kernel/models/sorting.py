"""Making a tile from the leaves of any model, by a counting sort of their steps."""

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.models.router import IDLE, RESTART, Leaves
from ebitstream.extraction.kernel.models.tile import (
    PACKET_STEPS,
    NewTile,
    Packets,
    Places,
    Queues,
    Tile,
    fill_packet,
    start_queue,
)
from ebitstream.extraction.kernel.vector import gathered
from ebitstream.extraction.model import Model
from ebitstream.support.compiled import compiled, inlined, int64

Counts = NDArray[np.uint32]


class Sorter:
    """Has a count for each leaf and for each fork. They are all 0 between calls."""

    def __init__(self, model: Model) -> None:
        self._digits = model.digits
        tallies = np.zeros((model.trees + 1) << model.digits, np.uint32)
        cursors = np.zeros(model.forks + 1, np.uint32)
        self._tables = tallies, cursors, np.empty_like(tallies)  # The last lists the leaves seen.

    def sort(self, leaves: Leaves, room: int, new_tile: NewTile) -> tuple[Tile, int]:
        """The tile of as many leaves as need about ``room`` queues at most, and their number."""
        digits, (tallies, cursors, seen) = self._digits, self._tables
        if (steps := len(leaves) * digits) < room:
            room = steps
        tile = new_tile(room + digits, steps)
        queues, packets, places, bits = tile.queues, tile.packets, tile.places, tile.bits
        taken, steps, used, filled, carried, ended = _sort(
            leaves, digits, room, tallies, cursors, seen, queues, packets, places, bits
        )
        tile.dealt(steps, used, filled, carried, ended)
        return tile, taken


@compiled
def _sort(
    leaves: Leaves,
    digits: int,
    room: int,
    tallies: Counts,
    cursors: Counts,
    seen: Leaves,
    queues: Queues,
    packets: Packets,
    places: Places,
    bits: NDArray[np.uint8],
) -> tuple[int, int, int, int, int, int]:
    """Returns the leaves taken, and the counts for ``Tile.dealt``."""
    digits &= 31  # Tells the compiler that shifting by it is safe.
    start = steps = used = 0
    filled, carried, ended = 1, -1, -1
    while True:  # A block, or the part of one that there is room for.
        first = used
        most = len(leaves) if used + len(cursors) <= room else (room - used) // digits + 1
        stop, kinds = _tally(leaves, int64(start), most, tallies, seen)
        used = _count_steps(seen, kinds, digits, tallies, cursors, queues, int64(used))
        for index in range(first, used):  # A fork's count becomes the place of its next step.
            queue = queues[np.uint64(index)]
            fork = np.uint64(queue.fork)
            start_queue(queue, int64(fork), int64(filled))
            queue.packets = (cursors[fork] + PACKET_STEPS - 1) // PACKET_STEPS
            cursors[fork], filled = PACKET_STEPS * filled, filled + queue.packets
        steps = _scatter(leaves, int64(start), stop, digits, cursors, places, bits, int64(steps))
        for index in range(first, used):
            queue = queues[np.uint64(index)]
            fork, packet = np.uint64(queue.fork), int64(queue.packet)
            left, cursors[fork] = cursors[fork] - PACKET_STEPS * packet, 0
            while left > 0:
                word = gathered(bits, PACKET_STEPS * packet)
                fill_packet(packets[np.uint64(packet)], word, left, packet + 1)
                left, packet = left - PACKET_STEPS, packet + 1

        carried = used if carried < 0 else carried
        if stop == len(leaves) or leaves[stop] != RESTART:
            return stop, steps, used, filled, carried, ended
        start, ended = stop + 1, used
        if used >= room:
            return start, steps, used, filled, carried, ended


@inlined
def _tally(leaves: Leaves, start: int, most: int, tallies: Counts, seen: Leaves) -> tuple[int, int]:
    """Count each leaf, up to a restart or ``most`` kinds. Returns the end, and the kinds seen."""
    stop, kinds = start, 0
    while stop < len(leaves) and leaves[np.uint64(stop)] != RESTART:
        leaf = leaves[np.uint64(stop)]
        if not tallies[leaf]:
            if kinds >= most:
                break
            seen[np.uint64(kinds)], kinds = leaf, kinds + 1
        tallies[leaf] += 1
        stop += 1
    return stop, kinds


@inlined
def _count_steps(
    seen: Leaves,
    kinds: int,
    digits: int,
    tallies: Counts,
    cursors: Counts,
    queues: Queues,
    used: int,
) -> int:
    """Move each leaf's tally to the forks above it, and give those a queue. Returns ``used``."""
    top = 1 << digits
    for kind in range(kinds):
        leaf = seen[np.uint64(kinds - 1 - kind)]
        tree = (int64(leaf) >> digits) - 1
        node = (leaf - tree * top) >> 1 if leaf != IDLE else 0
        while node:
            fork = tree * (top - 1) + node
            if not cursors[np.uint64(fork)]:
                queues[np.uint64(used)].fork, used = fork, used + 1
            cursors[np.uint64(fork)] += tallies[leaf]
            node >>= 1
        tallies[leaf] = 0
    return used


@inlined
def _scatter(
    leaves: Leaves,
    start: int,
    stop: int,
    digits: int,
    cursors: Counts,
    places: Places,
    bits: NDArray[np.uint8],
    steps: int,
) -> int:
    """Give each step its place, and leave its bit lowest in the byte there. Returns ``steps``."""
    top = 1 << digits
    for index in range(np.uint64(start), np.uint64(stop)):
        tree = (int64(leaves[index]) >> digits) - 1
        node, base = leaves[index] - tree * top, tree * (top - 1)
        if tree >= 0:
            for _ in range(digits):  # The deepest fork first, and the root last.
                fork = np.uint64(base + (node >> 1))
                places[np.uint64(steps)] = place = cursors[fork]
                cursors[fork], bits[place] = place + 1, node
                node, steps = node >> 1, steps + 1
    return steps
