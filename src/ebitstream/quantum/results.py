"""What a run of a concentration protocol gives."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis import WeightEstimate, YieldDistribution, weight_estimate
from ebitstream.analysis.distribution import SAMPLED_TAIL
from ebitstream.analysis.error_bars import standard_error
from ebitstream.errors import whole_number
from ebitstream.quantum.simulators.sampled.averages import mean_error
from ebitstream.quantum.slots import EMPTY, EPR_PAIR, Pair, Real, Slots
from ebitstream.quantum.states import State


@dataclass(frozen=True, eq=False)
class Concentration:
    """The result of ``concentrate``.

    Its yield is the number of slots that both parties fill, or 0 in a run that a herald drops.
    """

    protocol: str
    """The protocol's name."""
    pairs: int
    """The number of input pairs, N."""
    method: str
    """The simulator: ``"memory"``, ``"dense"``, ``"rounds"`` or ``"sampled"``. It is ``"law"`` if
    nothing was simulated."""
    basis: str | None
    """``"schmidt"`` or ``"computational"``; None where no basis matters."""
    source: State | list[State] = field(repr=False)
    """The input state after any repair, or a list with one for each input pair."""
    entanglement: float
    """E, the ebits of formation in an input pair (the mean, over a list; for mixed qudits, an
    upper bound). N·E bounds the yield of perfect pairs."""
    expected_yield: float
    """The mean yield."""
    yield_std: float
    """The yield's standard deviation."""
    lengths: NDArray[np.int64] = field(repr=False)
    """Values of the yield, rising."""
    probabilities: NDArray[np.float64] = field(repr=False)
    """The probability of each of ``lengths``."""
    length_mismatch: float
    """The probability that Alice's and Bob's tapes end with different lengths, herald or none."""
    memory_qubits: dict[str, int]
    """The size of each of one party's registers."""
    notes: tuple[str, ...]
    """Repairs to the input, and anything else that a reader of the figures should know."""
    _slots: Slots | YieldDistribution = field(repr=False)
    herald: str | None = None
    """``"type"``, ``"memory"`` or None."""
    herald_probability: float = 1.0
    """The probability that the herald passes."""
    samples: int | None = None
    """The number of sampled runs, if the method is ``"sampled"``."""
    standard_errors: dict[str, float] = field(default_factory=dict, repr=False)
    """The standard error of each figure above that is an estimate, under that figure's name."""
    _mean_errors: Real | None = field(default=None, repr=False)
    _weights: tuple[float, ...] | None = field(default=None, repr=False)
    _seed: int = field(default=0, repr=False)
    memory_error: float = field(default=0.0, repr=False)
    """The probability of a Z on each stored qubit, for each input pair that it waits."""

    @property
    def simulated(self) -> bool:
        """Whether amplitudes were computed. If not, the fidelities follow from the theorem."""
        return self.method != "law"

    @property
    def slots(self) -> int:
        """The largest yield in ``lengths``. Later slots are never filled, or all but never."""
        return int(self.lengths[-1])

    @property
    def states(self) -> list[State]:
        """``source``, always as a list."""
        return self.source if isinstance(self.source, list) else [self.source]

    @property
    def levels(self) -> int:
        """d, the levels in each half of an input pair. The outputs are always qubits."""
        return self.states[0].levels

    @cached_property
    def input_fidelity(self) -> float:
        """The squared fidelity with an EPR pair that an input pair has after the best local
        rotations (the mean, over a list). Concentration helps only where a slot beats it."""
        return float(np.mean([state.fidelity for state in self.states]))

    @cached_property
    def weight_estimate(self) -> WeightEstimate | None:
        """What Alice learns by measuring T: the mean and spread of her final shape over N.

        This is Keyl and Werner's estimate of the Schmidt weights, or for a mixed state of the
        eigenvalues of her half, over all runs whatever the herald. In a known basis it is the
        frequency of each level, the commonest first. It is None for differing states, and for von
        Neumann's protocol, which keeps no type, and where memory errors disturb the type.
        """
        if self._weights is None:
            return None
        return weight_estimate(self._weights, self.pairs, self.protocol, seed=self._seed)

    def pair(self, slot: int) -> Pair:
        """The output pair in a slot, counted from 0."""
        slot = whole_number("slot", slot)
        if not isinstance(self._slots, YieldDistribution):
            return self._slots[slot] if slot < len(self._slots) else EMPTY
        if slot < self.lengths[0]:
            probability, error = 1.0, 0.0
        elif self._slots.estimated:
            probability, error = self.yield_probability(slot + 1, self.slots + 1)
        else:
            probability, error = self._slots.at_least(slot + 1), 0.0
        if not probability:
            return EMPTY
        return Pair(probability, 1.0, EPR_PAIR.copy(), 0.0, probability_error=error)

    def yield_probability(self, low: int, stop: int) -> tuple[float, float]:
        """The probability of a yield from ``low`` to ``stop`` - 1, and its standard error.

        Under the memory herald, and for an estimated law, the error can be on the high side.
        """
        ends = [min(whole_number("a yield", end), self.slots + 1) for end in (low, stop)]
        first, last = np.searchsorted(self.lengths, ends)
        probability = min(1.0, float(self.probabilities[first:last].sum()))
        if self.samples and self.standard_errors:
            hits = self.samples * probability
            return probability, float(mean_error(hits, hits, self.samples))
        if isinstance(self._slots, YieldDistribution) and self._slots.estimated:
            law = self._slots
            error = float(law.standard_errors[first:last].sum())  # As if the errors all added up.
            if last - first > 1:
                error = min(error, math.hypot(*(_tail_error(law, end) for end in ends)))
            return probability, error
        return probability, 0.0

    def mean_fidelity(self, slots: int | None = None) -> tuple[float, float] | None:
        """The mean squared fidelity of the output pairs, and its standard error.

        Each slot that has a fidelity counts by its probability; if none has, the answer is None.
        Give ``slots`` to count only that many from the start of the tape.
        """
        count = self.slots if slots is None else min(whole_number("slots", slots), self.slots)
        pairs = map(self.pair, range(count if self.simulated else min(count, 1)))
        known = [(pair.fidelity, pair.probability) for pair in pairs if pair.fidelity is not None]
        weight = sum(probability for _, probability in known)
        if not weight:
            return None
        error = 0.0 if self._mean_errors is None else float(self._mean_errors[count - 1])
        return sum(fidelity * probability for fidelity, probability in known) / weight, error


def _tail_error(law: YieldDistribution, length: int) -> float:
    """For an estimate of Pr(L >= length). Far out, where ``at_least`` is slow, it is a bound."""
    tail = law.lengths >= length
    if law.probabilities[tail].sum() < 2 * SAMPLED_TAIL:
        return float(law.standard_errors[tail].sum())
    return standard_error(law.at_least(length))
