import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from two_parties import projector, random_matrix, random_vector, with_weight

from ebitstream import InputError
from ebitstream.quantum import State, as_state, schmidt_state
from ebitstream.quantum.states import as_states


def test_qiskit_has_alice_as_qubit_0():
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix, Operator, StabilizerState, Statevector

    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.rx(1.0, 1)
    expected = projector(np.kron([0, 1], [np.cos(0.5), -1j * np.sin(0.5)]))
    for kind in (Statevector, DensityMatrix):
        np.testing.assert_allclose(as_state(kind(circuit)).matrix, expected, atol=1e-15)
    assert len(as_states([Statevector(circuit)] * 4)) == 4
    wrong = [circuit, Operator(circuit), StabilizerState(QuantumCircuit(2)), Statevector([1, 0])]
    for thing in wrong:
        with pytest.raises(InputError, match="from Qiskit"):
            as_state(thing)


def test_qutip_has_alice_first():
    import qutip

    ket = qutip.tensor(qutip.basis(2, 1), qutip.Qobj([0.6, 0.8j]))
    for thing in (ket, ket.dag(), ket.proj()):
        np.testing.assert_allclose(as_state(thing).matrix, projector([0, 0, 0.6, 0.8j]), atol=1e-15)
    with pytest.raises(InputError, match="from QuTiP"):
        as_state(qutip.spre(qutip.qeye(2)) / 4)


@pytest.mark.parametrize("seed", range(4))
def test_entanglement_matches_qiskit(seed):
    from qiskit.quantum_info import entanglement_of_formation

    for numbers in (random_vector(seed), random_matrix(seed)):
        expected = entanglement_of_formation(numbers)
        assert as_state(numbers).entanglement == pytest.approx(expected, abs=1e-7)


def test_a_tiny_schmidt_weight_keeps_its_digits():
    assert schmidt_state(1e-200).schmidt_weights == pytest.approx((1, 1e-200), rel=1e-14, abs=0)
    assert as_state(with_weight(1e-16, 0)).schmidt_weights[1] == pytest.approx(1e-16, abs=1e-22)


@given(st.integers(0, 2**32), st.sampled_from([3, 4]))
def test_rounded_lab_matrices_are_repaired_and_reported(seed, decimals):
    basis = np.linalg.eigh(random_matrix(seed))[1]
    given_matrix = ((basis * [-0.02, 0.01, 0.04, 0.98]) @ basis.conj().T).round(decimals)
    before = given_matrix.copy()
    state = as_state(given_matrix)
    assert np.array_equal(given_matrix, before)
    expected = np.array([0, 0.01, 0.04, 0.98]) / 1.03
    np.testing.assert_allclose(np.linalg.eigvalsh(state.matrix), expected, atol=3e-3)
    assert np.linalg.eigvalsh(state.matrix)[0] > -1e-15
    assert state.matrix.trace() == pytest.approx(1, abs=1e-14)
    distance = np.abs(np.linalg.eigvalsh(state.matrix - given_matrix)).sum() / 2
    assert [repair.split()[0] for repair in state.repairs[-3:]] == ["trace", "lowest", "in"]
    assert float(state.repairs[-1].split()[-1]) == pytest.approx(distance, rel=0.01)


def test_a_repair_that_leaves_a_pure_state_says_so():
    state = as_state(1.04 * projector(random_vector(0)) - 0.01 * np.eye(4))
    assert "no effect of noise" in state.repairs[-1]


def test_a_rounded_vector_is_rescaled():
    state = as_state([0.707, 0, 0, 0.707])
    assert state.repairs == ("squared norm was off by -0.000302: rescaled to 1",)
    assert state.entanglement == pytest.approx(1)


def test_only_rounding_is_dropped_from_a_nearly_pure_matrix():
    pure = projector(random_vector(0))
    assert as_state(pure).vector is not None
    assert as_state(pure.round(12)).vector is None
    assert as_state(pure + 1e-14 * np.eye(4)).vector is None
    # Noise at the level of rounding would matter to so weakly entangled a state.
    assert as_state(projector(with_weight(1e-13, 0))).vector is None


def test_nearest_pure():
    state = as_state(random_vector(0)).with_noise(0.04).nearest_pure()
    np.testing.assert_allclose(state.matrix, projector(random_vector(0)), atol=1e-14)
    assert "dropped a weight of 0.03" in state.repairs[0]
    with pytest.raises(InputError, match="no pure state is nearest"):
        as_state(np.eye(4) / 4).nearest_pure()


def test_four_vectors_are_never_taken_for_a_matrix_nor_the_reverse():
    vectors = [random_vector(seed) for seed in range(4)]
    for several in (vectors, np.array(vectors).tolist()):
        np.testing.assert_allclose([state.vector for state in as_states(several)], vectors)
    for matrix in (random_matrix(0), np.diag([1.0, 0, 0, 0])):
        for one in (matrix, list(matrix), matrix.tolist()):
            assert isinstance(as_states(one), State)
    with pytest.raises(InputError, match="for four state vectors, pass a list"):
        as_states(np.array(vectors))


def test_lists_and_stacks():
    vector, matrix = random_vector(0), random_matrix(0)
    for several in (
        np.array([vector] * 3),
        np.array([matrix] * 3),
        [vector, matrix, vector],
        [vector.tolist(), matrix.tolist(), vector.tolist()],
        (as_state(vector), matrix, vector[:, None]),
    ):
        assert len(as_states(several)) == 3
    with pytest.raises(InputError, match=r"state 3 of a list of 3: .*not normalised"):
        as_states([vector, vector, 2 * vector])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ([1, 0, np.nan, 0], "entry 3 is NaN"),
        (np.diag([1, np.inf, 0, 0]), "row 2, column 2 is infinite"),
        ([1e308, 0, 0, 1e308j], "far too large"),
        ([1, 0, 0, 1], "not normalised"),
        ([0, 0, 0, 0], "not normalised"),
        (np.eye(4) / 2, "trace 2"),
        (np.diag([0.6, 0.5, 0, -0.1]), "negative eigenvalue, -0.1"),
        (np.triu(np.ones((4, 4))) / 4, "not Hermitian: row 1, column 2"),
        (np.eye(2) / 2, r"shape \(2, 2\)"),
        (np.eye(8) / 8, r"shape \(8, 8\)"),
        ([], "shape"),
        ([[1, 0], [0]], "not an array"),
        (["1", "0", "0", "0"], "not an array"),
        (None, "not an array"),
        (np.ma.array([1, 0, 0, 0], mask=[0, 1, 0, 0]), "not an array"),
        ("state.npy", "read_state"),
        (0.8, "schmidt_state"),
    ],
)
def test_refusals_name_the_cause(numbers, message):
    with pytest.raises(InputError, match=message):
        as_states(numbers)


@pytest.mark.filterwarnings("error")
@given(
    arrays(complex, array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=4) | st.just((4, 4)))
)
def test_any_array_is_a_state_or_refused(array):
    with contextlib.suppress(InputError):
        found = as_states(array)
        for state in found if isinstance(found, list) else [found]:
            assert state.matrix.trace() == pytest.approx(1)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_rotations_give_what_the_known_basis_protocol_runs_on(noise):
    state = as_state([0.7, 0.1 + 0.5j, -0.4j, -0.3]).with_noise(noise)
    both = np.kron(*state.rotations)
    turned = both @ state.matrix @ both.conj().T
    low, high = np.linalg.svd([[0.7, 0.1 + 0.5j], [-0.4j, -0.3]], compute_uv=False)[::-1]
    schmidt_form = as_state([high, 0, 0, low]).with_noise(noise)
    np.testing.assert_allclose(turned, schmidt_form.matrix, atol=1e-12)
