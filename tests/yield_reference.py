"""The yield law written straight from its definition, in exact or 400-digit arithmetic."""

from collections import defaultdict
from fractions import Fraction
from math import comb

import mpmath
import pytest

from ebitstream.lattice import PROTOCOL_LATTICES

mp = mpmath.mp.clone()
mp.dps = 400


def close(value):
    """Within a tenth of the promised relative error, with no absolute allowance."""
    return pytest.approx(float(value), rel=1e-10, abs=0)


def path_probability(p, n, t, protocol):
    q = 1 - p
    if protocol == "known-basis":
        return p ** (n - t) * q**t
    if p == q:
        return p**n * (n - 2 * t + 1)
    return (p ** (n - t + 1) * q**t - q ** (n - t + 1) * p**t) / (p - q)


def exact_law(p, n, protocol, number=Fraction):
    """Pr(L) for every L that can occur."""
    p = number(p)
    law = defaultdict(int)
    if protocol == "von-neumann":
        m, s = n // 2, 2 * p * (1 - p)
        law.update({j: comb(m, j) * s**j * (1 - s) ** (m - j) for j in range(m + 1)})
    else:
        lattice = PROTOCOL_LATTICES[protocol]
        for t in lattice.types(n):
            weight = path_probability(p, n, t, protocol)
            for length in lattice.bins(n, t):
                law[length] += weight
        law = {length: weight * 2**length for length, weight in law.items()}
    return {length: chance for length, chance in sorted(law.items()) if chance}


def exact_shortage(p, n, k, protocol):
    """Pr(L < k)."""
    p = mp.mpf(p)
    if protocol == "von-neumann":
        return sum(x for length, x in exact_law(p, n, protocol, mp.mpf).items() if length < k)
    lattice = PROTOCOL_LATTICES[protocol]
    return sum(
        path_probability(p, n, t, protocol) * (lattice.size(n, t) % 2**k) for t in lattice.types(n)
    )


def exact_entropy(p):
    p = mp.mpf(p)
    return -sum(x * mp.log(x, 2) for x in (p, 1 - p) if x)
