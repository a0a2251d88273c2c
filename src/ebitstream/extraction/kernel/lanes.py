"""Many stretches of one stream at once, in the lanes of the vector unit.

N and T at a cut come from counting ones; only L is unknown, so each lane guesses the top bin.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, int64, popcount, prefetch, trailing_zeros
from ebitstream._support.sizes import leading
from ebitstream.extraction.kernel.frames import (
    BATCH,
    LANES,
    REGISTERS,
    append_piece,
    find_bounds,
    find_ratios,
    find_sizes,
    walk_piece,
)
from ebitstream.extraction.kernel.leap import leap
from ebitstream.extraction.kernel.pieces import count_ones
from ebitstream.extraction.kernel.step import PASCAL_ROUNDINGS, WALK, Words, halved, margin
from ebitstream.extraction.kernel.stride import PIECE, stride
from ebitstream.extraction.kernel.vector import aligned
from ebitstream.lattice import PASCAL

_GAP = 256  # Bits between one lane's output and the next's.


class Record(NamedTuple):
    """What the lanes did."""

    anchors: NDArray[Any]
    output: Words
    places: NDArray[np.int32]
    """For each piece and lane, where its output starts: L, less a constant of the lane."""
    doubts: Words
    """The pieces that are in doubt, in order, and then the number of pieces."""


def anchored(tile: Words, n: int, t: int) -> NDArray[Any]:
    """A walk in the top bin at each end of ``LANES`` equal stretches, starting at (n, t)."""
    mantissa, top = leading(PASCAL, n, t)
    anchors = np.zeros(LANES + 1, WALK)
    anchors[0] = (n, t, top, mantissa, 2, 0, 0)
    _anchor(anchors, tile)
    return anchors


@compiled
def _anchor(anchors: NDArray[Any], tile: Words) -> None:
    span = 2 * len(tile) // LANES
    for lane in range(LANES):
        anchors[lane + 1] = anchors[lane]
        ones = count_ones(tile, lane * span, (lane + 1) * span)
        leap(anchors[lane + 1], PIECE * span, ones, int64(-1))


def run_lanes(tile: Words, anchors: NDArray[Any]) -> Record:
    """Walk each stretch, of whole batches, from its anchor.

    Neither value's share may ever be under 2^-15.
    """
    pieces, lengths = tile.view(np.uint32), anchors["length"]
    output = np.empty((lengths[-1] - lengths[0] + _GAP * LANES) // 64 + 1, np.int64)
    places = np.empty((len(pieces) // LANES + 1, LANES), np.int32)
    doubts = np.empty(len(pieces) + 1, np.int64)
    count = _run_lanes(aligned(1, REGISTERS), pieces, anchors, output, places.ravel(), doubts)
    doubts[count] = len(pieces)
    return Record(anchors, output, places, np.sort(doubts[: count + 1]))


@compiled
def _run_lanes(
    registers: NDArray[Any],
    pieces: NDArray[np.uint32],
    anchors: NDArray[Any],
    output: Words,
    places: NDArray[np.int32],
    doubts: Words,
) -> int:
    rows, span, doubted = registers[0], len(pieces) // LANES, 0
    for lane in range(LANES):
        anchor = anchors[lane]
        rows.last_x[lane], rows.word[lane] = anchor.x, 0
        rows.twice_ones[lane], rows.twice_all[lane] = 2 * anchor.t + 1, 2 * anchor.n + 2
        rows.per_one[lane], rows.per_zero[lane] = 1.01 / anchor.t, 1.01 / (anchor.n - anchor.t)
        rows.last_drift[lane] = 1.01 * margin(anchor.roundings + PASCAL_ROUNDINGS * PIECE * span)
        rows.last_top[lane] = rows.length[lane] = anchor.length - anchors[0].length + _GAP * lane
    batch = range(0, LANES * BATCH, LANES)
    for first in range(0, span, BATCH):
        for lane in range(LANES):
            prefetch(pieces, lane * span + first + 32)
            prefetch(output, (rows.length[lane] >> 6) + 12)
            for piece in range(BATCH):
                rows.input[LANES * piece + lane] = pieces[np.uint64(lane * span + first + piece)]
        for row in batch:
            find_ratios(rows, row)
        for row in batch:
            find_sizes(rows, row)
        for row in batch:
            find_bounds(rows, row)
        for row in batch:
            walk_piece(rows, row)
            unsure = int64(rows.unsure[0]) & ((1 << LANES) - 1)
            while unsure:
                lane, unsure = trailing_zeros(unsure), unsure & (unsure - 1)
                n = anchors[lane].n + PIECE * (first + row // LANES)
                if not _second_look(rows, row + lane, n):
                    doubts[doubted], doubted = lane * span + first + row // LANES, doubted + 1
        for row in batch:
            append_piece(rows, row)
            for lane in range(LANES):
                output[np.uint32(rows.slot[row + lane])] = rows.value[row + lane]
        for index in range(LANES * BATCH):
            places[np.uint64(LANES * first + index)] = rows.start[index]
    for lane in range(LANES):
        places[len(pieces) + lane] = rows.length[lane]
        output[rows.length[lane] >> 6] = rows.word[lane]
    return doubted


@compiled
def _second_look(rows: Any, index: int, n: int) -> bool:
    """Whether double precision settles a piece. If not, leave a hole and guess the top bin."""
    bits, t = int64(rows.input[index]) & ((1 << PIECE) - 1), int64(rows.twice_t[index]) >> 1
    start, lane = rows.start[index], index % LANES
    x = halved(rows.x[index], start - rows.top[index])
    left, width, value, error = int64(PIECE), 0, 0, 1.01 * rows.drift[index]
    while left:
        taken, count, output, x = stride(x, n, t, bits, left, error)
        if not taken or width + count > 63:
            break
        value |= output << width
        n, t = n + taken, t + popcount(bits & ((1 << taken) - 1))
        bits, left, width = bits >> taken, left - taken, width + count
    if left:
        width, value = max(rows.next_top[index] - start, 0), 0
    rows.width[index], rows.value[index], rows.length[lane] = width, value, start + width
    return not left
