"""Binomial coefficients as FLINT's balls, to any precision, in short calls that disturb nobody.

FLINT holds the GIL, so a long call would deafen the whole program, to Ctrl-C as well.
"""

import math
import operator
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpz

from ebitstream.support.overlap import leave_if_stopped
from ebitstream.support.precision import working_precision

Method = Callable[[int, int, int], arb]
"""Takes n, t and a precision."""

_GUARD = 96  # Spare bits. The error of a power to the n < 2^51 is n times that of its base.
_REMEMBERED_FROM = 1024  # Bits. A narrower coefficient is quicker to compute than to move.
_REMEMBERED = 256  # Coefficients, so that a model's walks do not push each other's out.
_REACH = 1 << 19  # Steps that a remembered coefficient is moved at most: a few batches' worth.
_ONE_CALL = 1 << 15  # Bits, to which FLINT's own method takes under a tenth of a second.
_STIRLING = 1 << 17  # Bits, to which one log-gamma takes about a second at most.
_PRODUCT = 1 << 22  # Bits of consecutive factors that FLINT multiplies in a tenth of a second.
_SEGMENT = 1 << 22  # Numbers sieved at a time: 4 MB, and a product of about as many bits.
_LEAF = 16  # Terms whose product is so short that Python's own integers are the quicker.


class _Known(NamedTuple):
    n: int
    t: int
    precision: int
    ball: arb


_recent: deque[_Known] = deque(maxlen=_REMEMBERED)


def binomial(n: int, t: int, bits: int) -> arb:
    """C(n, t), with a radius below its middle over 2^bits.

    A walk in middle bins asks for ever more bits of one coefficient after another. So a wide one
    is computed with bits to spare, remembered, and moved on to the next that is asked for.
    """
    if bits < _REMEMBERED_FROM:
        return _afresh(n, t, bits, _in_one_call).ball
    near = [
        old
        for old in _recent.copy()
        if 0 <= t - old.t <= n - old.n <= _REACH and old.precision >= bits + _GUARD
    ]
    known = _moved(max(near, key=lambda old: old.n), n, t) if near else None
    if known is None or known.ball.rel_accuracy_bits() <= bits:
        # Stirling's series costs the square of the precision, and the other ways far less.
        wanted = min(2 * bits, _STIRLING) if bits < _STIRLING else 4 * bits
        known = _afresh(n, t, wanted, _quickest(n, t, wanted))
    _recent.append(known)
    return known.ball


def scaled(ball: arb, above: fmpz | int, below: fmpz | int, precision: int) -> arb:
    """``ball * above / below``."""
    return _at(precision, operator.truediv, _at(precision, operator.mul, ball, above), below)


def _moved(old: _Known, n: int, t: int) -> _Known:
    with suppress(ValueError):  # Another thread has taken it.
        _recent.remove(old)
    ball = _stepped(old.ball, old.n, old.t, n - old.n, t - old.t, old.precision)
    return _Known(n, t, old.precision, ball)


def _afresh(n: int, t: int, bits: int, method: Method) -> _Known:
    precision = bits + _GUARD
    while (ball := method(n, t, precision)).rel_accuracy_bits() <= bits:
        precision *= 2
    return _Known(n, t, precision, ball)


def _quickest(n: int, t: int, bits: int) -> Method:
    """The method that should be done soonest, among those that make no long call.

    The costs are nanoseconds, fitted to the times that benchmarks/binomials.py prints. FLINT's
    whole-number binomial is no candidate: below t = n/16, its one call is quadratic in t.
    """
    rarer = min(t, n - t)
    width = rarer and rarer * math.log2(math.e * n / rarer)  # Of the whole number, at most.
    costs: dict[Method, float] = {
        _by_factors: 30 * rarer * n.bit_length(),
        _by_primes: 10**6 + 7 * n + 25 * width,
    }
    if rarer > bits:  # With fewer factors than bits, the series has nearly as many terms.
        costs[_by_series] = 7000 * math.sqrt(bits * rarer)
    if bits <= _STIRLING:
        costs[_in_one_call if bits <= _ONE_CALL else _by_stirling] = 0.07 * bits**2
    return min(costs, key=costs.__getitem__)


def _in_one_call(n: int, t: int, precision: int) -> arb:
    return _at(precision, arb.bin_uiui, n, t)


def _by_stirling(n: int, t: int, precision: int) -> arb:
    total, *parts = (_at(precision, arb.lgamma, arb(k + 1)) for k in (n, t, n - t))
    for part in parts:
        total = _at(precision, operator.sub, total, part)
    return _at(precision, arb.exp, total)


def _by_factors(n: int, t: int, precision: int) -> arb:
    """From the triangle's edge, by a step for each of the rarer value."""
    rarer = min(t, n - t)
    return _stepped(arb(1), n - rarer, 0, rarer, rarer, precision)


def _stepped(ball: arb, n: int, t: int, steps: int, ones: int, precision: int) -> arb:
    """C(n + steps, t + ones), from a ball around C(n, t)."""
    above = _times_rising(ball, n, steps, precision)
    below = _times_rising(arb(1), t, ones, precision)
    below = _times_rising(below, n - t, steps - ones, precision)
    return _at(precision, operator.truediv, above, below)


def _times_rising(ball: arb, start: int, count: int, precision: int) -> arb:
    """``ball * (start + 1) ... (start + count)``."""
    stop = start + count
    batch = _PRODUCT // max(stop.bit_length(), 1)
    for first in range(start, stop, batch):
        ball = _at(precision, operator.mul, ball, fmpz(first + 1).rising(min(batch, stop - first)))
    return ball


def _by_primes(n: int, t: int, precision: int) -> arb:
    """From Legendre's formula, by which a prime above sqrt(n) divides it once or not at all."""
    root = math.isqrt(n)
    small = [p for p in range(2, root + 1) if fmpz(p).is_prime()]
    powers = ((p, p**k) for p in small for k in range(1, n.bit_length()))
    ball = arb(_product([p for p, q in powers if n // q > t // q + (n - t) // q]))
    for start in range(root + 1, n + 1, _SEGMENT):
        prime = np.ones(min(_SEGMENT, n + 1 - start), bool)
        for p in small:
            prime[-start % p :: p] = False
        found = start + np.flatnonzero(prime)
        factors = found[n // found > t // found + (n - t) // found].tolist()
        ball = _at(precision, operator.mul, ball, _product(factors))
    return ball


def _product(factors: list[int]) -> fmpz:
    if len(factors) <= 4 * _LEAF:
        return fmpz(math.prod(factors))
    return _product(factors[: len(factors) // 2]) * _product(factors[len(factors) // 2 :])


def _by_series(n: int, t: int, precision: int) -> arb:
    """From n^n = (t + z)^n, whose largest term is C(n, t) t^t z^z.

    About sqrt(precision * t) terms on each side of that one matter.
    """
    z, power = n - t, arb(1)
    for place in reversed(range(n.bit_length())):  # n^n / (t^t z^z), by repeated squaring.
        above, *below = (base if (base >> place) & 1 else 1 for base in (n, t, z))
        power = _at(precision, operator.mul, power, power)
        power = scaled(power, above, below[0] * below[1], precision)
    total = _at(precision, operator.add, _side(t, z, precision), _side(z, t, precision))
    return _at(precision, operator.truediv, power, _at(precision, operator.add, total, 1))


def _side(t: int, z: int, precision: int) -> arb:
    """The sum of the terms after the largest, over that one. They only ever shrink."""
    term, total = arb(1), arb(0)
    batch = precision // (t * z).bit_length() + 1
    for start in range(0, z, batch):
        above, below, part = _terms(t, z, start, min(start + batch, z))
        term = _at(precision, operator.truediv, term, below)
        total = _at(precision, operator.add, total, _at(precision, operator.mul, term, part))
        term = _at(precision, operator.mul, term, above)
        if term < arb((1, -precision)):
            rest = _at(precision, operator.mul, term, arb(0, z))
            return _at(precision, operator.add, total, rest)
    return total


def _terms(t: int, z: int, start: int, stop: int) -> tuple[fmpz, fmpz, fmpz]:
    """The last of these terms and their sum, over the one before: above / below, part / below."""
    if stop - start > _LEAF:
        middle = (start + stop) // 2
        (a, b, p), (c, d, q) = _terms(t, z, start, middle), _terms(t, z, middle, stop)
        return a * c, b * d, p * d + a * q
    above, below, part = 1, 1, 0
    for k in range(start, stop):
        factor = (t + k + 1) * z
        above, below = above * ((z - k) * t), below * factor
        part = part * factor + above
    return fmpz(above), fmpz(below), fmpz(part)


def _at(precision: int, operation: Callable[..., arb], *operands: Any) -> arb:
    """One of FLINT's operations. Other threads get their turn between one and the next."""
    leave_if_stopped()
    with working_precision(precision):
        return operation(*operands)
