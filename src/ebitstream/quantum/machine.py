"""One party's whole machine as a matrix, built step by step as the protocol runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ebitstream import rule
from ebitstream.errors import InputError, one_of, whole_number
from ebitstream.lattice import MAX_ROWS, PROTOCOL_LATTICES, PROTOCOLS, START, Lattice, Node, Type
from ebitstream.quantum import clebsch_gordan

__all__ = ["isometry"]

MAX_SIZE = 4096
"""The most rows that the whole matrix may have."""

Isometry = dict[tuple[Type, int, int], NDArray[np.float64]]


def isometry(pairs: int, protocol: str = "universal", *, levels: int = 2) -> Isometry:
    """The map that one party applies to ``pairs`` input qubits, at most 12.

    Each key is a state (T, U, L) of the memory. Its value is a real array of 2^L rows, one for
    each content of the output tape, and 2^pairs columns, one for each input. The first output
    and the first input are the most significant digits. The remaining ``pairs - L`` qubits are on
    the purity tape, in ``|0>``. Stacked, the arrays make an orthogonal matrix.

    U is 0 except in the universal protocol. Von Neumann's protocol keeps its waste in place of a
    type: T has one binary digit for each input, and each two inputs leave 00 (they were 00), 10
    (they were 11) or 01 (they differed, and the first went to the output). An odd last input is
    left as it came.

    Qudits of 3 to 8 ``levels`` have levels^pairs columns, at most 4,096. T is then a tuple, the
    rows of the shape after the first, and U numbers the shape's Gelfand-Tsetlin patterns.
    """
    levels = whole_number("levels", levels, 2, MAX_ROWS)
    pairs = whole_number("pairs", pairs, 0, most_inputs(levels))
    check_protocol(protocol, levels)
    if protocol == "von-neumann":
        return _von_neumann(pairs)
    blocks = {START: np.ones((1, 1, 1))}
    for _ in range(pairs):
        blocks = _read_input(blocks, PROTOCOL_LATTICES[protocol].with_rows(levels))
    return {
        (node.t, u, node.length): rows
        for node, block in sorted(blocks.items())
        for u, rows in enumerate(block)
    }


def most_inputs(levels: int, size: int = MAX_SIZE) -> int:
    """The largest N for which ``levels``^N is at most ``size``."""
    return max(n for n in range(size.bit_length()) if levels**n <= size)


def check_protocol(protocol: str, levels: int) -> None:
    """Refuse a protocol that is unknown, or that does not extend to inputs of ``levels`` levels."""
    if one_of("protocol", protocol, PROTOCOLS) == "von-neumann" and levels > 2:
        raise InputError(
            f"von Neumann's protocol is for qubits only, and this state has {levels} levels a "
            "party; use the universal or the known-basis protocol"
        )


def _read_input(
    blocks: dict[Node, NDArray[np.float64]], lattice: Lattice
) -> dict[Node, NDArray[np.float64]]:
    """A Clebsch-Gordan step, then an Elias step. A block is indexed [U, output, input]."""
    after: dict[Node, NDArray[np.float64]] = {}
    levels = lattice.rows
    for node, block in blocks.items():
        for row in lattice.children(node.n, node.t):
            branch = _coupling(node, row, lattice)
            child, emitted = rule.step(node, row, lattice)
            if child not in after:
                after[child] = np.zeros((len(branch), 1 << child.length, levels**child.n))
            rows = after[child][:, tape_index(emitted) :: 1 << len(emitted)]
            for level in range(levels):
                rows[:, :, level::levels] = np.tensordot(branch[:, :, level], block, axes=1)
    return after


def _coupling(node: Node, row: int, lattice: Lattice) -> NDArray[np.float64]:
    """The amplitudes for adding a box to ``row``, indexed [new U, old U, input level]."""
    if not lattice.young:
        return np.eye(1, lattice.rows, row).reshape(1, 1, -1)
    if lattice.rows == 2:
        return clebsch_gordan.coefficients(node.n, node.t, row)
    shape = lattice.shape(node.n, node.t)
    new, old, level, value = clebsch_gordan.branch(shape, row)
    branch = np.zeros((new[-1] + 1, clebsch_gordan.dimension(shape), lattice.rows))
    branch[new, old, level] = value
    return branch


def _von_neumann(pairs: int) -> Isometry:
    blocks: Isometry = {}
    for column in range(1 << pairs):
        waste = [(column >> place) & 1 for place in reversed(range(pairs))]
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
