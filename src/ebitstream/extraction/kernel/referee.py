"""What becomes of a step in doubt: which exact fall-back takes it, and how many steps with it."""

import math

from ebitstream._support.sizes import leading
from ebitstream.extraction.kernel import precise
from ebitstream.extraction.model import MAX_SAMPLES
from ebitstream.lattice import Lattice, Node

DEEP = 36
"""Bins this many bits below the top leave a float too few bits for its fraction."""

_MAX_BATCH = 1 << 17
_SINKING = MAX_SAMPLES.bit_length()  # A step adds less than this to its walk's depth.


class Referee:
    """Settles steps exactly, for any number of walks on one lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.deep_steps = 0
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
        """Take the steps: their outputs, and the node and x that they lead to.

        An output has its first bit lowest, and a 1 on top to mark its width. x is off by at most
        two roundings, or is infinite.
        """
        codes: list[int] = []
        while rest := bits[len(codes) :]:
            more = precise.deep_steps(self.lattice, node, rest) if len(rest) > 1 else []
            more = more or [precise.one_step(self.lattice, node, rest[0])]
            length = node.length + sum(map(int.bit_length, more)) - len(more)
            node = Node(node.n + len(more), node.t + sum(rest[: len(more)]), length)
            codes += more
        mantissa, top = leading(self.lattice, node.n, node.t)
        depth = top - node.length
        self.deep_steps += len(bits) if depth >= DEEP else 0
        return codes, node, math.ldexp(mantissa, depth) if depth < 1000 else math.inf


def surely_short(bits: int, deepest: int, all_depths: int) -> int:
    """How many steps surely emit fewer than ``bits``, by walks with that greatest and total depth.

    A walk emits no more than its depth, and what its steps add to that.
    """
    return max((bits - 1) // (deepest + 1 + _SINKING), (bits - 1 - all_depths) // _SINKING, 0)
