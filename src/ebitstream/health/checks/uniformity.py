"""The checks on the extracted bits. Under any model that fits, they are fair and independent."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.model import MAX_SAMPLES, Model
from ebitstream.health import findings
from ebitstream.health.checks.drift import COARSE_FROM, thinned
from ebitstream.health.checks.repeats import THOROUGH, Repeats
from ebitstream.health.findings import Finding
from ebitstream.health.history import History, Words
from ebitstream.health.statistics.evidence import (
    CONTENT_SHARE,
    OUTPUT_SHARE,
    bet_evidence,
    counts_evidence,
    filter_variance,
    lags_evidence,
    price,
)
from ebitstream.health.statistics.residuals import draw_groups
from ebitstream.health.statistics.scales import Scales
from ebitstream.support.compiled import compiled, int64, popcount

LAGS = 1024  # An extractor's output mirrors its input over some hundreds of bits at most.
_SEGMENT = 1 << 17  # Bits that are correlated together. With a shifted copy they fit the cache.
_LAG_WEIGHTS = np.arange(1, LAGS + 1) ** -0.5  # Near lags are the likelier to be at fault.
_MEMORIES = (4, 16, 64, 256)  # Spans of running means, a factor of four apart like the scales.
_PAID = OUTPUT_SHARE + math.log(9)  # For each of nine kinds of test.


class Uniformity:
    """Running sums over a stream of bits. Every bet looks back, so any moment is fit to judge."""

    def __init__(self) -> None:
        self._position = 0
        self._scales = Scales(1, 1, forward=True)
        self._mean, self._runs = np.zeros(2), np.zeros(2)  # Each is winnings and variance.
        self._products = np.zeros(LAGS + 1)
        self._bytes = np.zeros(256, np.int64)
        self._judged = 0

    def advance(self, history: History, end: int) -> list[Finding]:
        """Take in the bits before ``end``, and judge them."""
        start = self._position
        size = 64 if start >= COARSE_FROM else 1
        sums = np.empty((2, (end - start) // (64 * size)), np.float32)
        if not sums.size:
            return []
        self._position += sums.shape[1] * 64 * size
        fair = np.array([2.0**90, 2.0**89])  # An urn so large that no draw changes it.
        self._runs += draw_groups(fair, history.words(start, end), size, 0, MAX_SAMPLES, sums)
        self._mean += sums.sum(axis=1, dtype=float)
        self._scales.add(sums[:, None, None], 4 if size > 1 else 1)
        part = thinned(start, end - start)
        part = part if start < COARSE_FROM else _SEGMENT * (start % COARSE_FROM == 0)
        tested = history.words(start, min(self._position, start + part))
        for first in range(0, tested.size, _SEGMENT // 64):
            segment = tested[first : first + _SEGMENT // 64]
            self._bytes += np.bincount(segment.view(np.uint8), minlength=256)
            self._products += sign_products(segment)
        tests = [*self._judge_sums(), *(self._judge_patterns() if tested.size else ())]
        return [findings.output(float(evidence) - _PAID, how) for evidence, how in tests]

    def _judge_sums(self) -> Iterator[tuple[float, str]]:
        share = 0.5 + self._mean[0] / self._position
        yield bet_evidence(*self._mean), f"{share:.4%} of the first {self._position:,} are ones"
        yield bet_evidence(*self._runs), "each depends on the one before"
        self._judged += 1
        for wander in self._scales.judge(0, price(self._judged)):
            how = f"their mean wanders over about {4 * wander.size:,} bits"
            if wander.end:
                how = f"bits {wander.end - wander.size:,} to {wander.end:,} are biased"
            yield wander.evidence, how

    def _judge_patterns(self) -> Iterator[tuple[float, str]]:
        products, count = self._products, self._products[0]
        yield counts_evidence(self._bytes), "some bytes are commoner than others"
        yield lags_evidence(products), f"they are correlated at many lags up to {LAGS:,}"
        singly = bet_evidence(products[1:], count) + np.log(_LAG_WEIGHTS / _LAG_WEIGHTS.sum())
        lag = int(singly.argmax()) + 1
        yield singly[lag - 1], f"the correlation at lag {lag:,} is {products[lag] / count:.2g}"
        for memory in _MEMORIES:
            weights = (1 - 1 / memory) ** np.arange(4 * memory)
            winnings = weights @ products[1 : weights.size + 1]
            evidence = bet_evidence(winnings, filter_variance(weights, products))
            yield evidence - math.log(len(_MEMORIES)), f"the last {memory} or so predict the next"


def sign_products(words: Words) -> NDArray[np.int64]:
    """The sums of products of the bits' signs, at lags 0 to ``LAGS``."""
    both = np.zeros(LAGS + 1, np.int64)
    _count_both_ones(words.byteswap(), np.zeros(words.size + LAGS // 64, np.uint64), both)
    stored, lags = words.view(np.uint8), np.arange(1, min(LAGS, 64 * words.size) + 1)
    first, last = np.unpackbits(stored[: LAGS // 8]), np.unpackbits(stored[-LAGS // 8 :])[::-1]
    ones = 2 * both[0] - (first + last).cumsum(dtype=np.int64)  # In the two overlapping parts.
    products = np.zeros(LAGS + 1, np.int64)
    products[0] = 64 * words.size
    products[lags] = products[0] - lags - 2 * ones + 4 * both[lags]
    return products


@compiled
def _count_both_ones(words: Words, shifted: Words, both: NDArray[np.int64]) -> None:
    """At each lag, count the ones that have a one so far after them. First bits are highest."""
    for shift in range(64):
        up, down = np.uint64(shift), np.uint64(63 - shift)
        for i in range(words.size - 1):
            shifted[i] = (words[i] << up) | ((words[i + 1] >> np.uint64(1)) >> down)
        shifted[words.size - 1] = words[words.size - 1] << up
        for lag in range(shift, both.size, 64):
            later, count = shifted[lag // 64 :], 0
            for i in range(words.size):
                count += int64(popcount(words[i] & later[i]))
            both[lag] = count


def repeated_output(history: History) -> list[Finding]:
    """Content that comes again among the first extracted bits, as a compressor would find."""
    if history.end > THOROUGH:
        return []
    return [
        findings.output(
            found.evidence + CONTENT_SHARE - _PAID,
            f"they repeat after {found.distance or 64:,} bits",
        )
        for found in Repeats(Model(), history).search()
    ]
