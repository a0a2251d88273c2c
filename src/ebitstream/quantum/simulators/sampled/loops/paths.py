"""``ebitstream.rule``, forwards and backwards, on sizes that are too long for a machine word.

Types are numbered, and a path is a list of edges: ``type * d + row`` adds a box to that row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, inlined

Integers = NDArray[np.int64]
Bits = NDArray[np.uint8]


class Sizes(NamedTuple):
    """A lattice, as far as the run goes. Its last type stands for any that is off the lattice."""

    ends: Integers
    """The type that each edge leads to."""
    parents: Integers
    """[type, row] is the type with one box fewer in that row."""
    sums: Bits
    """[type, row] is the sum of the parents' sizes up to that row's, as little-endian bytes."""


@inlined
def _digit(sums: Bits, t: int, row: int, place: int) -> int:
    return np.int64(sums[t, row, place >> 3]) >> (place & 7) & 1  # type: ignore[return-value]


@compiled
def run(sizes: Sizes, path: Integers, tape: Bits, lengths: Integers) -> None:
    """Write a path's output to ``tape``, and L after each n inputs to ``lengths[n]``."""
    ends, parents, sums = sizes
    levels = parents.shape[1]
    length = lengths[0] = 0
    for n in range(len(path)):
        own = path[n] % levels
        t = ends[path[n]]
        for row in range(max(own, 1), levels):
            parent = parents[t, row]
            via_zero = _digit(sums, t, row - 1, length)
            other = via_zero if row == own else _digit(sums, parent, levels - 1, length)
            if other or not _digit(sums, t, row, length):
                tape[length] = row == own
                length += 1
                while _digit(sums, t, row - 1, length) != _digit(sums, parent, levels - 1, length):
                    tape[length] = _digit(sums, t, row - 1, length)
                    length += 1
        lengths[n + 1] = length


@compiled
def unrun(sizes: Sizes, n: int, t: int, length: int, tape: Bits, path: Integers) -> None:
    """Write to ``path[:n]`` the one path that ends at (n, t, length) having emitted ``tape``."""
    _, parents, sums = sizes
    levels = parents.shape[1]
    for step in range(n - 1, -1, -1):
        own = 0
        for row in range(levels - 1, 0, -1):
            parent = parents[t, row]
            bit = _digit(sums, parent, levels - 1, length)
            if bit ^ _digit(sums, t, row - 1, length) ^ _digit(sums, t, row, length):
                while True:  # Follow the carry down to the fusion where this path joined it.
                    length -= 1
                    bit = tape[length]
                    via_one = _digit(sums, parent, levels - 1, length)
                    if via_one if bit else _digit(sums, t, row - 1, length):
                        break
            if bit:
                own = row
                break
        t = parents[t, own]
        path[step] = t * levels + own
