import numpy as np
import pytest
from circuit_simulation import all_inputs, assert_same_map, basis_state, columns, digits, qubits_of
from qiskit import transpile
from qiskit.quantum_info import Statevector

from ebitstream import circuits
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum import clebsch_gordan
from ebitstream.quantum.machine import isometry


def simulators_map(circuit, pairs, protocol):
    qubits = qubits_of(circuit)
    return {
        basis_state(qubits, digits(output, length), type=t, spin=u, length=length): row
        for (t, u, length), rows in isometry(pairs, protocol).items()
        for output, row in enumerate(rows)
    }


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("pairs", range(1, 9))
def test_concentrator_is_the_simulators_map(pairs, protocol):
    circuit = circuits.concentrator(pairs, protocol)
    found = columns(circuit, all_inputs(circuit, pairs))
    assert_same_map(found, simulators_map(circuit, pairs, protocol))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_qiskit_agrees_on_a_lopsided_state_after_transpiling(protocol):
    circuit = circuits.concentrator(4, protocol)
    amplitudes = [1, 1j] @ np.random.default_rng(1).normal(size=(2, 16))
    before, after = np.zeros((2, 1 << circuit.num_qubits), complex)
    before[all_inputs(circuit, 4)] = amplitudes
    for state, row in simulators_map(circuit, 4, protocol).items():
        after[state] = row @ amplitudes
    transpiled = transpile(circuit, basis_gates=["cx", "u"], optimization_level=2)
    np.testing.assert_allclose(Statevector(before).evolve(transpiled).data, after, atol=1e-9)


@pytest.mark.parametrize("qubits", range(1, 9))
def test_schur_transform_is_the_chain_of_couplings(qubits):
    blocks = {(): np.ones((1, 1))}
    for n in range(qubits):
        blocks = {
            (*path, bit): np.einsum(
                "vus,ui->vis", clebsch_gordan.coefficients(n, sum(path), bit), block
            ).reshape(-1, 2 << n)
            for path, block in blocks.items()
            for bit in (0, 1)
            if 2 * (sum(path) + bit) <= n + 1
        }
    circuit = circuits.schur_transform(qubits)
    expected = {
        basis_state(qubits_of(circuit), path, type=sum(path), spin=u): row
        for path, block in blocks.items()
        for u, row in enumerate(block)
    }
    assert_same_map(columns(circuit, all_inputs(circuit, qubits)), expected)


def test_compressed_schur_transform_packs_the_path():
    circuit = circuits.schur_transform(5, compressed=True)
    found = columns(circuit, all_inputs(circuit, 5))
    assert_same_map(found, simulators_map(circuit, 5, "universal"))


@pytest.mark.parametrize("n", [16, 37])
def test_a_late_clebsch_gordan_step_on_every_type(n):
    circuit = circuits.clebsch_gordan_step(n).definition
    qubits = qubits_of(circuits.registers(n))
    for t in {0, 1, n // 4, (n - 1) // 2}:
        tapes = [[0] * (n - 1) + [bit] for bit in (0, 1)]
        inputs = [
            basis_state(qubits, tape, type=t, spin=u) for u in range(n - 2 * t) for tape in tapes
        ]
        expected = {
            basis_state(qubits, tapes[bit], type=t + bit, spin=u): row.ravel()
            for bit in (0, 1)
            for u, row in enumerate(clebsch_gordan.coefficients(n - 1, t, bit))
        }
        assert_same_map(columns(circuit, inputs), expected)


@pytest.mark.parametrize("protocol", ["universal", "known-basis"])
def test_step_gates_compose_to_the_concentrator(protocol):
    circuit = circuits.registers(6, protocol)
    for n in range(1, 7):
        if protocol == "universal":
            circuit.append(circuits.clebsch_gordan_step(n, pairs=6), circuit.qubits)
        circuit.append(circuits.elias_step(n, protocol, pairs=6), circuit.qubits)
    found = columns(circuit.decompose(), all_inputs(circuit, 6))
    assert_same_map(found, simulators_map(circuit, 6, protocol))


def test_transpiled_counts_meet_their_targets():
    cx = {
        pairs: transpile(
            circuits.concentrator(pairs), basis_gates=["cx", "u"], optimization_level=2
        ).count_ops()["cx"]
        for pairs in (8, 16, 32)
    }
    assert cx[8] <= 600
    assert cx[32] <= 6 * cx[16]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: circuits.concentrator(129), "at most 128 pairs"),
        (lambda: circuits.concentrator(0), "pairs must be"),
        (lambda: circuits.concentrator(2.0), "pairs must be"),
        (lambda: circuits.concentrator(4, "elias"), "protocol must be"),
        (lambda: circuits.concentrator(4, bins=0), "bins must be"),
        (lambda: circuits.concentrator(4, "von-neumann", bins=2), "no tables"),
        (lambda: circuits.schur_transform(10**9), "at most 128 qubits"),
        (lambda: circuits.elias_step(4, "von-neumann"), "protocol must be"),
        (lambda: circuits.elias_step(4, pairs=3), "pairs must be"),
        (lambda: circuits.clebsch_gordan_step(257), "n must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
