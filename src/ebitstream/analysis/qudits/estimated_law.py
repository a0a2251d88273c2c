"""A qudit's yield law past the exact range, by importance sampling of the final shape.

Each shape drawn is weighed by its true probability over its chance of being drawn, and its bins
are summed in full. For a tail, the draws follow the law tilted by size^-θ. The tilts form a
ladder, each rung fitted to a small sample from the one before; rung 0 has no tilt.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ebitstream.analysis.law import LatticeLaw, Law, ListedLaw, Tails
from ebitstream.analysis.progress import tick
from ebitstream.analysis.qudits.polynomials import monomial, schur_by_determinant
from ebitstream.analysis.qudits.proposals import Proposal, first_guess, fitted
from ebitstream.analysis.qudits.shapes import WeightedShapes, log_sizes
from ebitstream.analysis.weights import LN2, Floats, Integers, Weights, entropy, logarithms
from ebitstream.lattice import Lattice

MAX_ESTIMATED = 10**9  # The limit of sample runs too, so that one N serves every qudit figure.
SECTIONS = 16  # Their scatter gives a standard error that is itself good to about a fifth.
_PILOT = 800  # Shapes to fit a proposal to: over 20 for each of its 35 numbers at eight levels.
_WORK = 240_000  # A sample has this many shapes over d², as each costs about d².
_MOST_FITS = 4  # A cap on the work. A poor fit widens the standard error, and biases nothing.
_MOST_RUNGS = 64  # Each moves by about a standard deviation, and 1e-300 lies 37 of those out.
_NUDGE = 2.0**-20  # The step of a numerical derivative.


class _Rung(NamedTuple):
    tilt: float
    pilot: WeightedShapes
    centre: float
    """The mean log size under the tilted law."""
    spread: float
    log_total: float
    """The log of the mean of size^-θ under the true law."""


@dataclass(frozen=True, eq=False)
class _Ladder:
    """The samples of one law. Each is drawn when first needed, from a seed of its own."""

    lattice: Lattice
    weights: Weights
    n: int
    seed: int
    _rungs: dict[int, _Rung] = field(default_factory=dict)
    _samples: dict[int, WeightedShapes] = field(default_factory=dict)
    _surprises: list[Floats] = field(default_factory=list)

    def rung_for(self, k: int, log_floor: float) -> int:
        """The rung whose sizes lie nearest to 2^k, or one that puts the tail under the floor."""
        index, rung = 0, self._rung(0)
        way = 1 if k * LN2 < rung.centre else -1
        while way * (rung.centre - k * LN2) > rung.spread and abs(index) < _MOST_RUNGS:
            if rung.tilt > 0.9999 or rung.log_total + rung.tilt * k * LN2 < log_floor:
                break
            index += way
            rung = self._rung(index)
        return index

    def sample(self, index: int) -> WeightedShapes:
        """A full sample at one rung."""
        if index not in self._samples:
            rung, count = self._rung(index), _WORK // self.lattice.rows**2
            self._samples[index] = self._draw(self._fit(rung.pilot, rung.tilt), (index, 1), count)
        return self._samples[index]

    def surprises(self) -> Floats:
        """For each shape of sample 0, the mean of -log2 Pr(inputs) given it, less N E."""
        if not self._surprises:
            sample = self.sample(0)
            shapes, logs = sample.shapes, logarithms(self.weights)
            slope = (self._log_ratio(shapes, 1 + _NUDGE) - self._log_ratio(shapes, 1)) / _NUDGE
            self._surprises.append(-(shapes @ logs + slope) / LN2 - self.n * entropy(self.weights))
        return self._surprises[0]

    def _rung(self, index: int) -> _Rung:
        if index not in self._rungs:
            tilt, proposal = self._approach(index)
            for turn in range(2, 2 + _MOST_FITS):
                pilot = self._draw(proposal, (index, turn), _PILOT)
                weight, log_total = _normalised(pilot.log_weight - tilt * pilot.log_size)
                if weight @ weight < 4 / _PILOT:  # A quarter of the draws count.
                    break
                proposal = self._fit(pilot, tilt)
            centre = float(weight @ pilot.log_size)
            spread = math.sqrt(weight @ (pilot.log_size - centre) ** 2)
            self._rungs[index] = _Rung(tilt, pilot, centre, spread, log_total)
        return self._rungs[index]

    def _approach(self, index: int) -> tuple[float, Proposal]:
        """A rung's tilt, which moves the sizes by about their spread, and a proposal for it."""
        if not index:
            generator = self._generator((0, 0))
            return 0.0, first_guess(self.lattice, self.weights, self.n, generator, _PILOT)
        way = 1 if index > 0 else -1
        before = self._rung(index - way)
        tilt = before.tilt + way / max(before.spread, 2 / (1 - before.tilt))
        return tilt, self._fit(before.pilot, tilt)

    def _fit(self, pilot: WeightedShapes, tilt: float) -> Proposal:
        weight, _ = _normalised(pilot.log_weight - tilt * pilot.log_size)
        return fitted(self.n, pilot.shapes, weight)

    def _generator(self, key: tuple[int, int]) -> np.random.Generator:
        return np.random.default_rng([key[0] + _MOST_RUNGS, key[1], self.seed])

    def _draw(self, proposal: Proposal, key: tuple[int, int], count: int) -> WeightedShapes:
        tick()
        shapes, log_chance = proposal.draw(self._generator(key), count)
        log_size = log_sizes(self.lattice, shapes)
        log_weight = log_size + shapes @ logarithms(self.weights) + self._log_ratio(shapes, 1)
        log_weight -= log_chance + math.log(count)
        return WeightedShapes(self.lattice, shapes, log_size, log_weight)

    def _log_ratio(self, shapes: Integers, power: float) -> Floats:
        if not self.lattice.young:
            return monomial(self.weights, shapes, power)
        distinct, places = np.unique(shapes, axis=0, return_inverse=True)
        return schur_by_determinant(self.weights, distinct, power)[places.ravel()]


@dataclass(frozen=True, eq=False)
class EstimatedLaw(LatticeLaw):
    """The law as one seed's samples give it, or as every ``stride``-th of their shapes do."""

    ladder: _Ladder
    start: int = 0
    stride: int = 1

    @property
    def longest(self) -> int:
        """A yield that is never exceeded."""
        return math.ceil(self.ladder.n * math.log2(self.ladder.lattice.rows))

    def sections(self) -> Sequence[Law]:
        """The same law from each equal section of the samples."""
        starts = range(SECTIONS) if self.stride == 1 else ()
        return [EstimatedLaw(self.ladder, start, SECTIONS) for start in starts]

    def table(self, log_floor: float) -> ListedLaw:
        """The whole law, as far into its tails as the untilted sample goes."""
        return self._bulk().table(self.ladder.n * entropy(self.ladder.weights), 0)

    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``."""
        index = self.ladder.rung_for(k, log_floor)
        sample = self._part(index)
        short, reached = sample.tails(k, log_floor + math.log(1e8))  # Three digits will do.
        if index < 0:
            return Tails(1 - min(reached, 1), min(reached, 1))
        return Tails(min(short, 1), 1 - min(short, 1) if index else reached)

    def row_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row's final length."""
        return self._part(0).row_moments()

    def _part(self, index: int) -> WeightedShapes:
        whole, rows = self.ladder.sample(index), slice(self.start, None, self.stride)
        log_weight = whole.log_weight[rows] + math.log(self.stride)
        if not index:  # It covers the whole law, whose total is known.
            log_weight -= _normalised(log_weight)[1]
        return WeightedShapes(whole.lattice, whole.shapes[rows], whole.log_size[rows], log_weight)

    def _bulk(self) -> WeightedShapes:
        """Sample 0, reweighed so that the surprises average to 0, as they must.

        L follows the surprise closely, so the mean's error stays near a constant as N grows.
        """
        sample = self._part(0)
        log_weight = sample.log_weight
        surprise = self.ladder.surprises()[self.start :: self.stride]
        for _ in range(4):  # Newton's method.
            weight, _ = _normalised(log_weight)
            mean = float(weight @ surprise)
            if (variance := float(weight @ (surprise - mean) ** 2)) > max(0.01, mean**2):
                log_weight = log_weight - surprise * (mean / variance)
        return replace(sample, log_weight=log_weight - _normalised(log_weight)[1])


@lru_cache(maxsize=4)
def estimated_law(lattice: Lattice, weights: Weights, n: int, seed: int) -> EstimatedLaw:
    """The law for three or more weights above 0, in falling order. Questions share its samples."""
    return EstimatedLaw(_Ladder(lattice, weights, n, seed))


def _normalised(log_weight: Floats) -> tuple[Floats, float]:
    """Weights scaled to add up to 1, and the log of what they added up to."""
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum(), float(log_weight.max() + np.log(weight.sum()))
