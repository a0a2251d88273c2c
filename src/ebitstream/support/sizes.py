"""Rigorous bounds on the leading bits of lattice sizes too large to write out."""

from flint import fmpz

from ebitstream.lattice import Lattice
from ebitstream.support.binomials import binomial, scaled


def leading(lattice: Lattice, n: int, t: int) -> tuple[float, int]:
    """The size as m * 2^e with 1 <= m <= 2, where m is off by at most two roundings."""
    middle, _, exponent = _ball(lattice, n, t, 64)
    top = middle.bit_length() - 1
    return int(middle) / (1 << top), exponent + top


def leading_bits(lattice: Lattice, n: int, t: int, width: int) -> tuple[int, int]:
    """The place of a size's highest 1, and its first ``width`` bits, all certain."""
    bits = width + 32
    while True:
        middle, radius, exponent = _ball(lattice, n, t, bits)
        low, high = (_cut(int(end), exponent, width) for end in (middle - radius, middle + radius))
        if low == high:
            return low
        if high[0] < bits:
            return _cut(lattice.size(n, t), 0, width)
        bits *= 2


def enclose(lattice: Lattice, n: int, t: int, shift: int) -> tuple[fmpz, fmpz]:
    """Integers around size / 2^shift, at most 2 apart. With no shift, both are the size."""
    bits = max(leading(lattice, n, t)[1] - shift, 0) + 8
    middle, radius, exponent = _ball(lattice, n, t, bits)
    up, down = max(exponent - shift, 0), max(shift - exponent, 0)
    high = (middle + radius) << up
    if not shift:
        return high >> down, high >> down
    return ((middle - radius) << up) >> down, -(-high >> down)


def _cut(mantissa: int, exponent: int, width: int) -> tuple[int, int]:
    length = mantissa.bit_length()
    return length - 1 + exponent, (mantissa << width) >> length


def _ball(lattice: Lattice, n: int, t: int, bits: int) -> tuple[fmpz, fmpz, int]:
    """The size as (middle ± radius) * 2^exponent, with a radius below middle / 2^bits."""
    ball = binomial(n, t, bits + 2)
    if lattice.young:
        ball = scaled(ball, n - 2 * t + 1, n - t + 1, bits + 32)
        if ball.rel_accuracy_bits() < bits:  # Some foreign thread has lowered the precision.
            return _ball(lattice, n, t, bits)
    middle, exponent = ball.mid().man_exp()
    radius, radius_exponent = ball.rad().man_exp()
    unit = min(exponent, radius_exponent) if radius else exponent
    return middle << (exponent - unit), radius and radius << (radius_exponent - unit), int(unit)
