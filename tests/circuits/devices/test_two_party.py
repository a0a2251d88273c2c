import numpy as np
import pytest
from circuit_simulation import qubits_of
from exact_counts import LOPSIDED, as_counts, assert_agree, exact_laws
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from ebitstream import circuits, concentrate
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOLS


@pytest.mark.parametrize(("pairs", "method"), [(3, "statevector"), (5, "matrix_product_state")])
def test_aer_gives_perfect_pairs_with_the_predicted_probability(pairs, method):
    circuit = circuits.experiment(LOPSIDED, pairs).unmeasured.copy()
    qubits, predicted = qubits_of(circuit), concentrate(LOPSIDED, pairs)
    lengths = qubits["alice_length"] + qubits["bob_length"]
    for slot in range(predicted.slots):
        pair = [qubits["alice_tape"][slot], qubits["bob_tape"][slot]]
        circuit.save_density_matrix(pair + lengths, label=f"slot{slot}")
    data = AerSimulator(method=method, max_parallel_threads=1).run(circuit, shots=1).result().data()
    size = 1 << len(qubits["alice_length"])
    for slot in range(predicted.slots):
        whole = data[f"slot{slot}"].data.reshape(size, size, 4, size, size, 4)
        state = np.einsum("abiabj->abij", whole)[slot + 1 :, slot + 1 :].sum(axis=(0, 1)).real
        assert state.trace() == pytest.approx(predicted.pair(slot).probability, abs=1e-9)
        assert state[::3, ::3].sum() / 2 / state.trace() > 1 - 1e-9


def test_the_pairs_are_prepared_with_alice_on_the_left():
    circuit = circuits.experiment(LOPSIDED, 2, "von-neumann", block=True, basis="computational")
    start = circuit.unmeasured.copy()
    del start.data[-2:]  # Each party's one CX.
    pair = LOPSIDED.reshape(2, 2)
    expected = np.einsum("ab,cd->dbca", pair, pair).ravel()
    np.testing.assert_allclose(Statevector(start).data, expected, atol=1e-12)


@pytest.mark.parametrize("basis", ["schmidt", "computational"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_exact_counts_of_the_block_form_give_the_simulators_figures(protocol, basis):
    experiment = circuits.experiment(LOPSIDED, 5, protocol, block=True, basis=basis)
    estimates = experiment.analyze(as_counts(exact_laws(experiment)))
    assert_agree(estimates, concentrate(LOPSIDED, 5, protocol, basis=basis))


def test_shots_of_the_streaming_form_with_two_slots():
    experiment = circuits.experiment(LOPSIDED, 4, "known-basis", basis="computational")
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    counts = simulator.run(experiment.circuits, shots=1000, seed_simulator=1).result().get_counts()
    predicted = concentrate(LOPSIDED, 4, "known-basis", basis="computational")
    estimates = experiment.analyze(counts)
    assert len(estimates) == predicted.slots
    for slot, estimate in enumerate(estimates):
        pair = predicted.pair(slot)
        assert abs(estimate.probability - pair.probability) < 4 * estimate.probability_error < 0.04
        assert abs(estimate.fidelity - pair.fidelity) < 4 * estimate.fidelity_error < 0.3


def test_error_bars_match_the_scatter_of_repeated_runs():
    experiment = circuits.experiment(LOPSIDED, 2, "von-neumann", block=True, basis="computational")
    rng, outcomes = np.random.default_rng(2), [f"{outcome:04b}" for outcome in range(16)]
    laws = exact_laws(experiment)
    runs = [
        experiment.analyze(
            dict(zip(outcomes, rng.multinomial(2000, law), strict=True)) for law in laws
        )[0]
        for _ in range(500)
    ]
    for name in ("probability", "fidelity"):
        scatter = np.std([getattr(run, name) for run in runs])
        stated = np.mean([getattr(run, f"{name}_error") for run in runs])
        assert stated == pytest.approx(scatter, rel=0.1)


def test_a_slot_unseen_in_one_basis_has_no_fidelity():
    experiment = circuits.experiment(LOPSIDED, 2, "von-neumann", block=True)
    (slot,) = experiment.analyze([{"1010": 5}, {"1011": 5}, {"0010": 10}])
    assert (slot.probability, slot.fidelity, slot.fidelity_error) == (0.5, None, None)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"0000": 1, "0001": 1, "0010": 1}, "list of 3"),
        ([{"0000": 1}] * 2, "list of 3"),
        (None, "list of 3"),
        ([{"000": 1}] * 3, "string of 4 bits"),
        ([{"0x10": 1}] * 3, "string of 4 bits"),
        ([{16: 1}] * 3, "string of 4 bits"),
        ([{-1: 1}] * 3, "string of 4 bits"),
        ([{"0000": float("nan")}] * 3, "a count must be"),
        ([{"0000": "1"}] * 3, "a count must be"),
        ([{"0000": 1}, {}, {"0000": 1}], "no shots"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(InputError, match=message):
        circuits.experiment(LOPSIDED, 2, "von-neumann", block=True).analyze(counts)


def test_experiments_that_cannot_run():
    with pytest.raises(InputError, match="only pure states"):
        circuits.experiment(np.eye(4) / 4, 3)
    with pytest.raises(InputError, match="no output at N = 2"):
        circuits.experiment(LOPSIDED, 2)


def test_a_qudit_is_refused():
    with pytest.raises(InputError, match="a circuit is for qubits only"):
        circuits.experiment(np.eye(3).ravel() / np.sqrt(3), 3)
