"""Several certified steps of one walk on Pascal's triangle, with the sizes in fixed point.

``step`` rescales x by what it emits, so each step waits for the one before. Here the sizes keep
one scale, and the bin is a mask that moves up through them.
"""

from ebitstream._support.compiled import compiled, int64, popcount
from ebitstream.extraction.kernel.step import halved, split

PIECE = 32
"""The fast route takes its input in pieces of this many bits."""

_PLACE = 28  # Bits below the bin at the start.
_MOST = 16


@compiled
def stride(
    x: float, n: int, t: int, bits: int, left: int, error: float
) -> tuple[int, int, int, float]:
    """Read up to ``left`` of ``bits``, stopping before a step in doubt.

    ``error`` must bound x's relative error after them all. Returns the steps taken, the count of
    outputs and their value, and the new x.
    """
    size = x * 2.0**_PLACE
    if not (size < 2.0**62 and error < 2.0**-8):
        return 0, 0, 0, x
    shift = min(-2 - split(error)[1], 63)  # 2^-shift is more than twice the error.
    own, mask, output = int64(size), (2 << _PLACE) - 1, 0
    slack = (own >> shift) + 3
    most = min(left, _MOST) if (own + slack) & mask >= 2 * slack else 0
    taken, zeros = 0, n - t
    while taken < most:
        bit = (bits >> taken) & 1
        grown = size * ((n + taken + 1) / (zeros + ((t - zeros) & -bit) + 1))
        if not grown < 2.0**62:
            break
        total = int64(grown)
        rest, slack = total - (own & mask), (total >> shift) + 3
        if min((total + slack) & mask, (rest + slack) & mask) < 2 * slack:
            break
        output = ((output ^ -bit) & (mask >> 1)) ^ -bit ^ (own & ~mask)
        size, own, mask = grown, total, mask | (total ^ rest)
        taken, t, zeros = taken + 1, t + bit, zeros + 1 - bit
    place = popcount(mask) - 1
    return taken, place - _PLACE, (output & (mask >> 1)) >> _PLACE, halved(size, place)
