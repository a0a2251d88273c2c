"""Filters, checks and von Neumann's round, each tuned to give the most pairs at a target."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ebitstream.quantum import State, schmidt
from ebitstream.quantum.measures import bell_weights
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.slots import Real
from ebitstream.worth import checks, joint_filter, methods, search
from ebitstream.worth.joint_filter import JointFilter
from ebitstream.worth.methods import RAREST, ROUNDING, Check, Machine, Method, Setting
from ebitstream.worth.search import MAX_ROUNDS, Candidate, Menu, maximise, merit

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_CLEARLY = 0.99
"""Another basis must leave less than this share of the infidelity, to be worth a second search."""

_LARGEST_CHECK = 32
"""The best size is about the root of 2 / infidelity, so this serves inputs up to 0.998."""
_PARITIES = [(n, n - 1) for n in range(3, _LARGEST_CHECK + 1)]
_CODES = [(n, n - 2) for n in range(4, _LARGEST_CHECK + 1, 2)]
_SOME_SIZES = [
    (2, 1),
    *(size for size in _PARITIES + _CODES if size[0] in (3, 4, 5, 6, 8, 12, 16, 24)),
]
MENUS = {
    methods.DEJMPS: Menu([(2, 1)], longest=MAX_ROUNDS),
    methods.PARITY: Menu(_PARITIES),
    methods.CODE: Menu(_CODES),
    methods.IN_TURN: Menu(_SOME_SIZES, shortest=2, longest=MAX_ROUNDS),
}
"""For each method of checks, with its twin after filters, the sequences that it may use."""
_STRENGTHS = 12
"""How many strengths of each filter are tried with every sequence, before the best are tuned."""
_TUNED = 3
"""How many sequences then get filters of their own. The first is nearly always the best."""
_WITHIN_REACH = 0.9
"""Tuning gains about one step of strength, so a sequence further behind cannot catch up."""
_MEASURED = 12
"""How many sequences are measured without filters, since memory errors can reorder them."""
_CURVE_ROUNDS = 4
"""For each point of a curve, a joint filter has the outcomes of all the others to start from."""

Outcomes = Callable[[Complex], tuple[Real, Real, Real]]
"""From the pairs that local operators leave, to rates, fidelities and gates."""


class Rivals:
    """Each method takes an array of target fidelities, and gives its best setting for each.

    A setting that cannot reach its target is the one that comes closest or, for checks, the closest
    of the shortest. The searches start from the state's Schmidt basis.
    """

    def __init__(self, state: State, machine: Machine | None = None) -> None:
        self._state, self._machine = state, machine or Machine()
        basis = schmidt.basis_of(state.matrix)
        self._bases = np.array(basis[:2] if basis else [np.eye(2)] * 2, np.complex128)
        vector = schmidt.leading_vector(state.matrix) if basis and basis.leading else None
        larger, smaller = (1, 0) if vector is None else schmidt.weights(vector)
        strength = np.log(larger / smaller) / 2 if smaller else 0.0
        self._filters = np.zeros((4, 6))
        """To start from: none, and the Procrustean one at Alice's end, at Bob's, and shared."""
        self._filters[:, 2::3] = strength * np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5]])

    def nothing(self, targets: Real) -> list[Setting]:
        """Use the pairs as they come."""
        return self._measured(methods.NOTHING, targets, None, self._checking(()))

    def procrustean(self, targets: Real) -> list[Setting]:
        """Either party filters, so as to even out the leading eigenvector's Schmidt weights."""
        either = [
            self._measured(methods.PROCRUSTEAN, targets, _filters(start), self._checking(()))
            for start in self._filters[1:3]
        ]
        return [max(both, key=_standing) for both in zip(*either, strict=True)]

    def filters(self, targets: Real) -> list[Setting]:
        """Both parties filter, in any basis and as strongly as serves."""
        return self._tuned(methods.FILTERS, targets, _filters, self._filters, self._checking(()))

    def checks(self, twins: tuple[Method, Method], targets: Real) -> list[Setting]:
        """The best sequence of checks from one of the ``MENUS``."""
        lists = self._shortlists(twins, self._filters[:1], targets, _MEASURED)
        return self._best_of(
            lists,
            lambda which, _, outcomes: self._measured(twins[0], targets[which], None, outcomes),
        )

    def filtered_checks(self, twins: tuple[Method, Method], targets: Real) -> list[Setting]:
        """The same after filters, which are tuned afresh for each promising sequence."""
        lists = self._shortlists(twins, self._graded, targets, _TUNED if len(targets) == 1 else 1)
        for listed, plain in zip(lists, self.checks(twins, targets), strict=True):
            others = listed[1:] + [Candidate(0, plain.checks, plain.rate)] * plain.reaches
            listed[1:] = [each for each in others if each.merit > _WITHIN_REACH * listed[0].merit]

        def tuned(which: list[int], starts: list[int], outcomes: Outcomes) -> list[Setting]:
            begin = np.vstack([self._filters, self._graded[starts[:16]]])
            return self._tuned(twins[1], targets[which], _filters, begin, outcomes)

        return self._best_of(lists, tuned)

    def joint_filter(self, targets: Real) -> list[Setting]:
        """The best number of pairs to measure at once.

        With no circuit it has no figures under gate errors. Under memory errors every pair is
        dephased as much as the first, which the parties could do on purpose.
        """
        method, bound = methods.JOINT_FILTER, self._machine.memory_error > 0
        best = [Setting(method, 0.0, None, False, gates=None) for _ in targets]
        for joint in self._joint_filters:
            for k, target in enumerate(targets.tolist()):
                found = (
                    joint.best(target) if len(targets) == 1 else joint.best(target, _CURVE_ROUNDS)
                )
                if found.rate > best[k].rate * (1 + methods.TIE):
                    held, length = joint.pairs - 1, joint.pairs
                    best[k] = Setting(
                        method,
                        found.rate,
                        found.fidelity,
                        True,
                        held,
                        length,
                        gates=None,
                        bound=bound,
                    )
        return best

    def von_neumann(self, method: Method, targets: Real) -> list[Setting]:
        """One round at a time, as a longer run lets the tapes slip, in the best local bases.

        With a message to say whether both parties have an output, it is the distillation step of
        the extreme-photon-loss scheme.
        """
        turns = np.vstack([np.zeros(3), np.pi / 2 * np.eye(3)[:2]])
        outcomes = partial(_odd, self._machine, method.messages == "never")
        found = self._tuned(method, targets, _rotations, np.tile(turns, 2), outcomes)
        return [replace(each, length=2, slots=(0,), memory_qubits=1) for each in found]

    def purest_basis(self) -> tuple[Complex, Complex] | None:
        """Rotations under which von Neumann's round does clearly better than in the Schmidt basis.

        A check of parity catches flips, so it can pay to turn a dephased pair's noise into them.
        """
        if self._state.vector is not None:
            return None
        (best,) = self.von_neumann(methods.EPL, np.ones(1))
        plain = float(_odd(self._machine, False, self._after(self._bases))[1])
        if best.operators is None or 1 - (best.fidelity or 0) >= _CLEARLY * (1 - plain):
            return None
        alice, bob = best.operators
        chances = self._after(np.array(best.operators)).diagonal().real
        return alice, bob if chances[::3].sum() >= chances[1:3].sum() else bob[::-1]

    @cached_property
    def _graded(self) -> Real:
        """No filter; then the Procrustean ones and that of the best fidelity, at each strength."""
        best = self._points(np.ones(1), _filters, self._filters, self._checking(()))
        shares = np.linspace(1, 0, _STRENGTHS, endpoint=False)
        graded = np.multiply.outer(shares, np.vstack([self._filters[1:], best]))
        return np.vstack([self._filters[:1], graded.reshape(-1, 6)])

    @cached_property
    def _joint_filters(self) -> list[JointFilter]:
        if self._machine.gate_error or not self._state.entanglement:
            return []
        matrix = self._after(self._bases)
        phase = np.tile([1, np.exp(1j * np.angle(matrix[0, 3]))], 2)
        matrix = matrix * np.outer(phase, phase.conj())
        return [
            JointFilter(self._machine.dephased(matrix, pairs - 1), pairs)
            for pairs in range(2, joint_filter.MAX_PAIRS + 1)
        ]

    def _shortlists(
        self, twins: tuple[Method, Method], points: Real, targets: Real, count: int
    ) -> list[list[Candidate]]:
        weights, chances = _weights(self._after(_filters(points) @ self._bases))
        return search.shortlists(weights, chances, MENUS[twins], self._machine, targets, count)

    def _best_of(
        self,
        lists: list[list[Candidate]],
        measure: Callable[[list[int], list[int], Outcomes], list[Setting]],
    ) -> list[Setting]:
        """Measure each sequence once, for all the targets that list it, from their best filters."""
        askers: dict[tuple[Check, ...], dict[int, int]] = {}
        for k, listed in enumerate(lists):
            for start, sequence, _ in listed:
                askers.setdefault(sequence, {}).setdefault(k, start)
        found: list[list[Setting]] = [[] for _ in lists]
        for sequence, starts in askers.items():
            settings = measure([*starts], [*starts.values()], self._checking(sequence))
            described: dict[str, Any] = {
                "checks": sequence,
                "rounds": len(sequence),
                "pump_rounds": sequence[-1].partner,
                "memory_qubits": checks.qubits_held(sequence),
            }
            for k, setting in zip(starts, settings, strict=True):
                found[k].append(replace(setting, **described))
        return [max(each, key=_standing) for each in found]

    def _checking(self, sequence: tuple[Check, ...]) -> Outcomes:
        return lambda passed: checks.run(*_weights(passed), sequence, self._machine)

    def _tuned(
        self,
        method: Method,
        targets: Real,
        operators: Callable[[Real], Complex],
        starts: Real,
        outcomes: Outcomes,
    ) -> list[Setting]:
        best = operators(self._points(targets, operators, starts, outcomes))
        return self._measured(method, targets, best, outcomes)

    def _points(
        self, targets: Real, operators: Callable[[Real], Complex], starts: Real, outcomes: Outcomes
    ) -> Real:
        def score(points: Real) -> Real:  # The allowance for rounding is not there to be spent.
            rate, fidelity, _ = outcomes(self._after(operators(points) @ self._bases))
            return merit(rate, fidelity, targets[:, None] + 0.999 * ROUNDING)

        return maximise(score, starts, len(targets))

    def _measured(
        self, method: Method, targets: Real, operators: Complex | None, outcomes: Outcomes
    ) -> list[Setting]:
        """The setting for each target, after that target's operators."""
        local = self._bases if operators is None else operators @ self._bases
        local = np.broadcast_to(local, (len(targets), 2, 2, 2))
        figures = np.transpose(outcomes(self._after(local))).tolist()
        return [
            Setting(
                method,
                rate,
                fidelity or None,
                reaches=bool(merit(rate, fidelity, target) > 0),
                operators=None if operators is None else (both[0], both[1]),
                gates=gates,
            )
            for target, both, (rate, fidelity, gates) in zip(targets, local, figures, strict=True)
        ]

    def _after(self, local: Complex) -> Complex:
        """The pair times the chance that it passes, for operators indexed [..., party, :, :]."""
        both = local[..., 0, :, None, :, None] * local[..., 1, None, :, None, :]
        both = both.reshape(*both.shape[:-4], 4, 4)
        return np.asarray(both @ self._state.matrix @ both.conj().swapaxes(-1, -2))


def _standing(setting: Setting) -> tuple[float, float]:
    return round(setting.sure_rate, 12), round(setting.fidelity or 0, 12)


def _axes(points: Real) -> tuple[Real, Complex]:
    """Each party's three coordinates, as a length and a unit Pauli operator."""
    vectors = points.reshape(*points.shape[:-1], 2, 3)
    lengths = np.linalg.norm(vectors, axis=-1)[..., None, None]
    pauli = (vectors @ _PAULI.reshape(3, 4)).reshape(*vectors.shape[:-1], 2, 2)
    return lengths, pauli / np.maximum(lengths, 1e-300)


def _filters(points: Real) -> Complex:
    """Filters that damp the state along the axis by exp(-length), and pass the opposite one."""
    lengths, axes = _axes(points)
    return np.asarray((1 + np.exp(-lengths)) / 2 * np.eye(2) + np.expm1(-lengths) / 2 * axes)


def _rotations(points: Real) -> Complex:
    """Rotations of the Bloch sphere about the axis, by the length."""
    lengths, axes = _axes(points)
    return np.asarray(np.cos(lengths / 2) * np.eye(2) + 1j * np.sin(lengths / 2) * axes)


def _weights(passed: Complex) -> tuple[Real, Real]:
    """The rising Bell weights of pairs that pass some test, and the chance that they do."""
    chance = np.trace(passed, axis1=-2, axis2=-1).real
    chance = np.where(chance > RAREST, chance, 0)
    return (bell_weights(passed) / np.where(chance, chance, np.inf)[..., None]).clip(0, 1), chance


def _odd(machine: Machine, silent: bool, pairs: Complex) -> tuple[Real, Real, Real]:
    """Von Neumann's round: a party keeps its first qubit if its second has the opposite bit.

    A party whose one gate fails has a random qubit, and keeps it half the time.
    """
    first, fails = machine.dephased(pairs, 1), machine.gate_error
    halves = (
        [np.einsum(half, each.reshape(*each.shape[:-2], 2, 2, 2, 2)) for each in (first, pairs)]
        for half in ("...abcb->...ac", "...abad->...bd")
    )
    alice, bob = (one * two[..., ::-1, ::-1] for one, two in halves)
    both = first * pairs[..., ::-1, ::-1]
    if fails:
        random = np.eye(2) / 4
        one_fails = np.kron(alice, random) + np.kron(random, bob)
        both = (1 - fails) * ((1 - fails) * both + fails * one_fails) + fails**2 * np.eye(4) / 16
    weights, chance = _weights(both)
    fidelity = weights[..., -1]
    if silent:
        odd = np.maximum(*(np.trace(each, axis1=-2, axis2=-1).real for each in (alice, bob)))
        fidelity = fidelity * (chance / ((1 - fails) * odd + fails / 2).clip(RAREST)).clip(0, 1)
    return chance / 2, fidelity, np.full_like(chance, 1 / 2)
