"""From an experiment's counts, raw or mitigated, to each slot's probability and fidelity."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from ebitstream.errors import InputError, real_or_nan, shown, whole_number


class ShotCounts(NamedTuple):
    """The outcomes of one circuit."""

    counts: dict[int, float]
    """The shots of each outcome, whose bits are in the order given. Mitigated ones may be any real
    numbers, and only their ratios matter."""
    number: float
    """How many shots were taken; NaN if that is not known."""
    overhead: float | None
    """The mitigation's overhead; 1 for raw counts, and None if it is not known."""

    def reversed(self, width: int) -> "ShotCounts":
        counts = {int(f"{key:0{width}b}"[::-1], 2): count for key, count in self.counts.items()}
        return self._replace(counts=counts)


def read_runs(
    counts: object, circuits: int, width: int, shots: object, overhead: object
) -> list[ShotCounts]:
    runs = list(counts) if isinstance(counts, Iterable) else []
    if len(runs) != circuits or not all(isinstance(run, Mapping) for run in runs):
        raise InputError(
            f"counts must be a list of {circuits} dictionaries, one for each circuit in order"
        )
    options = _each("shots", shots, circuits), _each("overhead", overhead, circuits)
    return [_read(width, *each) for each in zip(runs, *options, strict=True)]


def _each(name: str, value: Any, circuits: int) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) else [value] * circuits
    if len(values) != circuits:
        raise InputError(
            f"{name} must be one number, or one for each of the {circuits} circuits; "
            f"got {shown(value)}"
        )
    return values


def _read(width: int, run: Mapping[object, object], shots: object, overhead: object) -> ShotCounts:
    counts: dict[int, float] = {}
    for key, count in run.items():
        outcome = _outcome(key, width)
        counts[outcome] = counts.get(outcome, 0) + _real("a count", count)
    if (total := sum(counts.values())) <= 0:
        raise InputError("a circuit has no shots; run every circuit of the experiment")
    # Quasi-distributions carry these. In Qiskit's raw counts, ``shots`` is a method.
    if shots is None and isinstance(getattr(run, "shots", None), Integral):
        shots = getattr(run, "shots", None)
    if overhead is None:
        overhead = getattr(run, "mitigation_overhead", None)
    raw = all(count >= 0 and count % 1 == 0 for count in counts.values())
    if overhead is None:
        known = 1.0 if raw else None
    elif (
        known := _real("overhead", overhead)
    ) < 1 - 1e-6:  # A computed norm may round to just under 1.
        raise InputError(f"overhead must be at least 1; got {shown(overhead)}")
    if shots is not None:
        return ShotCounts(counts, _real("shots", whole_number("shots", shots, 1)), known)
    # Probabilities sum to about 1, and any useful number of shots to 2 or more.
    return ShotCounts(counts, total if raw or total > 1.5 else math.nan, known)


def _outcome(key: object, width: int) -> int:
    outcome = -1
    if isinstance(key, Integral) and not isinstance(key, bool):
        outcome = int(key)
    elif isinstance(key, str) and re.fullmatch(f"[01]{{{width}}}|0x[0-9a-fA-F]+", key):
        outcome = int(key, 16 if "x" in key else 2)
    if not 0 <= outcome < (1 << width):
        raise InputError(
            f"an outcome of this experiment is a string of {width} bits, or an integer or 0x... "
            f"below 2^{width}; got {shown(key)}"
        )
    return outcome


def _real(name: str, value: Any) -> float:
    number = real_or_nan(value)
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite real number; got {shown(value)}")
    return number


@dataclass(frozen=True)
class SlotEstimate:
    """What the counts say of one slot. Each error is one standard error of the shot noise.

    The fidelity and its error are None unless the slot was filled in all three bases.
    """

    probability: float
    """That both parties filled the slot, and that the herald passed if there is one."""
    probability_error: float
    fidelity: float | None
    """The squared fidelity to Phi+, (1 + <XX> - <YY> + <ZZ>) / 4, given that they did."""
    fidelity_error: float | None


class Measurement(NamedTuple):
    """One circuit of an experiment: the Pauli axis, and the slots measured along it."""

    axis: str
    slots: range


Setting = Measurement  # Its name in released pickles of experiments.


class Readout(NamedTuple):
    """How to read one party's half of the measured bits. Alice has the low half."""

    qubits: tuple[int, ...]
    """The qubits measured, in the order of their bits."""
    outputs: tuple[int, ...]
    """The place of each slot's bit."""
    code: tuple[tuple[int, int, int], ...] = ()
    """A block's (T, U, L) for each value of the bits."""
    widths: tuple[int, int] = (0, 0)
    """Without a code, the widths of L and T. They follow the slots, and the rest is U."""
    lengths: tuple[int, ...] = ()
    """The L that each value of its bits stands for, if that is not the value itself."""

    def memory(self, bits: int) -> tuple[int, int, int]:
        """(T, U, L), with 0 for what was not measured."""
        if self.code:
            return self.code[bits]
        rest, length = divmod(bits >> len(self.outputs), 1 << self.widths[0])
        u, t = divmod(rest, 1 << self.widths[1])
        return t, u, self.lengths[length] if self.lengths else length


class _Tally(NamedTuple):
    """Of one circuit's shots: those that give a pair, and those of them that fit Phi+."""

    shots: float
    kept: float
    right: float
    stray: float
    """The most of a shot's weight that mitigation can have moved to other outcomes."""


def estimate(
    runs: Sequence[ShotCounts],
    settings: Sequence[Measurement],
    readout: Readout,
    herald: str | None,
) -> list[SlotEstimate]:
    estimates = []
    for slot in range(len(readout.outputs)):
        tallies = [
            _tally(run, setting.axis, slot, readout, herald)
            for run, setting in zip(runs, settings, strict=True)
            if slot in setting.slots
        ]
        shots, kept, _, _ = map(sum, zip(*tallies, strict=True))
        spread = _error(kept, shots, shots, max(each.stray for each in tallies))
        fidelity = error = None
        if all(each.kept > 0 for each in tallies):
            fidelity = (sum(each.right / each.kept for each in tallies) - 1) / 2
            errors = (_error(each.right, each.kept, each.shots, each.stray) for each in tallies)
            error = math.hypot(*errors) / 2
        if any(math.isnan(run.number) for run in runs):
            spread, error = math.nan, error and math.nan
        estimates.append(SlotEstimate(kept / shots, spread, fidelity, error))
    return estimates


def far_better(other: Sequence[SlotEstimate], given: Sequence[SlotEstimate]) -> bool:
    """Whether one reading of the counts shows clear entanglement, and much more than another.

    No separable pair has a fidelity over 0.5. The margins, 0.05 above that and 0.1 between the
    readings, and the standard errors on top, keep noise alone from drawing the warning.
    """
    (high, high_error), (low, low_error) = _mean_fidelity(other), _mean_fidelity(given)
    return high - 4 * high_error > 0.55 and high - low > 0.1 + 3 * math.hypot(high_error, low_error)


def _mean_fidelity(slots: Sequence[SlotEstimate]) -> tuple[float, float]:
    """Over all the pairs delivered, with a bound on its error. An unknown error counts as 0."""
    pairs = fidelity = error = 0.0
    for slot in slots:
        if slot.fidelity is not None and slot.fidelity_error is not None:
            pairs += slot.probability
            fidelity += slot.probability * slot.fidelity
            error += (
                0 if math.isnan(slot.fidelity_error) else slot.probability * slot.fidelity_error
            )
    return (fidelity / pairs, error / pairs) if pairs else (0.0, 0.0)


def _tally(run: ShotCounts, axis: str, slot: int, readout: Readout, herald: str | None) -> _Tally:
    kept = right = 0.0
    for outcome, count in run.counts.items():
        bob, alice = divmod(outcome, 1 << len(readout.qubits))
        (t, u, length), (bobs_t, bobs_u, bobs_length) = readout.memory(alice), readout.memory(bob)
        if herald and (
            (t, length) != (bobs_t, bobs_length) or (herald == "memory" and u != bobs_u)
        ):
            continue
        if min(length, bobs_length) > slot:
            kept += count
            right += count * ((((alice ^ bob) >> readout.outputs[slot]) & 1) == (axis == "Y"))
    shots = 1.0 if math.isnan(run.number) else run.number
    scale = shots / sum(run.counts.values())
    return _Tally(shots, kept * scale, right * scale, (max(run.overhead or 1, 1) ** 0.5 - 1) / 2)


def _error(hits: float, trials: float, shots: float, stray: float) -> float:
    """The standard error of hits / trials, with one more hit and miss so that it is never zero.

    With a ``stray`` it is a bound. Mitigation then changes what a shot adds to the sum by at most
    that much, and the law of the raw shots is within that much of the mitigated law.
    """
    share = (min(max(hits, 0), trials) + 1) / (trials + 2)
    spread = math.sqrt(trials / shots * share * (1 - share) + stray) + stray
    return spread * math.sqrt(shots) / trials
