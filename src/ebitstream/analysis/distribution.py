"""The yield's mean, spread, quantiles and distribution."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ebitstream.analysis.error_bars import with_error
from ebitstream.analysis.law import SMALLEST, Law, ListedLaw, Tails, floor_for, moments
from ebitstream.analysis.protocols import law_of
from ebitstream.analysis.weights import (
    Floats,
    Given,
    Integers,
    as_weights,
    entropy_deficit,
    smaller_weight,
)
from ebitstream.errors import InputError, probability, shown, whole_number

MAX_PAIRS = 10**12  # The sum visits O(sqrt(N)) types: tens of seconds at this N.
TIE = 1e-12
"""Probabilities this close, relatively, count as equal: at p = 1/2 exact ties are common."""
SAMPLED_TAIL = 0.001
"""The furthest quantile that an estimated table gives."""


@dataclass(frozen=True, eq=False)
class YieldDistribution:
    """The law of the yield L, as returned by :func:`yield_distribution`.

    Every figure is right to a relative 1e-9, unless the law is ``estimated``. Then each is an
    :class:`Estimate`, which carries its own standard error.

    Attributes:
        lengths: The values of L whose probability is at least ``smallest``, rising.
        probabilities: The probability of each.
        smallest: 1e-300 if ``pairs * min(p, 1 - p)`` is at most 10,000 and nothing is
            estimated, and otherwise 1e-20.
        mean: The expected yield.
        std: Its standard deviation.
        shortfall: N E - ``mean``, the distance from the Shannon bound.
        purity: The mean number of qubits that each party gets back as |0>. It is N - ``mean``,
            or 0 for von Neumann's protocol, which leaves the entropy in what it discards.
            For d levels it is N log2(d) - ``mean``.
    """

    lengths: Integers
    probabilities: Floats
    smallest: float
    mean: float
    std: float
    shortfall: float
    purity: float
    _law: Law = field(repr=False)
    _table: ListedLaw = field(repr=False)
    _sections: tuple["YieldDistribution", ...] = field(default=(), repr=False)

    @property
    def estimated(self) -> bool:
        """Whether the figures come from sampling, as those of many qudits do."""
        return bool(self._sections)

    @cached_property
    def standard_errors(self) -> Floats:
        """That of each of the ``probabilities``; zeros unless ``estimated``."""
        squares = np.zeros(len(self.lengths))
        for section in self._sections:
            first, probabilities, _ = section._table
            places = np.clip(self.lengths - first + 1, 0, len(probabilities) + 1)
            squares += (np.pad(probabilities, 1)[places] - self.probabilities) ** 2
        return np.sqrt(squares / max(math.perm(len(self._sections), 2), 1))

    def at_least(self, k: int) -> float:
        """Pr(L >= k): the probability that ``k`` slots are filled, down to 1e-300."""
        return self._tail(whole_number("k", k), reached=True)

    def fewer_than(self, k: int) -> float:
        """Pr(L < k), down to 1e-300, far below what ``1 - at_least(k)`` can show."""
        return self._tail(whole_number("k", k), reached=False)

    def quantile(self, level: float) -> int:
        """The least L with Pr(yield <= L) >= ``level``, for ``smallest`` <= level < 1.

        If the law is estimated, the level must be from 0.001 to 0.999.
        """
        number = probability("level", level)
        if self.estimated and not SAMPLED_TAIL <= number <= 1 - SAMPLED_TAIL:
            raise InputError(
                f"this law is an estimate, so level must be from {SAMPLED_TAIL} to "
                f"{1 - SAMPLED_TAIL}; got {shown(level)}. safe_slots goes further into the tail"
            )
        if not self.smallest <= number < 1:
            raise InputError(
                f"level must be at least {self.smallest:g} and below 1; got {shown(level)}"
            )
        return with_error(self._quantile(number), [s._quantile(number) for s in self._sections])

    def _quantile(self, number: float) -> int:
        first, probabilities, _ = self._table
        if number <= 0.5:
            return first + int(np.searchsorted(self._rising, number * (1 - TIE)))
        above = np.searchsorted(np.cumsum(probabilities[::-1]), (1 - number) * (1 + TIE), "right")
        return first + len(probabilities) - 1 - int(above)

    @cached_property
    def _rising(self) -> Floats:
        return np.cumsum(self._table.probabilities)

    def _tail(self, k: int, reached: bool) -> float:
        if k == 0 or k > self._law.longest:
            return float(reached == (k == 0))
        tails, known = self._listed_tails(k), self.smallest
        if self.estimated and tails[reached] >= 0.05:
            sections = [section._listed_tails(k)[reached] for section in self._sections]
            return with_error(tails[reached] / sum(tails), sections)
        if self.estimated:
            return self._law.figure(lambda law: law.tails(k, floor_for(SMALLEST))[reached])
        for smallest in (1e-60, SMALLEST):
            if max(tails[reached], smallest) < known:
                tails, known = self._law.tails(k, floor_for(smallest)), smallest
        return tails[reached] / sum(tails)

    def _listed_tails(self, k: int) -> Tails:
        first, probabilities, _ = self._table
        cut = max(k - first, 0)
        return Tails(float(probabilities[:cut].sum()), float(probabilities[cut:].sum()))


def yield_distribution(
    p: Given, pairs: int, protocol: str = "universal", *, seed: int = 0
) -> YieldDistribution:
    """The law of the number of EPR pairs made from ``pairs`` copies of a pure state.

    For 3 to 8 weights above 0 it is exact up to N = 2,000, 300, 120, 60, 40 and 30, and is
    estimated from there to N = 10^9.

    Args:
        p: One Schmidt weight of a pair of qubits, or all 2 to 8 weights of any pair. For a
            classical source of bits, the chance of either symbol.
        pairs: The number of inputs N, at most 10^12.
        protocol: ``"universal"``, ``"known-basis"`` or, for qubits, ``"von-neumann"``.
        seed: Fixes the figures where they are estimates.
    """
    weights, pairs = as_weights(p), whole_number("pairs", pairs, 0, MAX_PAIRS)
    whole, q = law_of(weights, pairs, protocol, seed), smaller_weight(weights)
    smallest = SMALLEST if pairs * q <= 10_000 and not whole.sections() else 1e-20

    def described(law: Law) -> YieldDistribution:
        table, sections = law.table(floor_for(smallest)), tuple(map(described, law.sections()))
        mean, std = moments(table.first, table.probabilities)
        if len(weights) > 2:
            purity = pairs * math.log2(len(weights)) - mean
        else:
            purity = (
                0.0 if protocol == "von-neumann" else pairs * entropy_deficit(q) + table.shortfall
            )
        listed = np.flatnonzero(table.probabilities >= smallest)
        return YieldDistribution(
            lengths=listed + table.first,
            probabilities=np.minimum(table.probabilities[listed], 1.0),
            smallest=smallest,
            mean=with_error(mean, [section.mean for section in sections]),
            std=with_error(std, [section.std for section in sections]),
            shortfall=with_error(table.shortfall, [section.shortfall for section in sections]),
            purity=with_error(purity, [section.purity for section in sections]),
            _law=law,
            _table=table,
            _sections=sections,
        )

    return described(whole)


def expected_yield(p: Given, pairs: int, protocol: str = "universal", *, seed: int = 0) -> float:
    """The mean number of EPR pairs made from ``pairs`` copies of a pure state.

    The arguments are those of :func:`yield_distribution`. The result is right to a relative 1e-9,
    or else is an :class:`Estimate`.
    """
    weights, pairs = as_weights(p), whole_number("pairs", pairs, 0, MAX_PAIRS)
    # With a tiny q, all of the mean comes from events whose probability is about N q.
    log_floor = floor_for(min(1, pairs * smaller_weight(weights)) or 0.5) - 7
    law = law_of(weights, pairs, protocol, seed)
    return law.figure(lambda each: moments(*each.table(log_floor)[:2])[0])
