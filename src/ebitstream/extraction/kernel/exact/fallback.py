"""What becomes of a step in doubt: which exact method takes it, and how many steps with it."""

import math

from ebitstream.extraction.kernel.exact.remainder_tree import deep_steps, fusion, other_parent
from ebitstream.extraction.kernel.walk import fresh_x
from ebitstream.extraction.model import MAX_SAMPLES
from ebitstream.lattice import PASCAL, Lattice, Node
from ebitstream.support.sizes import enclose, leading

DEEP = 36
"""Bins this many bits below the top leave a float too few bits for its fraction."""
LOW = 128
"""Below this L, size / 2^L may well be a whole number, which no window of bits can be sure of."""

_MAX_BATCH = 1 << 17  # Steps. Past this a step gets no cheaper, and the batch takes seconds.
_FIRST_SPARE = 64  # Bits below the bin at a first attempt, which then fails once in about 2^60.
_SINKING = MAX_SAMPLES.bit_length()  # A step adds less than this to its walk's depth.


class Fallback:
    """Settles steps exactly, for any number of walks on one lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.slow_steps = 0
        """The steps settled in middle bins. Another thread may read it during a feed."""

    def depth(self, node: Node, x: float = math.inf) -> int:
        """How many bits the size has from the bin up, to within one. A finite x saves time."""
        if math.isfinite(x):
            return math.frexp(x)[1]
        return leading(self.lattice, node.n, node.t)[1] - node.length + 1

    def ahead(self, node: Node, x: float = math.inf) -> int:
        """How many of a walk's next bits are worth passing to ``settle``."""
        depth = self.depth(node, x)
        return min(depth - DEEP // 2, _MAX_BATCH) if depth > DEEP else 1

    def settle(self, node: Node, bits: list[int]) -> tuple[list[int], Node, float]:
        """Take the steps: their marked outputs, and the node and fresh x that they lead to."""
        outputs: list[int] = []
        while rest := bits[len(outputs) :]:
            more = deep_steps(self.lattice, node, rest) if len(rest) > 1 else []
            more = more or [one_step(self.lattice, node, rest[0])]
            length = node.length + sum(map(int.bit_length, more)) - len(more)
            node = Node(node.n + len(more), node.t + sum(rest[: len(more)]), length)
            outputs += more
        x = fresh_x(self.lattice, node)
        self.slow_steps += len(bits) if x >= 2**DEEP else 0
        return outputs, node, x


def one_step(lattice: Lattice, node: Node, bit: int) -> int:
    """A step's marked output. The precision rises until the answer is certain."""
    n, t, length = node
    above, below = other_parent(n - t, t, bit, lattice.young)
    spare = _FIRST_SPARE
    while True:
        level = min(spare, length)  # Once this reaches L, the size is exact and the two agree.
        low, high = (
            [(size * factor // below) >> level for factor in (below, above, above + below)]
            for size in enclose(lattice, n, t, length - level)
        )
        if low == high:
            mask, output = fusion(low[0], low[1], low[2], bit)
            return int(output + mask + 1)
        spare *= 4


def low_steps(node: Node, bits: list[int]) -> tuple[list[int], Node]:
    """Steps on Pascal's triangle for as long as L < ``LOW``: their marked outputs, and the node.

    They need only the size's lowest bits. It is an odd number times a power of two, and dividing
    by an odd number is exact modulo a power of two.
    """
    n, t, length = node
    outputs: list[int] = []
    if length >= LOW:
        return outputs, node
    modulus, own = 1 << (2 * LOW), int(enclose(PASCAL, n, t, 0)[0])
    twos = _twos(own)
    odd, own = (own >> twos) % modulus, own % modulus
    for bit in bits:
        alike = (t if bit else n - t) + 1
        up, down = _twos(n + 1), _twos(alike)
        odd = odd * ((n + 1) >> up) * pow(alike >> down, -1, modulus) % modulus
        twos += up - down
        total = (odd << twos) % modulus
        borrowed = (total ^ (total - own % (2 << length))) % modulus  # Up to the new bin.
        count = (borrowed >> (length + 1)).bit_length()
        if length + count >= 2 * LOW - 1 or length >= LOW:
            break
        output = ((own >> length) ^ 1 ^ -bit) % (1 << count)
        outputs.append(output + (1 << count))
        n, t, length, own = n + 1, t + bit, length + count, total
    return outputs, Node(n, t, length)


def _twos(number: int) -> int:
    return (number & -number).bit_length() - 1


def surely_short(bits: int, deepest: int, all_depths: int) -> int:
    """How many steps surely emit fewer than ``bits``, by walks with that greatest and total depth.

    A walk emits no more than its depth, and what its steps add to that.
    """
    return max((bits - 1) // (deepest + 1 + _SINKING), (bits - 1 - all_depths) // _SINKING, 0)
