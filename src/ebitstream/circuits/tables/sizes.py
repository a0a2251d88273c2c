"""The sizes that the tables are made from: which paths a circuit keeps, and what it loses."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from flint import arb

from ebitstream._support.sizes import working_precision
from ebitstream.circuits import limits
from ebitstream.errors import InputError, probability, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice, bins_of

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


def kept_bins(pairs: int, protocol: str = "universal", *, bins: int) -> dict[int, list[int]]:
    """For each T, the values of L that ``concentrator`` with this ``bins`` can rightly end in.

    A run has stayed in the tables if and only if it ends with L in this list, U at most N - 2T,
    and both ``tape[L:]`` and ``work`` in |0>. Its outputs are then as good as those of the full
    circuit. A run that left them holds nothing of use.
    """
    return dict(enumerate(map(bins_of, _kept_sizes(pairs, protocol, bins))))


def leaving_probability(p: float, pairs: int, protocol: str = "universal", *, bins: int) -> float:
    """The probability that ``concentrator`` with this ``bins`` leaves its tables at some step.

    The inputs are identical pure pairs of Schmidt weight ``p``, at most 1,024 of them. The two
    parties leave together or not at all. The result is under ``pairs / 2**bins`` for every ``p``.
    """
    if isinstance(p, list | tuple | np.ndarray) and np.asarray(p, object).size > 2:
        raise InputError(limits.QUBITS_ONLY)
    p, kept = probability("p", p), _kept_sizes(pairs, protocol, bins)
    pairs, lattice = int(pairs), PROTOCOL_LATTICES[protocol]
    with working_precision(128):  # A float's 53 bits, and ample room for 1,024 roundings.
        zero, one = arb(p), 1 - arb(p)
        strings = [zero ** (pairs - ones) * one**ones for ones in range(pairs + 1)]
        # A path on Young's lattice stands for one string of each weight from T to N - T.
        paths = (
            sum(strings[t : pairs - t + 1]) if lattice.young else strings[t]
            for t in lattice.types(pairs)
        )
        lost = (lattice.size(pairs, t) - size for t, size in enumerate(kept))
        return math.fsum(float(path * count) for path, count in zip(paths, lost, strict=True))


def _kept_sizes(pairs: int, protocol: str, bins: int) -> list[int]:
    limits.checked_bins(protocol, whole_number("bins", bins, 1))
    pairs = whole_number("pairs", pairs, 1, limits.MAX_COUNTED)
    (row,) = deque(parents(PROTOCOL_LATTICES[protocol], pairs, int(bins)), maxlen=1)
    return [via_zero + via_one for via_zero, via_one in row]
