"""The mean yields of the classical extractors that the paper compares with."""

import numpy as np

from ebitstream.analysis.distribution import expected_yield
from ebitstream.analysis.weights import Floats, Given, as_weights, smaller_weight
from ebitstream.errors import InputError, one_of, whole_number

BASELINES = ("von-neumann", "peres", "fixed-blocks", "growing-blocks")
MAX_CURVE = 10_000  # Peres's means take time quadratic in N.
MAX_DEPTH = 14  # Deeper levels get no input within MAX_CURVE.


def baseline_yields(
    p: Given, pairs: int, baseline: str, *, size: int = 16, depth: int = 10
) -> Floats:
    """A baseline's mean yield after each of N = 0, 1, ..., ``pairs`` inputs.

    These are exact means for the functions of :mod:`ebitstream.extraction.baselines`.

    Args:
        p: The chance of either symbol.
        pairs: The largest N, at most 10,000.
        baseline: ``"von-neumann"``, ``"peres"``, ``"fixed-blocks"`` or ``"growing-blocks"``.
        size: The block length of ``"fixed-blocks"``.
        depth: The number of levels of ``"peres"``.
    """
    if len(weights := as_weights(p)) > 2:
        raise InputError("the baselines extract from bits, not qudits; give one weight p")
    q = smaller_weight(weights)
    pairs = whole_number("pairs", pairs, 0, MAX_CURVE)
    size, depth = whole_number("size", size, 1), whole_number("depth", depth, 1)
    if one_of("baseline", baseline, BASELINES) in ("von-neumann", "peres"):
        return _peres(q, pairs, min(depth, MAX_DEPTH) if baseline == "peres" else 1)
    gains = np.zeros(pairs + 1)
    if baseline == "growing-blocks":
        block = end = 2
        while end <= pairs:
            gains[end] = expected_yield(q, block, "known-basis")
            block += 2
            end += block
    elif size <= pairs:
        gains[size::size] = expected_yield(q, size, "known-basis")
    return np.cumsum(gains)


def _peres(q: float, n: int, depth: int) -> Floats:
    """Of m pairs, all pass on a parity, and a binomial number pass on their common value."""
    m, unequal = n // 2, 2 * q * (1 - q)
    means: Floats = np.arange(m + 1, dtype=float) * unequal
    if depth > 1 and m > 1:
        means += _peres(unequal, m, depth - 1)
        values = _peres(q * q / (1 - unequal), m, depth - 1)
        for drawn in range(1, m + 1):
            values = unequal * values[:-1] + (1 - unequal) * values[1:]
            means[drawn] += values[0]
    return np.repeat(means, 2)[: n + 1]
