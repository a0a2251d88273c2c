"""Pascal's and Young's lattices, for inputs of two levels or more.

A *shape* has one row for each level, and each input adds a box to one row. On Pascal's lattice
the rows count the letters of a string. On Young's lattice no row is longer than the one above.
The type T is the shape without its first row, which N fixes: a number for two rows, and a tuple
for more.

A lattice gives each type (N, T) a size: the number of paths to it, and so the sum of its
parents' sizes. Each 1 in the binary expansion of a size is a bin, and a node (N, T, L) is the
bin of 2^L paths.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations
from math import comb, prod
from operator import ge, index
from typing import Any, NamedTuple, TypeAlias

from ebitstream.errors import InputError, one_of, whole_number

__all__ = ["PASCAL", "YOUNG", "Lattice", "Node"]

MAX_ROWS = 8  # The shapes of N boxes grow as N^(rows - 1); at 8 rows, exact sums end at N = 30.

Shape = tuple[int, ...]
Type: TypeAlias = int | Any
"""A number, or past two rows a tuple: spelled so that code for qubits needs no casts."""


class Node(NamedTuple):
    """The machine's memory: the paper's (N, T, L)."""

    n: int
    """Inputs read."""
    t: Type
    """Ones among them; on Young's lattice, boxes in the diagram's second row. Past two rows, a
    tuple with the length of each row after the first."""
    length: int
    """Outputs written."""


START = Node(0, 0, 0)
"""The node before any input, on every lattice."""


@dataclass(frozen=True, repr=False)
class Lattice:
    """One of the two lattices: use ``PASCAL`` or ``YOUNG``, and ``with_rows`` for qudits."""

    name: str
    young: bool
    rows: int = 2
    """The levels of one input: the paper's d."""

    def __repr__(self) -> str:
        rows = "" if self.rows == 2 else f", rows={self.rows}"
        return f"Lattice(name={self.name!r}, young={self.young}{rows})"

    def with_rows(self, rows: int) -> "Lattice":
        """The same kind of lattice for inputs of 2 to 8 levels."""
        return replace(self, rows=whole_number("rows", rows, 2, MAX_ROWS))

    def shape(self, n: int, t: Type) -> Shape:
        """The length of every row at (n, t)."""
        if isinstance(t, tuple):
            return (n - sum(t), *t)
        return (index(n) - index(t), index(t)) + (0,) * (self.rows - 2)

    def types(self, n: int) -> Sequence[Type]:
        """The values of T that ``n`` inputs can reach, in rising order."""
        if self.rows == 2:
            return range((n // 2 if self.young else n) + 1)
        return sorted(map(type_of, self._shapes(n, self.rows, n))) if n else [START.t]

    def size(self, n: int, t: Type) -> int:
        """The number of paths to (n, t), which is 0 off the lattice."""
        if self.rows == 2 and type(t) is int and 0 <= 2 * t <= n:  # The same, several times sooner.
            return comb(n, t) * (n - 2 * t + 1) // (n - t + 1) if self.young else comb(n, t)
        shape = self.shape(n, t)
        if not self._holds(shape):
            return 0
        above, below = size_ratio(shape, self.young, comb)
        return int(above // below)

    def children(self, n: int, t: Type) -> dict[int, Type]:
        """The next T, for each row that can take a box at (n, t)."""
        shape = self.shape(n, t)
        grown = [with_box(shape, row) for row in range(self.rows)]
        return {row: type_of(each) for row, each in enumerate(grown) if self._holds(each)}

    def parent_sizes(self, n: int, t: Type) -> list[int]:
        """For each row, the number of paths to (n, t) whose last box is in that row."""
        if self.rows == 2:
            return [self.size(n - 1, t), self.size(n - 1, t - 1)]
        shape = self.shape(n, t)
        return [self.size(n - 1, type_of(with_box(shape, row, -1))) for row in range(self.rows)]

    def bins(self, n: int, t: Type) -> list[int]:
        """The values of L at (n, t), the largest bin first."""
        return bins_of(self.size(n, t))

    def nodes(self, n: int) -> list[Node]:
        """Every node that ``n`` inputs can reach."""
        return [Node(n, t, length) for t in self.types(n) for length in self.bins(n, t)]

    def _holds(self, shape: Shape) -> bool:
        in_order = not self.young or all(map(ge, shape, shape[1:]))
        return in_order and len(shape) == self.rows and min(shape) >= 0

    def _shapes(self, n: int, rows: int, widest: int) -> Iterator[Shape]:
        if rows == 1:
            yield (n,)
            return
        for first in range(-(-n // rows), min(n, widest) + 1) if self.young else range(n + 1):
            yield from ((first, *rest) for rest in self._shapes(n - first, rows - 1, first))


PASCAL = Lattice("pascal", young=False)
YOUNG = Lattice("young", young=True)
LATTICES = {lattice.name: lattice for lattice in (PASCAL, YOUNG)}

PROTOCOLS = ("universal", "known-basis", "von-neumann")
PROTOCOL_LATTICES = {"universal": YOUNG, "known-basis": PASCAL}
"""The lattice that each protocol's Elias step walks. Von Neumann's protocol has none."""


def size_ratio(
    shape: Sequence[int], young: bool, binomial: Callable[[int, int], Any]
) -> tuple[Any, int]:
    """A size as a fraction, in the arithmetic of ``binomial``.

    It is a multinomial coefficient, and on Young's lattice the hook length formula's factors.
    """
    above = below = 1
    for i, j in combinations(range(len(shape)), 2) if young else ():
        above *= shape[i] - shape[j] + j - i
        below *= shape[i] + j - i
    return prod(map(binomial, accumulate(shape), shape)) * above, below


def type_of(shape: Shape) -> Type:
    """The T of a shape. The empty shape's is that of ``START``."""
    return shape[1] if len(shape) == 2 or not any(shape) else shape[1:]


def with_box(shape: Shape, row: int, boxes: int = 1) -> Shape:
    """A shape with one more box in a row, or with ``boxes`` more."""
    return (*shape[:row], shape[row] + boxes, *shape[row + 1 :])


def bins_of(size: int) -> list[int]:
    """The places of the ones in a size's binary expansion, the highest first."""
    return [length for length in reversed(range(size.bit_length())) if (size >> length) & 1]


def as_lattice(lattice: Lattice | str) -> Lattice:
    """A lattice of two rows, given itself or its name, for code that handles only bits."""
    if not isinstance(lattice, Lattice):
        return LATTICES[one_of("lattice", lattice, LATTICES)]
    if lattice.rows != 2:
        raise InputError(
            f"this works on lattices of two rows, not {lattice.rows}; walk a qudit's lattice "
            "with ebitstream.rule, or extract from dice with symbols="
        )
    return lattice
