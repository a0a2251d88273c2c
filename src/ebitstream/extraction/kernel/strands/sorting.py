"""Making a tile from the leaves of any model, by a counting sort of their steps."""

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled
from ebitstream.extraction.kernel.strands.router import IDLE, RESTART, Leaves
from ebitstream.extraction.kernel.strands.tile import (
    SPAN,
    Pieces,
    Places,
    Strands,
    Tile,
    blank_rows,
    start_strand,
)
from ebitstream.extraction.model import Model

Counts = NDArray[np.uint32]

_LOW_BITS = 0x0101_0101_0101_0101
_GATHER = 0x8040_2010_0804_0201 - 2**64  # Brings those bits to the top byte, the first highest.


class Sorter:
    """Has a count for each leaf and for each fork. They are all 0 between calls."""

    def __init__(self, model: Model) -> None:
        self._digits = model.digits
        self._tallies = np.zeros((model.trees + 1) << model.digits, np.uint32)
        self._cursors = np.zeros(model.forks + 1, np.uint32)

    def sort(self, leaves: Leaves, room: int) -> tuple[Tile, Leaves]:
        """The tile of as many leaves as need about ``room`` strands at most, and the rest."""
        steps = len(leaves) * self._digits
        room = min(room, steps)
        strands, pieces = blank_rows(room + self._digits, steps)
        places, bits = np.empty(steps, np.uint32), np.empty(len(pieces) * SPAN, np.uint8)
        tables = self._tallies, self._cursors, np.empty(len(leaves), np.uint32)
        taken, steps, *counts = _sort(
            leaves, self._digits, room, *tables, strands, pieces, places, bits, bits.view(np.int64)
        )
        return Tile(strands, pieces, places[:steps], *counts), leaves[taken:]


@compiled
def _sort(
    leaves: Leaves,
    digits: int,
    room: int,
    tallies: Counts,
    cursors: Counts,
    seen: Leaves,
    strands: Strands,
    pieces: Pieces,
    places: Places,
    bits: NDArray[np.uint8],
    eights: NDArray[np.int64],
) -> tuple[int, int, int, int, int, int]:
    digits &= 31
    top = 1 << digits
    start = steps = used = 0
    filled, carried, ended = 1, -1, -1
    while True:  # A block, or the part of one that there is room for.
        stop, kinds, first = start, 0, used
        most = len(leaves) if used + len(cursors) <= room else (room - used) // digits + 1
        while stop < len(leaves) and leaves[np.uint64(stop)] != RESTART:
            leaf = leaves[np.uint64(stop)]
            if not tallies[leaf]:
                if kinds >= most:
                    break
                seen[np.uint64(kinds)], kinds = leaf, kinds + 1
            tallies[leaf] += 1
            stop += 1

        while kinds:
            kinds -= 1
            leaf = seen[np.uint64(kinds)]
            tree = (np.int64(leaf) >> digits) - 1
            node = (leaf - tree * top) >> 1 if leaf != IDLE else 0
            while node:
                fork = tree * (top - 1) + node
                if not cursors[np.uint64(fork)]:
                    strands[np.uint64(used)].fork, used = fork, used + 1
                cursors[np.uint64(fork)] += tallies[leaf]
                node >>= 1
            tallies[leaf] = 0
        for index in range(np.uint64(first), np.uint64(used)):
            strand = strands[index]
            fork = np.int64(strand.fork)
            start_strand(strand, fork, np.int64(filled))
            strand.pieces = (cursors[np.uint64(fork)] + SPAN - 1) // SPAN
            cursors[np.uint64(fork)], filled = SPAN * filled, filled + strand.pieces

        step = steps
        for index in range(np.uint64(start), np.uint64(stop)):
            tree = (np.int64(leaves[index]) >> digits) - 1
            node, base = leaves[index] - tree * top, tree * (top - 1)
            if tree >= 0:
                for _ in range(digits):  # The deepest fork first, and the root last.
                    node >>= 1
                    places[np.uint64(steps)] = place = cursors[np.uint64(base + node)]
                    cursors[np.uint64(base + node)], steps = place + 1, steps + 1
        for index in range(np.uint64(start), np.uint64(stop)):
            node = np.int64(leaves[index])
            if node != IDLE:
                for _ in range(digits):
                    bits[places[np.uint64(step)]] = node
                    node, step = node >> 1, step + 1

        for index in range(np.uint64(first), np.uint64(used)):
            number, cursor = np.int64(strands[index].piece), np.uint64(strands[index].fork)
            left, cursors[cursor] = cursors[cursor] - SPAN * number, 0
            while left > 0:
                piece, word = pieces[np.uint64(number)], 0
                for eight in range(8):
                    byte = ((eights[np.uint64(8 * number + eight)] & _LOW_BITS) * _GATHER) >> 56
                    word = (word << 8) | (byte & 255)
                piece.steps, piece.length = min(left, SPAN), -1
                left, number = left - SPAN, number + 1
                piece.bits, piece.next = (
                    word & (-1 << (SPAN - piece.steps)),
                    number if left > 0 else 0,
                )

        carried = used if carried < 0 else carried
        if stop == len(leaves) or leaves[stop] != RESTART:
            return stop, steps, used, filled, carried, ended
        start, ended = stop + 1, used
        if used >= room:
            return start, steps, used, filled, carried, ended
