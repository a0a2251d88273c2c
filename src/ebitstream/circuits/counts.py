"""From an experiment's counts to each slot's probability and fidelity."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ebitstream.errors import InputError, shown, whole_number


@dataclass(frozen=True)
class SlotEstimate:
    """What the counts say of one slot. Each error is one standard error of the shot noise.

    The fidelity and its error are None unless the slot was filled in all three bases.
    """

    probability: float
    """That both parties filled the slot."""
    probability_error: float
    fidelity: float | None
    """The squared fidelity to Phi+, (1 + <XX> - <YY> + <ZZ>) / 4, given that they did."""
    fidelity_error: float | None


class Setting(NamedTuple):
    """One circuit of an experiment: the Pauli axis, and the slots measured along it."""

    axis: str
    slots: range


class Readout(NamedTuple):
    """How to read one party's half of the measured bits. Alice has the low half."""

    qubits: tuple[int, ...]
    """The qubits measured, in the order of their bits."""
    outputs: tuple[int, ...]
    """Each slot's qubit, which is also the place of its bit."""
    shift: int
    lengths: tuple[int, ...]
    """L for each value of the bits from place ``shift`` up."""

    def output(self, bits: int, slot: int) -> int | None:
        """The result in a slot, or None if it is not filled."""
        return bits >> self.outputs[slot] & 1 if self.lengths[bits >> self.shift] > slot else None


def estimate(
    counts: Iterable[Mapping[str, int]], settings: Sequence[Setting], readout: Readout
) -> list[SlotEstimate]:
    runs = list(counts) if isinstance(counts, Iterable) else []
    if len(runs) != len(settings) or not all(isinstance(run, Mapping) for run in runs):
        raise InputError(
            f"counts must be a list of {len(settings)} dictionaries, one for each circuit in order"
        )
    shots = [_shots(run, len(readout.qubits)) for run in runs]
    estimates = []
    for slot in range(len(readout.outputs)):
        tallies = [
            _tally(run, setting.axis, slot, readout)
            for run, setting in zip(shots, settings, strict=True)
            if slot in setting.slots
        ]
        total, filled, _ = map(sum, zip(*tallies, strict=True))
        fidelity = error = None
        if all(kept for _, kept, _ in tallies):
            fidelity = (sum(right / kept for _, kept, right in tallies) - 1) / 2
            error = math.hypot(*(_error(right, kept) for _, kept, right in tallies)) / 2
        estimates.append(SlotEstimate(filled / total, _error(filled, total), fidelity, error))
    return estimates


def _shots(run: Mapping[str, int], width: int) -> list[tuple[int, int, int]]:
    """Alice's bits, Bob's bits and the number of shots, for each outcome."""
    shots = []
    for key, number in run.items():
        if not isinstance(key, str) or len(key) != 2 * width or key.strip("01"):
            raise InputError(
                f"an outcome of this experiment is a string of {2 * width} bits; got {shown(key)}"
            )
        shots.append((int(key[width:], 2), int(key[:width], 2), whole_number("a count", number)))
    if not any(number for _, _, number in shots):
        raise InputError("a circuit has no shots; run every circuit of the experiment")
    return shots


def _tally(
    shots: list[tuple[int, int, int]], axis: str, slot: int, readout: Readout
) -> tuple[int, int, int]:
    """All shots, those that fill the slot, and those of them that come out as Phi+ would."""
    total = filled = right = 0
    for alice, bob, number in shots:
        total += number
        first, second = readout.output(alice, slot), readout.output(bob, slot)
        if first is not None and second is not None:
            filled += number
            right += number * ((first != second) == (axis == "Y"))
    return total, filled, right


def _error(hits: int, trials: int) -> float:
    """A proportion's standard error, with one more hit and miss so that it is never zero."""
    share = (hits + 1) / (trials + 2)
    return math.sqrt(share * (1 - share) / trials)
