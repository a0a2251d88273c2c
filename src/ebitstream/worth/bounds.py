"""Limits on the perfect pairs that an input pair can give."""

import math
from itertools import accumulate

from ebitstream.quantum import measures, schmidt
from ebitstream.quantum.repair import Complex


def hashing(matrix: Complex) -> float:
    """What hashing reaches on endless blocks: the larger coherent information, or 0.

    Devetak and Winter, Proc. R. Soc. A 461, 207 (2005).
    """
    half = max(map(measures.von_neumann_entropy, schmidt.marginals(matrix)))
    return max(0.0, half - measures.von_neumann_entropy(matrix))


def jonathan_plenio(smaller: float, pairs: int) -> float:
    """The most ebits that any method gets on average from this many known pure qubit pairs.

    With the Schmidt weights w of all the pairs falling, it is the sum of j (w[j] - w[j+1]) log j.
    Jonathan and Plenio, Phys. Rev. Lett. 83, 1455 (1999).
    """
    weights = [(1 - smaller) ** (pairs - ones) * smaller**ones for ones in range(pairs + 1)]
    counts = accumulate(math.comb(pairs, ones) for ones in range(pairs + 1))
    return math.fsum(
        count * (weight - below) * math.log2(count)
        for count, weight, below in zip(counts, weights, [*weights[1:], 0], strict=True)
    )
