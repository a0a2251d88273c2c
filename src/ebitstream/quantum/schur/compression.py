"""The space-saving Schur transform: the Elias step shortens each path to L qubits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream import rule
from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import START, YOUNG, Node
from ebitstream.quantum.schur.streaming import (
    Amplitudes,
    SchurState,
    block_shapes,
    inverse,
    transform,
    weight,
)


@dataclass(frozen=True, eq=False, repr=False)
class CompressedState:
    """What ``compress`` returns: the registers T, U and L, and a tape that is |0> beyond L."""

    qubits: int
    """How many qubits have been read: the paper's N."""
    unread: int
    """How many qubits are still waiting. Each adds an axis of length 2 to every block."""
    blocks: dict[tuple[int, int], Amplitudes]
    """``blocks[T, L][U, output]`` is an amplitude; the first output qubit is most significant."""

    def __repr__(self) -> str:
        return f"<CompressedState: {self.qubits} qubits read, {self.unread} unread>"

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each L from 0 to N."""
        probabilities = np.zeros(self.qubits + 1)
        for (_, length), block in self.blocks.items():
            probabilities[length] += weight(block)
        return probabilities

    def tape(self, t: int, length: int) -> Amplitudes:
        """One block on the whole tape of N qubits, as [U, tape], with the output at the front."""
        key = whole_number("t", t), whole_number("length", length)
        if key not in self.blocks:
            raise InputError(f"(T, L) must be one of the keys of blocks; got {key}")
        block = self.blocks[key]
        tape = np.zeros((len(block), 1 << self.qubits, *block.shape[2:]), np.complex128)
        tape[:, :: 1 << (self.qubits - length)] = block
        return tape

    def fidelity(self, keep: int) -> float:
        """The squared fidelity of recovery from T, U, L and the first ``keep`` tape qubits.

        The rest of the tape is thrown away and replaced by fresh |0> qubits. Unread qubits count
        as part of the state, so with a purification there this is the entanglement fidelity.
        """
        keep = whole_number("keep", keep, 0, self.qubits)
        # One overlap with the original for each value of the qubits thrown away.
        overlaps = np.zeros(1 << (self.qubits - keep), np.complex128)
        for (_, length), block in self.blocks.items():
            lost = 1 << max(length - keep, 0)
            split = block.reshape(-1, lost, 1 << self.unread)
            overlaps[:: len(overlaps) // lost] += np.einsum("kr,klr->l", split[:, 0].conj(), split)
        return weight(overlaps)


def compress(state: Any) -> CompressedState:
    """The space-saving form of a ``SchurState``, or of any vector that ``transform`` accepts.

    The map is one party's side of the universal protocol.
    """
    schur = state if isinstance(state, SchurState) else transform(state)
    blocks = {
        (node.t, node.length): schur.blocks[node.t][:, ranks]
        for node, ranks in _ranks_by_output(schur.qubits).items()
    }
    return CompressedState(schur.qubits, schur.unread, blocks)


def recover(state: CompressedState) -> Amplitudes:
    """The state vector that was compressed, the first qubit most significant."""
    if not isinstance(state, CompressedState):
        raise InputError(f"recover takes what compress returns; got a {type(state).__name__}")
    blocks = [np.empty(shape, np.complex128) for shape in block_shapes(state.qubits, state.unread)]
    for node, ranks in _ranks_by_output(state.qubits).items():
        blocks[node.t][:, ranks] = state.blocks[node.t, node.length]
    return inverse(SchurState(blocks))


def _ranks_by_output(qubits: int) -> dict[Node, NDArray[np.intp]]:
    """For each node, the place in its ``SchurState`` block of the path behind each output."""
    row = {START: np.zeros(1, np.intp)}
    for n in range(qubits):
        above = row
        row = {node: np.empty(1 << node.length, np.intp) for node in YOUNG.nodes(n + 1)}
        for node, ranks in above.items():
            for bit in (0, 1) if 2 * node.t < n else (0,):
                child, emitted = rule.step(node, bit, YOUNG)
                by_last_outputs = np.moveaxis(row[child].reshape(-1, *[2] * len(emitted)), 0, -1)
                by_last_outputs[tuple(emitted)] = ranks + bit * YOUNG.size(n, child.t)
    return row
