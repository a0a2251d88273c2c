"""Protocol 1 and its inverse in plain big integers, to be read beside the paper.

The kernel, the simulators and the circuits are all tested against this file.

Protocol 1 fuses two parents. With d rows a type has d parents, which fuse in turn: the sum of
those so far, as the parent "via 0", with the next, as "via 1". A path takes part from its own
parent onward. For two rows that is one fusion, and the row is the bit read.
"""

from collections.abc import Iterable, Sequence

from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import PASCAL, START, Lattice, Node, type_of, with_box

__all__ = ["run", "step", "unrun", "unstep"]


def _has_bin(size: int, length: int) -> int:
    """1 if a type of this size has a bin of 2^length paths, and otherwise 0."""
    return (size >> length) & 1


def fuse(via_zero: int, via_one: int, bit: int, length: int) -> list[int]:
    """Lines 5 to 9 of Protocol 1: what a path in bin ``length`` emits on reading ``bit``.

    ``via_zero`` and ``via_one`` are the sizes of the new type's parents, (N-1, T) and (N-1, T-1).
    """
    other = via_zero if bit else via_one
    output = []
    if not _has_bin(via_zero + via_one, length) or _has_bin(other, length):
        output.append(bit)
        length += 1
        while _has_bin(via_zero, length) != _has_bin(via_one, length):
            output.append(_has_bin(via_zero, length))
            length += 1
    return output


def step(node: Node, bit: int, lattice: Lattice = PASCAL) -> tuple[Node, list[int]]:
    """Read one bit, or a qudit's row: the next node, and the bits emitted on the way."""
    children = lattice.children(node.n, node.t)
    if bit not in children:
        raise off_lattice(node.n, whole_number("each input", bit, 0, lattice.rows - 1))
    n, t = node.n + 1, children[bit]
    sizes = lattice.parent_sizes(n, t)
    output: list[int] = []
    for row in range(max(int(bit), 1), lattice.rows):
        output += fuse(sum(sizes[:row]), sizes[row], int(row == bit), node.length + len(output))
    return Node(n, t, node.length + len(output)), output


def unfuse(
    via_zero: int, via_one: int, length: int, tape: Sequence[int], shift: int = 0
) -> tuple[int, int]:
    """``fuse`` backwards: the bit read and the bin before, for a path now in bin ``length``.

    If the sizes and bins lack their lowest ``shift`` bits, so does the answer.
    """
    carries = (via_zero + via_one) ^ via_zero ^ via_one
    if not _has_bin(carries, length):
        return _has_bin(via_one, length), length  # No carry enters: the bin is one parent's.
    while True:  # Follow the carry down to the fusion where this path joined it.
        length -= 1
        bit = tape[shift + length]
        if _has_bin(via_one if bit else via_zero, length):
            return bit, length


def unstep(node: Node, tape: list[int], lattice: Lattice = PASCAL) -> tuple[Node, int]:
    """Undo one step: the node before and the bit it read. Pops that step's output off ``tape``."""
    n, t, length = node
    sizes = lattice.parent_sizes(n, t)
    for row in reversed(range(1, lattice.rows)):
        joined_here, length = unfuse(sum(sizes[:row]), sizes[row], length, tape)
        if joined_here:
            break
    else:
        row = 0
    del tape[length:]
    return Node(n - 1, type_of(with_box(lattice.shape(n, t), row, -1)), length), row


def run(
    bits: Iterable[int], lattice: Lattice = PASCAL, node: Node = START
) -> tuple[Node, list[int]]:
    """Protocol 1 on a whole input: the last node, and everything emitted."""
    tape: list[int] = []
    for bit in bits:
        node, output = step(node, int(bit), lattice)
        tape += output
    return node, tape


def unrun(node: Node, output: Iterable[int], lattice: Lattice = PASCAL) -> list[int]:
    """The one input that ends at ``node`` having emitted ``output``."""
    tape = [int(bit) for bit in output]
    bits = []
    while node.n:
        node, bit = unstep(node, tape, lattice)
        bits.append(bit)
    return bits[::-1]


def off_lattice(position: int, row: int = 1) -> InputError:
    """The error for a box that would make a Young diagram's row longer than the one above."""
    order = "ones never outnumber zeros" if row == 1 else f"{row}s never outnumber {row - 1}s"
    return InputError(
        f"the {row} at position {position:,} leaves Young's lattice, where {order}; "
        'use lattice="pascal" for arbitrary bits'
    )
