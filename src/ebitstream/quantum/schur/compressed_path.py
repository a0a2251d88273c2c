"""The space-saving Schur transform: the Elias step shortens each path to L qubits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream import rule
from ebitstream.errors import InputError, shown, whole_number
from ebitstream.lattice import START, Lattice, Node, Type
from ebitstream.quantum.schur.cascade import SchurState, inverse, lattice_for, transform
from ebitstream.quantum.schur.coupling import Amplitudes, block_shapes
from ebitstream.quantum.schur.vectors import noun, weight

MAX_TAPE = 1 << 29
"""The most amplitudes in a block that is written out on the whole tape."""


@dataclass(frozen=True, eq=False, repr=False)
class CompressedState:
    """What ``compress`` returns: the registers T, U and L, and a tape that is |0> beyond L."""

    qubits: int
    """How many qubits, or qudits, have been read: the paper's N."""
    unread: int
    """How many are still waiting. Each adds an axis to every block."""
    blocks: dict[tuple[Type, int], Amplitudes]
    """``blocks[T, L][U, output]`` is an amplitude; the first output qubit is most significant."""
    levels: int = 2
    """The levels of one input. The tape is made of qubits whatever this is."""

    def __repr__(self) -> str:
        return f"<CompressedState: {self.qubits} {noun(self.levels)}s read, {self.unread} unread>"

    @property
    def tape_qubits(self) -> int:
        """The length of the whole tape: N for qubits, and N log2(d), rounded up, for qudits."""
        return int(self.levels**self.qubits - 1).bit_length()

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each L from 0 to ``tape_qubits``."""
        probabilities = np.zeros(self.tape_qubits + 1)
        for (_, length), block in self.blocks.items():
            probabilities[length] += weight(block)
        return probabilities

    def tape(self, t: Type, length: int) -> Amplitudes:
        """One block on the whole tape, as [U, tape], with the output at the front."""
        key = t if isinstance(t, tuple) else whole_number("t", t), whole_number("length", length)
        if key not in self.blocks:
            raise InputError(f"(T, L) must be one of the keys of blocks; got {shown(key)}")
        block = self.blocks[key]
        if (block.size << (self.tape_qubits - length)) > MAX_TAPE:
            raise InputError("on the whole tape this is over 2^29 amplitudes; use blocks instead")
        tape = np.zeros((len(block), 1 << self.tape_qubits, *block.shape[2:]), np.complex128)
        tape[:, :: 1 << (self.tape_qubits - length)] = block
        return tape

    def fidelity(self, keep: int) -> float:
        """The squared fidelity of recovery from T, U, L and the first ``keep`` tape qubits.

        The rest of the tape is thrown away and replaced by fresh |0> qubits. Unread inputs count
        as part of the state, so with a purification there this is the entanglement fidelity.
        """
        keep = whole_number("keep", keep, 0, self.tape_qubits)
        # One overlap with the original for each value of the qubits thrown away.
        overlaps = np.zeros(1 << (self.tape_qubits - keep), np.complex128)
        for (_, length), block in self.blocks.items():
            lost = 1 << max(length - keep, 0)
            split = block.reshape(-1, lost, self.levels**self.unread)
            overlaps[:: len(overlaps) // lost] += np.einsum("kr,klr->l", split[:, 0].conj(), split)
        return weight(overlaps)


def compress(state: Any, *, levels: int = 2) -> CompressedState:
    """The space-saving form of a ``SchurState``, or of any vector that ``transform`` accepts.

    The map is one party's side of the universal protocol. ``levels`` describes a vector; a
    ``SchurState`` knows its own.
    """
    schur = state if isinstance(state, SchurState) else transform(state, levels=levels)
    by_type = dict(zip(schur.types, schur.blocks, strict=True))
    blocks = {
        (node.t, node.length): by_type[node.t][:, ranks]
        for node, ranks in _ranks_by_output(lattice_for(schur.levels), schur.qubits).items()
    }
    return CompressedState(schur.qubits, schur.unread, blocks, schur.levels)


def recover(state: CompressedState) -> Amplitudes:
    """The state vector that was compressed, the first input most significant."""
    if not isinstance(state, CompressedState):
        raise InputError(f"recover takes what compress returns; got a {type(state).__name__}")
    lattice, n = lattice_for(state.levels), state.qubits
    shapes = zip(lattice.types(n), block_shapes(lattice, n, state.unread), strict=True)
    blocks = {t: np.empty(shape, np.complex128) for t, shape in shapes}
    for node, ranks in _ranks_by_output(lattice, n).items():
        blocks[node.t][:, ranks] = state.blocks[node.t, node.length]
    return inverse(SchurState(blocks.values(), levels=state.levels))


def _ranks_by_output(lattice: Lattice, inputs: int) -> dict[Node, NDArray[np.intp]]:
    """For each node, the place in its ``SchurState`` block of the path behind each output."""
    found = {START: np.zeros(1, np.intp)}
    for n in range(inputs):
        above = found
        found = {node: np.empty(1 << node.length, np.intp) for node in lattice.nodes(n + 1)}
        for node, ranks in above.items():
            for row in lattice.children(n, node.t):
                child, emitted = rule.step(node, row, lattice)
                by_last_outputs = np.moveaxis(found[child].reshape(-1, *[2] * len(emitted)), 0, -1)
                earlier = sum(lattice.parent_sizes(child.n, child.t)[:row])
                by_last_outputs[tuple(emitted)] = ranks + earlier
    return found
