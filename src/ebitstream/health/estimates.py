"""Figures that describe a stretch of samples. They are estimates, and raise no alarm."""

import numpy as np

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import MAX_ORDER, Model
from ebitstream.health.monitor import FALSE_ALARM

_SAMPLES_PER_CELL = 128  # Then chance lowers an entropy by about 0.006 bits at most.
_COUNTED_AT_ONCE = 1 << 21  # Samples counted at once, since bincount makes a 64-bit copy.
_NEAR_LAGS = (1, 2, 3, 4)  # Enough to show whether a correlation fades or swings.


def entropy_rates(samples: Samples, model: Model) -> list[float]:
    """The empirical entropy in bits of a sample given its channel and the 0, 1, ... before it."""
    symbols, channels = model.symbols, model.channels
    strata = np.arange(samples.size) % channels
    rates: list[float] = []
    for order in range(MAX_ORDER + 1 if samples.size else 0):
        if order and channels * symbols ** (order + 1) * _SAMPLES_PER_CELL > samples.size:
            break
        cells = strata * symbols + samples[order * channels :]
        rates.append(max(_entropy(cells) - _entropy(strata), 0.0))
        strata = cells[:-channels]
    return rates


def has_memory(samples: Samples, model: Model, lower: int) -> bool:
    """Whether the model's order predicts samples better than a ``lower`` one, beyond chance."""
    levels = np.unique(samples) if model.symbols > 2 else np.arange(2)
    symbols, channels = len(levels), model.channels
    table = np.zeros(channels * symbols ** (model.order + 1), np.int64)
    reach, piece = model.order * channels, -(-_COUNTED_AT_ONCE // channels) * channels
    for start in range(0, samples.size - reach, piece):
        part = samples[start : start + piece + reach]
        part = levels.searchsorted(part).astype(np.uint16) if model.symbols > 2 else part
        cells = np.arange(part.size - reach, dtype=np.int32) % channels
        for lag in range(0, reach + 1, channels):
            cells = cells * symbols + part[lag : lag + cells.size]
        table += np.bincount(cells, minlength=table.size)
    # A G-test of the older context against the next sample, given the channel and the newer one.
    counts = table.reshape(channels, -1, symbols**lower, symbols)
    older, latest = counts.sum(axis=3, keepdims=True), counts.sum(axis=1, keepdims=True)
    expected = older / np.maximum(older.sum(axis=1, keepdims=True), 1) * latest
    seen = counts > 0
    gain = 2 * float(counts[seen] @ np.log(counts[seen] / expected[seen]))
    freedom = int(seen.sum() - np.count_nonzero(older) - np.count_nonzero(latest))
    freedom = max(freedom + int(np.count_nonzero(older.sum(axis=1))), 1)
    return bool(gain > freedom + 4 * (2 * freedom) ** 0.5)


def _entropy(values: Samples) -> float:
    shares = np.unique(values, return_counts=True)[1] / values.size
    return float(shares @ np.log2(1 / shares))


def correlations(samples: Samples, model: Model) -> dict[int, float]:
    """Correlations about each channel's mean, at the nearest lags and at the strongest."""
    from ebitstream.health.checks.windows import strongest_lag

    shots = samples[: samples.size // model.channels * model.channels].reshape(-1, model.channels)
    centred = (shots - shots.mean(axis=0)).ravel() if shots.size else shots.ravel()
    if not centred.any():
        return {}
    lags = sorted({*_NEAR_LAGS, strongest_lag(samples, Model(model.symbols, 0, model.channels))})
    variance = centred @ centred
    return {d: float(centred[d:] @ centred[:-d] / variance) for d in lags if d < centred.size}


def period(samples: Samples, symbols: int, order: int) -> int | None:
    """The period of the bias, if there is clear evidence of one in a chain of this order."""
    from ebitstream.health.checks.windows import clear_period

    return clear_period(samples, Model(symbols, order), FALSE_ALARM)
