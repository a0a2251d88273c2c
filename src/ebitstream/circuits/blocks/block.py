"""The compact block form: a whole concentrator on just its input qubits.

Users' stored counts depend on each block's matrix, so other gates must keep it.
"""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import InputError, one_of, optional_module, whole_number
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum.machine import isometry

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_PAIRS = 5
"""Past this no short circuit has been found, and generic synthesis is dearer than the tables."""
FOUND_GATES = Path(__file__).with_name("found_gates.json")
"""Gates that tools/find_blocks.py found, as lists of [Qiskit's name, *angles, *qubits]."""
_PATHS = np.array([[0, 0, 1, -1], [0, -2, 1, 1], [1, 0, 0, 0], [0, 1, 1, 1]])
TRIPLE = _PATHS / np.linalg.norm(_PATHS, axis=1, keepdims=True)
"""The paths of three inputs of even parity, in terms of their two differences."""


@dataclass(frozen=True, eq=False)
class Block:
    """A concentrator whose memory shares the input qubits with its outputs."""

    circuit: "QuantumCircuit"
    """The gates, ``cx`` and ``u3``, on one register ``tape`` with input i on ``tape[i]``."""
    outputs: tuple[int, ...]
    """The qubit of each slot. Where the slot is not filled, that qubit is part of the memory."""
    memory: tuple[tuple[int, int, int], ...]
    """The (T, U, L) that each final basis state stands for, with qubit 0 least significant.
    It does not depend on the qubits of the L filled slots."""


def block_concentrator(pairs: int, protocol: str = "universal") -> Block:
    """The map of ``concentrator`` for at most 5 inputs, with no other qubit and far fewer gates.

    It cannot stream: all the inputs must be there at once.
    """
    one_of("protocol", protocol, PROTOCOLS)
    if whole_number("pairs", pairs, 1) > MAX_PAIRS:
        raise InputError(f"the block form takes at most {MAX_PAIRS} pairs; use the streaming form")
    qiskit = optional_module("qiskit", "circuits")
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(int(pairs), "tape"), name="block")
    return block_of(circuit, BLOCK_GATES[protocol](circuit), protocol)


def block_of(circuit: "QuantumCircuit", outputs: tuple[int, ...], protocol: str) -> Block:
    """A circuit in plain gates, with the code of its memory read off from its matrix."""
    circuit = optional_module("qiskit", "circuits").transpile(
        circuit, basis_gates=["cx", "u3"], optimization_level=1, qubits_initially_zero=False
    )
    rows, memories = machine_rows(circuit.num_qubits, protocol)
    matrix = optional_module("qiskit.quantum_info", "circuits").Operator(circuit).data
    overlaps = matrix @ rows.T
    code = abs(overlaps).argmax(axis=1)
    circuit.global_phase -= np.angle(overlaps[0, code[0]])
    return Block(circuit, outputs, tuple(memories[row] for row in code))


def machine_rows(pairs: int, protocol: str) -> tuple[NDArray[np.float64], list[Any]]:
    """``isometry`` as one matrix in Qiskit's order of qubits, and the (T, U, L) of each row."""
    blocks = {
        memory: rows[np.ix_(_reversal(memory[2]), _reversal(pairs))]
        for memory, rows in isometry(pairs, protocol).items()
    }
    return np.concatenate(list(blocks.values())), [key for key in blocks for _ in blocks[key]]


def _reversal(width: int) -> NDArray[np.int64]:
    """The reordering between most significant first and Qiskit's least significant first."""
    return np.arange(1 << width, dtype=np.int64).reshape((2,) * width).T.ravel()


def von_neumann(circuit: "QuantumCircuit") -> tuple[int, ...]:
    outputs = tuple(range(0, circuit.num_qubits - 1, 2))
    for first in outputs:
        circuit.cx(first, first + 1)
    if len(outputs) == 2:
        circuit.cswap(1, 0, 2, ctrl_state=0)
    return outputs


def known_basis(circuit: "QuantumCircuit") -> tuple[int, ...]:
    pairs = circuit.num_qubits
    if pairs == 1:
        return ()
    if pairs < 4:  # A third input fuses nothing.
        circuit.cx(1, 0)
        return (1,)
    append(circuit, found("known_four"))
    if pairs == 5:
        append(circuit, found("known_fifth"))
    return tuple(range(pairs - 2))


def universal(circuit: "QuantumCircuit") -> tuple[int, ...]:
    pairs = circuit.num_qubits
    if pairs < 3:
        if pairs == 2:
            circuit.cx(0, 1)
            circuit.ch(1, 0)
        return ()
    if pairs == 4:
        append(circuit, found("four"))
        return (0,)
    opening(circuit)
    append(circuit, found("fifth") if pairs == 5 else ())
    closing(circuit)
    return tuple(range(pairs // 2))


def opening(circuit: "QuantumCircuit") -> None:
    """Put the inputs' parity, which the map keeps, on the last qubit, and couple the first three.

    For an odd number of inputs, flipping them all exchanges the two parities. The other qubits are
    made blind to that flip, so that the same gates serve for both. Qubit 1 ends as 1 - T.
    """
    circuit.cx([0, 1, 2], [1, 2, 0])
    circuit.unitary(TRIPLE, [0, 1])
    if circuit.num_qubits > 3:
        circuit.cx(2, 3)
    if circuit.num_qubits == 5:
        circuit.cx([3, 4], [4, 2])


def closing(circuit: "QuantumCircuit") -> None:
    """Make qubit 1 the second slot, if there is one, and give T = 1 its sign from the flip."""
    last = circuit.num_qubits - 1
    if last == 4:
        signed_toffoli(circuit, 3, 2, 1)  # The gates before it allow for its sign.
        circuit.cx(1, 2)
    if last % 2 == 0:
        circuit.cz(last - 1, last, ctrl_state=0)


def signed_toffoli(circuit: "QuantumCircuit", first: int, second: int, target: int) -> None:
    """A Toffoli gate but for a minus sign on one basis state."""
    for control, eighths in (first, 1), (second, 1), (first, -1):
        circuit.ry(eighths * math.pi / 4, target)
        circuit.cx(control, target)
    circuit.ry(-math.pi / 4, target)


def append(circuit: "QuantumCircuit", gates: Iterable[Sequence[Any]]) -> None:
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)


def found(name: str) -> list[list[Any]]:
    gates: list[list[Any]] = json.loads(FOUND_GATES.read_text("utf-8"))[name]
    return gates


BLOCK_GATES = {"universal": universal, "known-basis": known_basis, "von-neumann": von_neumann}
"""Each adds its protocol's gates to a circuit, and returns the slots' qubits."""
