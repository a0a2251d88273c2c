"""The Clebsch-Gordan step in gates: U += s, a rotation chosen by T and U, U -= p, T += p."""

import numpy as np

from ebitstream.circuits.gates import Gate, GateCount, inverse, tally
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables.counters import increment
from ebitstream.circuits.tables.multiplexer import leftover, rotate
from ebitstream.lattice import YOUNG
from ebitstream.quantum.clebsch_gordan import rotation


def gates(n: int, layout: Layout) -> list[Gate]:
    """The step that turns ``tape[n - 1]`` into the ``n``-th path bit."""
    spin = layout.spin[: n.bit_length()]
    types = layout.type[: YOUNG.types(n - 1)[-1].bit_length()]
    angles: dict[int, float] = {}
    for t in YOUNG.types(n - 1):
        cos, sin = rotation(n - 1, t)
        angles.update(enumerate((-2 / np.pi * np.arctan2(sin, cos)).tolist(), t << len(spin)))
    before, after = _arithmetic(n, layout)
    return [*before, *rotate(layout.tape[n - 1], [*spin, *types], angles), *after]


def count(n: int, layout: Layout) -> GateCount:
    """The size of ``gates``, without making them."""
    rows = [n - 2 * t + 1 for t in YOUNG.types(n - 1)]
    # The rows of the table are nested, so the multiplexer meets each of them once, whole.
    on_spin = 0
    for entries in rows:
        on_spin ^= leftover((1 << entries) - 1)
    closing = on_spin.bit_count() + leftover((1 << len(rows)) - 1).bit_count()
    before, after = _arithmetic(n, layout)
    table = GateCount(sum(rows) - 1 + closing, sum(rows), rotations=sum(rows))
    return tally(before + after) + table


def _arithmetic(n: int, layout: Layout) -> tuple[list[Gate], list[Gate]]:
    """The gates before the rotation, and those after it."""
    qubit = layout.tape[n - 1]
    add = increment(layout.spin[: n.bit_length()], qubit, layout.work)
    if n == 1:  # The first box always goes in the first row.
        return add, []
    types = layout.type[: YOUNG.types(n)[-1].bit_length()]
    return add, inverse(add) + increment(types, qubit, layout.work)
