"""The Elias step's gates, simulated classically against Protocol 1."""

import random
from functools import cache

import numpy as np
import pytest
from circuit_simulation import Classical, assert_same_map, basis_state, columns, qubits_of

from ebitstream import circuits, rule
from ebitstream.lattice import PROTOCOL_LATTICES


@cache
def every_tape(length):
    """For each slot, its value in each of the 2^length tapes."""
    if not length:
        return []
    lanes = 1 << length - 1
    return [slot << lanes | slot for slot in every_tape(length - 1)] + [(1 << lanes) - 1 << lanes]


def transitions(nodes, lattice):
    """Each node's steps: the bit, T as the Elias step finds it, the next node and the output."""
    for node in nodes:
        for bit in (0, 1):
            if node.t + bit in lattice.types(node.n + 1):
                child, emitted = rule.step(node, bit, lattice)
                yield node, bit, child.t if lattice.young else node.t, child, emitted


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize("n", range(1, 25))
def test_every_valid_basis_state(n, protocol):
    lattice = PROTOCOL_LATTICES[protocol]
    machine = Classical(circuits.elias_step(n, protocol).definition)
    qubits = qubits_of(circuits.registers(n, protocol))

    def values(tape, **memory):
        state = basis_state(qubits, **memory)
        return tape + [-(state >> qubit & 1) for qubit in range(len(tape), qubits["work"][-1] + 1)]

    for node, bit, t, child, emitted in transitions(lattice.nodes(n - 1), lattice):
        tape = every_tape(node.length)
        before = values(tape, type=t, length=node.length)
        before[n - 1] = -bit
        after = values(tape + [-each for each in emitted], type=child.t, length=child.length)
        assert machine.run(before) == (after, 0), (node, bit)


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
def test_sampled_basis_states_at_70(protocol):
    """The sizes are past 64 bits."""
    lattice, draw = PROTOCOL_LATTICES[protocol], random.Random(70)
    qubits = qubits_of(circuits.registers(70, protocol))
    nodes = lattice.nodes(69)
    longest = max(nodes, key=lambda node: node.length)
    inputs, outputs = [], []
    for node, bit, t, child, emitted in transitions(
        {nodes[0], nodes[-1], longest, *draw.sample(nodes, 20)}, lattice
    ):
        tape = [draw.getrandbits(1) for _ in range(node.length)]
        inputs.append(basis_state(qubits, tape, type=t, length=node.length) | bit << 69)
        outputs.append(basis_state(qubits, tape + emitted, type=child.t, length=child.length))
    found = columns(circuits.elias_step(70, protocol).definition, inputs)
    assert_same_map(found, dict(zip(outputs, np.eye(len(inputs)), strict=True)))
