"""Moving a walk on Pascal's triangle over many steps, knowing only how many were ones."""

from ebitstream.extraction.kernel.walk import PASCAL_ROUNDINGS, Walk, halved, split
from ebitstream.support.compiled import compiled, leading_zeros

TO_TOP_BIN = -1  # In place of the count of bits emitted.

_LEAP_ROUNDINGS = 32  # 8 for each of three products, and 3 to join them, with some to spare.
_HUGE = 900  # A product is scaled down from 2^this, as its next factor might soon overflow it.


@compiled
def rising(start: int, count: int) -> tuple[float, int]:
    """(start + 1) ... (start + count) as m * 2^e, in at most 3/2 * count + 8 roundings.

    The k factors around c multiply to c^k (1 - (k^3 - k) / 24 c^2), to within k / 32 roundings
    if k^5 <= c^4 / 2^48. So the factors go in blocks of 2^level, the longest first, and only the
    centres are multiplied, with a squaring between one level and the next.
    """
    level = (4 * (63 - leading_zeros(start | 1)) - 48) // 5
    level = min(level, 63 - leading_zeros(count | 1)) if level >= 3 else 0
    product, exponent, shortfall, stop = 1.0, 0, 1.0, start + count
    while level >= 0:
        product, exponent, length = product * product, 2 * exponent, 1 << level
        spread = length * (float(length) * length - 1) / 24
        while start + length <= stop:
            centre = start + (length + 1) / 2
            product *= centre
            if level:
                shortfall *= 1 - spread / (centre * centre)
            if product > 2.0**_HUGE:
                product, exponent = product * 2.0**-_HUGE, exponent + _HUGE
            start += length
        product, shift = split(product)
        exponent, level = exponent + shift, level - 1
    return product * shortfall, exponent


@compiled
def leap(walk: Walk, steps: int, ones: int, emitted: int) -> None:
    """Take ``steps`` that emitted that many bits, or go ``TO_TOP_BIN``."""
    all_m, all_e = rising(walk.n, steps)
    ones_m, ones_e = rising(walk.t, ones)
    zeros_m, zeros_e = rising(walk.n - walk.t, steps - ones)
    mantissa, shift = split(walk.x * (all_m / (ones_m * zeros_m)))
    exponent = shift + all_e - ones_e - zeros_e
    if emitted == TO_TOP_BIN:
        emitted = exponent
    walk.n += steps
    walk.t += ones
    walk.length += emitted
    walk.x = halved(mantissa, emitted - exponent)
    walk.roundings += PASCAL_ROUNDINGS * steps + _LEAP_ROUNDINGS
