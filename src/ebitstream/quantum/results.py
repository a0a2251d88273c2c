"""What a run of a concentration protocol gives."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis import YieldDistribution
from ebitstream.errors import whole_number
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.states import State

EPR_PAIR = np.outer([1, 0, 0, 1], [1, 0, 0, 1]).astype(np.complex128) / 2
LARGEST_ERROR = 1e-5
"""A fidelity that rounding could move by more than this is withheld."""


@dataclass(frozen=True, eq=False)
class Pair:
    """One slot of the two output tapes.

    A slot that is never filled has no state and no fidelity. Neither has one filled so seldom
    that rounding would swamp them. Both are then None.
    """

    probability: float
    """The probability that both parties filled this slot."""
    fidelity: float | None = None
    """The squared fidelity <Phi+|rho|Phi+>, given that they did."""
    state: Complex | None = field(default=None, repr=False)
    """Their 4x4 density matrix, given that they did, with Alice's qubit on the left."""
    fidelity_error: float | None = field(default=None, repr=False)
    """An estimate, on the high side, of the fidelity's rounding error."""


def simulated_pair(probability: float, weighted_state: Complex, error: float) -> Pair:
    """The slot whose state is ``weighted_state`` up to a factor, known to within ``error``."""
    probability = min(1.0, float(probability))
    if not probability or not error <= LARGEST_ERROR:
        return Pair(probability)
    state = (weighted_state + weighted_state.conj().T) / (2 * weighted_state.trace().real)
    fidelity = float(np.clip(np.vdot(EPR_PAIR, state).real, 0, 1))
    return Pair(probability, fidelity, state, float(error))


class Run(NamedTuple):
    """What a simulator hands back."""

    probabilities: NDArray[np.float64]
    """Of each number of slots filled by both parties, from 0."""
    slots: tuple[Pair, ...]
    length_mismatch: float = 0.0

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.arange(len(self.probabilities), dtype=np.int64)

    @property
    def mean(self) -> float:
        return math.fsum(slot.probability for slot in self.slots)

    @property
    def std(self) -> float:
        return math.sqrt(self.probabilities @ (self.lengths - self.mean) ** 2)


@dataclass(frozen=True, eq=False)
class Concentration:
    """The result of ``concentrate``. Its yield is the number of slots that both parties fill."""

    protocol: str
    """The protocol's name."""
    pairs: int
    """The number of input pairs, N."""
    method: str
    """``"memory"`` or ``"dense"`` for the two simulators, or ``"law"`` if nothing was simulated."""
    basis: str | None
    """``"schmidt"`` or ``"computational"``; None for the universal protocol, which needs none."""
    source: State | list[State] = field(repr=False)
    """The input state after any repair, or a list with one for each input pair."""
    entanglement: float
    """E, the ebits of formation in an input pair (the mean, over a list). N·E bounds the yield
    of perfect pairs."""
    expected_yield: float
    """The mean yield."""
    yield_std: float
    """The yield's standard deviation."""
    lengths: NDArray[np.int64] = field(repr=False)
    """Values of the yield, rising."""
    probabilities: NDArray[np.float64] = field(repr=False)
    """The probability of each of ``lengths``."""
    length_mismatch: float
    """The probability that Alice's and Bob's tapes end with different lengths."""
    memory_qubits: dict[str, int]
    """The size of each of one party's registers."""
    notes: tuple[str, ...]
    """Repairs to the input, and anything else that a reader of the figures should know."""
    _slots: tuple[Pair, ...] | YieldDistribution = field(repr=False)

    @property
    def simulated(self) -> bool:
        """Whether the fidelities come from amplitudes. If not, they follow from the theorem."""
        return self.method != "law"

    @property
    def slots(self) -> int:
        """The largest yield in ``lengths``. Later slots are never filled, or all but never."""
        return int(self.lengths[-1])

    def pair(self, slot: int) -> Pair:
        """The output pair in a slot, counted from 0."""
        slot = whole_number("slot", slot)
        if isinstance(self._slots, tuple):
            return self._slots[slot] if slot < len(self._slots) else Pair(0.0)
        probability = 1.0 if slot < self.lengths[0] else self._slots.at_least(slot + 1)
        return Pair(probability, 1.0, EPR_PAIR.copy(), 0.0) if probability else Pair(0.0)
