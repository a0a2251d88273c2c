"""The yield laws of qubits, at any N."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import arb

from ebitstream._support.sizes import working_precision
from ebitstream.analysis.law import (
    LatticeLaw,
    Law,
    Piece,
    Table,
    Tails,
    bins_of_types,
    by_length,
    depth_for,
    floor_for,
    joined,
    moments,
)
from ebitstream.analysis.leading_bits import along_row
from ebitstream.analysis.type_probabilities import entropy_of_u, log_binomial, log_multiplicity
from ebitstream.analysis.weights import LN2, PRECISION, Floats, Integers, entropy
from ebitstream.lattice import Lattice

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

    def table(self, log_floor: float) -> Table:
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
        return Table(*joined(pieces), float(nats / LN2))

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

    def table(self, log_floor: float) -> Table:
        """The whole law."""
        pieces = [(int(t[0]), np.exp(log_weight)) for t, log_weight in self._lengths(log_floor)]
        mean = self.n // 2 * 2 * self.q * (1 - self.q)
        return Table(*joined(pieces), self.n * entropy(self.q) - mean)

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
