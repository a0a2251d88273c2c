"""One slot of the output tapes, and when rounding leaves it a fidelity."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum.repair import Complex

Real = NDArray[np.float64]

EPR_PAIR = np.outer([1, 0, 0, 1], [1, 0, 0, 1]).astype(np.complex128) / 2
LARGEST_ERROR = 1e-5
"""A fidelity that rounding could move by more than this is withheld."""
ROUNDING = 1e-14
"""Above the absolute error of a probability that is a sum of terms of both signs."""


@dataclass(frozen=True, eq=False)
class Pair:
    """One slot of the two output tapes.

    A slot that is never filled has no state and no fidelity. Neither has one filled too seldom to
    resolve them. Both are then None, and ``withheld`` says why.
    """

    probability: float
    """The probability that both parties filled this slot, and that any herald passed."""
    fidelity: float | None = None
    """The squared fidelity ``<Phi+|rho|Phi+>``, given that they did."""
    state: Complex | None = field(default=None, repr=False)
    """Their 4x4 density matrix, given that they did, with Alice's qubit on the left."""
    fidelity_error: float | None = field(default=None, repr=False)
    """An estimate, on the high side, of the fidelity's rounding error."""
    standard_error: float = field(default=0.0, repr=False)
    """The standard error of a sampled fidelity; otherwise 0."""
    probability_error: float = field(default=0.0, repr=False)
    """The standard error of a sampled probability; otherwise 0."""
    withheld: str | None = field(default=None, repr=False)
    """Why there is no fidelity; None if there is one."""
    unpartnered: float = field(default=0.0, repr=False)
    """Of the runs in which one party fills this slot, the share in which the other does not, for
    the party that fills it more often. Only a message tells them which runs those are, so with a
    herald it is 0."""
    unpartnered_error: float = field(default=0.0, repr=False)
    """The standard error of that share, if it is sampled; otherwise 0."""


class Slots(Protocol):
    """The output pairs in order: a tuple, or something that works each one out on demand."""

    def __len__(self) -> int: ...
    def __getitem__(self, slot: int, /) -> Pair: ...


EMPTY = Pair(0.0, withheld="the slot is never filled, or too seldom to tell from rounding")
NOT_CHOSEN = "the slot was not among those chosen for sampling"


def simulated_pair(
    probability: float,
    weighted_state: Complex,
    error: float,
    doubt: str = "the slot is filled so seldom that rounding would swamp its fidelity",
) -> Pair:
    """The slot whose state is ``weighted_state`` up to a factor, known to within ``error``.

    If that is too large, the fidelity is withheld, with ``doubt`` as the reason.
    """
    probability = min(1.0, float(probability))
    if not probability:
        return EMPTY
    if not error <= LARGEST_ERROR:
        return Pair(probability, withheld=doubt)
    state = (weighted_state + weighted_state.conj().T) / (2 * weighted_state.trace().real)
    fidelity = float(np.clip(np.vdot(EPR_PAIR, state).real, 0, 1))
    return Pair(probability, fidelity, state, float(error))


def resolved_pair(weighted_state: Complex, rounding: float = ROUNDING) -> Pair:
    """The slot whose probability times its state is this, to within an absolute ``rounding``."""
    probability = float(resolved(weighted_state.trace().real, rounding))
    return simulated_pair(probability, weighted_state, rounding / max(probability, rounding))


def held_by_one(pair: Pair, chance: float, rounding: float = ROUNDING) -> Pair:
    """The slot, given the larger of the two parties' own chances of filling it."""
    alone = float(resolved(chance - pair.probability, rounding))
    return replace(pair, unpartnered=alone / chance) if alone else pair


def either_reaches(lengths: Real) -> Real:
    """For each slot, the larger of the parties' chances of filling it, from P(L_A, L_B)."""
    each = np.array([lengths.sum(axis=1), lengths.sum(axis=0)])
    return np.asarray(np.cumsum(each[:, :0:-1], axis=1)[:, ::-1].max(axis=0))


def resolved(probabilities: Real | float, rounding: float = ROUNDING) -> Real:
    """Probabilities, with those that may be nothing but rounding set to 0."""
    return np.where(np.greater(probabilities, rounding), np.minimum(probabilities, 1), 0.0)
