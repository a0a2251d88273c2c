"""Memory errors, outputs without a partner, and the basis under heavy loss."""

import itertools
from functools import reduce

import numpy as np
import pytest
from two_parties import brute_force, projector, random_local_unitary, random_matrix, transitions

from ebitstream import InputError, concentrate
from ebitstream.quantum import schmidt_state
from ebitstream.quantum.machine import isometry

PSI_PLUS = projector(np.sqrt([0, 0.5, 0.5, 0]))


def lossy(lost):
    return lost * projector(np.eye(4)[0]) + (1 - lost) * PSI_PLUS


@pytest.mark.parametrize("lost", [0.95, 0.6, 0.5, 0.4, 0.1])
@pytest.mark.parametrize("seed", [None, 1, 2])
def test_under_loss_von_neumanns_round_is_perfect_in_any_laboratory_basis(lost, seed):
    turn = np.eye(4) if seed is None else random_local_unitary(seed)
    pair = concentrate(turn @ lossy(lost) @ turn.conj().T, 2, "von-neumann").pair(0)
    assert (pair.fidelity, pair.probability) == pytest.approx((1, (1 - lost) ** 2 / 2))


def test_a_change_of_basis_is_noted_and_ordinary_noise_causes_none():
    assert "heavy loss" in concentrate(lossy(0.6), 2, "known-basis").notes[0]
    for seed in range(20):
        assert not concentrate(random_matrix(seed, 0.03), 2, "known-basis").notes


def test_a_lossy_qutrit_finds_its_basis_too():
    pair = projector(np.eye(3)[[1, 2, 0]].ravel() / 3**0.5)
    matrix = 0.6 * projector(np.eye(9)[0]) + 0.4 * pair
    assert concentrate(matrix, 2, "known-basis", "type").pair(0).fidelity == pytest.approx(1)


def test_most_of_a_lossy_states_silent_outputs_have_no_partner():
    pair = concentrate(lossy(0.4), 2, "von-neumann").pair(0)
    assert (pair.probability, pair.unpartnered) == pytest.approx((0.18, 1 - 0.18 / 0.42))
    assert concentrate(lossy(0.4), 2, "von-neumann", "type").pair(0).unpartnered == 0


@pytest.mark.parametrize("protocol", ["universal", "known-basis", "von-neumann"])
def test_unpartnered_outputs_match_the_joint_density_matrix(protocol):
    states = [random_matrix(seed) for seed in range(4)]
    lengths = brute_force(states, protocol)[1]
    result = concentrate(states, None, protocol, basis="computational")
    for k in range(result.slots):
        held = max(lengths[k + 1 :].sum(), lengths[:, k + 1 :].sum())
        expected = 1 - lengths[k + 1 :, k + 1 :].sum() / held
        assert result.pair(k).unpartnered == pytest.approx(expected)


@pytest.mark.parametrize("drifting", [False, True])
def test_long_runs_of_von_neumanns_rounds_count_them_too(drifting):
    from scipy.stats import binom

    matrix = random_matrix(3)
    states = [matrix * (1 + 1e-11 * drifting * np.eye(4) * [k, -k, 0, 0]) for k in range(20)]
    pair = concentrate(states, None, "von-neumann", basis="computational").pair(2)
    chances = matrix.diagonal().real.reshape(2, 2)
    writes = max(2 * chances.sum(axis=party).prod() for party in (0, 1))
    assert pair.unpartnered == pytest.approx(1 - pair.probability / binom.sf(2, 10, writes))


def with_dephasing(matrices, protocol, error):
    """The inputs that a perfect machine would need, to act as one whose stored qubits take a Z."""
    pairs = len(matrices)
    size = 2**pairs
    by_party = [start + 2 * n for start in (0, 1, 2 * pairs, 2 * pairs + 1) for n in range(pairs)]
    joint = reduce(np.kron, matrices).reshape((2,) * 4 * pairs).transpose(by_party)
    joint = joint.reshape(size**2, -1)
    for n in range(1, pairs):
        rows = transitions(n, protocol)
        machine = np.array(list(rows.values()))
        stored = [[t, u, len(out), sum(b << k for k, b in enumerate(out))] for (t, u), out in rows]
        for register, bit in itertools.product(np.transpose(stored), range(n)):
            z = machine.T @ np.diag((-1.0) ** ((register >> bit) & 1)) @ machine
            z = np.kron(z, np.eye(size >> n))
            for both in np.kron(z, np.eye(size)), np.kron(np.eye(size), z):
                joint = (1 - error) * joint + error * both @ joint @ both.T
    return joint


@pytest.mark.parametrize("protocol", ["universal", "known-basis"])
def test_memory_errors_match_a_z_on_each_stored_qubit(protocol):
    states = [random_matrix(seed) for seed in range(4)]
    joint = with_dephasing(states, protocol, 0.03).reshape((16,) * 4)
    slot = [rows.reshape(2, -1, 16) for key, rows in isometry(4, protocol).items() if key[2]]
    slot = np.concatenate(slot, axis=1)
    flips = np.einsum("axi,bxj->abij", slot, slot)
    state = np.einsum("abij,cdkl,ikjl->acbd", flips, flips, joint, optimize=True).reshape(4, 4)
    pair = concentrate(states, None, protocol, basis="computational", memory_error=0.03).pair(0)
    assert pair.probability * pair.state == pytest.approx(state)


def test_von_neumanns_first_input_waits_once_and_its_output_until_the_end():
    state = schmidt_state(0.8)
    for pairs in 2, 3:
        pair = concentrate(state, pairs, "von-neumann", memory_error=0.01).pair(0)
        assert pair.fidelity == pytest.approx((1 + 0.98 ** (2 * (pairs - 1))) / 2)


@pytest.mark.parametrize(
    ("protocol", "herald"),
    [("known-basis", None), ("universal", None), ("universal", "type"), ("universal", "memory")],
)
def test_sampled_memory_errors_agree_with_the_exact_ones(protocol, herald):
    options = {"protocol": protocol, "herald": herald, "memory_error": 0.01}
    exact, sampled = (
        concentrate(random_matrix(1, 0.03), 7, samples=n, **options) for n in (None, 8000)
    )
    assert (exact.method, sampled.method) == ("dense", "sampled")
    for k in range(exact.slots):
        true, found = exact.pair(k), sampled.pair(k)
        assert abs(found.fidelity - true.fidelity) < 4 * found.standard_error
        assert abs(found.probability - true.probability) < 4 * found.probability_error
        assert abs(found.unpartnered - true.unpartnered) <= 4 * found.unpartnered_error


def test_refusals():
    for state, pairs, protocol, error, message in [
        (schmidt_state([0.5, 0.3, 0.2]), 2, "universal", 0.1, "qubit pairs only"),
        (schmidt_state(0.8), 9, "von-neumann", 0.1, "up to 8 pairs"),
        (schmidt_state(0.8), 513, "universal", 0.1, "up to 512 pairs"),
        (schmidt_state(0.8), 2, "universal", 2, "memory_error must be"),
    ]:
        with pytest.raises(InputError, match=message):
            concentrate(state, pairs, protocol, memory_error=error)
