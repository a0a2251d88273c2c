"""The sizes that the tables are made from: which paths a circuit keeps, and what it loses.

After each step a form may set some bins aside: ``bins`` all but a type's largest, the rolling form
the unlikely ones, and the on-demand form those that have enough outputs. Later sizes are sums of
the kept ones, so they count the paths that have never been set aside, and their bins are full.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from itertools import accumulate
from operator import or_, sub

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebitstream.circuits import limits
from ebitstream.errors import whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice, bins_of

Kept = dict[int, int]
"""For each T that has any, in rising order, the number of paths kept."""
Parents = dict[int, tuple[int, int]]
"""For each T after a step, the sizes of the parents that reach it by a 0 and by a 1."""

_LOG_ZERO = -1e6
"""Stands for log2(0): a path with one such input underflows, and with none it is unharmed."""


def grown(lattice: Lattice, n: int, kept: Kept) -> Kept:
    """The sizes after input ``n``, of the paths that were kept before it."""
    types = lattice.types(n)[min(kept, default=0) : max(kept, default=0) + 2]
    return {t: size for t in types if (size := kept.get(t, 0) + kept.get(t - 1, 0))}


def parents_of(types: Iterable[int], kept: Kept) -> Parents:
    return {t: (kept.get(t, 0), kept.get(t - 1, 0)) for t in types}


def bins_spanned(sizes: Iterable[int]) -> range:
    """From the least L in any of the sizes to the greatest."""
    every = reduce(or_, sizes)
    lowest_bit = every & -every
    return range(lowest_bit.bit_length() - 1, every.bit_length())


def parents(lattice: Lattice, pairs: int, bins: int | None = None) -> Iterator[Parents]:
    """The parents for inputs 1 to ``pairs``, each size cut to its ``bins`` largest bins."""
    kept = {0: 1}
    for n in range(1, pairs + 1):
        if bins is not None:
            kept = {t: _largest_bins(size, bins) for t, size in kept.items()}
        yield parents_of(lattice.types(n), kept)
        kept = grown(lattice, n, kept)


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
    return {t: bins_of(size) for t, size in _kept_sizes(pairs, protocol, bins).items()}


def leaving_probability(p: float, pairs: int, protocol: str = "universal", *, bins: int) -> float:
    """The probability that ``concentrator`` with this ``bins`` leaves its tables at some step.

    The inputs are identical pure pairs of Schmidt weight ``p``, at most 1,024 of them. The two
    parties leave together or not at all. The result is under ``pairs / 2**bins`` for every ``p``.
    """
    p, kept = limits.checked_weight(p), _kept_sizes(pairs, protocol, bins)
    return set_aside(PROTOCOL_LATTICES[protocol], int(pairs), kept, [p])


def _kept_sizes(pairs: int, protocol: str, bins: int) -> Kept:
    limits.checked_bins(protocol, whole_number("bins", bins, 1))
    pairs = whole_number("pairs", pairs, 1, limits.MAX_COUNTED)
    (row,) = deque(parents(PROTOCOL_LATTICES[protocol], pairs, int(bins)), maxlen=1)
    return {t: via_zero + via_one for t, (via_zero, via_one) in row.items()}


def set_aside(lattice: Lattice, n: int, kept: Kept, weights: Iterable[float]) -> float:
    """The probability of the paths not kept after ``n`` inputs, at the worst of the weights.

    The paths are counted exactly and nothing cancels, so it is good to about 11 digits.
    """
    lost = {t: size - kept.get(t, 0) for t, size in enumerate(_all_sizes(lattice, n))}
    types = np.array([t for t, paths in lost.items() if paths])
    logs = np.array([math.log2(paths) for paths in lost.values() if paths])
    chances = (np.exp2(logs + log_path_probability(lattice, n, types, p)).sum() for p in weights)
    return min(float(max(chances)), 1.0)


def log_path_probability(
    lattice: Lattice, n: int, t: NDArray[np.int_], p: ArrayLike
) -> NDArray[np.float64]:
    """log2 of the probability of one path to (n, t), where ``p`` is the weight of input 0."""
    with np.errstate(divide="ignore"):
        zero, one = np.maximum(np.log2(np.array([p, np.subtract(1, p)])), _LOG_ZERO)
    if not lattice.young:
        return np.asarray((n - t) * zero + t * one)
    # A path stands for one string of each weight from T to N - T, which make a geometric sum.
    high, low = np.maximum(zero, one), np.minimum(zero, one)
    ratio = np.minimum((low - high) * math.log(2), -np.finfo(float).tiny)
    strings = np.expm1(ratio * (n - 2 * t + 1)) / np.expm1(ratio)
    return np.asarray((n - t) * high + t * low + np.log2(strings))


@lru_cache(maxsize=1)  # A search asks for the same row again and again.
def _all_sizes(lattice: Lattice, n: int) -> list[int]:
    """``lattice.size`` for every T, each from the one before."""
    types = lattice.types(n)
    binomials = list(accumulate(types[1:], lambda size, t: size * (n - t + 1) // t, initial=1))
    return list(map(sub, binomials, [0, *binomials])) if lattice.young else binomials
