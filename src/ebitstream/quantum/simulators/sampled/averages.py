"""From samples to figures, with standard errors that stay honest when few samples count.

Every figure is a mean of bounded values, or a ratio of two such means. The spread of the samples
alone would give no error at all to an event that has not happened yet. So each variance counts
four samples more, two at each end of the range, as Agresti and Coull's interval does.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ebitstream.quantum.simulators.outcome import HERALDS, Simulation
from ebitstream.quantum.slots import NOT_CHOSEN, Pair, Real, simulated_pair

if TYPE_CHECKING:  # The loops load Numba, which exact runs do without.
    from ebitstream.quantum.simulators.sampled.loops import Batch, Integers

FEWEST = 10
"""A slot that fewer samples fill has no fidelity."""
_ROUNDING = 1e-9
"""Above the rounding of a sum of samples, and far below any sampling error."""


class Averages:
    """Running sums over the samples for one herald."""

    def __init__(self, herald: str | None, slots: "Integers", longest: int) -> None:
        self._herald = (None, *HERALDS).index(herald)
        self._slots = slots
        self._count = self._mismatches = 0
        self._passes = np.zeros((2, longest + 1))
        """For each length, the sum of the herald's chances, and of their squares."""
        self._own_lengths = np.zeros((2, longest + 1))
        """For each party, how often its own tape had each length."""
        self._states = np.zeros((len(slots), 4, 4), np.complex128)
        self._alone, self._together = np.zeros((2, 5, len(slots)))
        """The ``moments`` of each slot, and of each with all those before it."""

    def add(self, batch: "Batch") -> None:
        """Count a finished batch."""
        lengths, passes = batch.lengths[:, :, -1], batch.passes[:, self._herald]
        self._count += len(passes)
        self._mismatches += int(np.count_nonzero(lengths[:, 0] != lengths[:, 1]))
        for sums, terms in zip(self._passes, (passes, passes**2), strict=True):
            sums += np.bincount(lengths.min(axis=1), terms, len(sums))
        for counts, own in zip(self._own_lengths, lengths.T, strict=True):
            counts += np.bincount(own, minlength=len(counts))
        states = batch.states[:, self._herald]
        self._states += states.sum(axis=0)
        weights = np.trace(states, axis1=2, axis2=3).real
        overlaps = states[:, :, ::3, ::3].real.sum(axis=(2, 3)) / 2
        self._alone += moments(overlaps, weights)
        self._together += moments(overlaps.cumsum(axis=1), weights.cumsum(axis=1))

    def run(self) -> Simulation:
        """The figures so far."""
        count, passes = self._count, self._passes[0]
        passed = min(1.0, passes.sum() / count)
        probabilities = passes / count
        probabilities[0] += 1 - passed
        reached, reached_squares = np.cumsum(self._passes[:, :0:-1], axis=1)[:, ::-1]
        seen = int(np.flatnonzero(probabilities)[-1]) + 1
        before = np.searchsorted(self._slots, np.arange(len(reached)), "right")
        run = Simulation(
            probabilities[:seen],
            self._pairs(reached / count, mean_error(reached, reached_squares, count)),
            self._mismatches / count,
            passed,
            mean_errors=np.append(0, ratio_error(self._together))[before],
        )
        lengths = np.arange(len(passes), dtype=np.float64)
        scatter = (lengths - run.mean) ** 2 - run.mean**2  # The variance, but for a constant.
        variance_error = self._length_error(scatter)
        standard_errors = {
            "expected_yield": self._length_error(lengths),
            "yield_std": math.sqrt(run.std**2 + variance_error) - run.std,
            "length_mismatch": float(mean_error(self._mismatches, self._mismatches, count)),
        }
        if self._herald:
            standard_errors["herald_probability"] = self._length_error(np.ones_like(lengths))
        return replace(run, standard_errors=standard_errors)

    def _length_error(self, values: Real) -> float:
        """For the mean of a value of the length, which counts as 0 if the herald fails.

        The law of the length falls away fast, so its range is taken as one more than was seen.
        """
        passes, squares = self._passes
        near = values[np.convolve(passes, np.ones(3))[1:-1] > 0] if passes.any() else values
        if self._herald:
            near = np.append(near, 0)
        low, high = near.min(), near.max()
        return float(mean_error(passes @ values, squares @ values**2, self._count, low, high))

    def _pairs(self, probabilities: Real, errors: Real) -> tuple[Pair, ...]:
        chosen = {slot: index for index, slot in enumerate(self._slots.tolist())}
        standard_errors = ratio_error(self._alone)
        held = np.cumsum(self._own_lengths[:, :0:-1], axis=1)[:, ::-1].max(axis=0).tolist()
        pairs = []
        for slot, probability in enumerate(np.minimum(probabilities, 1).tolist()):
            if slot not in chosen:
                pair = Pair(probability, withheld=NOT_CHOSEN)
            elif self._alone[1, chosen[slot]] < FEWEST - _ROUNDING:
                why = f"fewer than {FEWEST} samples count towards the slot; take more samples"
                pair = Pair(probability, withheld=why)
            else:
                pair = simulated_pair(probability, self._states[chosen[slot]], _ROUNDING)
                pair = replace(pair, standard_error=float(standard_errors[chosen[slot]]))
            if held[slot] and not self._herald:
                alone = round(held[slot] - probability * self._count)
                error = float(mean_error(alone, alone, held[slot]))
                pair = replace(pair, unpartnered=alone / held[slot], unpartnered_error=error)
            pairs.append(replace(pair, probability_error=float(errors[slot])))
        return tuple(pairs)


def moments(top: Real, bottom: Real) -> Real:
    """The sums over the first axis that ``ratio_error`` needs: weighted values, and weights."""
    return np.asarray(np.sum([top, bottom, top * top, top * bottom, bottom * bottom], axis=1))


def mean_error(
    total: Real | float, squares: Real | float, count: int, low: float = 0, high: float = 1
) -> Real:
    """The standard error of a mean of values from ``low`` to ``high``."""
    mean = np.asarray(total) / count
    scatter = np.maximum(squares - count * mean**2, 0)
    return np.asarray(np.sqrt(scatter + 2 * ((mean - low) ** 2 + (high - mean) ** 2)) / count)


def ratio_error(moments: Real) -> Real:
    """The standard error of a weighted mean of values from 0 to 1, given its ``moments``."""
    top, bottom, top_squares, products, bottom_squares = moments
    bottom = np.maximum(bottom, 1e-9)
    ratio = top / bottom
    scatter = np.maximum(top_squares - 2 * ratio * products + ratio**2 * bottom_squares, 0)
    unseen = np.maximum(1, bottom_squares / bottom) ** 2 * (ratio**2 + (1 - ratio) ** 2)
    return np.asarray(np.sqrt(scatter + 2 * unseen) / bottom)
