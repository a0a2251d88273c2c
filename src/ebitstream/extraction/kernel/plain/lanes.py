"""Many stretches of one stream at once, in the lanes of the vector unit, and joining them up.

N and T at a cut come from counting ones. Only L is unknown, so each lane guesses the top bin. The
true walk then adopts a lane's output wherever the two stand at the same node. The output depends
only on the node and the input, so a wrong guess costs time, and never a bit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.plain.frames import (
    BATCH,
    append_piece,
    find_bounds,
    find_ratios,
    find_sizes,
    registers_for,
    walk_piece,
)
from ebitstream.extraction.kernel.plain.leaps import TO_TOP_BIN, leap
from ebitstream.extraction.kernel.plain.pieces import (
    ALL_ONES,
    PIECE,
    count_ones,
    run_pieces,
    stride,
)
from ebitstream.extraction.kernel.tape import Words, low_bits, put_many
from ebitstream.extraction.kernel.vector import aligned
from ebitstream.extraction.kernel.walk import (
    FRESH_ROUNDINGS,
    PASCAL_ROUNDINGS,
    RESIDUE_BITS,
    WALK,
    Walk,
    halved,
    margin,
)
from ebitstream.lattice import PASCAL
from ebitstream.support.compiled import compiled, int64, popcount, prefetch, trailing_zeros
from ebitstream.support.sizes import leading

_GAP = 256  # Bits between one lane's output and the next's, so that they share no word.
_RAISED = 1.01  # A factor on the lanes' bounds, which covers the roundings in computing them.
_INPUT_AHEAD = 32  # Pieces, or two cache lines: the CPU cannot follow so many streams itself.
_OUTPUT_AHEAD = 12  # Words, likewise.
_LONGEST_ALONE = 256  # Pieces that the true walk takes between two looks at a lane that differs.


class LaneOutput(NamedTuple):
    """What the lanes did."""

    guesses: NDArray[Any]
    output: Words
    places: NDArray[np.int32]
    """For each piece and lane, where its output starts: L, less a constant of the lane."""
    doubts: Words
    """The pieces that are in doubt, in order, and then the number of pieces."""


@compiled
def ones_by_lane(tile: Words, lanes: int) -> Words:
    """The ones in each of so many equal stretches."""
    span, ones = 2 * len(tile) // lanes, np.empty(lanes, np.int64)
    for lane in range(lanes):
        ones[lane] = count_ones(tile, lane * span, (lane + 1) * span)
    return ones


def guessed(n: int, t: int, steps: int, ones: Words) -> NDArray[Any]:
    """A walk in the top bin at (n, t), and after each further ``steps`` with so many ``ones``."""
    mantissa, top = leading(PASCAL, n, t)
    guesses = np.zeros(len(ones) + 1, WALK)
    guesses[0] = (n, t, top, mantissa, FRESH_ROUNDINGS, 0, 0)
    _guess(guesses, steps, ones)
    return guesses


@compiled
def _guess(guesses: NDArray[Any], steps: int, ones: Words) -> None:
    for lane in range(len(ones)):
        guesses[lane + 1] = guesses[lane]
        leap(guesses[lane + 1], steps, ones[lane], int64(TO_TOP_BIN))


def run_lanes(tile: Words, guesses: NDArray[Any]) -> LaneOutput:
    """Walk each stretch, of whole batches, from its guess.

    Neither value's share may ever be under 2^-15.
    """
    pieces, lengths, lanes = tile.view(np.uint32), guesses["length"], len(guesses) - 1
    output = np.empty((lengths[-1] - lengths[0] + _GAP * lanes) // 64 + 1, np.int64)
    places = np.empty((len(pieces) // lanes + 1, lanes), np.int32)
    doubts = np.empty(len(pieces) + 1, np.int64)
    registers = aligned(1, registers_for(lanes))
    count = _run_lanes(registers, pieces, guesses, output, places.ravel(), doubts)
    doubts[count] = len(pieces)
    return LaneOutput(guesses, output, places, np.sort(doubts[: count + 1]))


@compiled
def _run_lanes(
    registers: NDArray[Any],
    pieces: NDArray[np.uint32],
    guesses: NDArray[Any],
    output: Words,
    places: NDArray[np.int32],
    doubts: Words,
) -> int:
    rows = registers[0]
    lanes = len(rows.length)  # A constant, when this is compiled.
    span, doubted = len(pieces) // lanes, 0
    for lane in range(lanes):
        guess = guesses[lane]
        rows.last_x[lane], rows.word[lane] = guess.x, 0
        rows.twice_ones[lane], rows.twice_all[lane] = 2 * guess.t + 1, 2 * guess.n + 2
        rows.per_one[lane], rows.per_zero[lane] = _RAISED / guess.t, _RAISED / (guess.n - guess.t)
        rows.last_drift[lane] = _RAISED * margin(guess.roundings + PASCAL_ROUNDINGS * PIECE * span)
        rows.last_top[lane] = rows.length[lane] = guess.length - guesses[0].length + _GAP * lane
    batch = range(0, lanes * BATCH, lanes)
    for first in range(0, span, BATCH):
        for lane in range(lanes):
            prefetch(pieces, lane * span + first + _INPUT_AHEAD)
            prefetch(output, (rows.length[lane] >> 6) + _OUTPUT_AHEAD)
            for piece in range(BATCH):
                rows.input[lanes * piece + lane] = pieces[np.uint64(lane * span + first + piece)]
        for row in batch:
            find_ratios(rows, row)
        for row in batch:
            find_sizes(rows, row)
        for row in batch:
            find_bounds(rows, row)
        for row in batch:
            walk_piece(rows, row)
            unsure, piece = low_bits(int64(rows.unsure[0]), lanes), first + row // lanes
            while unsure:
                lane = trailing_zeros(unsure)
                unsure ^= 1 << lane
                if not _second_look(rows, row + lane, lane, guesses[lane].n + PIECE * piece):
                    doubts[doubted], doubted = lane * span + piece, doubted + 1
        for row in batch:
            append_piece(rows, row)
            for lane in range(lanes):
                output[np.uint32(rows.slot[row + lane])] = rows.value[row + lane]
        for index in range(lanes * BATCH):
            places[np.uint64(lanes * first + index)] = rows.start[index]
    for lane in range(lanes):
        places[len(pieces) + lane] = rows.length[lane]
        output[rows.length[lane] >> 6] = rows.word[lane]
    return doubted


@compiled
def _second_look(rows: Any, index: int, lane: int, n: int) -> bool:
    """Whether double precision settles a piece. If not, leave a hole and guess the top bin."""
    bits, t = int64(rows.input[index]) & ALL_ONES, int64(rows.twice_t[index]) >> 1
    start = rows.start[index]
    x = halved(rows.x[index], start - rows.top[index])
    left, width, value, error = int64(PIECE), 0, 0, _RAISED * rows.drift[index]
    while left:
        taken, count, output, x = stride(x, n, t, bits, left, error)
        if not taken or width + count > 63:
            break
        value |= output << width
        n, t = n + taken, t + popcount(low_bits(bits, taken))
        bits, left, width = bits >> taken, left - taken, width + count
    if left:
        width, value = max(rows.next_top[index] - start, 0), 0
    rows.width[index], rows.value[index], rows.length[lane] = width, value, start + width
    return not left


@compiled
def join_lanes(
    walk: Walk,
    tile: Words,
    piece: int,
    tape: Words,
    end: int,
    guesses: NDArray[Any],
    output: Words,
    places: NDArray[np.int32],
    doubts: Words,
) -> tuple[int, int]:
    """As ``run_pieces`` from ``piece`` to the last, but adopting what ``run_lanes`` recorded."""
    lanes = len(guesses) - 1
    span, doubt = 2 * len(tile) // lanes, 0
    for lane in range(piece // span, lanes):
        first, stop = lane * span, (lane + 1) * span
        origin = guesses[lane].length - places[0, lane]
        alone = 1
        while piece < stop:
            start, place = piece, places[piece - first, lane]
            while doubts[doubt] < piece:
                doubt += 1
            # A walk that still needs its residue must take every step itself.
            if piece < doubts[doubt] and walk.length == origin + place >= RESIDUE_BITS:
                piece = min(doubts[doubt], stop)
                count = places[piece - first, lane] - place
                if ((end + count) >> 6) + 2 > len(tape):
                    return PIECE * start, end
                end = put_many(tape, end, output, int64(place), count)
                if piece < stop:
                    leap(walk, PIECE * (piece - start), count_ones(tile, start, piece), count)
                else:  # The next guess has the right size, if not the right bin.
                    cut = guesses[lane + 1]
                    walk.n, walk.t, walk.roundings = cut.n, cut.t, cut.roundings
                    walk.length += count
                    walk.x = halved(cut.x, walk.length - cut.length)
                alone = 1
            else:
                piece = min(piece + alone, stop)
                reached, end = run_pieces(walk, tile, start, piece, tape, end)
                if reached < PIECE * piece:
                    return reached, end
                alone = min(2 * alone, _LONGEST_ALONE)
    return PIECE * piece, end
