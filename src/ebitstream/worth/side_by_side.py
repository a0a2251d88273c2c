"""``compare``: every method at its best for one state and one target, and which of them wins."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ebitstream.errors import InputError, probability, whole_number
from ebitstream.quantum.simulators.choice import MAX_SAMPLES
from ebitstream.quantum.slots import Real
from ebitstream.quantum.states import State, as_qubit_state, as_states
from ebitstream.worth import bounds
from ebitstream.worth.lengths import EXACT, Lengths
from ebitstream.worth.methods import ROUNDING, STREAMING, Setting
from ebitstream.worth.rivals import RAREST, Rivals

MAX_LENGTH = 256
MIN_SAMPLES = 100
FINEST = 1e-9
"""The least infidelity that can be a target, but for 0. Rounding would decide a finer one."""
_TIE = 1e-5
"""Rates this close, relative to their size, are the same as far as the searches can tell."""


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
    _curves: dict[str, Callable[[Real], list[Setting]]] = field(repr=False)

    @property
    def best(self) -> Setting | None:
        """The setting that is sure of the most pairs at the target; None if none reaches it.

        Of equals it is the earliest in ``settings``.
        """
        most = max(setting.sure_rate for setting in self.settings.values())
        equals = (each for each in self.settings.values() if each.sure_rate > most * (1 - _TIE))
        return next(equals, None)

    @property
    def contenders(self) -> list[Setting]:
        """The other methods that equal ``best``, or that sampling errors leave a chance to."""
        best = self.best
        bar = best.sure_rate * (1 - _TIE) if best else 0.0
        others = (each for each in self.settings.values() if each is not best)
        return [each for each in others if max(each.sure_rate, each.possible_rate) > bar]

    def curves(self, targets: Iterable[float]) -> dict[str, list[Setting]]:
        """Each method's best setting at each of some other targets, under the method's name.

        The rivals are tuned afresh. The streaming protocols reuse the runs made for ``target``, so
        far from it they may be understated.
        """
        checked = np.array([probability("a target", target) for target in targets])
        return {name: curve(checked) for name, curve in self._curves.items()}


def compare(
    state: object,
    fidelity: float | None = None,
    *,
    longest: int = 64,
    samples: int | None = None,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
) -> Comparison:
    """Find which method gives the most pairs of a given fidelity from one two-qubit state.

    Args:
        state: Anything that ``as_state`` takes, for qubits.
        fidelity: The target, a squared fidelity. By default it halves the input's infidelity, or
            matches the Procrustean filter if that does better; for a pure state it is 1.
        longest: The longest run of a streaming protocol to consider, from 2 to 256.
        samples: The runs behind each sampled figure. By default 1,500 to 40,000, by the length.
        seed: For the samples.
        progress: Called now and then with what is being worked on.
    """
    if isinstance(found := as_states(state), list):
        raise InputError(f"compare takes one steady state, not {len(found)}; give one of them")
    checked = as_qubit_state(found, "compare")
    target = None if fidelity is None else check_target("fidelity", fidelity)
    longest, seed = whole_number("longest", longest, 2, MAX_LENGTH), whole_number("seed", seed)
    if samples is not None:
        samples = whole_number("samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    tell = progress or str

    tell("filters and recurrence")
    rivals = Rivals(checked)
    target = _default_target(checked, rivals) if target is None else target
    settings, curves = [], []
    for search in (
        rivals.nothing,
        rivals.procrustean,
        rivals.filters,
        rivals.dejmps,
        rivals.filters_dejmps,
        rivals.von_neumann,
    ):
        settings += search(np.array([target]))
        curves.append(search)
    for protocol, heralds in STREAMING.items():
        lengths = Lengths(checked, protocol, samples, seed, tell)
        other_basis = rivals.purest_basis() if protocol == "known-basis" else None
        settings += lengths.search(target, longest, other_basis)
        curves += [partial(lengths.curve, herald) for herald in heralds]

    notes = [f"input: {repair}" for repair in checked.repairs]
    weights = checked.schmidt_weights
    if 0 < checked.entanglement < 100 * RAREST:
        notes.append(f"filters are understated: outcomes rarer than {RAREST:g} are not counted")
    if not weights and longest > EXACT and not lengths.can_confirm(target):
        notes.append(
            f"only runs of up to {EXACT} pairs were tried: longer ones are sampled, and these "
            "samples could not confirm a fidelity so near 1"
        )
    if any(
        each.operators and each.method in STREAMING["known-basis"].values() for each in settings
    ):
        notes.append(
            "a known-basis row does better off the Schmidt basis; --json has its rotations"
        )
    if any(setting.reaches and setting.length == longest > 2 for setting in settings):
        notes.append(f"runs of over {longest} pairs were not tried, and may give more")
    other = None
    if second := checked.other_repair:
        other = compare(second, target, longest=longest, samples=samples, seed=seed, progress=tell)
    names = [setting.method.name for setting in settings]
    return Comparison(
        state=checked,
        target=target,
        longest=longest,
        settings=dict(zip(names, settings, strict=True)),
        hashing=bounds.hashing(checked.matrix),
        formation=checked.entanglement,
        jonathan_plenio=bounds.jonathan_plenio(weights[1], longest) / longest if weights else None,
        notes=tuple(notes),
        other_repair=other,
        _curves=dict(zip(names, curves, strict=True)),
    )


def check_target(name: str, fidelity: float) -> float:
    """A squared fidelity that the methods can be held to."""
    if 1 - FINEST < (target := probability(name, fidelity)) < 1:
        raise InputError(
            f"{name} is too near 1 to tell from rounding; give 1, or at most {1 - FINEST:.9f}"
        )
    return target


def _default_target(state: State, rivals: Rivals) -> float:
    """Its infidelity is rounded up to two digits."""
    (filtered,) = rivals.procrustean(np.ones(1))
    infidelity = min((1 - state.fidelity) / 2, 1 - (filtered.fidelity or 0))
    if state.vector is not None or infidelity <= ROUNDING:
        return 1.0
    infidelity = max(infidelity, FINEST)
    decimals = 1 - math.floor(math.log10(infidelity))
    return round(1 - math.ceil(infidelity * 10.0**decimals - 1e-6) / 10.0**decimals, decimals)
