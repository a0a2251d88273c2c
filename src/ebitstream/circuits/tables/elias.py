"""The Elias step: a full adder over paths, swept up the levels of the tape.

T is already updated, and is only a control. At each level j two table qubits are loaded from T, a
selector finds the paths with L = j, and those that fuse write ``tape[j]``, raise the carry flag
and move to L = j + 1. The input qubit and the flag end in |0>. Where a table has no entry, the
level acts alike for both values of its qubit, so it does not matter what that qubit holds.

The sweep covers only the levels that some path reaches, and T and L are held modulo the sizes of
their registers. On demand it stops at the last slot, and the carry flag is ``done``.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from ebitstream.circuits.gates import Gate, GateCount, cx, inverse, tally, total
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables.counters import Selector, selector_scratch
from ebitstream.circuits.tables.multiplexer import Condition, TableQubit, flip, negated
from ebitstream.circuits.tables.sizes import Parents, bins_spanned

ELIAS_FLAGS = 3
"""Scratch qubits of an Elias step besides its selector: the carry flag and two table qubits."""
Flip = Callable[..., list[Gate]]
"""A way to spell ``multiplexer.flip``."""


class LevelBits:
    """One bit for each T and level. A T has its bits and those reachable, a digit a level."""

    def __init__(self, rows: dict[int, tuple[int, int]]) -> None:
        self._rows = rows
        self.ones = _union(value & care for value, care in rows.values())
        """The levels where some reachable entry is 1."""
        self.varying = self.ones & _union(care & ~value for value, care in rows.values())
        """The levels where reachable entries differ. The others need no qubit."""

    def level(self, place: int, modulus: int) -> dict[int, int]:
        """The reachable entries at one level, by T modulo the size of its register."""
        rows = self._rows.items()
        return {
            t % modulus: (value >> place) & 1 for t, (value, care) in rows if (care >> place) & 1
        }

    def entries(self) -> int:
        """The number of reachable entries at the varying levels."""
        return sum((care & self.varying).bit_count() for _, care in self._rows.values())


class StepTables:
    """What an Elias step needs to know of the column addition of its parents' sizes.

    Up to three paths arrive at level j: one from each parent with a bin there, and a carry. At
    most one stays, and the other two fuse. If both parents or neither have a bin, it is the carry
    that stays. Otherwise the level is ``odd``, and a carry stands in for the absent parent. It is
    then enough to name the input bit that stays, ``stayer``: a lone parent's own, or the absent
    one's if a carry came, so that nothing does.

    A mask of levels starts at the lowest one reached. Those from ``stop`` on are left out.
    """

    def __init__(self, row: Parents, stop: int | None = None) -> None:
        lowest = bins_spanned(via_zero | via_one for via_zero, via_one in row.values()).start
        columns, reached = {}, {}
        for t, (via_zero, via_one) in row.items():
            via_zero, via_one = via_zero >> lowest, via_one >> lowest
            odd = via_zero ^ via_one
            carries = (via_zero + via_one) ^ odd
            columns[t] = odd, carries, odd & (via_one ^ carries)
            reached[t] = via_zero | via_one | carries
        top = lowest + _union(reached.values()).bit_length()
        self.types = list(row)
        self.levels = range(lowest, min(top, stop or top))
        self.fusing = _union(carries for _, carries, _ in columns.values()) >> 1
        """The levels where two paths fuse for some T."""
        swept = (1 << len(self.levels)) - 1
        plain = swept & ~self.fusing
        self.odd = LevelBits({t: (odd, reached[t] & swept) for t, (odd, _, _) in columns.items()})
        self.stayer = LevelBits(
            {t: (stayer, odd | (reached[t] & plain)) for t, (odd, _, stayer) in columns.items()}
        )


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class _Level(NamedTuple):
    """All that the gates at one level depend on, apart from loading the tables."""

    j: int
    """The level, modulo the size of L's register."""
    first: bool
    last: bool
    carried: bool
    """Whether a carry can arrive."""
    fusing: bool
    odd: bool | None
    """The table's one value at this level, or None if it varies with T."""
    stayer: bool | None


def gates(n: int, tables: StepTables, layout: Layout) -> Iterator[Gate]:
    """The step that consumes the ``n``-th path bit."""
    length = _length(tables, layout)
    types = layout.type[: tables.types[-1].bit_length()]
    modulus, work = 1 << len(types), [*layout.done, *layout.work]
    _, odd, stayer = work[:ELIAS_FLAGS]
    lookups = [(tables.odd, TableQubit(odd, types)), (tables.stayer, TableQubit(stayer, types))]
    for place, level in enumerate(_levels(tables, len(length))):
        for table, qubit in lookups:
            if (table.varying >> place) & 1:
                yield from qubit.load(table.level(place, modulus))
        yield from _sweep(level, layout.input(n), layout.slot(tables.levels[place]), length, work)
    for table, qubit in lookups:
        if table.varying:
            yield from qubit.load({t % modulus: 0 for t in tables.types})


def count(tables: StepTables, layout: Layout) -> GateCount:
    """The size of ``gates``, without making them."""
    width = len(_length(tables, layout))
    counts = [_sweep_count(level, width) for level in _levels(tables, width)]
    for table in (tables.odd, tables.stayer):
        if table.varying:
            entries, loads = table.entries() + len(tables.types), table.varying.bit_count() + 1
            counts.append(GateCount(entries - loads, entries, rotations=entries))
    return total(counts)


def _length(tables: StepTables, layout: Layout) -> range:
    """The qubits of L that the step can need."""
    return layout.length[: tables.levels[-1].bit_length()]


def _levels(tables: StepTables, width: int) -> Iterator[_Level]:
    def digits(mask: int) -> list[bool]:
        return [digit == "1" for digit in reversed(f"{mask:0{len(tables.levels)}b}")]

    odd, stayer = (
        [
            None if varies else one
            for varies, one in zip(digits(table.varying), digits(table.ones), strict=True)
        ]
        for table in (tables.odd, tables.stayer)
    )
    values = [j % (1 << width) for j in tables.levels]
    first, fusing = digits(1), digits(tables.fusing)
    return map(_Level, values, first, first[::-1], [False, *fusing], fusing, odd, stayer)


def _sweep(
    level: _Level, bit: int, slot: int, length: Sequence[int], work: Sequence[int]
) -> list[Gate]:
    """One level. A path arrives as its input ``bit``, or as a carry: the flag up and ``bit`` 0."""
    flag = work[0]
    odd: Condition = (work[1], 1) if level.odd is None else level.odd
    stayer: Condition = (work[2], 1) if level.stayer is None else level.stayer
    selector = Selector(length, work[ELIAS_FLAGS:])
    here = selector.equals(level.j)
    gates = selector.build(level.j) if level.first else []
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
