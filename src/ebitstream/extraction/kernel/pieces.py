"""One walk on Pascal's triangle over packed input, 32 bits to a piece.

Near the middle of the triangle the two parents are almost equal, and nearly every step just
copies its input bit. Stretches that are proven to do so are copied whole.
"""

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.compiled import compiled, inlined, popcount
from ebitstream.extraction.kernel.leap import leap
from ebitstream.extraction.kernel.step import (
    DOUBT,
    RESIDUE_BITS,
    Walk,
    Words,
    margin,
    put,
    step,
)

Pieces = NDArray[np.uint32]

PIECE = 32
_REACH = 1024  # How far zeros minus ones may wander in one stretch.
_MAX_TILT = 2.0**-6


@inlined
def _bits(pieces: Pieces, index: int) -> int:
    return int(np.int64(pieces[np.uint64(index)]))  # An unsigned index skips the test for < 0.


@compiled
def count_ones(pieces: Pieces) -> int:
    ones = 0
    for index in range(len(pieces)):
        ones += popcount(pieces[index])
    return ones


@compiled
def quiet_stretch(walk: Walk, pieces: Pieces, first: int, stop: int) -> tuple[int, int]:
    """The end of the pieces from ``first`` that provably emit themselves, and their ones.

    They do if x and y keep x's odd integer part throughout. With d = zeros - ones, after k steps
    both are within a factor exp((|d - d0| + 2) * tilt + k * drift) of today's x.
    """
    tilt = (abs(walk.n - 2 * walk.t) + _REACH + 1) / (walk.n + 1)
    if walk.length < RESIDUE_BITS or tilt > _MAX_TILT or walk.x > _REACH:
        return first, 0
    drift = max(1 / walk.n, tilt * tilt) / 2
    floor = np.floor(walk.x)
    room = min(walk.x - floor, floor + 1 - walk.x) / (floor + 1)
    budget = 0.95 * (room - 2 * margin(walk.roundings))
    wander, all_ones, piece = 0, 0, first
    while piece < stop:
        ones = popcount(_bits(pieces, piece))
        reach = max(wander + PIECE - ones, ones - wander)
        if reach > _REACH or (reach + 2) * tilt + PIECE * (piece - first + 1) * drift >= budget:
            break
        wander += PIECE - 2 * ones
        all_ones += ones
        piece += 1
    return piece, all_ones


@compiled
def run_pieces(
    walk: Walk, pieces: Pieces, first: int, stop: int, tape: Words, end: int
) -> tuple[int, int]:
    """Walk the pieces from ``first`` to ``stop``. Returns the bit reached and the tape's new end.

    Stops short at a step in doubt, or when the tape is nearly full.
    """
    piece = first
    while piece < stop:
        if (end >> 6) + (stop - piece) // 2 + 2 * PIECE > len(tape):
            break
        after, ones = quiet_stretch(walk, pieces, piece, stop)
        if after > piece:
            for copied in range(piece, after):
                end = put(tape, end, PIECE, _bits(pieces, copied))
            leap(walk, PIECE * (after - piece), ones, PIECE * (after - piece))
            piece = after
            continue
        bits = _bits(pieces, piece)
        for place in range(PIECE):
            count, output = step(walk, bits >> place & 1, False)
            if count == DOUBT:
                return PIECE * piece + place, end
            end = put(tape, end, count, output)
        piece += 1
    return PIECE * piece, end
