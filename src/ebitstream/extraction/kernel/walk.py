"""A walk's state, one certified step, and the simple loop over such steps.

Whenever one route hands a walk to another, or to a pickle, the walk satisfies three conditions.
With ``size`` for the size of the type (n, t):

1. **It stands at a node.** Bit ``length`` of the size is 1.
2. **Its float is as good as it claims.** ``roundings`` is not negative, and ``x`` is
   size / 2^length times that many factors, each within 2^-53 of 1 or the inverse of such. From
   ``WORN_OUT`` roundings on, only x's magnitude is right. Past ``INFINITE_DEPTH``, x may be
   infinite instead. Every step from either state is in doubt.
3. **Its residue is exact while it is needed.** If ``length`` < ``RESIDUE_BITS``, then ``odd`` is
   odd, and size / 2^twos = odd modulo 2^64. A model's walks have no residue.

tests/extraction/test_hand_overs.py checks all three at every hand-over.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.tape import Words, put
from ebitstream.lattice import Lattice, Node
from ebitstream.support.compiled import compiled, inlined, int64, popcount, trailing_zeros
from ebitstream.support.sizes import leading

Walk = Any
"""One record of ``WALK``."""

WALK = np.dtype(
    [
        ("n", np.int64),
        ("t", np.int64),
        ("length", np.int64),
        ("x", np.float64),
        ("roundings", np.int64),
        ("odd", np.uint64),
        ("twos", np.uint64),
    ],
    align=True,
)
FRESH = np.array((0, 0, 0, 1.0, 0, 1, 0), WALK)

RESIDUE_BITS = 62  # The sum of two such residues still fits a signed word.
WORN_OUT = 1 << 30  # Roundings. Up to here, their errors add up to within 0.1%.
INFINITE_DEPTH = 1000  # Bits from the bin up. A float overflows at 1,024.
PASCAL_ROUNDINGS = 3  # A step divides, multiplies and adds ...
YOUNG_ROUNDINGS = 5  # ... and on Young's lattice has two more products.
FRESH_ROUNDINGS = 2  # In an x from the exact size: FLINT's ball, and the conversion.
DOUBT = -1  # In place of a count of outputs.

FRACTION_BITS = 52  # Of a float, below its exponent ...
BIAS = 1023  # ... which is stored with this added.
TO_INTEGER = 2.0**FRACTION_BITS
"""Adding this to a smaller float rounds it, and leaves the integer in the sum's lowest bits."""

_FRACTION_MASK = (1 << FRACTION_BITS) - 1
_RESIDUE_MASK = (1 << RESIDUE_BITS) - 1


def fresh_x(lattice: Lattice, node: Node) -> float:
    """A walk's x from its node alone, with ``FRESH_ROUNDINGS``."""
    mantissa, top = leading(lattice, node.n, node.t)
    depth = top - node.length
    return math.ldexp(mantissa, depth) if depth < INFINITE_DEPTH else math.inf


@inlined
def fusion(own: int, other: int, total: int, bit: int) -> tuple[int, int]:
    """Protocol 1's lines 5 to 9 without a branch: a mask as wide as the output, and the output.

    The arguments are the sizes of the two parents and of their child, shifted down by L.
    """
    fuses = (other | ~total) & 1  # Line 5.
    carries_on = (own ^ other) & ~1  # Line 8, in each higher bin.
    run = carries_on | fuses
    mask = run & ~(run + 1)  # The ones at its low end.
    # own is odd, and within the run other is its complement. So this is the input bit, and then
    # the bits of the parent via 0.
    output = own ^ 1 ^ -bit
    return mask, output & mask


@inlined
def other_parent(zeros: Any, ones: Any, bit: int, young: bool) -> tuple[Any, Any]:
    """The other parent's size over this type's, as a numerator and a denominator."""
    if young:
        dimension = zeros - ones + 1
        above = (zeros + 1) * (dimension - 2) if bit else ones * (dimension + 2)
        return above, (ones + 1 if bit else zeros + 2) * dimension
    return (zeros if bit else ones), (ones if bit else zeros) + 1


@inlined
def margin(roundings: int) -> float:
    """A bound on the relative error after ``roundings``, one more step and the check itself."""
    return (roundings + 8) * (1.01 * 2.0**-53) if roundings < WORN_OUT else 1.0


@inlined
def floor_and_certain(value: float, error: float) -> tuple[int, bool]:
    """The integer part of ``value``, and whether it holds throughout the relative ``error``.

    Infinity, NaN and anything from 2^52 up are never certain. The integer comes with a constant
    added above bit 51, which ``fusion`` ignores; unlike a cast, this vectorises on every CPU.
    """
    floor = np.floor(value * (1 - error))
    return np.float64(floor + TO_INTEGER).view(np.int64), value * (1 + error) - floor < 1  # type: ignore[return-value]


@inlined
def halved(value: float, times: int) -> float:
    """``value / 2^times``, exactly."""
    return value * np.int64((BIAS - times) << FRACTION_BITS).view(np.float64)


@inlined
def split(value: float) -> tuple[float, int]:
    """A positive normal float as m * 2^e with 1 <= m < 2."""
    bits = np.float64(value).view(np.int64)
    mantissa = np.int64((bits & _FRACTION_MASK) | (BIAS << FRACTION_BITS)).view(np.float64)
    return mantissa, (bits >> FRACTION_BITS) - BIAS  # type: ignore[return-value]


@inlined
def _odd_and_twos(first: int, second: int) -> tuple[Any, Any]:
    """A product of positive numbers as its odd part, modulo 2^64, and its count of twos."""
    a, b = np.uint64(first), np.uint64(second)
    twos_a, twos_b = trailing_zeros(a), trailing_zeros(b)
    return (a >> twos_a) * (b >> twos_b), twos_a + twos_b


@inlined
def _next_residue(walk: Walk, bit: int, young: bool) -> tuple[Any, Any]:
    """The child's ``odd`` and ``twos``. Modulo 2^64, dividing by an odd number is exact."""
    zeros, ones = walk.n - walk.t, walk.t
    before = zeros - ones + 1 if young else 1
    after = before + 1 - 2 * bit if young else 1
    above, twos_above = _odd_and_twos(walk.n + 1, after)
    below, twos_below = _odd_and_twos(ones + 1 if bit else zeros + 1 + young, before)
    inverse = (np.uint64(3) * below) ^ np.uint64(2)  # Right to 5 bits; Newton's step doubles that.
    for _ in range(4):
        inverse *= np.uint64(2) - below * inverse
    return walk.odd * (above * inverse), walk.twos + twos_above - twos_below


@inlined
def _low_bits(odd: Any, twos: Any) -> Any:
    return int64(odd << min(twos, np.uint64(RESIDUE_BITS))) & _RESIDUE_MASK


@inlined
def step(walk: Walk, bit: int, young: bool) -> tuple[int, int]:
    """Read one bit: the count of outputs and their value, or ``DOUBT`` with the walk untouched."""
    above, below = other_parent(float(walk.n - walk.t), float(walk.t), bit, young)
    if above == 0:  # The only parent: nothing to fuse with, and the size stays.
        walk.n += 1
        walk.t += bit
        return 0, 0
    x, level = walk.x, walk.length
    y = x * (above / below)
    mask = output = 0
    if level < RESIDUE_BITS:
        odd, twos = _next_residue(walk, bit, young)
        own, total = _low_bits(walk.odd, walk.twos), _low_bits(odd, twos)
        other = (total - own) & _RESIDUE_MASK
        mask, output = fusion(own >> level, other >> level, total >> level, bit)
        level += popcount(mask)
        if level < RESIDUE_BITS:
            walk.odd, walk.twos = odd, twos
    if level >= RESIDUE_BITS:  # From the step whose carry reaches the residue's top, for good.
        error = margin(walk.roundings)
        own, own_certain = floor_and_certain(x, error)
        other, other_certain = floor_and_certain(y, error)
        total, total_certain = floor_and_certain(x + y, error)
        if not (own_certain & other_certain & total_certain):
            return DOUBT, 0
        mask, output = fusion(own, other, total, bit)
    count = popcount(mask)
    walk.n += 1
    walk.t += bit
    walk.length += count
    walk.x = halved(x + y, count)
    walk.roundings += YOUNG_ROUNDINGS if young else PASCAL_ROUNDINGS
    return count, output


@compiled
def run_steps(
    table: NDArray[Any], young: bool, bits: Bits, tape: Words, end: int
) -> tuple[int, int]:
    """Take the walk ``table[0]`` on until a step is in doubt. Returns the steps taken and the end.

    The tape must have a word for each step.
    """
    walk = table[0]
    for index in range(len(bits)):
        count, output = step(walk, int64(bits[index]), young)
        if count == DOUBT:
            return index, end
        end = put(tape, end, count, output)
    return len(bits), end
