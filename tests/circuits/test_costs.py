import pytest

from ebitstream import circuits
from ebitstream.circuits import clebsch_gordan, von_neumann
from ebitstream.circuits.gates import tally
from ebitstream.circuits.layout import lay_out, register_sizes
from ebitstream.circuits.steps import steps
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS


def counted(circuit):
    cx = circuit.count_ops().get("cx", 0)
    return circuits.GateCount(cx, circuit.size() - cx)


def assert_describes(cost, circuit):
    assert cost.total == counted(circuit)
    assert cost.registers == {register.name: register.size for register in circuit.qregs}
    assert cost.memory_qubits + cost.tape_qubits == circuit.num_qubits


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("pairs", [1, 2, 3, 4, 5, 8, 13, 21])
def test_counts_are_those_of_the_built_circuit(pairs, protocol):
    assert_describes(circuits.cost(pairs, protocol), circuits.concentrator(pairs, protocol))


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize("bins", [1, 3])
def test_counts_with_bounded_precision(bins, protocol):
    cost = circuits.cost(18, protocol, bins=bins)
    assert_describes(cost, circuits.concentrator(18, protocol, bins=bins))
    assert cost.total.cx < circuits.cost(18, protocol).total.cx


@pytest.mark.parametrize("qubits", [1, 2, 7, 20])
def test_counts_of_the_schur_transform(qubits):
    assert_describes(circuits.schur_cost(qubits), circuits.schur_transform(qubits))


def test_the_last_step_is_the_two_step_gates():
    coupling, fusion = circuits.clebsch_gordan_step(75), circuits.elias_step(75)
    assert circuits.cost(75).last_step == counted(coupling.definition) + counted(fusion.definition)


def test_counts_of_late_steps():
    layout = lay_out(register_sizes(1024, "von-neumann"))
    assert von_neumann.count(1024, layout) == tally(von_neumann.gates(1024, layout))
    layout = lay_out(register_sizes(131, "universal"))
    assert clebsch_gordan.count(131, layout) == tally(clebsch_gordan.gates(131, layout))


@pytest.mark.parametrize(("protocol", "qubits"), [("known-basis", 30), ("universal", 40)])
def test_memory_for_a_kilobit_includes_all_scratch(protocol, qubits):
    cost = circuits.cost(1024, protocol, bins=1)
    assert cost.memory_qubits == qubits
    *_, last = steps(1024, protocol, 1, lay_out(register_sizes(1024, protocol)))
    used = {qubit for gate in last[-1].gates() for qubit in gate.qubits}
    assert max(used) == 1024 + qubits - 1


def test_only_qubits_are_counted_past_1024():
    cost = circuits.cost(10**12)
    assert cost.registers == {"tape": 10**12, "length": 40, "type": 39, "spin": 40, "work": 38}
    assert cost.total is cost.last_step is None
    with pytest.raises(InputError, match="pairs must be"):
        circuits.cost(10**18 + 1)
