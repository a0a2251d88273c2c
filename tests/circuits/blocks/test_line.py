import numpy as np
import pytest
from exact_counts import LOPSIDED, as_counts, assert_agree, exact_laws
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from ebitstream import circuits, concentrate
from ebitstream.circuits.blocks.line import line_block, routed, share_pairs
from ebitstream.errors import InputError
from ebitstream.quantum.machine import isometry


@pytest.mark.parametrize("pairs", range(1, 6))
def test_sharing_makes_the_same_pairs_as_direct_gates(pairs):
    shared, direct = QuantumCircuit(2 * pairs), QuantumCircuit(2 * pairs)
    share_pairs(shared, pairs, 0.7)
    direct.ry(0.7, range(pairs))
    direct.cx(range(pairs), range(pairs, 2 * pairs))
    assert Statevector(shared) == Statevector(direct)
    assert shared.count_ops()["cx"] == pairs**2 + pairs - 1


def test_the_found_block_for_a_line_is_the_simulators_map():
    block = line_block(3, "universal")
    matrix = Operator(block.circuit).data[:, [0, 4, 2, 6, 1, 5, 3, 7]]
    for state, memory in enumerate(block.memory):
        np.testing.assert_allclose(
            matrix[state], isometry(3)[memory][state & memory[2]], atol=1e-12
        )
    assert block.circuit.count_ops()["cx"] <= 7


@pytest.mark.parametrize(
    ("protocol", "pairs"),
    [*(("universal", pairs) for pairs in (3, 4, 5)), ("known-basis", 4), ("von-neumann", 5)],
)
def test_a_line_joins_only_neighbours_and_gives_the_simulators_figures(protocol, pairs):
    options = {"basis": "computational", "herald": "memory"}
    experiment = circuits.experiment(LOPSIDED, pairs, protocol, block=True, line=True, **options)
    for gate in experiment.unmeasured:
        assert np.ptp([experiment.unmeasured.find_bit(each).index for each in gate.qubits]) <= 1
    estimates = experiment.analyze(as_counts(exact_laws(experiment)))
    assert_agree(estimates, concentrate(LOPSIDED, pairs, protocol, **options))


@pytest.mark.parametrize("pairs", [4, 5])
def test_in_the_schmidt_basis_the_stray_signs_cancel_and_save_gates(pairs):
    experiment = circuits.experiment(LOPSIDED, pairs, "known-basis", block=True, line=True)
    estimates = experiment.analyze(as_counts(exact_laws(experiment)))
    assert_agree(estimates, concentrate(LOPSIDED, pairs, "known-basis"))
    assert experiment.unmeasured.count_ops()["cx"] <= {4: 76, 5: 100}[pairs]


@pytest.mark.parametrize(("pairs", "most"), [(4, 24), (5, 68)])
def test_the_gates_found_for_a_line_need_few_swaps(pairs, most):
    assert routed(line_block(pairs, "universal").circuit)[0].count_ops()["cx"] <= most


@pytest.mark.parametrize("protocol", ["universal", "known-basis", "von-neumann"])
def test_counts_mean_the_same_under_another_routing(protocol, monkeypatch):
    def mirrored(circuit):
        gates, places = routed(circuit)
        order = range(circuit.num_qubits)[::-1]
        return gates.copy_empty_like().compose(gates, order), tuple(order[at] for at in places)

    first = circuits.experiment(LOPSIDED, 4, protocol, block=True, line=True)
    monkeypatch.setattr("ebitstream.circuits.devices.two_party.routed", mirrored)
    second = circuits.experiment(LOPSIDED, 4, protocol, block=True, line=True)
    assert first.unmeasured != second.unmeasured
    assert_agree(first.analyze(as_counts(exact_laws(second))), concentrate(LOPSIDED, 4, protocol))


def test_a_line_needs_the_block_form():
    with pytest.raises(InputError, match="give block=True"):
        circuits.experiment(LOPSIDED, 3, line=True)
