"""Steps dealt out into queues of packets, and the collecting of their outputs in order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.tape import Tape, Words, spilled
from ebitstream.extraction.kernel.vector import aligned
from ebitstream.support.compiled import compiled, inlined, int64

Queues = NDArray[Any]
Packets = NDArray[Any]
Indices = NDArray[np.intp]
Places = NDArray[np.uint32]
Codes = NDArray[np.uint32]
"""For each step, its output above ``COUNT_BITS`` that say how many bits that is."""

QUEUE = np.dtype(
    [
        ("n", np.int64),  # The first five are a walk's state, as in ``kernel.walk``.
        ("t", np.int64),
        ("length", np.int64),
        ("x", np.float64),
        ("roundings", np.int32),
        ("fork", np.int32),  # Which walk it is.
        ("packet", np.int32),  # The next to be walked, or 0 when there is none.
        ("packets", np.int32),  # How many it was dealt.
    ],
    align=True,
)
"""One walk, and its steps in one block of one tile."""
PACKET = np.dtype(
    [
        ("bits", np.uint64),  # The first is the highest.
        ("steps", np.int32),
        ("next", np.int32),
        ("length", np.int64),  # L after the packet, or -1 until ...
        ("queue", np.int64),  # ... this queue has walked it.
    ],
    align=True,
)
PACKET_STEPS = 64
"""Steps to a packet, but for a queue's last: the bits of one word."""
MAX_LANES = 8
"""Queues that are walked at a time, on the widest vector unit."""
COUNT_BITS = 10
"""Of a code. The counts of a whole group can be added up in them."""
WIDEST = 32 - COUNT_BITS
"""The most output that a code holds. About one step in 2^WIDEST has more."""

_COUNT_MASK = (1 << COUNT_BITS) - 1
_GROUP = 32  # Steps that are collected at once. At a bit a step, they nearly always fit a word.


class Tile:
    """Room for so many steps to be dealt out into so many queues.

    Attributes:
        queues: ``used`` of them, and then at least ``MAX_LANES`` spare rows.
        packets: ``filled`` of them. The first belongs to no queue.
        places: where each of the ``steps`` has its code, at ``PACKET_STEPS`` places to a packet.
        bits: a byte for each place, in which dealing may leave the step's input.
        carried: so many queues, at the front, belong to the block that was under way.
        ended: so many belong to blocks that have ended; it is -1 if none has.
        wide: by place, the marked outputs that no code holds.
    """

    def __init__(self, queues: int, steps: int) -> None:
        self.queues: Queues = np.empty(queues + MAX_LANES, QUEUE)
        self.packets: Packets = np.empty(queues + steps // PACKET_STEPS + 1, PACKET)
        self.places: Places = np.empty(steps, np.uint32)
        self.bits = np.empty(len(self.packets) * PACKET_STEPS, np.uint8)
        self.codes: Codes = np.empty(0, np.uint32)

    def dealt(self, steps: int, used: int, filled: int, carried: int, ended: int) -> None:
        """Note what was dealt, and make room for its codes."""
        self.steps, self.used, self.filled = steps, used, filled
        self.carried, self.ended = carried, ended
        self.wide: dict[int, int] = {}
        if len(self.codes) < filled * PACKET_STEPS:
            self.codes = aligned(filled * PACKET_STEPS, self.codes.dtype)


NewTile = Callable[[int, int], Tile]
"""Gives a tile with room for so many queues and steps."""


@inlined
def start_queue(queue: Any, fork: Any, packet: Any) -> None:
    """Put a queue's walk at the top of the triangle."""
    queue.n = queue.t = queue.length = queue.roundings = queue.packets = 0
    queue.x, queue.fork, queue.packet = 1.0, fork, packet


@inlined
def fill_packet(packet: Any, bits: int, left: int, following: int) -> None:
    """Give a packet the next of a queue's ``left`` steps. Any bits past the last are dropped."""
    steps = min(left, PACKET_STEPS)
    packet.bits, packet.steps, packet.length = bits & (-1 << (PACKET_STEPS - steps)), steps, -1
    packet.next = following if left > steps else 0


def collect(tape: Tape, tile: Tile) -> None:
    """Put every step's output on the tape."""
    start = 0
    if tile.wide:
        for step in np.flatnonzero(np.isin(tile.places[: tile.steps], list(tile.wide))).tolist():
            _collect_codes(tape, tile, start, step)
            marked = tile.wide[int(tile.places[step])]
            count = marked.bit_length() - 1
            tape.append(count, marked - (1 << count))
            start = step + 1
    _collect_codes(tape, tile, start, tile.steps)


def _collect_codes(tape: Tape, tile: Tile, start: int, stop: int) -> None:
    tape.reserve((stop - start) * WIDEST // 64 + 2)
    tape.end = _collect(tile.places, start, stop, _GROUP, tile.codes, tape.words, tape.end)


@compiled
def _collect(
    places: Places, start: int, stop: int, group: int, codes: Codes, tape: Words, end: int
) -> int:
    """``group`` is an argument so that its loop stays one: unrolled, it runs out of registers."""
    word, step, singly_until = tape[end >> 6], start, start
    while step < stop:
        if singly_until <= step <= stop - group:
            count, output, last = 0, 0, step + group - 1
            while last >= step:
                for back in range(8):
                    code = int64(codes[places[np.uint64(last - back)]])
                    count, output = count + code, (output << (code & 63)) | (code >> COUNT_BITS)
                last -= 8
            count &= _COUNT_MASK
            if count > 63:
                singly_until = step + group
                continue
            step += group
        else:
            code = int64(codes[places[np.uint64(step)]])
            count, output, step = code & _COUNT_MASK, code >> COUNT_BITS, step + 1
        offset = end & 63
        word |= output << offset
        tape[np.uint64(end >> 6)] = word
        word = spilled(output, offset) if offset + count > 63 else word
        end += count
    tape[end >> 6] = word
    return end
