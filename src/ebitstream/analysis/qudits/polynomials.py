"""The symmetric polynomials that weigh a shape, each over its leading term.

With weights w in falling order, the leading term of a shape λ is the product of w_i^λ_i. Every
function here returns the natural logarithm of a polynomial divided by that term, which lies
between 1 and the number of terms, for each shape in an array [shape, row]. Given a
``power``, the weights are first raised to it.
"""

from functools import lru_cache
from itertools import combinations
from math import prod

import numpy as np
from flint import arb, arb_mat

from ebitstream.analysis.progress import tick
from ebitstream.analysis.weights import Floats, Integers, Weights
from ebitstream.support.precision import working_precision

_APART = 2.0**-44
"""How far ``schur_by_determinant`` moves neighbouring weights apart, relatively."""


def monomial(weights: Weights, shapes: Integers, power: float = 1) -> Floats:
    """The sum of the leading term over every distinct order of the rows: a permanent."""
    logs = power * np.log(weights)
    sums: dict[frozenset[int], Floats] = {frozenset(): np.zeros(len(shapes))}
    repeats, symmetry = np.zeros(len(shapes)), np.ones(len(shapes))
    for row, lengths in enumerate(shapes.T):
        above, sums = sums, {}
        for used, total in above.items():
            for level in set(range(len(weights))) - used:
                term, key = total + lengths * (logs[level] - logs[row]), used | {level}
                sums[key] = np.logaddexp(sums[key], term) if key in sums else term
        repeats = np.where(lengths == shapes[:, row - 1], repeats, 0) + 1
        symmetry *= repeats
    ratio: Floats = sums.popitem()[1] - np.log(symmetry)
    return ratio


def schur_by_branching(weights: Weights, shapes: Integers, boxes: int) -> Floats:
    """The Schur polynomial, from a table of every shape of at most ``boxes`` boxes.

    Nothing is subtracted, so equal and nearly equal weights lose no digits.
    """
    ratio: Floats = _by_gaps(weights, boxes)[tuple(-np.diff(shapes).T)]
    return np.log(ratio)


@lru_cache(maxsize=1)
def _by_gaps(weights: Weights, boxes: int) -> Floats:
    """The table, indexed by the gaps between neighbouring rows, on which alone it depends.

    Each further level takes a horizontal strip off the shape. A row gives its next box by closing
    the gap below it and widening the one above, so one running sum for each row covers all strips.
    """
    table = np.ones(())
    for level in range(1, len(weights)):
        table = np.repeat(table[..., None], boxes // level + 1, axis=-1)
        for row in reversed(range(level)):
            tick()
            share = weights[level] / weights[row]
            gaps = np.moveaxis(table, (row, row - 1), (0, 1)) if row else table
            narrower, wider = (slice(None, -1), slice(1, None)) if row else (..., ...)
            for gap in range(1, len(gaps)):
                gaps[gap, narrower] += share * gaps[gap - 1, wider]
    return table


def schur_by_determinant(weights: Weights, shapes: Integers, power: float = 1) -> Floats:
    """The Schur polynomial by Weyl's formula, for any N.

    Close weights cancel many digits, so the precision rises until the answer is certain. Equal
    ones are first moved apart, by too little for a sample to show.
    """
    found = np.empty(len(shapes))
    hooks = (shapes + np.arange(len(weights))[::-1]).tolist()
    bits, row = 128, 0
    while row < len(hooks):
        tick()
        with working_precision(bits):
            steps = [
                (arb(weights[i + 1]) / weights[i]) ** power * (1 - arb(_APART))
                for i in range(len(weights) - 1)
            ]
            below = prod(1 - prod(steps[i:j]) for i, j in combinations(range(len(weights)), 2))
            for each in hooks[row : row + 64]:
                ratio = _alternant(steps, each) / below
                if ratio.rel_accuracy_bits() < 50:
                    bits += bits // 2
                    break
                found[row], row = float(ratio.log()), row + 1
    return found


def _alternant(steps: list[arb], hooks: list[int]) -> arb:
    """The determinant of w_j^hooks[i] over its diagonal, scaled so that no entry exceeds 1."""
    matrix = arb_mat(len(hooks), len(hooks))
    for i, hook in enumerate(hooks):
        matrix[i, i] = right = left = arb(1)
        for j in range(i + 1, len(hooks)):
            matrix[i, j] = right = right * steps[j - 1] ** (hook - hooks[j - 1])
        for j in reversed(range(i)):
            matrix[i, j] = left = left * steps[j] ** (hooks[j] - hook)
    return matrix.det()
