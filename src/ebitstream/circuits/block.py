"""The compact block form: a whole concentrator on just its input qubits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import InputError, one_of, optional_module, whole_number
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum.machine import Isometry, isometry

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_PAIRS = 5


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
    pairs, qiskit = int(pairs), optional_module("qiskit", "circuits")
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(pairs, "tape"), name="block")
    blocks = {
        memory: rows[np.ix_(_reversal(memory[2]), _reversal(pairs))]
        for memory, rows in isometry(pairs, protocol).items()
    }
    slots = max(length for _, _, length in blocks)
    outputs = tuple(range(slots))
    if protocol == "von-neumann":
        outputs = tuple(range(0, 2 * slots, 2))
        for first in outputs:
            circuit.cx(first, first + 1)
        if slots == 2:
            circuit.cswap(1, 0, 2, ctrl_state=0)
    elif protocol == "known-basis" and slots == 1:  # A third input fuses nothing.
        outputs = (1,)
        circuit.cx(1, 0)
    elif pairs > 1:
        _synthesise(circuit, blocks, protocol)
    circuit = qiskit.transpile(
        circuit,
        basis_gates=["cx", "u3"],
        optimization_level=1,
        qubits_initially_zero=False,
    )
    images = abs(_matrix(circuit) @ np.concatenate(list(blocks.values())).T)
    labels = [memory for memory, rows in blocks.items() for _ in rows]
    return Block(circuit, outputs, tuple(labels[row] for row in images.argmax(axis=1)))


def _synthesise(circuit: "QuantumCircuit", blocks: Isometry, protocol: str) -> None:
    """Split one qubit off by symmetry, and leave the rest to Qiskit's Shannon decomposition.

    The map keeps the input's parity, which goes to the last qubit. For an odd number of inputs,
    flipping them all exchanges the two parities, so that one smaller unitary serves for both.
    """
    decompose = optional_module("qiskit.synthesis", "circuits").qs_decomposition
    last = circuit.num_qubits - 1
    # Largest bin first within each parity, so that the outputs are the low qubits.
    order = sorted(blocks, key=lambda key: ((key[0] + key[1]) % 2, -key[2], key))
    wanted = np.concatenate([blocks[memory] for memory in order])
    if last % 2:
        circuit.cx(range(last), last)
        circuit.compose(decompose(wanted @ _matrix(circuit).T), inplace=True)
        return
    for first in range(0, last, 2):
        circuit.cx([first, first + 1, last], [first + 1, last, first])
    even = (wanted @ _matrix(circuit).T)[: 1 << last, : 1 << last]
    circuit.compose(decompose(even), range(last), inplace=True)
    if protocol == "universal":  # The flip gives a sign to T = 1, the first half of the order.
        circuit.cz(last - 1, last, ctrl_state=0)
    else:  # The flip inverts the outputs.
        circuit.cx(last, range(max(length for _, _, length in blocks)))


def _matrix(circuit: "QuantumCircuit") -> NDArray[np.complex128]:
    return np.asarray(optional_module("qiskit.quantum_info", "circuits").Operator(circuit).data)


def _reversal(width: int) -> NDArray[np.int64]:
    """The reordering between most significant first and Qiskit's least significant first."""
    return np.arange(1 << width, dtype=np.int64).reshape((2,) * width).T.ravel()
