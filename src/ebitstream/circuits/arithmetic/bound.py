"""The error of a whole run, and the least precision that keeps it within what is allowed.

An error here is an angle between two states, whose sine is their trace distance. Angles add.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar

from flint import arb

from ebitstream.circuits.arithmetic.polynomial import ARCTAN, EXP, LOG, Polynomial, fit
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice
from ebitstream.support.precision import working_precision

_ANGLES_SHARE = 1 / 8
"""Of the universal protocol's error. Halving theirs takes one more bit, and the sizes' two."""


@dataclass(frozen=True)
class Logarithm:
    """log2 of a whole number: the place of its leading 1, plus a polynomial in what follows."""

    digits: int
    polynomial: Polynomial

    @property
    def stages(self) -> int:
        """The shifts, by 1, 2, 4, ... places, that bring any leading 1 to the top."""
        return self.digits.bit_length()

    @property
    def surplus(self) -> int:
        """The gates count the place from a base of their own, and so add this to every result."""
        return ((1 << self.stages) - self.digits) << self.polynomial.bits


@dataclass(frozen=True)
class Angles:
    """The Clebsch-Gordan angle, from two logarithms and an arctangent."""

    log: Logarithm
    arctan: Polynomial

    @property
    def error(self) -> float:
        """The most that one angle is off, in radians."""
        log, arctan = self.log.polynomial, self.arctan
        argument = math.ldexp(log.spread + 1, -log.bits)
        return math.log(2) / 4 * argument + math.pi / 2 * math.ldexp(arctan.spread, -arctan.bits)


@dataclass(frozen=True)
class Sizes:
    """A lattice's sizes, rounded up so that each is at least the sum of its parents'."""

    lattice: Lattice
    pairs: int
    log: Logarithm
    exp: Polynomial

    @property
    def bits(self) -> int:
        """The places after the point, in a logarithm and in a size's leading bits."""
        return self.exp.bits

    @property
    def drop(self) -> int:
        """The most by which the exponent of a parent's size is less than its child's."""
        return self.pairs.bit_length() + 1

    @property
    def levels(self) -> int:
        """The bins, counted from the top, that a path can be in during a step."""
        return min(self.bits + 2 + self.drop, self.pairs + 1)

    def log_n(self, n: int) -> int:
        """log2(n), raised by enough to outweigh every rounding in step ``n``."""
        with working_precision(self.bits + 32):  # The whole part takes 6, and the rest spare.
            scaled = arb(n).log() / arb.const_log2() * 2**self.bits
            return int(scaled.upper().ceil().unique_fmpz()) + self._margin

    @property
    def excess(self) -> float:
        """The most that log2 of a rounded size exceeds log2 of the true one."""
        ends = self.log.polynomial.spread + self._exp_spread
        return math.ldexp(self.pairs * (self._margin + 2) + ends, -self.bits)

    @property
    def error(self) -> float:
        """The angle between a full bin and one with that excess of empty places."""
        # Any excess over 64 gives a right angle, and a far larger one would overflow.
        return math.atan(math.sqrt(math.expm1(math.log(2) * min(self.excess, 64))))

    @property
    def _exp_spread(self) -> int:
        return math.ceil(self.exp.spread / math.log(2))

    @property
    def _margin(self) -> int:
        return (1 + self.lattice.young) * self.log.polynomial.spread + self._exp_spread


@dataclass(frozen=True)
class RunPrecision:
    """The numbers of a run. The known-basis protocol has no angles, and Schur's no sizes."""

    pairs: int
    angles: Angles | None
    sizes: Sizes | None

    @property
    def error(self) -> float:
        """The bound on the trace distance, for both parties of a protocol together."""
        turned = self.pairs * self.angles.error if self.angles else 0
        return math.sin(2 * turned + self.sizes.error if self.sizes else turned)


@lru_cache(maxsize=16)  # A few runs' plans: each step of a run asks for the same one.
def plan(pairs: int, protocol: str, epsilon: float) -> RunPrecision:
    """For ``"universal"``, ``"known-basis"`` or ``"schur"``."""
    allowed = math.asin(epsilon) * (1 - 1e-9)  # Room for the rounding of these floats.
    if protocol == "schur":
        return RunPrecision(pairs, _coarsest(partial(_angles, pairs), allowed / pairs), None)
    lattice, angles = PROTOCOL_LATTICES[protocol], None
    if lattice.young:
        angles = _coarsest(partial(_angles, pairs), allowed * _ANGLES_SHARE / (2 * pairs))
        allowed -= 2 * pairs * angles.error
    return RunPrecision(pairs, angles, _coarsest(partial(_sizes, lattice, pairs), allowed))


_Numbers = TypeVar("_Numbers", Angles, Sizes)


def _coarsest(make: Callable[[int], _Numbers], allowed: float) -> _Numbers:
    bits = int(-math.log2(allowed)) + 2
    while (numbers := make(bits)).error > allowed:
        bits += max(int(math.log2(numbers.error / allowed)), 1)  # A bit at best halves it.
    return numbers


def _logarithm(largest: int, bits: int) -> Logarithm:
    digits = max(largest.bit_length(), 2)
    return Logarithm(digits, fit(LOG, digits - 1, digits - 1, 1, bits, bits + 1))


def _angles(pairs: int, bits: int) -> Angles:
    log = _logarithm(pairs, max(bits - 2, 4))  # The arctangent's slope is under 1/9.
    point = log.polynomial.bits
    return Angles(log, fit(ARCTAN, point + log.stages, point, log.digits + 1, bits, bits))


def _sizes(lattice: Lattice, pairs: int, bits: int) -> Sizes:
    log = _logarithm(pairs + 2 * lattice.young, bits)
    return Sizes(lattice, pairs, log, fit(EXP, bits, bits, 1, bits, bits + 2))
