"""The yield laws of qubits, at any N, from natural logarithms that keep their relative accuracy.

Throughout, q is the smaller Schmidt weight and T runs to N/2. On Pascal's triangle that folds T
together with N - T, which has the same size; the bit that tells them apart plays the part of U.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import arb

from ebitstream.analysis.law import (
    LatticeLaw,
    Law,
    ListedLaw,
    Piece,
    Tails,
    bins_of_types,
    by_length,
    depth_for,
    floor_for,
    joined,
    moments,
)
from ebitstream.analysis.leading_bits import BLOCK, along_row
from ebitstream.analysis.progress import tick
from ebitstream.analysis.weights import LN2, PRECISION, Floats, Integers, entropy
from ebitstream.lattice import Lattice
from ebitstream.support.precision import working_precision

# Folding, or Young's lattice, makes a type up to e^9 times as likely as its binomial term.
_FOLDING = 9


@dataclass(frozen=True)
class EliasLaw(LatticeLaw):
    """The yield of ``n`` inputs on a lattice, for a smaller Schmidt weight 0 < q <= 1/2."""

    lattice: Lattice
    q: float
    n: int

    @property
    def longest(self) -> int:
        """A yield that is never exceeded."""
        return self.n

    def table(self, log_floor: float) -> ListedLaw:
        """The whole law.

        The machine is reversible, so N E - <L> is the entropy H(T) + H(U|T) + H(L|T) left in its
        memory. Summing those avoids the difference of two numbers near N.
        """
        pieces: list[Piece] = []
        nats = 0.0
        for t, log_weight, _ in self._types(log_floor):
            top, bins = self._bins(t, log_weight, log_floor)
            pieces.append(by_length(top, bins))
            weight, largest = np.exp(log_weight), bins[:, 0]
            left = entropy_of_u(self.lattice, self.q, self.n - 2 * t) - log_weight
            seen = largest > 0
            left[seen] += np.log1p(bins[seen, 1:].sum(axis=1) / largest[seen])
            nats += weight @ left + LN2 * (bins.sum(axis=0) @ np.arange(bins.shape[1]))
        return ListedLaw(*joined(pieces), float(nats / LN2))

    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``. Only the types with a size near 2^k need their bits."""
        short = reached = 0.0
        for t, log_weight, log_size in self._types(log_floor):
            margin = log_size - k * LN2
            weight = np.exp(log_weight)
            split = np.flatnonzero(
                (margin > -1) & (margin < np.maximum(log_weight - log_floor, 40))
            )
            if split.size:
                rows = slice(split[0], split[-1] + 1)
                top, bins = self._bins(t[rows], log_weight[rows], log_floor)
                small = np.arange(bins.shape[1]) > (top - k)[:, None]
                short += bins.sum(where=small)
                reached += bins.sum(where=~small)
                weight[rows] = 0
            short += weight[margin < 0].sum()
            reached += weight[margin >= 0].sum()
        return Tails(float(short), float(reached))

    def row_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row's final length."""
        blocks = self._types(floor_for(min(1, self.n * self.q)))
        mean, std = moments(*joined([(int(t[0]), np.exp(weight)) for t, weight, _ in blocks]))
        return np.array([self.n - mean, mean]), np.array([std, std])

    def _types(self, log_floor: float) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Blocks of T, log Pr(T) and, to within 0.01, the log of the size."""
        n, q = self.n, self.q
        for t, log_weight in log_binomial(n, arb(q), n // 2, log_floor - _FOLDING):
            if self.lattice.young:
                log_weight += np.log((n - 2 * t + 1) / (n - t + 1))
            log_size = log_weight - t * math.log(q) - (n - t) * math.log1p(-q)
            yield t, log_weight + log_multiplicity(self.lattice, q, n - 2 * t), log_size

    def _bins(self, t: Integers, log_weight: Floats, log_floor: float) -> tuple[Integers, Floats]:
        """Each type's largest L, and in column j the probability of its bin at L - j."""
        types = range(int(t[0]), int(t[-1]) + 1)
        leading = along_row(self.lattice, self.n, types, depth_for(log_weight, log_floor))
        return leading.top, bins_of_types(leading, log_weight)


@dataclass(frozen=True)
class VonNeumannLaw(Law):
    """The yield of von Neumann's protocol: N // 2 trials, each succeeding with chance 2pq."""

    q: float
    n: int

    @property
    def longest(self) -> int:
        """A yield that is never exceeded."""
        return self.n

    def table(self, log_floor: float) -> ListedLaw:
        """The whole law."""
        pieces = [(int(t[0]), np.exp(log_weight)) for t, log_weight in self._lengths(log_floor)]
        mean = self.n // 2 * 2 * self.q * (1 - self.q)
        return ListedLaw(*joined(pieces), self.n * entropy(self.q) - mean)

    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``."""
        short = reached = 0.0
        for t, log_weight in self._lengths(log_floor):
            short += np.exp(log_weight[t < k]).sum()
            reached += np.exp(log_weight[t >= k]).sum()
        return Tails(float(short), float(reached))

    def _lengths(self, log_floor: float) -> Iterator[tuple[Integers, Floats]]:
        with working_precision(PRECISION):
            chance = 2 * arb(self.q) * (1 - arb(self.q))
        return log_binomial(self.n // 2, chance, self.n // 2, log_floor)


def log_binomial(
    n: int, chance: arb, last: int, log_floor: float
) -> Iterator[tuple[Integers, Floats]]:
    """Blocks of t <= ``last`` and log Pr(t successes in n), less two tails under the floor."""
    with working_precision(PRECISION):
        hit, miss = chance.log(), (-chance).log1p()
        odds = float(hit - miss)
    window = likely_successes(n, float(chance), log_floor)
    stop = min(window.stop, last + 1)
    for start in range(window.start, stop, BLOCK):
        tick((start - window.start) / (stop - window.start))
        t = np.arange(start, min(start + BLOCK, stop))
        with working_precision(PRECISION):
            first = float(arb.bin_uiui(n, start).log() + start * hit + (n - start) * miss)
        steps = np.log((n - t[1:] + 1) / t[1:]) + odds
        yield t, first + np.concatenate(([0.0], np.cumsum(steps)))


def log_multiplicity(lattice: Lattice, q: float, gap: Integers) -> Floats:
    """The log of one path's probability over p^(N-T) q^T, where ``gap`` is N - 2T.

    It sums over U. On Young's lattice that makes the path's probability a Schur polynomial.
    """
    tilt = _tilt(q)
    if not lattice.young:
        return np.where(gap > 0, np.log1p(np.exp(-tilt * gap)), 0.0)
    return _truncated(_log_geometric_sum, tilt, gap)


def entropy_of_u(lattice: Lattice, q: float, gap: Integers) -> Floats:
    """H(U|T) in nats, where ``gap`` is N - 2T."""
    tilt = _tilt(q)
    if not lattice.young:
        rarer = np.exp(-tilt * gap)
        nats: Floats = log_multiplicity(lattice, q, gap) + tilt * gap * rarer / (1 + rarer)
        return nats
    return _truncated(_geometric_entropy, tilt, gap)


def _tilt(q: float) -> float:
    """log(p / q)."""
    return math.log1p((1 - 2 * q) / q) if q > 0.25 else math.log1p(-q) - math.log(q)


def _truncated(endless: Callable[[Floats], Floats], tilt: float, gap: Integers) -> Floats:
    """A quantity for weights exp(-tilt u) on u = 0 ... gap, from its form for u = 0, 1, 2, ..."""
    levels = gap.astype(np.float64) + 1
    return endless(np.array([tilt])) - endless(tilt * levels) if tilt else np.log(levels)


def _log_geometric_sum(x: Floats) -> Floats:
    """The log of the sum of exp(-x u) over u = 0, 1, 2, ..., for x > 0."""
    return -np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))


def _geometric_entropy(x: Floats) -> Floats:
    """The entropy of u = 0, 1, 2, ... with weights exp(-x u)."""
    return -x * np.exp(-x) / np.expm1(-x) + _log_geometric_sum(x)


def likely_successes(n: int, chance: float, log_floor: float) -> range:
    """The successes outside which each tail is under the floor, by Chernoff's bound."""
    if not (mean := n * chance):
        return range(1)

    def likely(t: int) -> bool:
        hits = t * (math.log(t) - math.log(mean)) if t else 0.0
        misses = (n - t) * math.log1p((mean - t) / (n - mean)) if t - mean < n - mean else 0.0
        return hits + misses < -log_floor

    centre = int(mean)
    start = bisect_left(range(centre), True, key=likely)
    return range(start, bisect_left(range(n + 1), True, centre + 1, key=lambda t: not likely(t)))
