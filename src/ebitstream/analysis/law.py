"""The yield law: Pr(T, L) = 2^L * (bit L of the size) * (the probability of one path).

Each sum over it takes a floor, as a natural logarithm, and leaves out about that much probability:
the unlikely types, and the small bins of the likely ones.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ebitstream.analysis.error_bars import Number, with_error
from ebitstream.analysis.leading_bits import Leading
from ebitstream.analysis.weights import LN2, Floats, Integers

SMALLEST = 1e-300
"""The smallest probability that is reported to full relative accuracy."""

Piece = tuple[int, Floats]
"""A first L, and the probabilities from there up."""


class ListedLaw(NamedTuple):
    """The law of L, written out."""

    first: int
    probabilities: Floats
    """Entry i is Pr(L = first + i)."""
    shortfall: float
    """N E - <L>."""


class Tails(NamedTuple):
    """Pr(L < k) and Pr(L >= k), each summed on its own so that either may be tiny."""

    short: float
    reached: float


class Law(ABC):
    """The yield of one protocol, from a given number of copies of one pure state."""

    @property
    @abstractmethod
    def longest(self) -> int:
        """A yield that is never exceeded."""

    @abstractmethod
    def table(self, log_floor: float) -> ListedLaw:
        """The whole law."""

    @abstractmethod
    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``."""

    def sections(self) -> Sequence["Law"]:
        """For an estimated law, the same from each equal section of its sample."""
        return ()

    def figure(self, question: Callable[["Law"], Number]) -> Number:
        """The answer to a question about the law, with its error if it is an estimate."""
        return with_error(question(self), [question(section) for section in self.sections()])


class LatticeLaw(Law):
    """The law of a protocol that walks a lattice."""

    @abstractmethod
    def row_moments(self) -> tuple[Floats, Floats]:
        """On Young's lattice, the mean and standard deviation of each row's final length."""


def floor_for(smallest: float) -> float:
    """The floor that leaves a probability of ``smallest`` right to eleven digits."""
    return math.log(smallest) + math.log(1e-11)


def depth_for(log_weight: Floats, log_floor: float) -> int:
    """How many leading bits of these types' sizes give bins above the floor."""
    return max(56, math.ceil((log_weight.max() - log_floor) / LN2))


def bins_of_types(leading: Leading, log_weight: Floats) -> Floats:
    """For each type, in column j, the probability of the bin j below its largest."""
    bins: Floats = leading.bits * 0.5 ** np.arange(leading.bits.shape[1])
    bins *= (np.exp(log_weight) / bins.sum(axis=1))[:, None]
    return bins


def by_length(top: Integers, bins: Floats) -> Piece:
    """The bins of several types, added up by L."""
    depths = np.arange(bins.shape[1])
    first = int(top.min() - depths[-1])
    places = (top - first)[:, None] - depths
    return first, np.bincount(places.ravel(), bins.ravel()).astype(float)


def joined(pieces: list[Piece]) -> Piece:
    """The sum of arrays that each start at their own L."""
    first = min(start for start, _ in pieces)
    total = np.zeros(max(start + len(piece) for start, piece in pieces) - first)
    for start, piece in pieces:
        total[start - first : start - first + len(piece)] += piece
    return max(first, 0), total[max(-first, 0) :]


def moments(first: int, weights: Floats) -> tuple[float, float]:
    """A piece's mean and standard deviation, summed about the mode to keep their digits."""
    mode = int(weights.argmax())
    total = weights.sum()
    offsets = np.arange(-mode, len(weights) - mode, dtype=float)
    shift = float(weights @ offsets / total)
    offsets -= shift
    return first + mode + shift, math.sqrt(weights @ np.square(offsets, out=offsets) / total)
