"""How likely each type of qubits is, in natural logarithms that keep their relative accuracy.

Throughout, q is the smaller Schmidt weight and T runs to N/2. On Pascal's triangle that folds T
together with N - T, which has the same size; the bit that tells them apart plays the part of U.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator

import numpy as np
from flint import arb

from ebitstream._support.sizes import working_precision
from ebitstream.analysis.leading_bits import BLOCK
from ebitstream.analysis.progress import tick
from ebitstream.analysis.weights import PRECISION, Floats, Integers
from ebitstream.lattice import Lattice


def log_binomial(
    n: int, chance: arb, last: int, log_floor: float
) -> Iterator[tuple[Integers, Floats]]:
    """Blocks of t <= ``last`` and log Pr(t successes in n), less two tails under the floor."""
    with working_precision(PRECISION):
        hit, miss = chance.log(), (-chance).log1p()
        odds = float(hit - miss)
    window = likely_successes(n, float(chance), log_floor)
    stop = min(window.stop, last + 1)
    for start in range(window.start, stop, BLOCK):
        tick((start - window.start) / (stop - window.start))
        t = np.arange(start, min(start + BLOCK, stop))
        with working_precision(PRECISION):
            first = float(arb.bin_uiui(n, start).log() + start * hit + (n - start) * miss)
        steps = np.log((n - t[1:] + 1) / t[1:]) + odds
        yield t, first + np.concatenate(([0.0], np.cumsum(steps)))


def log_multiplicity(lattice: Lattice, q: float, gap: Integers) -> Floats:
    """The log of one path's probability over p^(N-T) q^T, where ``gap`` is N - 2T.

    It sums over U. On Young's lattice that makes the path's probability a Schur polynomial.
    """
    tilt = _tilt(q)
    if not lattice.young:
        return np.where(gap > 0, np.log1p(np.exp(-tilt * gap)), 0.0)
    return _truncated(_log_geometric_sum, tilt, gap)


def entropy_of_u(lattice: Lattice, q: float, gap: Integers) -> Floats:
    """H(U|T) in nats, where ``gap`` is N - 2T."""
    tilt = _tilt(q)
    if not lattice.young:
        rarer = np.exp(-tilt * gap)
        nats: Floats = log_multiplicity(lattice, q, gap) + tilt * gap * rarer / (1 + rarer)
        return nats
    return _truncated(_geometric_entropy, tilt, gap)


def _tilt(q: float) -> float:
    """log(p / q)."""
    return math.log1p((1 - 2 * q) / q) if q > 0.25 else math.log1p(-q) - math.log(q)


def _truncated(endless: Callable[[Floats], Floats], tilt: float, gap: Integers) -> Floats:
    """A quantity for weights exp(-tilt u) on u = 0 ... gap, from its form for u = 0, 1, 2, ..."""
    levels = gap.astype(np.float64) + 1
    return endless(np.array([tilt])) - endless(tilt * levels) if tilt else np.log(levels)


def _log_geometric_sum(x: Floats) -> Floats:
    """The log of the sum of exp(-x u) over u = 0, 1, 2, ..., for x > 0."""
    return -np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))


def _geometric_entropy(x: Floats) -> Floats:
    """The entropy of u = 0, 1, 2, ... with weights exp(-x u)."""
    return -x * np.exp(-x) / np.expm1(-x) + _log_geometric_sum(x)


def likely_successes(n: int, chance: float, log_floor: float) -> range:
    """The successes outside which each tail is under the floor, by Chernoff's bound."""
    if not (mean := n * chance):
        return range(1)

    def likely(t: int) -> bool:
        hits = t * (math.log(t) - math.log(mean)) if t else 0.0
        misses = (n - t) * math.log1p((mean - t) / (n - mean)) if t - mean < n - mean else 0.0
        return hits + misses < -log_floor

    centre = int(mean)
    start = bisect_left(range(centre), True, key=likely)
    return range(start, bisect_left(range(n + 1), True, centre + 1, key=lambda t: not likely(t)))
