"""Many shapes at once: their sizes, and the yield that a weighted set of them gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
from flint import fmpz

from ebitstream.analysis.law import (
    ListedLaw,
    Tails,
    bins_of_types,
    by_length,
    depth_for,
    joined,
    moments,
)
from ebitstream.analysis.leading_bits import BLOCK, Leading
from ebitstream.analysis.progress import tick
from ebitstream.analysis.weights import LN2, Floats, Integers
from ebitstream.lattice import Lattice, size_ratio

WHOLE_BITS = 4000
"""Sizes shorter than this are worked out in full, as all of those in an exact law are."""


def log_factorials(values: Integers) -> Floats:
    """log(x!) for each entry."""
    if values.max() < values.size:
        return np.array([math.lgamma(x + 1) for x in range(values.max() + 1)])[values]
    return np.reshape([math.lgamma(x + 1) for x in values.ravel().tolist()], values.shape)


def log_sizes(lattice: Lattice, shapes: Integers) -> Floats:
    """The natural logarithm of the size of each shape of one N, given as [shape, row]."""
    hooks = shapes + lattice.young * np.arange(lattice.rows)[::-1]
    logs: Floats = math.lgamma(shapes[0].sum() + 1) - log_factorials(hooks).sum(axis=1)
    for i, j in combinations(range(lattice.rows), 2) if lattice.young else ():
        logs += np.log(hooks[:, i] - hooks[:, j])
    return logs


def size_of(lattice: Lattice, shape: list[int], log_size: float) -> tuple[int, int]:
    """A size as m * 2^e: exactly, or past ``WHOLE_BITS`` as nearly as ``log_size`` gives it."""
    if log_size < WHOLE_BITS * LN2:
        above, below = size_ratio(shape, lattice.young, fmpz.bin_uiui)
        return int(above // below), 0
    exponent = int(log_size / LN2) - 60
    return int(2 ** (log_size / LN2 - exponent)), exponent


def largest_bin(lattice: Lattice, n: int) -> int:
    """The largest L that ``n`` inputs reach, found by moving boxes while that raises the size."""
    rows = np.eye(lattice.rows, dtype=np.int64)
    moves = np.array([0 * rows[0], *(to - source for to, source in permutations(rows, 2))])
    shape = (n + np.arange(lattice.rows)[::-1]) // lattice.rows
    for stride in reversed(range(n.bit_length() // 2 + 1)):
        while True:
            near = shape + (moves << stride)
            near = near[(np.diff(near, append=0) <= 0).all(axis=1)]
            logs = log_sizes(lattice, near)
            if not (best := logs.argmax()):
                break
            shape = near[best]
    size, shift = size_of(lattice, shape.tolist(), logs[0])
    return size.bit_length() - 1 + shift


@dataclass(frozen=True, eq=False)
class WeightedShapes:
    """Final shapes of one N, each with its probability, or its weight in a sample.

    Their rows fall. As for qubits, Pascal's lattice is folded: a shape stands for all its orders.
    """

    lattice: Lattice
    shapes: Integers
    log_size: Floats
    log_weight: Floats

    def table(self, bound: float, log_floor: float) -> ListedLaw:
        """The law of L, with its mean's distance from ``bound``."""
        pieces = []
        for start in range(0, len(self.shapes), BLOCK):
            tick(start / len(self.shapes))
            rows = np.arange(start, min(start + BLOCK, len(self.shapes)))
            leading = self._leading(rows, depth_for(self.log_weight[rows], log_floor))
            pieces.append(by_length(leading.top, bins_of_types(leading, self.log_weight[rows])))
        table = joined(pieces)
        return ListedLaw(*table, bound - moments(*table)[0])

    def tails(self, k: int, log_floor: float) -> Tails:
        """Both sides of slot ``k``. The share of a shape's paths that fall short is size mod 2^k.

        Floating point gives that share, unless its error could add up to more than the floor.
        """
        rounding = 4e-15 * (math.lgamma(self.shapes[0].sum() + self.lattice.rows) + 10)
        ratio = np.exp(np.clip(self.log_size - k * LN2, -1, 700))
        short, reached = ratio % 1 / ratio, np.floor(ratio) / ratio
        on_edge = np.abs(ratio - np.maximum(np.rint(ratio), 1)) <= rounding * ratio
        error = np.where(on_edge, 1 / ratio, rounding)
        matters = self.log_weight + np.log(error * len(error)) > log_floor
        doubtful = np.flatnonzero(matters & (on_edge | (ratio > 1)))
        for row, (size, shift) in zip(doubtful, self._sizes(doubtful), strict=True):
            place = max(k - shift, 0)
            full = (size >> place) << place
            short[row], reached[row] = (size - full) / size, full / size
        weight = np.exp(self.log_weight)
        return Tails(float(weight @ short), float(weight @ reached))

    def row_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row's length."""
        weight = np.exp(self.log_weight)
        rows = [
            (row.min(), np.bincount(row - row.min(), weight).astype(float)) for row in self.shapes.T
        ]
        means, deviations = np.transpose([moments(*row) for row in rows])
        return means, deviations

    def _sizes(self, rows: Integers) -> Iterator[tuple[int, int]]:
        for count, row in enumerate(rows.tolist()):
            if not count % BLOCK:
                tick()
            yield size_of(self.lattice, self.shapes[row].tolist(), float(self.log_size[row]))

    def _leading(self, rows: Integers, depth: int) -> Leading:
        sizes = list(self._sizes(rows))
        width = -(-min(depth, max(size for size, _ in sizes).bit_length()) // 8)
        tops = [size.bit_length() - 1 + shift for size, shift in sizes]
        heads = b"".join(
            ((size << (8 * width)) >> size.bit_length()).to_bytes(width) for size, _ in sizes
        )
        table = np.frombuffer(heads, np.uint8).reshape(-1, width)
        return Leading(np.array(tops), np.unpackbits(table, axis=1))
