"""``compare``: every method at its best for one state and one target, and which of them wins."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ebitstream.errors import InputError, probability, whole_number
from ebitstream.quantum import schmidt
from ebitstream.quantum.concentration import OTHER_BASIS
from ebitstream.quantum.simulators.choice import MAX_SAMPLES
from ebitstream.quantum.slots import Real
from ebitstream.quantum.states import State, as_qubit_state, as_states
from ebitstream.worth import bounds, methods
from ebitstream.worth.methods import (
    FAMILIES,
    RAREST,
    ROUNDING,
    STREAMING,
    TIE,
    Machine,
    Method,
    Setting,
)
from ebitstream.worth.rivals import Rivals
from ebitstream.worth.runs import BLOCK_GATES
from ebitstream.worth.streaming import EXACT, Lengths

MAX_LENGTH = 256
"""The longest pure run that is simulated, and not left to the yield law."""
MIN_SAMPLES = 100
"""Fewer could not show any slot to reach 0.95."""
FINEST = 1e-9
"""The least infidelity that can be a target, but for 0. Rounding would decide a finer one."""
_NEARLY_PERFECT = 0.99  # A default target in place of 1, which no imperfect gate could reach.

Curve = Callable[[Real], list[Setting]]
"""From targets to a method's best setting for each."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of ``compare``."""

    state: State = field(repr=False)
    """The input state, after any repair."""
    target: float
    """The squared fidelity that the pairs were to reach."""
    longest: int
    """The longest run that was considered."""
    settings: dict[str, Setting] = field(repr=False)
    """Each method's best setting, under the method's name."""
    hashing: float
    """The perfect pairs that hashing gets from each input pair, on endless blocks."""
    formation: float
    """The entanglement of formation. No method gets more perfect pairs from each input pair."""
    jonathan_plenio: float | None
    """For a pure state, the most that any method gets from each of ``longest`` pairs; else None."""
    notes: tuple[str, ...]
    """Repairs to the input, and anything else that a reader of the figures should know."""
    other_repair: "Comparison | None" = field(repr=False)
    """The same comparison, at the same target, for ``state.other_repair`` if there is one."""
    _curves: dict[str, Curve] = field(repr=False)
    gate_error: float = 0.0
    """The probability that a two-qubit gate depolarises its qubits."""
    memory_error: float = 0.0
    """The probability of a Z on each stored qubit, for each input pair that it waits."""

    @property
    def best(self) -> Setting | None:
        """The setting that is sure of the most pairs at the target; None if none reaches it.

        Of equals it is the earliest in ``settings``.
        """
        return self._best_where(lambda setting: True)

    @property
    def best_without_weights(self) -> Setting | None:
        """The same, among the methods that need at most a basis, and not the state's weights."""
        return self._best_where(lambda setting: setting.method.knows != "state")

    @property
    def best_without_knowledge(self) -> Setting | None:
        """The same, among the methods that need not even a basis."""
        return self._best_where(lambda setting: setting.method.knows == "nothing")

    @property
    def best_with_circuit(self) -> Setting | None:
        """The same, without the joint filter, for which no short circuit is known."""
        return self._best_where(lambda setting: setting.gates is not None)

    @property
    def families(self) -> dict[str, Setting]:
        """The best setting of each family or, if none reaches the target, the closest."""
        chosen = {}
        for family in FAMILIES:
            members = [each for each in self.settings.values() if each.method.family == family]
            closest = max(members, key=lambda each: round(each.fidelity or 0, 6))
            chosen[family] = self._best_where(members.__contains__) or closest
        return chosen

    @property
    def contenders(self) -> list[Setting]:
        """The other methods that equal ``best``, or that sampling errors leave a chance to."""
        best = self.best
        bar = best.sure_rate * (1 - TIE) if best else 0.0
        others = (each for each in self.settings.values() if each is not best)
        return [each for each in others if max(each.sure_rate, each.possible_rate) > bar]

    def curves(self, targets: Iterable[float]) -> dict[str, list[Setting]]:
        """Each method's best setting at each of some other targets, under the method's name.

        The rivals are tuned afresh. The streaming protocols reuse the runs made for ``target``, so
        far from it they may be understated.
        """
        checked = np.array([probability("a target", target) for target in targets])
        return {name: curve(checked) for name, curve in self._curves.items()}

    def _best_where(self, allowed: Callable[[Setting], bool]) -> Setting | None:
        among = [*filter(allowed, self.settings.values())]
        most = max(setting.sure_rate for setting in among)
        return next((each for each in among if each.sure_rate > most * (1 - TIE)), None)


def compare(
    state: object,
    fidelity: float | None = None,
    *,
    longest: int = 64,
    samples: int | None = None,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
    gate_error: float = 0,
    memory_error: float = 0,
) -> Comparison:
    """Find which of the methods tried gives the most pairs of a given fidelity from a qubit pair.

    Args:
        state: Anything that ``as_state`` takes, for qubits.
        fidelity: The target, a squared fidelity. By default it halves the input's infidelity, or
            matches the Procrustean filter if that does better; for a pure state it is 1. On an
            imperfect machine a default of 1 becomes 0.99.
        longest: The longest run of a streaming protocol to consider, from 2 to 256.
        samples: The runs behind each sampled figure. By default 1,500 to 40,000, by the length.
        seed: For the samples.
        progress: Called now and then with what is being worked on.
        gate_error: The probability that a two-qubit gate depolarises its qubits. Runs of more than
            5 pairs then get lower bounds, as shorter ones do if Qiskit is not installed.
        memory_error: The probability of a Z on each stored qubit, for each input pair that it
            waits.
    """
    if isinstance(found := as_states(state), list):
        raise InputError(f"compare takes one steady state, not {len(found)}; give one of them")
    checked = as_qubit_state(found, "compare")
    target = None if fidelity is None else check_target("fidelity", fidelity)
    longest, seed = whole_number("longest", longest, 2, MAX_LENGTH), whole_number("seed", seed)
    if samples is not None:
        samples = whole_number("samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    machine = Machine(
        probability("gate_error", gate_error), probability("memory_error", memory_error)
    )
    return _compared(checked, target, longest, samples, seed, machine, progress or str)


def _compared(
    state: State,
    target: float | None,
    longest: int,
    samples: int | None,
    seed: int,
    machine: Machine,
    tell: Callable[[str], object],
) -> Comparison:
    rivals = Rivals(state, machine)
    target = _default_target(state, rivals, machine) if target is None else target
    settings: dict[str, Setting] = {}
    curves: dict[str, Curve] = {}

    def tune(*searches: Curve) -> None:
        for search in searches:
            (setting,) = search(np.array([target]))
            settings[setting.method.name], curves[setting.method.name] = setting, search

    def checks(twins: tuple[Method, Method]) -> list[Curve]:
        return [partial(rivals.checks, twins), partial(rivals.filtered_checks, twins)]

    tell("filters and recurrence")
    tune(rivals.nothing, rivals.procrustean, rivals.filters, *checks(methods.DEJMPS))
    tune(partial(rivals.von_neumann, methods.VON_NEUMANN))
    for protocol, heralds in STREAMING.items():
        lengths = Lengths(state, protocol, machine, samples, seed, tell)
        other_basis = rivals.purest_basis() if protocol == "known-basis" else None
        for herald, found in zip(
            heralds, lengths.search(target, longest, other_basis), strict=True
        ):
            settings[found.method.name] = found
            curves[found.method.name] = partial(lengths.curve, herald)
    tell("parity checks and codes")
    tune(partial(rivals.von_neumann, methods.EPL))
    tune(*checks(methods.PARITY), *checks(methods.CODE), *checks(methods.IN_TURN))
    tell("joint filters")
    tune(rivals.joint_filter)

    second, weights = state.other_repair, state.schmidt_weights
    other = _compared(second, target, longest, samples, seed, machine, tell) if second else None
    unconfirmed = longest > lengths.exact and not lengths.can_confirm(target)
    return Comparison(
        state=state,
        target=target,
        longest=longest,
        settings=settings,
        hashing=bounds.hashing(state.matrix),
        formation=state.entanglement,
        jonathan_plenio=bounds.jonathan_plenio(weights[1], longest) / longest if weights else None,
        notes=tuple(_notes(state, [*settings.values()], longest, unconfirmed, machine)),
        other_repair=other,
        _curves=curves,
        gate_error=machine.gate_error,
        memory_error=machine.memory_error,
    )


def _notes(
    state: State, settings: list[Setting], longest: int, unconfirmed: bool, machine: Machine
) -> Iterator[str]:
    yield from (f"input: {repair}" for repair in state.repairs)
    if (basis := schmidt.basis_of(state.matrix)) and not basis.leading:
        yield OTHER_BASIS
    if 0 < state.entanglement < 100 * RAREST:
        yield f"filters are understated: outcomes rarer than {RAREST:g} are not counted"
    if machine.gate_error:
        yield "the joint filter is left out, as it has no known circuit"
    if machine.gate_error and longest > max(BLOCK_GATES["universal"]):
        yield "longer streaming runs were judged by a lower bound, and may do better"
    if unconfirmed:
        yield (
            f"only runs of up to {EXACT} pairs were tried: longer ones are sampled, and these "
            "samples could not confirm a fidelity so near 1"
        )
    streaming = [each for each in settings if each.method.family in STREAMING]
    if any(each.operators for each in streaming):
        yield "a known-basis row does better off the Schmidt basis; --json has its rotations"
    if any(each.reaches and each.length == longest > 2 for each in streaming):
        yield f"runs of over {longest} pairs were not tried, and may give more"


def check_target(name: str, fidelity: float) -> float:
    """A squared fidelity that the methods can be held to."""
    if 1 - FINEST < (target := probability(name, fidelity)) < 1:
        raise InputError(
            f"{name} is too near 1 to tell from rounding; give 1, or at most {1 - FINEST:.9f}"
        )
    return target


def _default_target(state: State, rivals: Rivals, machine: Machine) -> float:
    """Its infidelity is rounded up to two digits."""
    (filtered,) = rivals.procrustean(np.ones(1))
    infidelity = min((1 - state.fidelity) / 2, 1 - (filtered.fidelity or 0))
    if state.vector is not None or infidelity <= ROUNDING:
        return 1.0 if machine == Machine() else _NEARLY_PERFECT
    infidelity = max(infidelity, FINEST)
    decimals = 1 - math.floor(math.log10(infidelity))
    return round(1 - math.ceil(infidelity * 10.0**decimals - 1e-6) / 10.0**decimals, decimals)
