"""The statistics, each the logarithm of an e-value. docs/internals/health-proofs.md has proofs.

If the model holds, *evidence* reaches x with probability at most exp(-x). A test that was picked
from many pays a *price*: minus the logarithm of its weight, where the weights add up to at most 1.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]

OPENING = 1 << 20  # The start of a stream, which is searched hardest.
# The prices of the families of checks. Their weights leave 1/8 for a constant stream.
INPUT_SHARE = math.log(8)  # For each of drift and windows.
CONTENT_SHARE = math.log(16)  # For each of copies and the ceiling, whose evidence is ample.
OUTPUT_SHARE = math.log(2)  # For all checks on the extracted bits.
# Stakes from 8 down to 2^-20.5. The nearest one wins within 4% of the best.
RATES = 2 ** (3 - np.arange(48) / 2)
COPY_RATES = (1 / 16, 1 / 2, 7 / 8, 1023 / 1024)  # Stakes for copies from loose to exact.
# Variances of the lags' stakes, in units of chance: from faint to plain.
_SPREADS = 2.0 ** np.arange(-3, 5)


def price(number: int) -> float:
    """The price of the ``number``-th of endlessly many tests, counted from 1."""
    return math.log((number + 2) * math.log(number + 2) ** 2 / math.log(2))


def horizon_price(position: int) -> float:
    """The price of judging at that position. It is low for an odd number times a power of two."""
    return math.log(64) + price((position // (position & -position) + 1) // 2)


def rounded(position: int) -> int:
    """A position of low price, at most a sixteenth before this one."""
    spare = max(position.bit_length() - 5, 0)
    return (position >> spare) << spare


def bet_evidence(winnings: Any, variance: Any) -> Any:
    """The evidence in a sum of staked residuals, each at most 1 in size, of either sign."""
    size, variance = np.abs(winnings, dtype=float), np.asarray(variance, float)
    rate = _nearest_rate(np.log1p(size / (variance + 1e-30)))
    return rate * size - (np.expm1(rate) - rate) * variance - math.log(2 * RATES.size)


def table_evidence(winnings: Floats, variances: Floats) -> float:
    """The evidence in a table of such sums: that a few cells are far out, or many a little."""
    cells = winnings.size
    marked = winnings**2 > 2 * math.log(cells) * variances
    few = bet_evidence(winnings[marked], variances[marked]) - math.log(cells)
    excess = max((winnings**2).sum() - variances.sum(), 0) / ((variances**2).sum() + 1e-30)
    rate = _nearest_rate(math.sqrt(excess))
    many = (np.logaddexp(rate * winnings, -rate * winnings) - math.log(2)).sum()
    many -= (math.expm1(rate) - rate) * variances.sum() + math.log(RATES.size)
    return float(max(few[few > 0].sum() - 1, many)) - math.log(2)


def split_evidence(before: NDArray[np.int64], after: NDArray[np.int64]) -> float:
    """The evidence that some coins changed, from their counts of 0 and 1 in two spans of time."""
    table = np.array([before, after], float)
    table = table[:, table.sum(axis=2).all(axis=0)]
    rows = table.sum(axis=2, keepdims=True)
    expected = rows * table.sum(axis=0) / rows.sum(axis=0)
    excess = np.divide(table - expected, expected, out=np.zeros_like(table), where=table > 0)
    gains = (table * np.log1p(excess)).sum(axis=(0, 2)) - np.log(4 * rows).sum(axis=(0, 2)) / 2
    return float((gains - math.log(len(before))).clip(0).sum()) - 1


def copy_evidence(agrees: NDArray[np.bool_], chances: Floats) -> float:
    """The evidence of the best stretch of guesses.

    ``chances`` are those that the model gave to what happened. Where that was certain, the guess
    must be called right.
    """
    best = -math.inf
    for rate in COPY_RATES:
        gains = np.where(agrees, np.log1p(rate / chances - rate), math.log1p(-rate))
        gain, start, end = best_stretch(gains)
        paid = price(agrees.size - end + 1) + price(end - start + 1) + math.log(len(COPY_RATES))
        best = max(best, gain - paid)
    return best


def dot(first: Floats, second: Floats) -> Any:
    """Sums of products along the last axis, without waking the threads of BLAS."""
    return np.einsum("...i,...i->...", first, second)


def best_stretch(gains: Floats) -> tuple[float, int, int]:
    """The largest sum of consecutive gains, and its ends."""
    sums = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    start = int(sums[: end + 1].argmin())
    return float(sums[end] - sums[start]), start, end


def filter_variance(weights: Floats, products: Floats) -> float:
    """At least the sum of squares of stakes that put these weights on the signs at lags 1, 2, ...

    ``products`` are the sums of products of the signs at lags 0, 1, ...
    """
    overlaps = np.correlate(weights, weights, "full")[weights.size - 1 :]
    return float(2 * overlaps @ products[: weights.size] - overlaps[0] * products[0])


def lags_evidence(products: Floats) -> float:
    """The evidence against fair bits in all of those lags together."""
    count, sums = products[0], products[1:]
    squares, form = sums @ sums, filter_variance(sums, products)
    gains = squares**2 / (form + squares * count / _SPREADS + 1e-30) - sums.size * np.log1p(
        _SPREADS
    )
    return float(gains.max()) / 2 - math.log(_SPREADS.size)


def counts_evidence(counts: NDArray[np.int64]) -> float:
    """The evidence that outcomes with these counts are not equally likely: a Dirichlet mixture."""
    total, cells = int(counts.sum()), counts.size
    excess = cells * float(counts.astype(float).var()) / total - 1  # Of chi-square, over its mean.
    prior = 2.0 ** min(max(round(math.log2(total / cells / max(excess, 0.1))), -8), 55)
    odds = sum(math.lgamma(prior + n) for n in counts.tolist()) - cells * math.lgamma(prior)
    odds += math.lgamma(cells * prior) - math.lgamma(cells * prior + total)
    return odds + total * math.log(cells) - math.log(64)  # That many priors might have been chosen.


def _nearest_rate(wanted: Any) -> Any:
    steps = np.rint(6 - 2 * np.log2(np.clip(wanted, RATES[-1], RATES[0])))
    return RATES[steps.astype(int)]
