"""What every simulator hands back."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis import YieldDistribution
from ebitstream.quantum.slots import Real, Slots

HERALDS = ("type", "memory")


@dataclass(frozen=True, eq=False)
class Simulation:
    """The figures of one protocol under one herald. ``Concentration`` says what each means."""

    probabilities: Real
    """Of each yield, from 0."""
    slots: Slots
    length_mismatch: float = 0.0
    herald_probability: float = 1.0
    standard_errors: dict[str, float] = field(default_factory=dict)
    mean_errors: Real | None = None
    """For each slot, the standard error of the mean fidelity of it and those before it."""

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.arange(len(self.probabilities), dtype=np.int64)

    @property
    def mean(self) -> float:
        return math.fsum(self.probabilities * self.lengths)

    @property
    def std(self) -> float:
        return math.sqrt(self.probabilities @ (self.lengths - self.mean) ** 2)

    def with_law(self, law: YieldDistribution) -> "Simulation":
        """A sampled run of pure pairs, with the law's exact probabilities in place of its own."""
        probabilities = np.bincount(law.lengths, law.probabilities).astype(np.float64)
        slots = tuple(
            replace(self.slots[k], probability=law.at_least(k + 1), probability_error=0.0)
            for k in range(len(probabilities) - 1)
        )
        return Simulation(probabilities, slots, mean_errors=self.mean_errors)
