"""A qudit's yield law, summed over every shape that matters."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from ebitstream.analysis.law import LatticeLaw, ListedLaw, Tails, floor_for
from ebitstream.analysis.progress import tick
from ebitstream.analysis.qubit_laws import likely_successes
from ebitstream.analysis.qudits.polynomials import monomial, schur_by_branching
from ebitstream.analysis.qudits.shapes import WeightedShapes, log_sizes
from ebitstream.analysis.weights import Floats, Integers, Weights, entropy, logarithms
from ebitstream.lattice import Lattice

MAX_EXACT = {3: 2000, 4: 300, 5: 120, 6: 60, 7: 40, 8: 30}
"""The largest N, by the number of weights above 0. Each keeps the table of polynomials to 80 MB."""


@dataclass(frozen=True)
class ExactLaw(LatticeLaw):
    """The yield of ``n`` inputs, for three or more weights above 0 in falling order."""

    lattice: Lattice
    weights: Weights
    n: int

    @property
    def longest(self) -> int:
        """A yield that is never exceeded."""
        return math.ceil(self.n * math.log2(self.lattice.rows))

    def table(self, log_floor: float) -> ListedLaw:
        """The whole law."""
        return self._weighted(log_floor).table(self.n * entropy(self.weights), log_floor)

    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``."""
        return self._weighted(log_floor).tails(k, log_floor)

    def row_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row's final length."""
        # The last row's figures may come wholly from the first shape to reach it.
        return self._weighted(floor_for(1) + logarithms(self.weights).sum()).row_moments()

    def mean_wait(self, k: int) -> float | None:
        """The sum of Pr(L < k) over every N, or None if that runs past the exact range."""

        def short(n: int) -> float:
            return replace(self, n=n).tails(k, math.log(1e-10)).short

        most, end = MAX_EXACT[self.lattice.rows], k
        while short(end := min(2 * end, most)) > 1e-10:
            if end == most:
                return None
        every = range(end)
        start = bisect_left(every, True, key=lambda n: short(n) < 1 - 1e-10)
        stop = bisect_left(every, True, start, key=lambda n: short(n) <= 1e-10)
        mean = float(start)
        for n in range(start, stop):
            tick((n - start) / (stop - start))
            mean += short(n)
        return mean

    def _weighted(self, log_floor: float) -> WeightedShapes:
        tick()
        shapes = self._shapes(log_floor)
        if self.lattice.young:
            boxes = min(1 << self.n.bit_length(), MAX_EXACT[self.lattice.rows])  # Few tables.
            ratio = schur_by_branching(self.weights, shapes, boxes)
        else:
            ratio = monomial(self.weights, shapes)
        log_size = log_sizes(self.lattice, shapes)
        log_weight = log_size + shapes @ logarithms(self.weights) + ratio
        kept = log_weight > log_floor - math.log(len(shapes))
        return WeightedShapes(self.lattice, shapes[kept], log_size[kept], log_weight[kept])

    def _shapes(self, log_floor: float) -> Integers:
        """The shapes with falling rows, less those that Chernoff's bound on one row rules out."""
        n, rows = self.n, self.lattice.rows
        # A shape is more likely than its multinomial term by at most its number of terms.
        terms = (
            math.comb(rows, 2) * math.log(n + 1) if self.lattice.young else math.lgamma(rows + 1)
        )
        shapes = np.zeros((1, 0), np.int64)
        for row in reversed(range(1, rows)):
            likely = likely_successes(n, self.weights[row], log_floor - terms - math.log(2 * rows))
            low = shapes.max(axis=1, initial=likely.start)
            high = np.minimum((n - shapes.sum(axis=1)) // (row + 1) + 1, likely.stop)
            choices = np.maximum(high - low, 0)
            lengths = np.arange(choices.sum()) + np.repeat(high - np.cumsum(choices), choices)
            shapes = np.column_stack([lengths, np.repeat(shapes, choices, axis=0)])
        return np.column_stack([n - shapes.sum(axis=1), shapes])
