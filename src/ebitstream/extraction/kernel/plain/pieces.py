"""One walk on Pascal's triangle over packed input, a piece at a time.

Near the middle of the triangle nearly every step just copies its input bit, and near its edges
nearly every step emits nothing. Stretches that are proven to do so are taken whole, and the rest
in strides of several steps.
"""

import numpy as np

from ebitstream.extraction.kernel.plain.leaps import leap
from ebitstream.extraction.kernel.tape import Words, low_bits, put, put_many
from ebitstream.extraction.kernel.walk import (
    DOUBT,
    PASCAL_ROUNDINGS,
    RESIDUE_BITS,
    Walk,
    halved,
    margin,
    split,
    step,
)
from ebitstream.support.compiled import compiled, inlined, int64, popcount

PIECE = 32
"""The fast route takes its input in pieces of this many bits: what one lane holds."""
ALL_ONES = (1 << PIECE) - 1

_PLACE = 28  # Bits below the bin as a stride starts, about all that a worn float gets right.
_CEILING = 2.0**62  # A stride's sizes stay below this, so adding their error cannot overflow.
_MAX_ERROR = 2.0**-8  # With a larger one, a stride would hardly ever be certain of a step.
_STRIDE = 16  # Steps at most, which seldom use up the 34 bits above the bin.
_REACH = 1024  # How far zeros minus ones may wander in one stretch. More would loosen its bound.
_GLANCE = 256  # Bits that are counted at once while the stretch is far from its reach.
_MAX_TILT = 2.0**-6  # Of |zeros - ones| / N. The proof's 1 / (1 - tilt) is then within _room's 5%.
_WORTH_A_LEAP = 2  # Pieces. A leap costs about as much as walking one.


@compiled
def stride(
    x: float, n: int, t: int, bits: int, left: int, error: float
) -> tuple[int, int, int, float]:
    """Read up to ``left`` of ``bits``, stopping before a step in doubt.

    ``step`` rescales x by what it emits, so each step waits for the one before. Here the sizes
    keep one scale, and the bin is a mask that moves up through them.

    ``error`` must bound x's relative error after them all. Returns the steps taken, the count of
    outputs and their value, and the new x.
    """
    size = x * 2.0**_PLACE
    if not (size < _CEILING and error < _MAX_ERROR):
        return 0, 0, 0, x
    shift = min(-2 - split(error)[1], 63)  # 2^-shift is more than twice the error.
    own, mask, output = int64(size), (2 << _PLACE) - 1, 0
    slack = (own >> shift) + 3  # Two truncations of the sizes, and one of this shift.
    most = min(left, _STRIDE) if ((own + slack) & mask) >= 2 * slack else 0
    taken, zeros = 0, n - t
    while taken < most:
        bit = (bits >> taken) & 1
        flip = -bit  # All ones if the input is 1.
        alike = zeros + ((t - zeros) & flip)  # How many earlier bits were like it.
        grown = size * ((n + taken + 1) / (alike + 1))
        if not grown < _CEILING:
            break
        total = int64(grown)
        rest, slack = total - (own & mask), (total >> shift) + 3
        if min((total + slack) & mask, (rest + slack) & mask) < 2 * slack:
            break  # One of them is within its error of changing above the bin.
        kept = ((output ^ flip) & (mask >> 1)) ^ flip  # The output so far, and the input above it.
        output = kept ^ (own & ~mask)  # What lies beyond the new bin is replaced by the next step.
        borrowed = total ^ rest  # As far as the new bin, if the path fuses.
        size, own, mask = grown, total, mask | borrowed
        taken, t, zeros = taken + 1, t + bit, zeros + 1 - bit
    place = popcount(mask) - 1
    return taken, place - _PLACE, (output & (mask >> 1)) >> _PLACE, halved(size, place)


@inlined
def _bits(tile: Words, piece: int) -> int:
    word: int = tile[np.uint64(piece >> 1)]
    return (word >> ((piece & 1) * PIECE)) & ALL_ONES


@compiled
def count_ones(tile: Words, first: int, stop: int) -> int:
    """The ones in the pieces from ``first`` to ``stop``."""
    ones = 0
    for index in range(first >> 1, stop >> 1):
        ones += popcount(tile[np.uint64(index)])
    if first & 1:
        ones -= popcount(_bits(tile, first - 1))
    if stop & 1:
        ones += popcount(_bits(tile, stop - 1))
    return ones


@inlined
def _room(walk: Walk) -> tuple[float, float]:
    """How far the logarithm of x can surely fall, and rise, before x meets an integer."""
    floor, error = np.floor(walk.x), 2 * margin(walk.roundings)
    fall, rise = (walk.x - floor) / walk.x, (floor + 1 - walk.x) / (floor + 1)
    return 0.95 * (fall - error), 0.95 * (rise - error)


@compiled
def copied_stretch(walk: Walk, tile: Words, first: int, stop: int) -> tuple[int, int]:
    """The end of the pieces from ``first`` that provably emit themselves, and their ones.

    They do if x and y keep x's odd integer part throughout. With d = zeros - ones, after k steps
    both are within a factor exp((|d - d0| + 2) * tilt + k * drift) of today's x.
    """
    tilt = (abs(walk.n - 2 * walk.t) + _REACH + 1) / (walk.n + 1)
    budget = min(_room(walk))
    if not (tilt <= _MAX_TILT and budget > 8 * tilt):
        return first, 0
    # An eighth of the budget is for the drift, and the rest for the wandering.
    drift = max(1 / walk.n, tilt * tilt) / 2
    stop = min(stop, first + int(budget / 8 / (PIECE * drift)))
    reach = min(int(budget * 7 / 8 / tilt) - 2, _REACH)
    wander, piece = 0, first
    while piece < stop:
        if abs(wander) + _GLANCE <= reach and piece + _GLANCE // PIECE <= stop and not piece & 1:
            for index in range(_GLANCE // 64):
                wander += 64 - 2 * popcount(tile[np.uint64((piece >> 1) + index)])
            piece += _GLANCE // PIECE
            continue
        bits = _bits(tile, piece)
        if max(wander + PIECE - popcount(bits), popcount(bits) - wander) > reach:
            near, farthest = wander, 0
            for start in range(0, PIECE, 4):  # The same bound, four bits at a time.
                ones = popcount((bits >> start) & 15)
                near, farthest = near + 4 - 2 * ones, max(farthest, near + 4 - ones, ones - near)
            if farthest > reach:
                break
        wander += PIECE - 2 * popcount(bits)
        piece += 1
    return piece, (PIECE * (piece - first) - wander) // 2


@compiled
def silent_stretch(walk: Walk, tile: Words, first: int, stop: int) -> tuple[int, int]:
    """The end of the pieces from ``first`` that provably emit nothing, and their ones.

    They do if they hold only the commoner value, and x keeps its integer part throughout.
    """
    common, rare = int(2 * walk.t > walk.n), min(walk.t, walk.n - walk.t)
    (fall, rise), piece = _room(walk), first
    if fall > 0 and rise > 0:
        stop = min(stop, first + int(rise * (walk.n - rare) / (PIECE * rare)))
        while piece < stop and _bits(tile, piece) == common * ALL_ONES:
            piece += 1
    return piece, PIECE * (piece - first) * common


@compiled
def run_pieces(
    walk: Walk, tile: Words, first: int, stop: int, tape: Words, end: int
) -> tuple[int, int]:
    """Walk the pieces from ``first`` to ``stop``. Returns the bit reached and the tape's new end.

    Stops short at a step in doubt, or when the tape is nearly full.
    """
    piece = first
    while piece < stop:
        if (end >> 6) + (stop - piece) // 2 + 2 * PIECE > len(tape):
            break
        if walk.length >= RESIDUE_BITS:
            fair = abs(walk.n - 2 * walk.t) < (walk.n >> 1)
            if fair:
                after, ones = copied_stretch(walk, tile, piece, stop)
            else:
                after, ones = silent_stretch(walk, tile, piece, stop)
            if after >= piece + _WORTH_A_LEAP:
                steps = PIECE * (after - piece)
                end = put_many(tape, end, tile, PIECE * piece, steps * fair)
                leap(walk, steps, ones, steps * fair)
                piece = after
                continue
        bits, left = _bits(tile, piece), int64(PIECE)
        if (bits == 0 and walk.t == 0) or (bits == ALL_ONES and walk.t == walk.n):
            walk.n, walk.t, left = walk.n + PIECE, walk.t + popcount(bits), 0  # Along an edge.
        while left:
            taken = count = output = 0
            if walk.length >= RESIDUE_BITS:
                error = margin(walk.roundings + PASCAL_ROUNDINGS * left)
                taken, count, output, walk.x = stride(walk.x, walk.n, walk.t, bits, left, error)
                walk.n += taken
                walk.t += popcount(low_bits(bits, taken))
                walk.length += count
                walk.roundings += PASCAL_ROUNDINGS * taken
            if not taken:
                taken, (count, output) = 1, step(walk, bits & 1, np.bool_(False))  # type: ignore[arg-type]
                if count == DOUBT:
                    return PIECE * (piece + 1) - left, end
            end = put(tape, end, count, output)
            bits, left = bits >> taken, left - taken
        piece += 1
    return PIECE * piece, end
