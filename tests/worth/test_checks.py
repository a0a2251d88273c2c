"""Checks against enumerated errors, density matrices, and a party that draws its errors."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from two_parties import random_matrix

from ebitstream.worth import Check, checks, search
from ebitstream.worth.methods import Machine

BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5
RISING = np.array([0.01, 0.03, 0.06, 0.9])
SURE = np.array(1.0)


def by_error(order):
    return np.array([RISING[3], *RISING[list(order)]])


@pytest.mark.parametrize(("pairs", "kept"), [(2, 1), (3, 2), (5, 4), (4, 2), (6, 4)])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_check_is_its_stabilizers_and_logical_operators(pairs, kept, order):
    errors = np.array([*itertools.product(range(4), repeat=pairs)])
    chances = by_error(order)[errors].prod(axis=1)
    x, z = np.divmod(errors, 2)
    code = kept == pairs - 2
    passes = (x.sum(axis=1) % 2 == 0) & (z.sum(axis=1) % 2 * code == 0)
    right = (x[:, 0] == x[:, -2] * code) & (z[:, 0] == z[:, -1])
    rate, fidelity, _ = checks.run(RISING, SURE, [Check(pairs, kept, order)], Machine())
    assert rate == pytest.approx(chances[passes].sum() * kept / pairs)
    assert fidelity == pytest.approx(chances[passes & right].sum() / chances[passes].sum())


@given(st.integers(0, 2**32))
def test_a_round_of_dejmps_is_the_circuit_on_two_untwirled_density_matrices(seed):
    matrix = random_matrix(seed)
    weights = np.diag(BELL @ matrix @ BELL.T).real
    two = np.kron(matrix, matrix).reshape(4, 4, 4, 4)
    first = np.arange(4)
    after = sum(two[first[:, None], first[:, None] ^ seen, first, first ^ seen] for seen in (0, 3))
    order = tuple(np.argsort(np.argsort(weights[1:])))
    rate, fidelity, gates = checks.run(weights[::-1], SURE, [Check(2, 1, order)], Machine())
    assert (rate, gates) == pytest.approx((after.trace().real / 2, 0.5))
    assert fidelity == pytest.approx((BELL[0] @ after @ BELL[0] / after.trace()).real)


class Parties:
    """Draws every error and every wait, a pair at a time, for many independent lanes at once."""

    def __init__(self, chance, sequence, machine):
        self.chance, self.sequence, self.machine = chance, sequence, machine
        self.random = np.random.default_rng(0)
        self.orders = {}

    def draw(self, depth, count):
        """The errors of ``count`` pairs that have had so many checks, and the time each took."""
        if not depth:
            errors = self.random.choice(4, count, p=RISING[::-1])
            return errors, self.random.geometric(self.chance, count)
        pairs, kept, order, partner = self.sequence[depth - 1]
        errors, times = np.zeros((2, count), int)
        todo = np.arange(count)
        while len(todo):
            sources = [depth - 1] + [depth - 1 if partner is None else partner] * (pairs - 1)
            drawn, waits = np.stack([self.turned(k, order, len(todo)) for k in sources], axis=1)
            times[todo] += waits.sum(axis=0)
            x, z = np.divmod(drawn, 2)
            later = waits[::-1].cumsum(axis=0)[::-1] - waits
            x ^= self.random.binomial(2 * later, self.machine.memory_error) % 2
            for control, target in checks.gates_of(pairs, kept):
                x[target] ^= x[control]
                z[control] ^= z[target]
                fails = (self.random.random((2, len(todo))) < self.machine.gate_error).any(axis=0)
                for bits in x, z:
                    bits[[control, target]] ^= fails * self.random.integers(2, size=(2, len(todo)))
            output = self.random.integers(kept, size=len(todo))
            errors[todo] = (2 * x + z)[output, np.arange(len(todo))]
            todo = todo[(x[-1] | (z[-2] * (kept < pairs - 1))) == 1]
        return errors, times

    def turned(self, depth, order, count):
        errors, times = self.draw(depth, count)
        if depth not in self.orders:
            self.orders[depth] = 1 + np.argsort(np.bincount(errors, minlength=4)[1:])
        renamed = np.zeros(4, int)
        renamed[self.orders[depth][list(order)]] = 1, 2, 3
        return renamed[errors], times


@pytest.mark.parametrize(
    "sequence",
    [
        [Check(6, 4, (0, 1, 2))],
        [Check(3, 2, (1, 0, 2)), Check(3, 2, (0, 1, 2))],
        [Check(2, 1, (2, 0, 1)), Check(2, 1, (0, 1, 2), partner=0)],
    ],
)
def test_random_waits_and_failing_gates_are_counted_exactly(sequence):
    machine, count = Machine(0.004, 0.006), 60_000
    errors, times = Parties(0.4, sequence, machine).draw(len(sequence), count)
    rate, fidelity, _ = checks.run(RISING, np.array(0.4), sequence, machine)
    lanes = np.prod([check.kept for check in sequence])
    assert abs(times.mean() - lanes / rate) < 4 * times.std() / count**0.5
    assert abs(np.mean(errors == 0) - fidelity) < 4 * np.std(errors == 0) / count**0.5


def test_qubits_held():
    any_order = (0, 1, 2)
    round_, pump = Check(2, 1, any_order), Check(2, 1, any_order, partner=0)
    assert checks.qubits_held([round_] * 3) == 3
    assert checks.qubits_held([round_, pump, pump]) == 1
    assert checks.qubits_held([Check(4, 3, any_order), Check(6, 4, any_order)]) == 3 + 3 * 5


@pytest.mark.parametrize("target", [0.93, 0.97, 0.99, 0.997])
def test_the_search_matches_trying_every_sequence(target):
    sizes = [(2, 1), (3, 2), (4, 2)]
    moves = [Check(*size, order) for size in sizes for order in itertools.permutations(range(3))]
    figures = [
        checks.run(RISING, SURE, sequence, Machine())
        for length in (1, 2)
        for sequence in itertools.product(moves, repeat=length)
    ]
    best = max((rate for rate, fidelity, _ in figures if fidelity >= target), default=0)
    menu = search.Menu(sizes, longest=3)
    ((found,),) = search.shortlists(
        RISING[None], SURE[None], menu, Machine(), np.array([target]), 1
    )
    rate, fidelity, _ = checks.run(RISING, SURE, found.checks, Machine())
    assert fidelity >= target
    assert rate >= best - 1e-12
