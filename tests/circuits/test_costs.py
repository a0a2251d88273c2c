import math
import re
from dataclasses import astuple
from pathlib import Path

import pytest

from ebitstream import circuits
from ebitstream.circuits.costs import block_cost
from ebitstream.circuits.gates import tally
from ebitstream.circuits.layout import lay_out
from ebitstream.circuits.tables import clebsch_gordan, steps, von_neumann
from ebitstream.circuits.tables.steps import register_sizes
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


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_fault_tolerant_counts_are_those_of_the_gates(protocol):
    circuit = steps.steps(21, protocol, None, lay_out(register_sizes(21, protocol)))
    gates = [gate for step in circuit for part in step for gate in part.gates()]
    assert astuple(circuits.cost(21, protocol).total) == astuple(tally(gates))


def test_von_neumanns_toffoli_gates_are_four_eighth_turns_each():
    angles = [angle for gate in circuits.concentrator(16, "von-neumann") for angle in gate.params]
    cost = circuits.cost(16, "von-neumann")
    assert {abs(angle) for angle in angles} == {math.pi / 4}
    assert cost.t_gates(cost.total) == len(angles)


@pytest.mark.parametrize(
    ("protocol", "pairs", "toffolis"), [("known-basis", 3, 0), ("von-neumann", 4, 1)]
)
def test_a_block_of_cx_and_toffoli_gates_pays_for_no_rotations(protocol, pairs, toffolis):
    cost = block_cost(pairs, protocol)
    assert (cost.total.toffolis, cost.t_gates(cost.total)) == (toffolis, 4 * toffolis)


def test_rotations_share_the_error_of_their_synthesis():
    whole = circuits.GateCount(toffolis=10, rotations=128)
    cost = circuits.Cost({"tape": 2}, circuits.GateCount(toffolis=1, rotations=2), whole, 2**-13)
    assert cost.t_gates(cost.last_step) == 4 + 2 * 3 * 20


def test_the_last_step_is_the_two_step_gates():
    coupling, fusion = circuits.clebsch_gordan_step(75), circuits.elias_step(75)
    assert circuits.cost(75).last_step == counted(coupling.definition) + counted(fusion.definition)


def test_counts_of_late_steps():
    layout = lay_out(register_sizes(1024, "von-neumann"))
    assert von_neumann.count(1024, layout) == tally(von_neumann.gates(1024, layout))
    layout = lay_out(register_sizes(131, "universal"))
    step = 131, range(66), layout
    assert clebsch_gordan.count(*step) == tally(clebsch_gordan.gates(*step))


@pytest.mark.parametrize(("protocol", "qubits"), [("known-basis", 30), ("universal", 40)])
def test_memory_for_a_kilobit_includes_all_scratch(protocol, qubits):
    lattice, sizes = PROTOCOL_LATTICES[protocol], register_sizes(1024, protocol)
    assert sum(sizes.values()) == 1024 + qubits
    # The widest step, with one type's entries alone to keep it quick.
    row = {t: tuple(lattice.parent_sizes(1024, t)) for t in (0, 500, lattice.types(1024)[-1])}
    layout = lay_out(sizes)
    parts = [steps.counting(1024, steps.types_by_one(row), layout), steps.fusion(1024, row, layout)]
    assert max(max(gate.qubits) for part in parts for gate in part.gates()) == 1024 + qubits - 1


def test_only_qubits_are_counted_past_1024():
    cost = circuits.cost(10**12)
    assert cost.registers == {"tape": 10**12, "length": 40, "type": 39, "spin": 40, "work": 38}
    assert cost.total is cost.last_step is None
    with pytest.raises(InputError, match="pairs must be"):
        circuits.cost(10**18 + 1)


def test_the_manuals_table_is_current():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "circuits.md").read_text("utf-8")
    page = page.partition("### Rolling")[0]
    rows = re.findall(r"^\| [\d,]+ \|.*", page, re.M)
    assert len(rows) > 8
    for row in rows:
        pairs, *cells = (int(cell.replace(",", "").strip() or 0) for cell in row.split("|")[1:-1])
        for place, protocol in enumerate(PROTOCOLS):
            memory, cx, block = cells[3 * place : 3 * place + 3]
            assert sum(register_sizes(pairs, protocol).values()) == pairs + memory
            if pairs != 1024 or protocol == "von-neumann":  # The tables take seconds to count.
                assert (circuits.cost(pairs, protocol).total or circuits.GateCount()).cx == cx
            if pairs <= 5:
                assert counted(circuits.block_concentrator(pairs, protocol).circuit).cx == block
