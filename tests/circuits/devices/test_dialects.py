"""The tests in Braket and PennyLane run where those are installed, and use local simulators."""

import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from ebitstream import circuits, concentrate
from ebitstream.circuits.devices.files import encoded
from ebitstream.errors import InputError

STATE = [0.8, 0.36j, 0, 0.48]


def toffoli_and_an_idle_qubit():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 3)
    circuit.sdg(3)
    return circuit


def after_some_input(circuit):
    """Only qubits that the circuit uses get an input, so that the idle ones stay idle."""
    start, rng = circuit.copy_empty_like(), np.random.default_rng(1)
    for qubit in circuit.qubits:
        if any(qubit in gate.qubits for gate in circuit):
            start.u(*rng.uniform(0, 3, 3), qubit)
    return start.compose(circuit)


def in_qiskit(circuit, dialect):
    text = encoded(circuit, dialect).decode()
    assert "include" not in text
    for theirs, ours in ("cnot", "cx"), ("ccnot", "ccx"), ("si", "sdg"), ("i", "id"):
        text = re.sub(f"(?m)^{theirs} ", f"{ours} ", text)
    loaded = qasm3.loads(text.replace(";", '; include "stdgates.inc";', 1))
    assert {qubit for gate in loaded for qubit in gate.qubits} == {*loaded.qubits}
    return Statevector(loaded).reverse_qargs().data


def braket_result(text, shots):
    pytest.importorskip("braket.devices")
    from braket.devices import LocalSimulator
    from braket.ir.openqasm import Program

    return LocalSimulator().run(Program(source=text), shots=shots).result()


def in_braket(circuit):
    text = encoded(circuit, "braket").decode() + "#pragma braket result state_vector\n"
    return braket_result(text, 0).values[0]


def in_pennylane(circuit):
    qml = pytest.importorskip("pennylane")

    @qml.qnode(qml.device("default.qubit", wires=[f"q_{n}" for n in range(circuit.num_qubits)]))
    def state():
        qml.from_qasm3(encoded(circuit, "pennylane").decode())()
        return qml.state()

    return state()


@pytest.mark.parametrize(
    "final_state",
    [
        lambda circuit: in_qiskit(circuit, "braket"),
        lambda circuit: in_qiskit(circuit, "pennylane"),
        in_braket,
        in_pennylane,
    ],
)
@pytest.mark.parametrize(
    "build",
    [
        lambda: circuits.concentrator(2),
        lambda: circuits.concentrator(2, "von-neumann"),
        lambda: circuits.block_concentrator(4).circuit,
        toffoli_and_an_idle_qubit,
    ],
)
def test_a_reader_gets_our_state(build, final_state):
    circuit = after_some_input(build())
    overlap = np.vdot(final_state(circuit), Statevector(circuit).reverse_qargs().data)
    assert abs(overlap) == pytest.approx(1, abs=1e-12)


def braket_counts(circuit):
    return braket_result(encoded(circuit, "braket").decode(), 4000).measurement_counts


def pennylane_counts(circuit):
    qml = pytest.importorskip("pennylane")
    program = qml.from_qasm3(encoded(circuit, "pennylane").decode())

    @qml.set_shots(4000)
    @qml.qnode(qml.device("default.qubit", seed=1), mcm_method="tree-traversal")
    def counts():
        return qml.counts(list(program()))

    return counts()


@pytest.mark.parametrize("counts", [braket_counts, pennylane_counts])
@pytest.mark.parametrize("form", [{"block": True, "line": True}, {"herald": "type"}])
def test_an_experiment_runs_in_the_reader(form, counts):
    experiment = circuits.experiment(STATE, 3, **form)
    (slot,) = experiment.analyze(map(counts, experiment.circuits), bit_order="big")
    assert slot.fidelity == 1
    expected = concentrate(STATE, 3).pair(0).probability
    assert slot.probability == pytest.approx(expected, abs=6 * slot.probability_error)


def test_measurements_come_last_in_the_order_of_their_bits():
    circuit = QuantumCircuit(2, 2)
    circuit.measure(0, 1)
    circuit.ry(1e-30, 1)
    circuit.measure(1, 0)
    assert encoded(circuit, "braket").decode().split(";\n")[1:] == [
        "bit[2] meas",
        "qubit[2] q",
        "i q[0]",
        "ry(1e-30) q[1]",
        "meas[0] = measure q[1]",
        "meas[1] = measure q[0]",
        "",
    ]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda circuit: circuit.reset(0), "has no reset"),
        (lambda circuit: circuit.ry(Parameter("a"), 0), "no free parameters"),
        (lambda circuit: (circuit.measure(0, 0), circuit.x(0)), "only at the end"),
    ],
)
def test_what_a_dialect_cannot_say(add, message):
    add(circuit := QuantumCircuit(1, 1))
    with pytest.raises(InputError, match=message):
        encoded(circuit, "pennylane")
