"""One party's whole machine as a matrix, built step by step as the protocol runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ebitstream import rule
from ebitstream.errors import one_of, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS, START, Lattice, Node
from ebitstream.quantum import clebsch_gordan

__all__ = ["isometry"]

MAX_PAIRS = 12

Isometry = dict[tuple[int, int, int], NDArray[np.float64]]


def isometry(pairs: int, protocol: str = "universal") -> Isometry:
    """The map that one party applies to ``pairs`` input qubits, at most 12.

    Each key is a state (T, U, L) of the memory. Its value is a real array of 2^L rows, one for
    each content of the output tape, and 2^pairs columns, one for each input. The first output
    and the first input are the most significant digits. The remaining ``pairs - L`` qubits are on
    the purity tape, in |0>. Stacked, the arrays make an orthogonal matrix.

    U is 0 except in the universal protocol. Von Neumann's protocol keeps its waste in place of a
    type: T has one binary digit for each input, and each two inputs leave 00 (they were 00), 10
    (they were 11) or 01 (they differed, and the first went to the output). An odd last input is
    left as it came.
    """
    pairs = whole_number("pairs", pairs, 0, MAX_PAIRS)
    if one_of("protocol", protocol, PROTOCOLS) == "von-neumann":
        return _von_neumann(pairs)
    blocks = {START: np.ones((1, 1, 1))}
    for _ in range(pairs):
        blocks = _read_qubit(blocks, PROTOCOL_LATTICES[protocol])
    return {
        (node.t, u, node.length): rows
        for node, block in sorted(blocks.items())
        for u, rows in enumerate(block)
    }


def _read_qubit(
    blocks: dict[Node, NDArray[np.float64]], lattice: Lattice
) -> dict[Node, NDArray[np.float64]]:
    """A Clebsch-Gordan step, then an Elias step. A block is indexed [U, output, input]."""
    after: dict[Node, NDArray[np.float64]] = {}
    for node, block in blocks.items():
        for path_bit in (0, 1):
            if node.t + path_bit not in lattice.types(node.n + 1):
                continue
            if lattice.young:
                branch = clebsch_gordan.coefficients(node.n, node.t, path_bit)
            else:
                branch = np.eye(2)[path_bit].reshape(1, 1, 2)
            child, emitted = rule.step(node, path_bit, lattice)
            if child not in after:
                after[child] = np.zeros((len(branch), 1 << child.length, 1 << child.n))
            rows = after[child][:, tape_index(emitted) :: 1 << len(emitted)]
            for qubit in (0, 1):
                rows[:, :, qubit::2] = np.tensordot(branch[:, :, qubit], block, axes=1)
    return after


def _von_neumann(pairs: int) -> Isometry:
    blocks: Isometry = {}
    for column in range(1 << pairs):
        waste = [column >> place & 1 for place in reversed(range(pairs))]
        output = []
        for first in range(0, pairs - 1, 2):
            waste[first + 1] ^= waste[first]
            if waste[first + 1]:
                output.append(waste[first])
                waste[first] = 0
        memory = (tape_index(waste), 0, len(output))
        if memory not in blocks:
            blocks[memory] = np.zeros((1 << len(output), 1 << pairs))
        blocks[memory][tape_index(output), column] = 1
    return blocks


def tape_index(bits: Sequence[int]) -> int:
    """The number that the bits spell, the first most significant."""
    return sum(bit << place for place, bit in enumerate(reversed(bits)))
