"""A smooth function in fixed point: a short table of Taylor coefficients, and Horner's rule.

The argument's top digits choose a row. Its other digits b_1, b_2, ... make the offset from the
row's centre, the sum of (-1)^b_k / 2^k, so that a product with it is one addition or subtraction
for each digit. A partial result of w bits holds Y for the value Y - (2^w - 1)/2. Inverting its bits
then negates it, dropping its lowest bit halves it, and every addition is of unsigned numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_series, ctx

from ebitstream.support.precision import working_precision

ADDRESS = 7
"""The digits that choose a row. An eighth would trade a tenth of the Toffoli gates for more CX."""
_GUARD = 16
"""Further bits in the Taylor coefficients, so that their rounding stays within ``fit``'s slack."""
_DROPPED = 2
"""The terms left out of a series add up to at most this many units of the last place."""


class Function(NamedTuple):
    """A function's series, whose term j is at most 2 / 2^(``decay`` j) over any row."""

    series: Callable[[arb_series], arb_series]
    decay: int


LOG = Function(lambda x: (1 + x).log() / arb.const_log2(), ADDRESS + 1)
EXP = Function(lambda x: (x * arb.const_log2()).exp(), ADDRESS + 1)
ARCTAN = Function(lambda z: (-z * arb.const_log2() / 2).exp().atan() * 2 / arb.pi(), ADDRESS - 3)
"""arctan(2^(-z/2)) as a share of a right angle, for z under 64."""


@dataclass(frozen=True)
class Polynomial:
    """Its value, in units of 2^-``bits``, exceeds the function's by 0 to ``spread``."""

    bits: int
    offset_digits: int
    """The argument's digits below those that choose the row."""
    widths: tuple[int, ...]
    """The bits of each partial result, the final one first."""
    rows: tuple[tuple[int, ...], ...]
    """The constant that each partial result starts from."""
    spread: int


def fit(function: Function, digits: int, point: int, end: int, bits: int, width: int) -> Polynomial:
    """A function on [0, ``end``), of a number with ``point`` of its ``digits`` after the point.

    The result has ``width`` bits, ``bits`` of them after the point.
    """
    offset_digits = max(digits - ADDRESS, 0)
    series = _series(function, offset_digits, point, end, bits)

    def tail(degree: int) -> Fraction:
        return Fraction(max(sum(map(abs, row[degree:])) for row in series), 1 << _GUARD)

    degree = next(j for j in range(len(series[0])) if tail(j + 1) <= _DROPPED)
    slack = Fraction(1, 16)  # For the series' own rounding, and the terms never computed.
    error, surplus = tail(degree + 1) + slack, Fraction(0)
    widths, columns = [], []
    for j in reversed(range(degree + 1)):
        error += Fraction(1, 2)
        size = max(math.ceil(2 * (tail(j) + slack + error)).bit_length(), 2) if j else width
        shift = (Fraction((1 << size) - 1, 2) if j else error) - surplus
        widths.append(size)
        columns.append([round(Fraction(row[j], 1 << _GUARD) + shift) % 2**size for row in series])
        if j:  # Each term of the next product is cut short, and those past the last bit are lost.
            terms = min(offset_digits, size - 1)
            error += Fraction(terms, 2) + (terms < offset_digits)
            surplus = Fraction((1 << size) - (1 << (size - terms)) - terms, 2)
    rows = tuple(zip(*columns[::-1], strict=True))
    return Polynomial(bits, offset_digits, tuple(widths[::-1]), rows, math.ceil(2 * error))


def _series(
    function: Function, offset_digits: int, point: int, end: int, bits: int
) -> list[list[int]]:
    """Each row's Taylor coefficients in the offset, in units of 2^-(bits + _GUARD)."""
    # The terms never computed then add up to under 1/64 of the last place.
    terms = (bits + 8) // function.decay + 1 if offset_digits else 1
    rows = []
    with working_precision(2 * bits + 64):  # Far more than the series can lose.
        cap, ctx.cap = ctx.cap, terms + 1
        try:
            unit = arb(2) ** (-point - 1)
            half = unit * 2**offset_digits
            for row in range((end << point) >> offset_digits):
                found = function.series(arb_series([(2 * row + 1) * half - unit, -half]))
                scaled = (found[j].mid() * 2 ** (bits + _GUARD) for j in range(terms))
                rows.append([int(value.floor().unique_fmpz()) for value in scaled])
        finally:
            ctx.cap = cap
    return rows
