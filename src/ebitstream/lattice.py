"""Pascal's and Young's lattices.

A lattice gives each type (N, T) a size: the number of paths to it, and so the sum of its two
parents' sizes. Each 1 in the binary expansion of a size is a bin, and a node (N, T, L) is the
bin of 2^L paths.
"""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

from ebitstream.errors import one_of

__all__ = ["PASCAL", "YOUNG", "Lattice", "Node"]


class Node(NamedTuple):
    """The machine's memory: the paper's (N, T, L)."""

    n: int
    """Inputs read."""
    t: int
    """Ones among them; on Young's lattice, boxes in the diagram's second row."""
    length: int
    """Outputs written."""


START = Node(0, 0, 0)


@dataclass(frozen=True)
class Lattice:
    """One of the two lattices: use ``PASCAL`` or ``YOUNG``."""

    name: str
    young: bool

    def types(self, n: int) -> range:
        """The values of T that ``n`` inputs can reach."""
        return range((n // 2 if self.young else n) + 1)

    def size(self, n: int, t: int) -> int:
        """The number of paths to (n, t), which is 0 off the lattice."""
        if n < 0 or t not in self.types(n):
            return 0
        if self.young:
            return comb(n, t) * (n - 2 * t + 1) // (n - t + 1)
        return comb(n, t)

    def bins(self, n: int, t: int) -> list[int]:
        """The values of L at (n, t), the largest bin first."""
        return bins_of(self.size(n, t))

    def nodes(self, n: int) -> list[Node]:
        """Every node that ``n`` inputs can reach."""
        return [Node(n, t, length) for t in self.types(n) for length in self.bins(n, t)]


PASCAL = Lattice("pascal", young=False)
YOUNG = Lattice("young", young=True)
LATTICES = {lattice.name: lattice for lattice in (PASCAL, YOUNG)}

PROTOCOLS = ("universal", "known-basis", "von-neumann")
PROTOCOL_LATTICES = {"universal": YOUNG, "known-basis": PASCAL}
"""The lattice that each protocol's Elias step walks. Von Neumann's protocol has none."""


def bins_of(size: int) -> list[int]:
    """The places of the ones in a size's binary expansion, the highest first."""
    return [length for length in reversed(range(size.bit_length())) if size >> length & 1]


def as_lattice(lattice: Lattice | str) -> Lattice:
    """A lattice, given itself or its name."""
    if isinstance(lattice, Lattice):
        return lattice
    return LATTICES[one_of("lattice", lattice, LATTICES)]
