"""The yield's mean, spread, quantiles and distribution."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ebitstream.analysis.law import SMALLEST, Law, Table, Tails, floor_for, law_of
from ebitstream.analysis.weights import Floats, Integers, entropy_deficit, smaller_weight
from ebitstream.errors import InputError, probability, shown, whole_number

MAX_PAIRS = 10**12
TIE = 1e-12
"""Probabilities this close, relatively, count as equal: at p = 1/2 exact ties are common."""


@dataclass(frozen=True, eq=False)
class YieldDistribution:
    """The law of the yield L, as returned by :func:`yield_distribution`.

    Every figure is right to a relative 1e-9.

    Attributes:
        lengths: The values of L whose probability is at least ``smallest``, rising.
        probabilities: The probability of each.
        smallest: 1e-300 if ``pairs * min(p, 1 - p)`` is at most 10,000, and otherwise 1e-20.
        mean: The expected yield.
        std: Its standard deviation.
        shortfall: N E - ``mean``, the distance from the Shannon bound.
        purity: The mean number of qubits that each party gets back as |0>. It is N - ``mean``,
            or 0 for von Neumann's protocol, which leaves the entropy in what it discards.
    """

    lengths: Integers
    probabilities: Floats
    smallest: float
    mean: float
    std: float
    shortfall: float
    purity: float
    _law: Law = field(repr=False)
    _table: Table = field(repr=False)

    def at_least(self, k: int) -> float:
        """Pr(L >= k): the probability that ``k`` slots are filled, down to 1e-300."""
        return self._tail(whole_number("k", k), reached=True)

    def fewer_than(self, k: int) -> float:
        """Pr(L < k), down to 1e-300, far below what ``1 - at_least(k)`` can show."""
        return self._tail(whole_number("k", k), reached=False)

    def quantile(self, level: float) -> int:
        """The least L with Pr(yield <= L) >= ``level``, for ``smallest`` <= level < 1."""
        number = probability("level", level)
        if not self.smallest <= number < 1:
            raise InputError(
                f"level must be at least {self.smallest:g} and below 1; got {shown(level)}"
            )
        first, probabilities, _ = self._table
        if number <= 0.5:
            return first + int(np.searchsorted(self._rising, number * (1 - TIE)))
        above = np.searchsorted(np.cumsum(probabilities[::-1]), (1 - number) * (1 + TIE), "right")
        return first + len(probabilities) - 1 - int(above)

    @cached_property
    def _rising(self) -> Floats:
        return np.cumsum(self._table.probabilities)

    def _tail(self, k: int, reached: bool) -> float:
        if k == 0 or k > self._law.n:
            return float(reached == (k == 0))
        first, probabilities, _ = self._table
        cut = max(k - first, 0)
        tails = Tails(float(probabilities[:cut].sum()), float(probabilities[cut:].sum()))
        known = self.smallest
        for smallest in (1e-60, SMALLEST):
            if max(tails[reached], smallest) < known:
                tails, known = self._law.tails(k, floor_for(smallest)), smallest
        return tails[reached] / sum(tails)


def yield_distribution(p: float, pairs: int, protocol: str = "universal") -> YieldDistribution:
    """The law of the number of EPR pairs made from ``pairs`` copies of a pure state.

    Args:
        p: One Schmidt weight of the state. For a classical source, the chance of either symbol.
        pairs: The number of inputs N, at most 10^12.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
    """
    pairs = whole_number("pairs", pairs, 0, MAX_PAIRS)
    law = law_of(p, pairs, protocol)
    smallest = SMALLEST if law.n * law.q <= 10_000 else 1e-20
    table = law.table(floor_for(smallest))
    mean, std = _moments(table)
    purity = pairs * entropy_deficit(smaller_weight(p)) + table.shortfall
    listed = np.flatnonzero(table.probabilities >= smallest)
    probabilities = np.minimum(table.probabilities[listed], 1.0)
    listed += table.first
    return YieldDistribution(
        lengths=listed,
        probabilities=probabilities,
        smallest=smallest,
        mean=mean,
        std=std,
        shortfall=table.shortfall,
        purity=0.0 if protocol == "von-neumann" else purity,
        _law=law,
        _table=table,
    )


def expected_yield(p: float, pairs: int, protocol: str = "universal") -> float:
    """The mean number of EPR pairs made from ``pairs`` copies of a pure state.

    The arguments are those of :func:`yield_distribution`. The result is right to a relative 1e-9.
    """
    law = law_of(p, whole_number("pairs", pairs, 0, MAX_PAIRS), protocol)
    # With a tiny q, all of the mean comes from events whose probability is about N q.
    return _moments(law.table(floor_for(min(1, max(law.n, 1) * law.q)) - 7))[0]


def _moments(table: Table) -> tuple[float, float]:
    """The mean and standard deviation, summed about the mode to keep their digits."""
    weights = table.probabilities
    mode = int(weights.argmax())
    total = weights.sum()
    offsets = np.arange(-mode, len(weights) - mode, dtype=float)
    shift = float(weights @ offsets / total)
    offsets -= shift
    return table.first + mode + shift, math.sqrt(weights @ np.square(offsets, out=offsets) / total)
