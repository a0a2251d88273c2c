from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.stats import unitary_group
from two_parties import projector, random_matrix, random_vector

from ebitstream import concentrate
from ebitstream.quantum import as_state, schmidt_state
from ebitstream.worth import bounds, methods
from ebitstream.worth.rivals import Rivals

NOISY = schmidt_state(0.8).with_noise(0.02)
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5


def lab_state(seed):
    return as_state(0.93 * projector(random_vector(seed)) + 0.07 * random_matrix(seed + 9))


def at(method, target):
    return method(np.array([target]))[0]


def filtered(state, alice, bob):
    both = np.kron(alice, bob)
    passed = both @ state.matrix @ both.conj().T
    return passed.trace().real, as_state(passed / passed.trace())


def test_known_values():
    rivals = Rivals(NOISY)
    assert at(rivals.nothing, 0.8).fidelity == pytest.approx(0.887)
    simple = at(rivals.procrustean, 0.9)
    assert (simple.rate, simple.fidelity) == pytest.approx((0.4045, 0.976823239), abs=1e-9)
    assert bounds.hashing(NOISY.matrix) == pytest.approx(0.597631842, abs=1e-9)
    assert bounds.jonathan_plenio(0.2, 8) == pytest.approx(4.49, abs=0.005)
    werner = Rivals(schmidt_state(0.5).with_noise(0.2))
    once = at(partial(werner.checks, methods.DEJMPS), 0.88)
    assert (once.rounds, once.rate, once.fidelity) == pytest.approx(
        (1, 0.41, 0.884146341), abs=1e-9
    )


def test_jonathan_plenio_solves_the_linear_programme():
    weights = np.sort(np.kron(np.kron([0.7, 0.3], [0.7, 0.3]), [0.7, 0.3]))[::-1]
    levels = np.arange(1, 9)
    tails = np.maximum(levels - levels[:, None] + 1, 0) / levels  # No tail sum may grow on average.
    best = linprog(-np.log2(levels), tails, np.cumsum(weights[::-1])[::-1])
    assert bounds.jonathan_plenio(0.3, 3) == pytest.approx(-best.fun)


def test_recurrence_takes_the_rounds_it_needs_and_never_ends_perfect():
    rivals = Rivals(schmidt_state(0.5).with_noise(0.2))
    found = rivals.checks(methods.DEJMPS, np.array([0.88, 0.89, 0.999, 1]))
    schedules = [(each.rounds, each.pump_rounds, each.reaches) for each in found]
    assert schedules[:2] == [(1, None, True), (2, 0, True)]
    assert found[2].fidelity >= 0.999
    assert not found[3].reaches
    # By hand: a round leaves (0.725, 0.005, 0.005, 0.085) / 0.82, which meets a raw pair.
    kept = (0.73 * 0.9 + 0.09 * 0.1) / 0.82
    assert found[1].rate == pytest.approx(kept / (2 / 0.82 + 1))
    assert found[1].fidelity == pytest.approx((0.725 * 0.85 + 0.005 * 0.05) / 0.82 / kept)


def test_no_filters_that_scipy_finds_are_better():
    state = lab_state(0)
    rivals = Rivals(state)
    target = (state.fidelity + at(rivals.filters, 1).fidelity) / 2
    ours = at(rivals.filters, target)
    assert np.linalg.norm(ours.operators, 2, axis=(1, 2)).max() <= 1 + 1e-12
    rate, after = filtered(state, *ours.operators)
    assert (rate, after.fidelity) == pytest.approx((ours.rate, ours.fidelity))
    assert ours.fidelity >= target

    def figures(x):
        pair = (x[:8] + 1j * x[8:]).reshape(2, 2, 2)
        rate, after = filtered(state, *(pair / np.linalg.norm(pair, 2, axis=(1, 2), keepdims=True)))
        return rate, after.fidelity

    reaches = {"type": "ineq", "fun": lambda x: figures(x)[1] - target}
    start = np.r_[1, 0.1, 0, 0.8, 1, 0, 0.1, 0.9, np.zeros(8)]
    theirs = minimize(lambda x: -figures(x)[0], start, constraints=reaches, options={"maxiter": 40})
    assert theirs.fun < -0.9 * ours.rate
    assert ours.rate >= -theirs.fun - 1e-3


def test_the_best_filters_reach_the_normal_form():
    state = after = lab_state(2)
    for _ in range(400):  # Make each half in turn maximally mixed.
        for party, pattern in enumerate(["abcb->ac", "abad->bd"]):
            values, vectors = np.linalg.eigh(np.einsum(pattern, after.matrix.reshape([2] * 4)))
            pair = [vectors / values**0.5 @ vectors.conj().T, np.eye(2)]
            after = filtered(after, *pair[:: 1 - 2 * party])[1]
    assert at(Rivals(state).filters, 1).fidelity == pytest.approx(after.fidelity, abs=1e-8)


def test_von_neumann_is_the_simulated_round_in_its_best_basis():
    # Dephasing spoils the round in the Schmidt basis, and is caught in the conjugate one.
    state = as_state(0.9 * projector(np.sqrt([0.51, 0, 0, 0.49])) + 0.1 * projector(BELL[1]))
    ours = at(partial(Rivals(state).von_neumann, methods.EPL), 0.98)
    run = concentrate(filtered(state, *ours.operators)[1], 2, "von-neumann", basis="computational")
    assert ours.rate == pytest.approx(run.expected_yield / 2)
    assert ours.fidelity == pytest.approx(as_state(run.pair(0).state).fidelity)
    assert ours.reaches
    assert concentrate(state, 2, "von-neumann").pair(0).fidelity < 0.9


def test_local_rotations_of_the_input_change_nothing():
    state = lab_state(3)
    turned = filtered(state, *unitary_group.rvs(2, 2, random_state=0))[1]
    for search in (
        lambda rivals: rivals.procrustean,
        lambda rivals: partial(rivals.checks, methods.PARITY),
        lambda rivals: partial(rivals.filtered_checks, methods.DEJMPS),
    ):
        one, two = (at(search(Rivals(each)), 0.97) for each in (state, turned))
        assert one.rate == pytest.approx(two.rate, abs=1e-4)


MEASURED = [
    [0.640, 0.010 + 0.020j, -0.015j, 0.430 + 0.130j],
    [0.010 - 0.020j, 0.012, 0.002, 0.010],
    [0.015j, 0.002, 0.008, -0.012j],
    [0.430 - 0.130j, 0.010, 0.012j, 0.342],
]


@pytest.mark.parametrize(
    ("state", "target", "twins", "size", "rate"),
    [
        (as_state(MEASURED), 0.97, methods.PARITY, (4, 3), 0.5905),
        (as_state(MEASURED), 0.979, methods.PARITY, (3, 2), 0.5533),
        (schmidt_state(0.5).with_noise(0.03), 0.99, methods.CODE, (10, 8), 0.6425),
    ],
)
def test_known_checks(state, target, twins, size, rate):
    found = at(partial(Rivals(state).checks, twins), target)
    assert ([check[:2] for check in found.checks], round(found.rate, 4)) == ([size], rate)


@pytest.mark.parametrize(
    ("noise", "twins", "rate"), [(0.03, methods.CODE, 0.286), (0.01, methods.PARITY, 0.396)]
)
def test_tuned_filters_before_a_check_beat_diagonal_ones(noise, twins, rate):
    found = at(partial(Rivals(schmidt_state(0.8).with_noise(noise)).filtered_checks, twins), 0.99)
    assert found.fidelity >= 0.99
    assert found.rate >= rate


@pytest.mark.parametrize(("lost", "alone"), [(0.6, 1 - 0.08 / 0.32), (0.4, 1 - 0.18 / 0.42)])
def test_under_loss_the_round_needs_its_message(lost, alone):
    rivals = Rivals(as_state(lost * projector(np.eye(4)[0]) + (1 - lost) * projector(BELL[2])))
    talking = at(partial(rivals.von_neumann, methods.EPL), 1)
    assert (talking.rate, talking.fidelity) == pytest.approx(((1 - lost) ** 2 / 4, 1))
    silent = at(partial(rivals.von_neumann, methods.VON_NEUMANN), 0.99)
    assert 1 - alone - 1e-9 <= silent.fidelity < 0.6
