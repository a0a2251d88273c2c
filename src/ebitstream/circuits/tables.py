"""The classical half of an Elias step: the lattice's sizes, and the two tables made from them."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from ebitstream.lattice import Lattice

Parents = list[tuple[int, int]]
"""For each T after a step, the sizes of the parents that reach it by a 0 and by a 1."""


def parents(lattice: Lattice, pairs: int, bins: int | None = None) -> Iterator[Parents]:
    """The parents for inputs 1 to ``pairs``, each size cut to its ``bins`` largest bins.

    Later sizes are sums of the cut ones, so they count the paths that have never left the tables.
    """
    sizes = [1]
    for n in range(1, pairs + 1):
        if bins is not None:
            sizes = [_largest_bins(size, bins) for size in sizes]
        row = list(zip([*sizes, 0], [0, *sizes], strict=True))[: len(lattice.types(n))]
        yield row
        sizes = [via_zero + via_one for via_zero, via_one in row]


def _largest_bins(size: int, bins: int) -> int:
    for _ in range(size.bit_count() - bins):
        size &= size - 1
    return size


class Table:
    """One bit for each T and level. Both arguments hold an integer for each T, a digit a level."""

    def __init__(self, values: list[int], reachable: list[int]) -> None:
        self._rows = list(zip(values, reachable, strict=True))
        self.ones = _union(value & care for value, care in self._rows)
        """The levels where some reachable entry is 1."""
        self.varying = self.ones & _union(care & ~value for value, care in self._rows)
        """The levels where reachable entries differ. The others need no qubit."""

    def level(self, j: int) -> dict[int, int]:
        """The reachable entries at level ``j``."""
        return {t: value >> j & 1 for t, (value, care) in enumerate(self._rows) if care >> j & 1}

    def entries(self) -> int:
        """The number of reachable entries at the varying levels."""
        return sum((care & self.varying).bit_count() for _, care in self._rows)


class StepTables:
    """What an Elias step needs to know of the column addition of its parents' sizes.

    Up to three paths arrive at level j: one from each parent with a bin there, and a carry. At
    most one stays, and the other two fuse. If both parents or neither have a bin, it is the carry
    that stays. Otherwise the level is ``odd``, and a carry stands in for the absent parent. It is
    then enough to name the input bit that stays, ``stayer``: a lone parent's own, or the absent
    one's if a carry came, so that nothing does.
    """

    def __init__(self, row: Parents) -> None:
        odd = [via_zero ^ via_one for via_zero, via_one in row]
        carries = [(via_zero + via_one) ^ via_zero ^ via_one for via_zero, via_one in row]
        reached = [a | b | carry for (a, b), carry in zip(row, carries, strict=True)]
        self.types = len(row)
        self.levels = _union(reached).bit_length()
        self.fusing = _union(carries) >> 1
        """The levels where two paths fuse for some T."""
        self.odd = Table(odd, reached)
        self.stayer = Table(
            [one & (row[t][1] ^ carries[t]) for t, one in enumerate(odd)],
            [one | reached[t] & ~self.fusing for t, one in enumerate(odd)],
        )


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)
