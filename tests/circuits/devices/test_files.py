import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import random_statevector

from ebitstream import circuits
from ebitstream.circuits.devices import files
from ebitstream.errors import InputError


def with_step_gates():
    circuit = circuits.registers(3)
    circuit.append(circuits.clebsch_gordan_step(3), circuit.qubits)
    circuit.append(circuits.elias_step(3), circuit.qubits)
    return circuit


def load(path):
    if path.suffix == ".qpy":
        with path.open("rb") as stream:
            return qpy.load(stream)[0]
    return (qasm2 if path.suffix == ".qasm" else qasm3).load(path)


@pytest.mark.parametrize(
    "build",
    [
        lambda: circuits.concentrator(4),
        lambda: circuits.concentrator(3, "known-basis"),
        lambda: circuits.concentrator(4, "von-neumann"),
        lambda: circuits.schur_transform(4),
        lambda: circuits.block_concentrator(4).circuit,
        with_step_gates,
    ],
)
def test_files_load_back_with_the_same_action_on_any_state(build, tmp_path):
    circuit = build()
    state = random_statevector(1 << circuit.num_qubits, seed=3)
    expected = state.evolve(circuit).data
    for name in ("c.qasm", "c.qasm3", "c.qpy"):
        circuits.export(circuit, tmp_path / name)
        loaded = load(tmp_path / name)
        assert loaded.qregs == circuit.qregs
        cirq.testing.assert_allclose_up_to_global_phase(
            state.evolve(loaded).data, expected, atol=1e-10
        )
    order = [
        cirq.NamedQubit(f"{register.name}_{place}")
        for register in circuit.qregs
        for place in range(register.size)
    ]
    found = circuit_from_qasm((tmp_path / "c.qasm").read_text()).final_state_vector(
        initial_state=state.data, qubit_order=order[::-1], dtype=np.complex128
    )
    cirq.testing.assert_allclose_up_to_global_phase(found, expected, atol=1e-10)


def test_an_exported_experiment_runs_in_cirq(tmp_path):
    experiment = circuits.experiment([0.8, 0.36j, 0, 0.48], 3, block=True)
    counts = []
    for circuit in experiment.circuits:
        circuits.export(circuit, tmp_path / "c", format="qasm2")
        program = circuit_from_qasm((tmp_path / "c").read_text())
        counts.append(
            cirq.sample(program, repetitions=200, seed=1).multi_measurement_histogram(
                keys=[f"meas_{bit}" for bit in reversed(range(6))],
                fold_func=lambda bits: "".join(str(bit[0]) for bit in bits),
            )
        )
    assert experiment.analyze(counts)[0].fidelity == 1


def test_a_refusal_leaves_the_file_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="cannot tell the format"):
        circuits.export(circuits.concentrator(2), path)
    with pytest.raises(InputError, match="must be a Qiskit QuantumCircuit"):
        circuits.export(circuits.block_concentrator(2), path, format="qpy")
    assert path.read_text() == "mine"


@pytest.mark.parametrize("module", [qasm2, qasm3])
def test_the_finest_angles_survive(module, tmp_path):
    circuit, angles = QuantumCircuit(1), [np.pi / 2**place for place in range(1, 130)]
    for angle in angles:
        circuit.ry(angle, 0)
    circuits.export(circuit, path := tmp_path / "c", format=module.__name__[-5:])
    found = [gate.params[0] for gate in module.load(path)]
    np.testing.assert_allclose(found, angles, rtol=1e-15)


def test_a_long_circuit_is_written_by_code_that_a_signal_can_interrupt(tmp_path, monkeypatch):
    circuit = circuits.concentrator(3)
    texts = {format: files.encoded(circuit, format) for format in ("qasm2", "qasm3")}
    monkeypatch.setattr(files, "_LONG", 10)
    monkeypatch.delattr("qiskit.qpy.interface._qpy")
    monkeypatch.delattr("qiskit.transpile")
    assert texts == {format: files.encoded(circuit, format) for format in texts}
    circuits.export(circuit, tmp_path / "c.qpy")
    monkeypatch.undo()
    with (tmp_path / "c.qpy").open("rb") as stream:
        assert qpy.load(stream) == [circuit]
