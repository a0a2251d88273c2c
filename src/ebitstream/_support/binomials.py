"""Binomial coefficients as FLINT's balls, to any precision, in short calls that disturb nobody.

FLINT holds the GIL, so a long call would deafen the whole program, to Ctrl-C as well.
"""

import math
import operator
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpz

_GUARD = 96  # Bits. The error of a power to the n is n times that of its base.
_REMEMBERED_FROM = 1024  # Bits.
_ONE_CALL = 1 << 15  # Bits, to which FLINT's own method takes under a tenth of a second.
_STIRLING = 1 << 17  # Bits, to which one log-gamma takes under half a second.
_WHOLE = 1 << 25  # Bits, to which the whole number takes under a second.
_REACH = 1 << 19  # Steps that a remembered coefficient is moved at most.
_LEAF = 16
_SIEVED = 300
_SEGMENT = 1 << 22


class _Known(NamedTuple):
    n: int
    t: int
    precision: int
    ball: arb


_recent: deque[_Known] = deque(maxlen=256)


def binomial(n: int, t: int, bits: int) -> arb:
    """C(n, t), with a radius below its middle over 2^bits.

    A walk in middle bins asks for ever more bits of one coefficient after another. So a wide one
    is computed with bits to spare, remembered, and moved on to the next that is asked for.
    """
    if bits < _REMEMBERED_FROM:
        return _afresh(n, t, bits).ball
    near = [
        old
        for old in _recent.copy()
        if 0 <= t - old.t <= n - old.n <= _REACH and old.precision >= bits + _GUARD
    ]
    known = _moved(max(near, key=lambda old: old.n), n, t) if near else None
    if known is None or known.ball.rel_accuracy_bits() <= bits:
        # Stirling's series costs the square of the precision, and the other ways far less.
        known = _afresh(n, t, min(2 * bits, _STIRLING) if bits < _STIRLING else 4 * bits)
    _recent.append(known)
    return known.ball


def _moved(old: _Known, n: int, t: int) -> _Known:
    with suppress(ValueError):  # Another thread has taken it.
        _recent.remove(old)
    steps, ones = n - old.n, t - old.t
    below = fmpz(old.t + 1).rising(ones) * fmpz(old.n - old.t + 1).rising(steps - ones)
    ball = scaled(old.ball, fmpz(old.n + 1).rising(steps), below, old.precision)
    return _Known(n, t, old.precision, ball)


def scaled(ball: arb, above: fmpz | int, below: fmpz | int, precision: int) -> arb:
    """``ball * above / below``."""
    return _at(precision, operator.truediv, _at(precision, operator.mul, ball, above), below)


def _afresh(n: int, t: int, bits: int) -> _Known:
    precision, rarer = bits + _GUARD, min(t, n - t)
    whole = rarer and rarer * math.log2(n / rarer) - (n - rarer) * math.log2(1 - rarer / n)
    while True:
        if whole <= min((bits * bits) >> 9, _WHOLE):
            ball = _at(precision, operator.pos, arb(fmpz.bin_uiui(n, rarer)))
        elif bits <= _ONE_CALL:
            ball = _at(precision, arb.bin_uiui, n, t)
        elif bits <= _STIRLING:
            ball = _by_stirling(n, t, precision)
        else:  # A term of the series costs as much as sieving some hundreds of numbers.
            sieve = n < _SIEVED * math.sqrt(bits * rarer)
            ball = (_by_primes if sieve else _by_series)(n, t, precision)
        if ball.rel_accuracy_bits() > bits:
            return _Known(n, t, precision, ball)
        precision *= 2


def _by_stirling(n: int, t: int, precision: int) -> arb:
    total, *parts = (_at(precision, arb.lgamma, arb(k + 1)) for k in (n, t, n - t))
    for part in parts:
        total = _at(precision, operator.sub, total, part)
    return _at(precision, arb.exp, total)


def _by_primes(n: int, t: int, precision: int) -> arb:
    """From Legendre's formula, by which a prime above sqrt(n) divides it once or not at all."""
    root, ball = math.isqrt(n), arb(1)
    small = [p for p in range(2, root + 1) if fmpz(p).is_prime()]
    for start in [0, *range(root + 1, n + 1, _SEGMENT)]:
        if start:
            prime = np.ones(min(_SEGMENT, n + 1 - start), bool)
            for p in small:
                prime[-start % p :: p] = False
            found = start + np.flatnonzero(prime)
            factors = found[n // found > t // found + (n - t) // found].tolist()
        else:
            powers = ((p, p**k) for p in small for k in range(1, n.bit_length()))
            factors = [p for p, q in powers if n // q > t // q + (n - t) // q]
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
    for place in reversed(range(n.bit_length())):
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
    """One of FLINT's operations at that precision, which no other thread sees.

    The whole process shares one precision. Threads switch only while Python code runs, so it is
    saved, set, used and restored by a chain of built-in calls, with no Python code between them.
    """
    saved: list[int] = []
    restore: Callable[[], Any] = partial(list, map(setattr, [ctx], ["prec"], saved))
    chain: tuple[Callable[[], Any], ...] = (
        partial(saved.extend, map(getattr, [ctx], ["prec"])),
        partial(setattr, ctx, "prec", precision),
        partial(operation, *operands),
        restore,
    )
    try:
        result: arb = list(map(operator.call, chain))[2]
    finally:
        restore()  # Does nothing, unless the operation failed.
    return result
