"""Linear prediction of readings from earlier ones, and the lossless code that it gives.

Everything that is said of a reading comes from those before it, so a decoder could follow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled
from ebitstream.health.readings import Integers
from ebitstream.health.statistics.evidence import Floats

MOST_FILTERS = 16  # More channels than this share one filter: each costs a fit of its own.
_TAPS = 32  # Twice as many gain under 0.1 bit a reading behind an eighth-order filter.
_MOST_TAPS = 128  # Sharp resampling and sums of up to 60 tones need these, at 3 ms a fit.
_FIRST_FIT = 16  # Readings, which are enough for four taps.
_FITTED = 4096  # The latest readings. A fit to them loses 0.006 bits a reading to chance.
_SHORTEST_FRAME = 1024  # A changing signal is refitted this often, at about 0.5 ms a fit.
_LONGEST_FRAME = 1 << 16  # A steady one is still refitted, so that a change is soon followed.
_OUTLYING = 8.0  # Times the median error: 5.4 standard deviations, if the errors are normal.
_PRECISION = 2.0**-44  # Of a prediction: 9 bits coarser than a float, whose rounding it hides.


def predict(values: Integers, channels: int) -> tuple[Floats, Floats]:
    """How far each reading is from its prediction, and the standard deviation expected of that.

    The prediction draws on the reading's own channel, and on the readings just before it.
    """
    whole = values.astype(np.int64)
    levels = [channels, *range(1, min(channels, MOST_FILTERS))]
    steps = sorted({*range(1, _TAPS), *range(channels, _TAPS * channels, channels)})
    usual = len(levels) + len(steps)
    steps += range(_TAPS * channels, _MOST_TAPS * channels, channels)
    margin = min(steps[-1], whole.size)
    lags = [(0, lag) for lag in levels if lag <= margin] + [(1, n) for n in steps if n <= margin]
    # Steps are taken in integers, so that wide readings lose nothing to their size.
    past = np.zeros((2, margin + whole.size))
    past[0, margin:] = whole - whole[:1]
    past[1, margin + channels :] = whole[channels:] - whole[:-channels]
    targets = past[1, margin:].copy()
    targets[:channels] = whole[:channels]
    errors, spreads = targets.copy(), np.empty(whole.size)
    filters = channels if channels <= MOST_FILTERS else 1
    for first in range(filters):
        rows = [past[kind, margin + first - lag :: filters] for kind, lag in lags]
        _subtract_predictions(rows, usual, errors[first::filters], channels // filters)
    _follow_spreads(errors, filters, spreads)
    return errors, np.maximum(spreads, _PRECISION * np.abs(targets - errors))


def _subtract_predictions(rows: list[Floats], usual: int, errors: Floats, shot: int) -> None:
    """Turn steps into errors, frame by frame. The first ``shot`` of them follow no reading.

    Only the ``usual`` number of rows is used, unless a try now and then shows that all do better.
    """
    steps, start = errors.copy(), shot + _FIRST_FIT
    frame, next_try = _FIRST_FIT, 8 * len(rows)
    while start < steps.size:
        # The earliest readings have no past, so leave them out as soon as there are others.
        known = min(max(start - _MOST_TAPS * shot, (start - shot) // 2 + _FIRST_FIT // 2), _FITTED)
        recent = slice(start - known, start)
        fit = _fit([row[recent] for row in rows[: min(known // 4, usual)]], steps[recent])
        if start >= next_try:
            longer = _fit([row[recent] for row in rows[: known // 4]], steps[recent])
            fit, next_try = (longer, 0) if longer.error < 0.98 * fit.error else (fit, 4 * start)
        lately = np.abs(errors[start - min(frame, known) : start]).mean()
        if frame >= _SHORTEST_FRAME and lately > 1.2 * fit.error + 0.05:
            frame = max(frame // 4, _SHORTEST_FRAME)
        else:
            frame = min(2 * frame, _LONGEST_FRAME)
        end = min(start + frame, steps.size)
        while start < end:
            part = slice(start, min(start + _FITTED, end))  # These rows fit the cache.
            past = [row[part] for row in rows[: fit.weights.size]]
            errors[part] -= np.einsum("i,ij->j", fit.weights, past) + fit.offset
            start = part.stop
            if start < end and _correlated(errors[part]):  # The signal has changed.
                frame, end = _FITTED, start


def _correlated(errors: Floats) -> bool:
    """Whether the latest errors are correlated at a near lag, by six standard deviations."""
    latest = errors[-1024:]
    products = np.correlate(latest, latest[:-8])
    return bool(np.abs(products[1:]).max() > 0.2 * products[0])


class _Fit(NamedTuple):
    """A filter, and the mean error to expect of it on other readings."""

    weights: Floats
    offset: float
    error: float


def _fit(past: list[Floats], targets: Floats) -> _Fit:
    """Least squares, without jumps such as those of a sawtooth or of a reading that wraps round."""
    rows = np.array(past)
    weights, offset, errors = _least_squares(rows, targets)
    for _ in range(3):
        usual = errors <= _OUTLYING * np.partition(errors, errors.size // 2)[errors.size // 2] + 1
        if usual.all():
            break
        weights, offset, _ = _least_squares(rows[:, usual], targets[usual])
        errors = np.abs(targets - weights @ rows - offset)
    return _Fit(weights, offset, float(errors.mean()) * (1 + len(rows) / targets.size))


def _least_squares(rows: Floats, targets: Floats) -> tuple[Floats, float, Floats]:
    means, mean = rows.mean(axis=1), float(targets.mean())
    rows, targets = rows - means[:, None], targets - mean
    products = rows @ rows.T
    sizes = products.diagonal().copy()
    weights = np.linalg.solve(products + np.diag(1e-13 * sizes + 1e-3), rows @ targets)
    errors = targets - weights @ rows
    if 1 < errors @ errors < 1e-10 * (weights**2 @ sizes):  # Squaring has lost too many digits.
        scales = np.sqrt(sizes) + 1
        weights = np.linalg.lstsq(rows.T / scales, targets, rcond=1e-15)[0] / scales
        errors = targets - weights @ rows
    return weights, mean - float(weights @ means), np.abs(errors)


@compiled
def _follow_spreads(
    errors: NDArray[np.float64], channels: int, spreads: NDArray[np.float64]
) -> None:
    """A slow mean of the errors' sizes, which jumps to a quick one when the two are far apart."""
    for channel in range(channels):
        quick = slow = 1.0
        for number, i in enumerate(range(channel, errors.size, channels)):
            spreads[i] = 1.2533 * slow  # The root of pi / 2, as for a normal law.
            size = abs(errors[i])
            if number < 4:
                quick = slow = size
            size = min(size, 6 * quick + 1)  # One jump says little of the next error.
            quick += (size - quick) / 8
            slow += (size - slow) / 64
            if not 0.4 * slow < quick < 2.5 * slow:
                slow = quick


def code_lengths(errors: Floats, spreads: Floats) -> Floats:
    """The bits that each reading takes, under a law that is nearly normal but has heavy tails.

    Each of its three parts adds up to at most 1 over the integers, wherever it is centred.
    """
    lengths = np.empty(errors.size, np.float32)
    for first in range(0, errors.size, 4 * _FITTED):  # These fit the cache.
        part = slice(first, first + 4 * _FITTED)
        with np.errstate(over="ignore", invalid="ignore"):
            # The rounding of a reading accounts for a variance of 1/12.
            scale = np.sqrt(np.maximum(spreads[part] ** 2 - 1 / 12, 0.003)).astype(np.float32)
            size = np.abs(errors[part]).astype(np.float32)
            z, half = size / scale, 0.5 / scale
            # A logistic curve of this cubic is within 0.0002 of the normal distribution.
            low, high = (x * (1.5976 + 0.0706 * x * x) for x in (z - half, z + half))
            normal = _between(low, high, 2 * half * (1.5976 + 0.0706 * (3 * z * z + half * half)))
            wider = _between(z - half, z + half, 2 * half)
            far = 0.3 / (1 + scale) / (1 + size / (1 + scale)) ** 2
        # The weights leave 0.001 for rounding, and for a floor under each of 2^64 readings.
        chances = np.fmax(0.93 * normal + 0.06 * wider + 0.009 * far, 2.0**-80)
        lengths[part] = -np.log2(chances)
    return lengths


def _between(low: Floats, high: Floats, gap: Floats) -> Floats:
    """The rise of the logistic curve from ``low`` to ``high``, with no loss from subtracting."""
    rise: Floats = -np.expm1(-gap) / ((1 + np.exp(low)) * (1 + np.exp(-high)))
    return rise
