import numpy as np
import pytest
from qiskit.quantum_info import Operator

from ebitstream import circuits
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum.machine import isometry

MOST_CX = {
    "universal": [0, 2, 6, 24, 47],
    "known-basis": [0, 1, 1, 23, 39],
    "von-neumann": [0, 1, 1, 10, 10],
}


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("pairs", range(1, 6))
def test_block_is_the_simulators_map_with_its_signs(pairs, protocol):
    block, expected = circuits.block_concentrator(pairs, protocol), isometry(pairs, protocol)
    matrix = Operator(block.circuit).data
    inputs = [int(f"{column:0{pairs}b}"[::-1], 2) for column in range(1 << pairs)]
    for state, memory in enumerate(block.memory):
        filled = block.outputs[: memory[2]]
        output = sum((state >> qubit & 1) << place for place, qubit in enumerate(filled[::-1]))
        np.testing.assert_allclose(matrix[state, inputs], expected[memory][output], atol=1e-10)
        assert all(block.memory[state ^ 1 << qubit] == memory for qubit in filled)
    assert set(block.circuit.count_ops()) <= {"cx", "u3"}
    assert block.circuit.count_ops().get("cx", 0) <= MOST_CX[protocol][pairs - 1]


def test_von_neumanns_pair_is_one_cx():
    assert circuits.block_concentrator(2, "von-neumann").circuit.count_ops() == {"cx": 1}


def test_six_pairs_are_refused():
    with pytest.raises(InputError, match="at most 5 pairs"):
        circuits.block_concentrator(6)
