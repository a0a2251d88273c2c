"""The two searches that tune the rivals: over local operations, and over sequences of checks."""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ebitstream.quantum.slots import Real
from ebitstream.worth import checks
from ebitstream.worth.checks import Integers, Supply
from ebitstream.worth.methods import ROUNDING, Check, Machine

_POPULATION = 32
"""About five points for each of six coordinates, as is usual in differential evolution."""
_GENERATIONS = 200
"""Enough to find a filter's best fidelity to eight decimals."""
_SETTLED = 1e-7
"""A population whose scores agree to this share has nothing left to find."""

MAX_ROUNDS = 12
"""The most checks in a sequence. Each at least halves the rate on a state that needs so many."""
MAX_HELD = 64
"""The most qubits that a sequence may store: about what the longest default streaming run does."""
_CELLS = (0.05, 0.25)
"""Of sequences whose errors agree so closely, in the logarithm, only the best is continued."""
_PUMP_LAG = 2
"""A pump's second pair may be so many checks behind its first. A worse one adds little."""
_ORDERS = np.array([*permutations(range(3))])


def merit(rate: Real, fidelity: Real, target: Real | float) -> Real:
    """The rate where the target is reached; elsewhere the shortfall, which is below 0.

    Of two shortfalls that only rounding tells apart, the one with the higher rate is better.
    """
    return np.where(fidelity >= target - ROUNDING, rate, fidelity - target - ROUNDING * (1 - rate))


def maximise(score: Callable[[Real], Real], starts: Real, searches: int) -> Real:
    """The best point of each search, by seeded differential evolution; never worse than ``starts``.

    ``score`` takes points as [search, point, coordinate]. SciPy runs only one search at a time.
    """
    generator = np.random.default_rng(0)
    shape = (searches, _POPULATION, starts.shape[-1])
    points = np.resize(starts, shape[1:]) + generator.normal(0, 0.4, shape)
    points[:, : len(starts)] = starts
    scores = score(points)
    each = np.arange(searches)[:, None]
    for _ in range(_GENERATIONS):
        leaders = np.argsort(-scores)[:, generator.integers(_POPULATION // 4, size=_POPULATION)]
        first, second = points[:, generator.permutation(_POPULATION)], points[:, ::-1]
        steps = generator.uniform(0.4, 1, (_POPULATION, 1))
        trials = points + steps * (points[each, leaders] - points + first - second)
        trial_scores = score(trials)
        better = trial_scores >= scores
        points[better], scores[better] = trials[better], trial_scores[better]
        if (np.ptp(scores, axis=1) < _SETTLED * np.abs(scores).min(axis=1)).all():
            break
    return np.asarray(points[each[:, 0], scores.argmax(axis=1)])


class Menu(NamedTuple):
    """The sequences of checks that make one family of methods."""

    sizes: Sequence[tuple[int, int]]
    """The pairs that a check may take, and those that it keeps."""
    shortest: int = 1
    longest: int = 1


class Candidate(NamedTuple):
    """A sequence of checks, and which of the filters it follows."""

    start: int
    checks: tuple[Check, ...]
    merit: float


class _Beam(NamedTuple):
    """Some sequences of one length. The first axis of every array runs over them."""

    starts: Integers
    moves: Integers
    """[sequence, step, field]: a check's pairs, those kept, its row of ``_ORDERS``, its partner."""
    lanes: Integers
    held: Integers
    history: list[Supply]
    """The supply after each number of checks, from none."""

    def some(self, which: Integers) -> "_Beam":
        history = [Supply(*(part[which] for part in each)) for each in self.history]
        starts, moves, lanes, held = (part[which] for part in self[:4])
        return _Beam(starts, moves, lanes, held, history)

    def candidate(self, k: int, merit: float) -> Candidate:
        sequence = (
            Check(pairs, kept, tuple(_ORDERS[order].tolist()), None if partner < 0 else partner)
            for pairs, kept, order, partner in self.moves[k].tolist()
        )
        return Candidate(int(self.starts[k]), tuple(sequence), merit)


def shortlists(
    weights: Real, chances: Real, menu: Menu, machine: Machine, targets: Real, count: int
) -> list[list[Candidate]]:
    """For each target, the most promising sequences after filters with these weights and chances.

    Sequences grow a check at a time, and one is dropped when another is at least as good in its
    rate, its errors and its lanes. Memory errors are here taken at the mean wait, so the caller
    must measure what is listed. If nothing reaches a target, the closest short ones are listed.
    """
    starts, supply = np.arange(len(chances)), checks.filtered(weights, chances, machine)
    beam = _Beam(
        starts, np.zeros((len(starts), 0, 4), np.int64), 0 * starts + 1, 0 * starts, [supply]
    )
    found: list[list[Candidate]] = [[] for _ in targets]
    earlier = np.zeros((0, 4))
    for length in range(1, menu.longest + 1):
        beam = _extended(beam, menu, machine)
        rates = beam.lanes / beam.history[-1].inputs
        errors = np.sort(beam.history[-1].weights[:, 0, 1:]).cumsum(axis=1)
        fidelities = beam.history[-1].weights[:, 0, 0]
        counts = (beam.moves[:, :, 0].max(axis=1) > 2) | (menu.shortest == 1)  # Not DEJMPS again.
        to_beat = float(length >= menu.shortest)
        for target, listed in zip(targets, found, strict=True):
            if length == menu.shortest or (length > menu.shortest and target < 1):
                merits = np.where(counts, merit(rates, fidelities, target), -np.inf)
                listed += _leaders(beam, merits, count, -np.inf if length == menu.shortest else 0)
                listed.sort(key=lambda candidate: -candidate.merit)
                to_beat = min(to_beat, max(0, listed[0].merit)) if target < 1 else to_beat
        room = beam.held + beam.lanes <= MAX_HELD
        hopeful = np.flatnonzero((rates > to_beat) & (fidelities > 0.5) & room)
        if length < menu.shortest and not len(hopeful):
            hopeful = np.array([(fidelities * room).argmax()])
        if length == menu.longest or not len(hopeful):
            break
        figures = np.column_stack([-rates, errors[:, 2], errors[:, 1], beam.lanes])[hopeful]
        if not len(chosen := _unbeaten(figures, earlier)):
            break
        earlier, beam = np.vstack([earlier, figures[chosen]]), beam.some(hopeful[chosen])
    return [listed[:count] for listed in found]


def _leaders(beam: _Beam, merits: Real, count: int, least: float) -> list[Candidate]:
    """The best few sequences that differ in more than their filters and rotations."""
    leaders = []
    for _ in range(count):
        if merits[k := int(merits.argmax())] <= least:
            break
        leaders.append(beam.candidate(k, float(merits[k])))
        alike = (beam.moves[:, :, [0, 1, 3]] == beam.moves[k][:, [0, 1, 3]]).all(axis=(1, 2))
        merits = np.where(alike, -np.inf, merits)
    return leaders


def _extended(beam: _Beam, menu: Menu, machine: Machine) -> _Beam:
    """Each sequence with each check that may follow it, in each orientation."""
    length = beam.moves.shape[1]
    options = [(pairs, kept, -1) for pairs, kept in menu.sizes]
    options += [(2, 1, partner) for partner in range(max(0, length - _PUMP_LAG), length)]
    parents, moves, supplies = [], [], []
    for pairs, kept, partner in options:
        # The pumps' second pairs must come through the same single lane.
        fits = beam.held + beam.lanes * (pairs - 1) <= MAX_HELD
        which = np.flatnonzero(fits & ((partner < 0) | (beam.lanes == 1)))
        orders = np.arange(0, len(_ORDERS), 2 if pairs == 2 else 1)  # X and Y are alike to DEJMPS.
        first, rest = (
            checks.turned(_at_mean_wait(beam.history[k], which, pairs, machine), _ORDERS[orders])
            for k in (-1, partner)
        )
        after = checks.checked(first, rest, pairs, kept, beam.lanes[which, None], machine)
        supplies.append([part.reshape(-1, *part.shape[2:]) for part in after])
        parents.append(which.repeat(len(orders)))
        moves.append(np.tile([(pairs, kept, order, partner) for order in orders], (len(which), 1)))
    old, move = beam.some(np.concatenate(parents)), np.concatenate(moves)
    return _Beam(
        old.starts,
        np.concatenate([old.moves, move[:, None]], axis=1),
        old.lanes * move[:, 1],
        old.held + old.lanes * (move[:, 0] - 1) * (move[:, 3] < 0),
        [*old.history, Supply(*map(np.concatenate, zip(*supplies, strict=True)))],
    )


def _at_mean_wait(supply: Supply, which: Integers, pairs: int, machine: Machine) -> Supply:
    """Some supplies, as if every pair took the mean time, with room for one check's waiters."""
    weights, inputs, gates = (part[which] for part in supply)
    waiters = np.arange(pairs if machine.memory_error else 1)
    coherence = machine.coherence ** np.multiply.outer(inputs, waiters)
    return Supply(weights * coherence[:, :, None], inputs, gates)


def _unbeaten(figures: Real, earlier: Real) -> Integers:
    """The rows that no other matches in every column, less being better; thinned to one a cell."""
    _, total, lesser, lanes = figures.clip(ROUNDING).T
    odds = np.log(total / (0.5 - total).clip(ROUNDING))  # Progress shows near 1/2 as near 0.
    cells = np.column_stack([odds // _CELLS[0], np.log(lesser) // _CELLS[1], lanes])
    by_rate = np.argsort(figures[:, 0], kind="stable")
    waiting = by_rate[np.sort(np.unique(cells[by_rate], axis=0, return_index=True)[1])]
    for rival in earlier:
        waiting = waiting[(figures[waiting] < rival).any(axis=1)]
    chosen = []
    while len(waiting):
        chosen.append(waiting[0])
        waiting = waiting[(figures[waiting] < figures[waiting[0]]).any(axis=1)]
    return np.array(chosen, np.int64)
