"""Schmidt weights as users give them, and their entropy."""

import math
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ebitstream.errors import InputError, probability
from ebitstream.lattice import MAX_ROWS
from ebitstream.support.precision import working_precision

Floats = NDArray[np.floating]
Integers = NDArray[np.int64]
Weights = tuple[float, ...]
Given = float | Iterable[float]
"""One Schmidt weight of a pair of qubits, or all the weights of any pair."""

LN2 = math.log(2)
PRECISION = 192
"""Bits of ball arithmetic for a logarithm in which terms as large as 10^20 cancel."""
SUM_TOLERANCE = 1e-6  # Admits weights that were rounded to single precision.


def as_weights(p: Any) -> Weights:
    """Every weight, in the order given, scaled to add up to 1. A lone p stands for (p, 1 - p)."""
    if isinstance(p, str | bytes | Mapping | Set) or not np.iterable(p) or _is_lone(p):
        return (weight := probability("p", p)), 1 - weight
    weights = [probability("a Schmidt weight", weight) for weight in islice(p, MAX_ROWS + 1)]
    if not 2 <= len(weights) <= MAX_ROWS:
        count = len(weights) if len(weights) < 2 else "more"
        raise InputError(f"give 2 to {MAX_ROWS} Schmidt weights; got {count}")
    if abs((total := math.fsum(weights)) - 1) > SUM_TOLERANCE:
        raise InputError(
            f"Schmidt weights must add up to 1, not {total:.10g}; divide them by their sum, "
            "and square them first if they are amplitudes"
        )
    return tuple(weight / total for weight in weights)


def _is_lone(p: object) -> bool:
    return isinstance(p, np.ndarray) and p.size == 1


def spectrum(p: Given) -> Weights:
    """The weights above 0, the largest first. No yield depends on anything else."""
    return tuple(sorted(filter(None, as_weights(p)), reverse=True))


def smaller_weight(p: Given) -> float:
    """All but the largest weight: for qubits, the smaller of p and 1 - p, held exactly."""
    return math.fsum(spectrum(p)[1:])


def logarithms(weights: Weights) -> Floats:
    """The natural logarithms of a spectrum, accurate even if its first weight is nearly 1."""
    return np.array([math.log1p(-math.fsum(weights[1:])), *map(math.log, weights[1:])])


def entropy(p: Given) -> float:
    """The entanglement E of a pair in bits: H(p), or the entropy of all its Schmidt weights."""
    rest = spectrum(p)[1:]
    q = math.fsum(rest)
    return -(sum(w * math.log2(w) for w in rest) + (1 - q) * math.log1p(-q) / LN2) if q else 0.0


def entropy_deficit(q: float) -> float:
    """1 - H(q), accurate even where q is next to 1/2."""
    if not q:
        return 1.0
    with working_precision(PRECISION):
        x = arb(q)
        return float((x * (2 * x).log() + (1 - x) * (2 - 2 * x).log()) / arb.const_log2())
