"""One certified step of one walk, and the simple loop over such steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.compiled import (
    compiled,
    inlined,
    leading_zeros,
    popcount,
    trailing_zeros,
)

Walk = Any
"""One record of ``WALK``."""
Words = NDArray[np.int64]

WALK = np.dtype(
    [
        ("n", np.int64),
        ("t", np.int64),
        ("length", np.int64),
        ("x", np.float64),  # size / 2^length, but for ...
        ("roundings", np.int64),  # ... this many factors, each within 2^-53 of 1.
        ("odd", np.uint64),  # While length < RESIDUE_BITS, size = odd * 2^twos modulo 2^64.
        ("twos", np.uint64),
    ],
    align=True,
)
FRESH = np.array((0, 0, 0, 1.0, 0, 1, 0), WALK)

RESIDUE_BITS = 62
MAX_ROUNDINGS = 1 << 30
MAX_FLOAT = 2.0**52
PASCAL_ROUNDINGS = 3
YOUNG_ROUNDINGS = 5
DOUBT = -1


@inlined
def fusion(own: int, other: int, total: int, bit: int) -> tuple[int, int]:
    """Protocol 1's lines 5 to 9 without a branch: a mask as wide as the output, and the output.

    The arguments are the sizes of the two parents and of their child, shifted down by L.
    """
    run = (own ^ other | 1) & -((other | ~total) & 1)
    mask = run & ~(run + 1)
    return mask, ((other if bit else own) & -2 | bit) & mask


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
    return (roundings + 8) * (1.01 * 2.0**-53) if roundings < MAX_ROUNDINGS else 1.0


@inlined
def floor_and_doubt(value: float, error: float) -> tuple[int, int]:
    """The integer part of ``value``, and a word that is 0 only if ``error`` cannot change it."""
    value = value if value < MAX_FLOAT else MAX_FLOAT  # In doubt at any margin; catches NaN.
    floor = int(value * (1 - error))
    return floor, floor ^ int(value * (1 + error))


@inlined
def halved(value: float, times: int) -> float:
    """``value / 2^times``, exactly."""
    return value * np.int64((1023 - times) << 52).view(np.float64)  # type: ignore[return-value]


@inlined
def _odd_and_twos(first: int, second: int) -> tuple[Any, Any]:
    """A product of positive numbers as its odd part, modulo 2^64, and its count of twos."""
    a, b = np.uint64(first), np.uint64(second)
    twos_a, twos_b = trailing_zeros(a), trailing_zeros(b)
    return (a >> twos_a) * (b >> twos_b), twos_a + twos_b


@inlined
def _residue_fusion(walk: Walk, bit: int, young: bool) -> tuple[int, int]:
    """``fusion`` from the low bits of the sizes, which are exact. Moves the walk's residue on."""
    zeros, ones = walk.n - walk.t, walk.t
    before = zeros - ones + 1 if young else 1
    after = before + 1 - 2 * bit if young else 1
    above, twos_above = _odd_and_twos(walk.n + 1, after)
    below, twos_below = _odd_and_twos(ones + 1 if bit else zeros + 1 + young, before)
    inverse = np.uint64(3) * below ^ np.uint64(2)  # Right to 5 bits; Newton's step doubles that.
    for _ in range(4):
        inverse *= np.uint64(2) - below * inverse
    known = np.uint64((1 << RESIDUE_BITS) - 1)
    own = walk.odd << walk.twos & known
    walk.odd *= above * inverse
    walk.twos += twos_above - twos_below
    total = walk.odd << min(walk.twos, np.uint64(RESIDUE_BITS)) & known
    other = total - own & known
    level = walk.length
    return fusion(np.int64(own) >> level, np.int64(other) >> level, np.int64(total) >> level, bit)  # type: ignore[arg-type]


@inlined
def step(walk: Walk, bit: int, young: bool) -> tuple[int, int]:
    """Read one bit: the count of outputs and their value, or ``DOUBT`` with the node unmoved."""
    above, below = other_parent(float(walk.n - walk.t), float(walk.t), bit, young)
    x = walk.x
    y = x * (above / below)
    mask, output = -1, 0
    if walk.length < RESIDUE_BITS:
        mask, output = _residue_fusion(walk, bit, young)
    if mask < 0 or walk.length + popcount(mask) >= RESIDUE_BITS:
        error = margin(walk.roundings)
        own, doubt_own = floor_and_doubt(x, error)
        other, doubt_other = floor_and_doubt(y, error)
        total, doubt_total = floor_and_doubt(x + y, error)
        if doubt_own | doubt_other | doubt_total:
            return DOUBT, 0  # The residue is not needed again: the carry has passed its top.
        mask, output = fusion(own, other, total, bit)
    count = popcount(mask)
    walk.n += 1
    walk.t += bit
    walk.length += count
    walk.x = halved(x + y, count)
    walk.roundings += YOUNG_ROUNDINGS if young else PASCAL_ROUNDINGS
    return count, output


@inlined
def put(tape: Words, end: int, count: int, value: int) -> int:
    """Append up to 63 bits to the ``end`` bits on ``tape``, and return the new end."""
    word, offset = np.uint64(end >> 6), end & 63
    tape[word] |= value << offset
    tape[word + np.uint64(1)] = value >> 1 >> 63 - offset
    return end + count


@compiled
def run_steps(
    walks: NDArray[Any], young: bool, steps: Words, position: int, tape: Words, end: int
) -> tuple[int, int]:
    """Take ``steps`` from ``position`` until one is in doubt. Returns the new position and end.

    A step is twice its walk's index plus its bit. A negative one has been settled already: it is
    minus its output, with a 1 on top to mark the width. The tape must have a word for each step.
    """
    while position < len(steps):
        code = steps[np.uint64(position)]
        if code >= 0:
            count, output = step(walks[np.uint64(code >> 1)], code & 1, young)
            if count == DOUBT:
                break
        else:
            count = 63 - leading_zeros(-code)
            output = -code - (1 << count)
        end = put(tape, end, count, output)
        position += 1
    return position, end
