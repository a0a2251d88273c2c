import numpy as np
from circuit_simulation import assert_same_map, columns
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from ebitstream.circuits.gates import GateCount, tally
from ebitstream.circuits.tables.multiplexer import TableQubit, rotate

CONTROLS = [1, 2, 3, 4]


def tables(values):
    return st.dictionaries(st.integers(0, 15), values, min_size=1)


def circuit_of(gates):
    circuit = QuantumCircuit(5)
    for name, qubits, angle, _ in gates:
        getattr(circuit, name)(*([angle * np.pi] if name == "ry" else []), *qubits)
    return circuit


@given(tables(st.floats(-4, 4)))
def test_rotations_are_exact_wherever_the_entries_lie(angles):
    matrix = Operator(circuit_of(rotate(0, CONTROLS, angles))).data
    for value, angle in angles.items():
        cos, sin = np.cos(angle * np.pi / 2), np.sin(angle * np.pi / 2)
        corner = matrix[2 * value : 2 * value + 2, 2 * value : 2 * value + 2]
        np.testing.assert_allclose(corner, [[cos, -sin], [sin, cos]], atol=1e-12)


@given(st.lists(tables(st.integers(0, 1)), min_size=1, max_size=4))
def test_a_table_loads_over_the_last_at_one_cx_an_entry(sequence):
    qubit, gates = TableQubit(0, CONTROLS), []
    for table in sequence:
        gates += (loading := qubit.load(table))
        assert tally(loading) == GateCount(len(table) - 1, len(table))
    found = columns(circuit_of(gates), [2 * value for value in table])
    expected = [2 * value + bit for value, bit in table.items()]
    assert_same_map(found, dict(zip(expected, np.eye(len(table)), strict=True)))
