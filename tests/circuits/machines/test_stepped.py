"""Weak Schur sampling, from its built gates."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import DensityMatrix, Operator, Statevector
from qiskit_aer import AerSimulator
from stepped_runs import assert_counts_are_built_ones

from ebitstream import circuits
from ebitstream.errors import InputError
from ebitstream.lattice import YOUNG


def test_a_mixed_state_gives_each_diagram_its_schur_weyl_probability():
    """Qiskit's own density matrices, with a spectrum of 0.7 and 0.3 in a tilted basis."""
    sampler, tilt = circuits.schur_sampling(5), QuantumCircuit(1)
    tilt.u(1, 2, 3, 0)
    source = DensityMatrix(np.diag([0.7, 0.3])).evolve(tilt)
    memory = DensityMatrix.from_int(0, 2 ** (sampler.qubits - 1))
    for n in range(1, 6):
        whole = memory.tensor(source).evolve(Operator(sampler.step(n))).data
        memory = DensityMatrix(whole[::2, ::2] + whole[1::2, 1::2])  # Measure head, and reset it.
    expected = [
        YOUNG.size(5, t) * sum(0.7**k * 0.3 ** (5 - k) for k in range(t, 6 - t)) for t in range(3)
    ]
    np.testing.assert_allclose(memory.probabilities([0, 1]), [*expected, 0], atol=1e-12)


def test_the_dynamic_circuit_reads_the_path_of_the_flat_transform(tmp_path):
    circuits.export(circuits.schur_sampling(4).circuit(), tmp_path / "c.qasm3")
    loaded, string = qasm3.load(tmp_path / "c.qasm3"), iter([0, 1, 0, 1])
    fed = loaded.copy_empty_like()
    for gate in loaded:
        fed.append(gate)
        if gate.name == "barrier" and next(string):
            fed.x(gate.qubits)
    flat = circuits.schur_transform(4)
    law = Statevector.from_int(0b1010, 2**flat.num_qubits).evolve(flat).probabilities(range(4))
    counts = AerSimulator(max_parallel_threads=1).run(fed, shots=1500, seed_simulator=1).result()
    seen = Counter(counts.get_counts().int_outcomes())
    np.testing.assert_allclose([seen[path] / 1500 for path in range(16)], law, atol=0.04)


@pytest.mark.parametrize("qubits", [1, 2, 17])
def test_declared_counts_are_built_ones_and_the_flat_transforms(qubits):
    sampler = circuits.schur_sampling(qubits)
    assert_counts_are_built_ones(sampler)
    assert sampler.cost.total == circuits.schur_cost(qubits).total
    assert sampler.qubits == circuits.schur_cost(qubits).memory_qubits + 1


def test_too_many_qubits():
    with pytest.raises(InputError, match="from 1 to 2,048"):
        circuits.schur_sampling(2049)
