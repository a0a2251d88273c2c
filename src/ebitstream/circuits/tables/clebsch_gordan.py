"""The Clebsch-Gordan step in gates: U += s, a rotation chosen by T and U, and U -= p.

The input s becomes the path bit p, which the caller adds to T. ``types`` are the values that T can
have before the step, in rising order. The register holds them modulo its size.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ebitstream.circuits.gates import Gate, GateCount, inverse, tally
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables.counters import increment
from ebitstream.circuits.tables.multiplexer import leftover, rotate
from ebitstream.quantum.clebsch_gordan import rotation


def gates(n: int, types: Sequence[int], layout: Layout) -> list[Gate]:
    """The step that turns input ``n`` into the ``n``-th path bit."""
    spin, register = _spin(n, types, layout), layout.type[: types[-1].bit_length()]
    angles: dict[int, float] = {}
    for t in types:
        cos, sin = rotation(n - 1, t)
        start = (t % (1 << len(register))) << len(spin)
        angles.update(enumerate((-2 / np.pi * np.arctan2(sin, cos)).tolist(), start))
    before, after = _arithmetic(n, types, layout)
    return [*before, *rotate(layout.input(n), [*spin, *register], angles), *after]


def count(n: int, types: Sequence[int], layout: Layout) -> GateCount:
    """The size of ``gates``, without making them."""
    rows = [n - 2 * t + 1 for t in types]
    # The rows of the table are nested, so the multiplexer meets each of them once, whole.
    on_spin = 0
    for entries in rows:
        on_spin ^= _row_leftover(entries)
    modulus = 1 << len(layout.type)
    on_type = leftover(sum(1 << (t % modulus) for t in types))
    closing = on_spin.bit_count() + on_type.bit_count()
    before, after = _arithmetic(n, types, layout)
    table = GateCount(sum(rows) - 1 + closing, sum(rows), rotations=sum(rows))
    return tally(before + after) + table


@cache
def _row_leftover(entries: int) -> int:
    return leftover((1 << entries) - 1)


def _spin(n: int, types: Sequence[int], layout: Layout) -> range:
    """The qubits that U + s can need."""
    return layout.spin[: (n - 2 * types[0]).bit_length()]


def _arithmetic(n: int, types: Sequence[int], layout: Layout) -> tuple[list[Gate], list[Gate]]:
    """The gates before the rotation, and those after it. The first path bit is always 0."""
    add = increment(_spin(n, types, layout), layout.input(n), layout.work)
    return add, inverse(add) if n > 1 else []
