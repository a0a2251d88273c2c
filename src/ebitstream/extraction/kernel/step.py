"""One certified step of one walk, and the simple loop over such steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, inlined, int64, popcount, trailing_zeros
from ebitstream.extraction.chunks import Bits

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
PASCAL_ROUNDINGS = 3
YOUNG_ROUNDINGS = 5
DOUBT = -1

_RESIDUE_MASK = (1 << RESIDUE_BITS) - 1


@inlined
def fusion(own: int, other: int, total: int, bit: int) -> tuple[int, int]:
    """Protocol 1's lines 5 to 9 without a branch: a mask as wide as the output, and the output.

    The arguments are the sizes of the two parents and of their child, shifted down by L.
    """
    run = ((own ^ other) & -2) | (
        (other | ~total) & 1
    )  # Bit 0: line 5 fuses. Above it: line 8 does.
    mask = run & ~(run + 1)
    return mask, (own ^ 1 ^ -bit) & mask  # own is odd, and within the run other is its complement.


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
def floor_and_certain(value: float, error: float) -> tuple[int, bool]:
    """The integer part of ``value``, and whether it holds throughout the relative ``error``.

    Infinity, NaN and anything from 2^52 up are never certain. The integer comes with a constant
    added above bit 51, which ``fusion`` ignores; unlike a cast, this vectorises on every CPU.
    """
    floor = np.floor(value * (1 - error))
    return np.float64(floor + 2.0**52).view(np.int64), value * (1 + error) - floor < 1  # type: ignore[return-value]


@inlined
def halved(value: float, times: int) -> float:
    """``value / 2^times``, exactly."""
    return value * np.int64((1023 - times) << 52).view(np.float64)


@inlined
def split(value: float) -> tuple[float, int]:
    """A positive normal float as m * 2^e with 1 <= m < 2."""
    bits = np.float64(value).view(np.int64)
    return np.int64((bits & ((1 << 52) - 1)) | (1023 << 52)).view(np.float64), (bits >> 52) - 1023  # type: ignore[return-value]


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


@inlined
def put(tape: Words, end: int, count: int, value: int) -> int:
    """Append up to 63 bits to the ``end`` bits on ``tape``, and return the new end."""
    word, offset = np.uint64(end >> 6), end & 63
    tape[word] |= value << offset
    tape[word + np.uint64(1)] = value >> 1 >> (63 - offset)
    return end + count


@compiled
def put_many(tape: Words, end: int, source: Words, start: int, count: int) -> int:
    """Append the ``count`` bits of ``source`` from bit ``start``. Reads no word beyond them."""
    while count:
        word, offset = start >> 6, start & 63
        whole = 0 if end & 63 else (count >> 6) - 1
        if whole > 0:
            for index in range(whole):
                low = np.uint64(source[np.uint64(word + index)]) >> np.uint64(offset)
                high = source[np.uint64(word + index + 1)] << 1 << (63 - offset)
                tape[np.uint64((end >> 6) + index)] = int64(low) | high
            taken, tape[(end >> 6) + whole] = 64 * whole, 0
        else:
            taken = min(count, 63, 64 - offset, 64 - (end & 63))
            put(tape, end, taken, (source[word] >> offset) & ~(-1 << taken))
        start, end, count = start + taken, end + taken, count - taken
    return end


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
