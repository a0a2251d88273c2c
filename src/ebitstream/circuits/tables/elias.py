"""The Elias step: a full adder over paths, swept up the levels of the tape.

T is already updated, and is only a control. At each level j two table qubits are loaded from T, a
selector finds the paths with L = j, and those that fuse write ``tape[j]``, raise the carry flag
and move to L = j + 1. The input qubit and the flag end in |0>. Where a table has no entry, the
level acts alike for both values of its qubit, so it does not matter what that qubit holds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from ebitstream.circuits.gates import Gate, GateCount, cx, inverse, tally, total
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables.counters import Selector, selector_scratch
from ebitstream.circuits.tables.multiplexer import Condition, TableQubit, flip, negated
from ebitstream.circuits.tables.sizes import Parents

ELIAS_FLAGS = 3
"""Scratch qubits of an Elias step besides its selector: the carry flag and two table qubits."""
Flip = Callable[..., list[Gate]]
"""A way to spell ``multiplexer.flip``."""


class LevelBits:
    """One bit for each T and level. Both arguments hold an integer for each T, a digit a level."""

    def __init__(self, values: list[int], reachable: list[int]) -> None:
        self._rows = list(zip(values, reachable, strict=True))
        self.ones = _union(value & care for value, care in self._rows)
        """The levels where some reachable entry is 1."""
        self.varying = self.ones & _union(care & ~value for value, care in self._rows)
        """The levels where reachable entries differ. The others need no qubit."""

    def level(self, j: int) -> dict[int, int]:
        """The reachable entries at level ``j``."""
        return {
            t: (value >> j) & 1 for t, (value, care) in enumerate(self._rows) if (care >> j) & 1
        }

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
        self.odd = LevelBits(odd, reached)
        self.stayer = LevelBits(
            [one & (row[t][1] ^ carries[t]) for t, one in enumerate(odd)],
            [one | (reached[t] & ~self.fusing) for t, one in enumerate(odd)],
        )


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class _Level(NamedTuple):
    """All that the gates at one level depend on, apart from loading the tables."""

    j: int
    last: bool
    carried: bool
    """Whether a carry can arrive."""
    fusing: bool
    odd: bool | None
    """The table's one value at this level, or None if it varies with T."""
    stayer: bool | None


def gates(n: int, tables: StepTables, layout: Layout) -> Iterator[Gate]:
    """The step that consumes ``tape[n - 1]``, the ``n``-th path bit."""
    length = layout.length[: (tables.levels - 1).bit_length()]
    types = layout.type[: (tables.types - 1).bit_length()]
    _, odd, stayer = layout.work[:ELIAS_FLAGS]
    lookups = [(tables.odd, TableQubit(odd, types)), (tables.stayer, TableQubit(stayer, types))]
    for level in _levels(tables):
        for table, qubit in lookups:
            if (table.varying >> level.j) & 1:
                yield from qubit.load(table.level(level.j))
        yield from _sweep(level, layout.tape[n - 1], layout.tape[level.j], length, layout.work)
    for table, qubit in lookups:
        if table.varying:
            yield from qubit.load(dict.fromkeys(range(tables.types), 0))


def count(tables: StepTables) -> GateCount:
    """The size of ``gates``, without making them."""
    width = (tables.levels - 1).bit_length()
    counts = [_sweep_count(level, width) for level in _levels(tables)]
    for table in (tables.odd, tables.stayer):
        if table.varying:
            entries, loads = table.entries() + tables.types, table.varying.bit_count() + 1
            counts.append(GateCount(entries - loads, entries, rotations=entries))
    return total(counts)


def _levels(tables: StepTables) -> Iterator[_Level]:
    def digits(mask: int) -> list[bool]:
        return [digit == "1" for digit in reversed(f"{mask:0{tables.levels}b}")]

    odd, stayer = (
        [
            None if varies else one
            for varies, one in zip(digits(table.varying), digits(table.ones), strict=True)
        ]
        for table in (tables.odd, tables.stayer)
    )
    last, fusing = digits(1 << (tables.levels - 1)), digits(tables.fusing)
    return map(_Level, range(tables.levels), last, [False, *fusing], fusing, odd, stayer)


def _sweep(
    level: _Level, bit: int, slot: int, length: Sequence[int], work: Sequence[int]
) -> list[Gate]:
    """One level. A path arrives as its input ``bit``, or as a carry: the flag up and ``bit`` 0."""
    flag = work[0]
    odd: Condition = (work[1], 1) if level.odd is None else level.odd
    stayer: Condition = (work[2], 1) if level.stayer is None else level.stayer
    selector = Selector(length, work[ELIAS_FLAGS:])
    here = selector.equals(level.j)
    gates = [] if level.j else selector.build(0)
    if level.fusing:
        gates += fuse_level(flip, bit, slot, flag, here, odd, stayer, carried=level.carried)
    else:
        gates += flip(bit, here, stayer)
        gates += flip(flag, level.carried, here, negated(odd))
    if level.last:
        return gates + inverse(selector.build(level.j))
    return gates + selector.advance(level.j, level.fusing and (flag, 1))


def fuse_level(
    flip: Flip,
    bit: int,
    slot: int,
    flag: int,
    here: Condition,
    odd: Condition,
    stayer: Condition,
    *,
    carried: bool = True,
) -> list[Gate]:
    """Let the paths that are ``here`` stay or fuse. Those that fuse leave with the flag up."""
    gates = []
    if odd is not False:  # At an odd level, exchange the carry with the input that stays.
        gates += flip(bit, stayer, (flag, 0) if carried else True)
        gates += flip(flag, odd, here, (bit, 0))
        gates += flip(bit, stayer, (flag, 0))
    # Now the flag marks the path that stays. The other two move their bit to the tape.
    return [*gates, *flip(flag, here), *swap_into(slot, bit, (flag, 1), flip)]


def swap_into(slot: int, bit: int, condition: Condition, flip: Flip = flip) -> list[Gate]:
    """Move ``bit`` to ``slot`` where the condition holds, and ``slot`` is therefore |0>."""
    return [cx(slot, bit), *flip(slot, condition, (bit, 1)), cx(slot, bit)]


@lru_cache(maxsize=1 << 15)  # Room for every kind of level in a run of 1,024 inputs.
def _sweep_count(level: _Level, width: int) -> GateCount:
    work = range(width, width + ELIAS_FLAGS + selector_scratch(width))
    return tally(_sweep(level, work.stop, work.stop + 1, range(width), work))
