"""Whether the outputs of ``concentrate`` beat its inputs, and what a repair changes."""

from typing import NamedTuple

from ebitstream.quantum.results import Concentration

_MOST_JUDGED = 1024
"""Of a longer tape, only this many slots from the start are judged."""
_ROUNDING = 1e-9
"""Fidelities are printed to nine decimals, so a smaller gain is none."""
_LIKELY = 0.1
"""A likely slot is filled at least this often, relative to the first."""


class Verdict(NamedTuple):
    """The outputs against an input pair. A difference counts from two standard errors."""

    input_fidelity: float
    mean_fidelity: float | None
    standard_error: float | None
    outputs: str | None
    """On average: better, worse, equal or undecided. None if no slot has a fidelity."""
    judged_slots: list[int]
    better_slots: list[int]
    unpartnered: float = 0.0
    """The share of a party's outputs in those slots that have no partner."""

    @classmethod
    def of(cls, result: Concentration) -> "Verdict":
        """Judge the slots that have a fidelity."""
        given = result.input_fidelity
        count = min(result.slots, _MOST_JUDGED if result.simulated else 1)  # The law's are alike.
        standings = {
            slot: _standing(pair.fidelity - given, pair.standard_error, pair.fidelity_error or 0)
            for slot, pair in enumerate(map(result.pair, range(count)))
            if pair.fidelity is not None
        }
        better = [slot for slot, standing in standings.items() if standing == "better"]
        if (mean := result.mean_fidelity(count)) is None:
            return cls(given, None, None, None, [], [])
        judged = [result.pair(slot) for slot in standings]
        held = sum(pair.probability / (1 - pair.unpartnered) for pair in judged)
        alone = 1 - sum(pair.probability for pair in judged) / held
        outputs = _standing(mean[0] - given, mean[1])
        return cls(given, *mean, outputs, list(standings), better, alone)


def _standing(gain: float, standard_error: float, rounding: float = 0) -> str:
    if abs(gain) <= 2 * standard_error + max(rounding, _ROUNDING):
        return "undecided" if standard_error else "equal"
    return "better" if gain > 0 else "worse"


def repair_shift(result: Concentration, other: Concentration | None) -> float | None:
    """The most that a likely slot's fidelity differs between two results; None if none has one."""
    if other is None:
        return None
    least = _LIKELY * result.pair(0).probability
    pairs = ((result.pair(k), other.pair(k)) for k in range(min(result.slots, _MOST_JUDGED)))
    shifts = [
        abs(one.fidelity - two.fidelity)
        for one, two in pairs
        if one.probability >= least and one.fidelity is not None and two.fidelity is not None
    ]
    return max(shifts, default=None)


def chance_shift(result: Concentration, other: Concentration | None) -> float | None:
    """The most that a slot's probability differs under the other repair, if there is one."""
    if other is None:
        return None
    slots = range(min(result.slots, _MOST_JUDGED))
    shifts = (abs(result.pair(k).probability - other.pair(k).probability) for k in slots)
    return max(shifts, default=None)
