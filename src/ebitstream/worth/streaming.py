"""The length at which to restart a streaming protocol, and the slots of its tape to keep.

Short runs are exact. Longer ones are sampled in two passes: a survey of many lengths picks a few,
and fresh samples measure those. The survey's luck therefore never reaches a reported figure.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ebitstream.quantum import Pair, State
from ebitstream.quantum.slots import Real
from ebitstream.worth import runs
from ebitstream.worth.methods import ERRORS, RAREST, ROUNDING, STREAMING, Machine, Method, Setting
from ebitstream.worth.runs import Rotations, RunFigures

EXACT = 7
"""The longest noisy run that is simulated exactly. The next takes six times as long."""
_LADDER = (*range(2, 17), 20, 24, 32, 40, 48, 64, 96, 128, 192)
"""Every length while the rate still jumps with it, and then steps of a quarter to a half."""
_WORK = 1_000_000
"""About a second of sampling, in the units of ``_samples_at``."""
_FEWEST = 1_500
"""With fewer samples, no slot could be shown to reach 0.99."""
_SURVEY_SHARE = 8
"""A survey's errors are then under three times a measurement's, and it costs about one."""
_PATIENCE = 2
"""Past 16 pairs the rate changes smoothly, so two lengths without promise end the survey."""


class _Runs(NamedTuple):
    rotations: Rotations
    by_herald: dict[str | None, RunFigures]


class Lengths:
    """One protocol's runs on one state, under each of its heralds."""

    def __init__(
        self,
        state: State,
        protocol: str,
        machine: Machine,
        samples: int | None,
        seed: int,
        tell: Callable[[str], object],
    ) -> None:
        self._state, self._protocol, self._samples, self._seed = state, protocol, samples, seed
        self._machine, self._tell = machine, tell
        self._methods = STREAMING[protocol]
        self.exact = math.inf if state.vector is not None and not machine.memory_error else EXACT
        """The longest run that needs no samples."""
        self._measured: list[_Runs] = []
        self._surveyed: list[_Runs] = []

    def can_confirm(self, target: float) -> bool:
        """Whether the samples of a noisy run are enough ever to show a slot to reach the target."""
        return (1 - target) * self._samples_at(EXACT + 1) > 2 * ERRORS

    def search(self, target: float, longest: int, other: Rotations = None) -> list[Setting]:
        """Simulate what is needed, and give the best setting under each herald.

        Exact runs try the ``other`` basis too, and the one that does better with a herald goes on.
        """
        ladder = [*(length for length in _LADDER if length < longest), longest]
        ladder = [length for length in ladder if self._worth_running(length, target)]
        bases = [None, other] if other else [None]
        self._measured = [self._run(n, basis) for basis in bases for n in ladder if n <= self.exact]
        if self.can_confirm(target) and self._state.entanglement:
            basis = self._best("type", target, self._measured).operators
            chosen = self._survey(
                [length for length in ladder if length > self.exact], basis, target
            )
            self._measured += [self._run(length, basis, 1) for length in sorted(chosen)]
        return [self._priced(self._best(each, target, self._measured)) for each in self._methods]

    def curve(self, herald: str | None, targets: Real) -> list[Setting]:
        """The best that the runs so far show to be reached at each target."""
        every = self._measured + self._surveyed
        return [self._priced(self._best(herald, target, every)) for target in targets]

    def _worth_running(self, length: int, target: float) -> bool:
        """Under gate errors a long run's fidelity is bounded by its chance of having no fault."""
        clean = runs.faultless(self._protocol, length, self._machine)
        return length <= EXACT or clean >= max(target, RAREST)

    def _survey(self, ladder: list[int], basis: Rotations, target: float) -> set[int]:
        """For each herald, the length likeliest to prove best, and the one that just might."""
        likely = {h: (self._best(h, target, self._measured).sure_rate, 0) for h in self._methods}
        hopeful = dict(likely)
        stale = 0
        for length in ladder:
            self._surveyed.append(surveyed := self._run(length, basis, _SURVEY_SHARE))
            stale += length > 16
            for herald, run in surveyed.by_herald.items():
                hope = _prospect(run, target, -ERRORS / _SURVEY_SHARE**0.5 / 2)
                commonest = max((pair.probability for pair in run.slots.values()), default=0)
                if hope * length <= commonest / 2:  # Not even an even chance of one good slot.
                    continue
                expected = _prospect(run, target, ERRORS / _SURVEY_SHARE**0.5)
                if hope > likely[herald][0]:
                    stale = 0
                likely[herald] = max(likely[herald], (expected, length), key=lambda both: both[0])
                hopeful[herald] = max(hopeful[herald], (hope, length), key=lambda both: both[0])
            if stale >= _PATIENCE:
                break
        return {length for _, length in [*likely.values(), *hopeful.values()] if length}

    def _samples_at(self, length: int) -> int:
        """By default about a second's work, which is counted and not timed, so as to repeat."""
        cost = 3 * length + (length**3 / 64 if self._protocol == "universal" else length**2 / 16)
        return self._samples or max(_FEWEST, int(_WORK / cost))

    def _run(self, length: int, basis: Rotations, share: int = 0) -> _Runs:
        """An exact run, or one with 1 / ``share`` of the samples and a seed of its own."""
        self._tell(f"{self._protocol} protocol, {length} pairs")
        samples = -(-self._samples_at(length) // share) if share else None
        seed = int(np.random.SeedSequence([self._seed, length, share]).generate_state(1)[0])
        run = self._state, length, self._protocol, [*self._methods], self._machine
        return _Runs(basis, runs.simulate(*run, basis, samples, seed))

    def _best(self, herald: str | None, target: float, among: list[_Runs]) -> Setting:
        method = self._methods[herald]
        tapes = [(basis, by_herald[herald]) for basis, by_herald in among]
        settings = [
            replace(at_target(method, run, target), operators=basis) for basis, run in tapes
        ]
        best = max(settings, key=lambda setting: round(setting.sure_rate, 12))
        if not best.reaches:
            singles = [
                replace(_kept(method, tape, {slot: pair}), reaches=False, operators=basis)
                for basis, tape in tapes
                for slot, pair in tape.slots.items()
                if not tape.sampled  # Among estimates the closest would be the luckiest.
            ]
            best = max(singles, key=lambda one: round(one.fidelity or 0, 12), default=best)
        return replace(best, possible_rate=max(setting.possible_rate for setting in settings))

    def _priced(self, setting: Setting) -> Setting:
        if not (length := setting.length):
            return setting
        gates = runs.two_qubit_gates(self._protocol, length) / length
        return replace(setting, gates=gates, memory_qubits=runs.qubits_held(self._protocol, length))


def at_target(method: Method, tape: RunFigures, target: float) -> Setting:
    """The run with just those slots kept that are shown to reach the target."""
    margins = {k: (pair, _margin(pair, target)) for k, pair in tape.slots.items()}
    sure = {k: pair for k, (pair, by) in margins.items() if by >= ERRORS * pair.standard_error}
    setting = _kept(method, tape, sure)
    if not tape.sampled:
        return setting
    maybe = {k: pair for k, (pair, by) in margins.items() if by >= -ERRORS * pair.standard_error}
    possible = _kept(method, tape, maybe)
    return replace(setting, possible_rate=possible.rate + ERRORS * possible.rate_error)


def _margin(pair: Pair, target: float) -> float:
    rounding = 0 if pair.standard_error else max(ROUNDING, pair.fidelity_error or 0)
    return (pair.fidelity or 0) - target + rounding


def _prospect(tape: RunFigures, target: float, clear: float) -> float:
    """The rate to expect of slots that must be ``clear`` of the target by so many of the errors."""
    return sum(
        pair.probability * math.erfc((clear - _margin(pair, target) / pair.standard_error) / 2**0.5)
        for pair in tape.slots.values()
    ) / (2 * tape.pairs)


def _kept(method: Method, tape: RunFigures, slots: dict[int, Pair]) -> Setting:
    """The slots' errors are added, which is right if they move together and safe if not."""
    pairs = slots.values()
    count = math.fsum(pair.probability for pair in pairs)
    if not count:
        return Setting(method, 0.0, None, False)
    return Setting(
        method,
        rate=count / tape.pairs,
        fidelity=math.fsum(pair.probability * (pair.fidelity or 0) for pair in pairs) / count,
        reaches=True,
        length=tape.pairs,
        bound=tape.bound,
        slots=tuple(slots),
        rate_error=sum(pair.probability_error for pair in pairs) / tape.pairs,
        standard_error=sum(pair.probability * pair.standard_error for pair in pairs) / count,
    )
