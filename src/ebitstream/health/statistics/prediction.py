"""Linear prediction of readings from earlier ones, and the lossless code that it gives.

Everything that is said of a reading comes from those before it, so a decoder could follow.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.health.readings import Integers
from ebitstream.health.statistics.evidence import Floats
from ebitstream.support.compiled import compiled

MOST_FILTERS = 16  # More channels than this share one filter: each costs a fit of its own.
_TAPS = 32  # Twice as many gain under 0.1 bit a reading behind an eighth-order filter.
_MOST_TAPS = 128  # Sharp resampling and sums of up to 60 tones need these, at 3 ms a fit.
_FARTHEST_ECHO = 4096  # Readings: 15 metres between two microphones, at 48 kHz.
_ECHO_TAPS = 16  # Around an echo's lag, for a delay that is no whole number of readings.
_LEVEL, _STEP = range(2)  # The rows of the table of the past.
_FIRST_FIT = 16  # Readings, which are enough for four taps.
_FITTED = 4096  # The latest readings. A fit to them loses 0.006 bits a reading to chance.
_SHORTEST_FRAME = 1024  # A changing signal is refitted this often, at about 0.5 ms a fit.
_LONGEST_FRAME = 1 << 16  # A steady one is still refitted, so that a change is soon followed.
_FREE_FITS = 16  # Enough to learn a signal from its start, and to follow one change.
_READINGS_A_FIT = 1 << 14  # Further fits must be earned, or an unsteady signal would take minutes.
_OUTLYING = 8.0  # Times the median error: 5.4 standard deviations, if the errors are normal.
_PRECISION = 2.0**-44  # Of a prediction: 9 bits coarser than a float, whose rounding it hides.


def predict(values: Integers, channels: int) -> tuple[Floats, Floats]:
    """How far each reading is from its prediction, and the standard deviation expected of that.

    The prediction draws on the reading's own channel, on the readings just before it, and on
    the strongest echo.
    """
    whole = values.astype(np.int64)
    filters = channels if channels <= MOST_FILTERS else 1
    margin = min(max(_MOST_TAPS * channels, 2 * _FARTHEST_ECHO), whole.size)
    # Steps are taken in integers, so that wide readings lose nothing to their size.
    table = np.zeros((2, margin + whole.size))
    table[_LEVEL, margin:] = whole - whole[:1]
    table[_STEP, margin + channels :] = whole[channels:] - whole[:-channels]
    targets = table[_STEP, margin:].copy()
    targets[:channels] = whole[:channels]
    errors, spreads = targets.copy(), np.empty(whole.size)
    for first in range(filters):
        past = _Past(table, margin, first, filters, channels)
        _subtract_predictions(past, errors[first::filters])
    _follow_spreads(errors, filters, spreads)
    return errors, np.maximum(spreads, _PRECISION * np.abs(targets - errors))


class _Past:
    """What one filter can draw on. It predicts every ``stride``-th reading from the ``first``.

    ``table`` has each reading's level, and its step within its channel, after a margin of zeros.
    """

    def __init__(self, table: Floats, margin: int, first: int, stride: int, channels: int) -> None:
        self._table, self._margin, self._first, self._stride = table, margin, margin + first, stride
        self._channels = channels
        self.unpredicted = channels // stride  # These first readings follow no other.
        near = sorted({*range(1, _TAPS), *range(channels, _TAPS * channels, channels)})
        self.usual = self._rows(_LEVEL, [channels, *range(1, min(channels, MOST_FILTERS))])
        self.usual += self._rows(_STEP, near)
        self.further = self._rows(_STEP, range(_TAPS * channels, _MOST_TAPS * channels, channels))

    def _rows(self, kind: int, lags: Iterable[int]) -> list[Floats]:
        starts = [self._first - lag for lag in lags if 0 < lag <= self._margin]
        return [self._table[kind, start :: self._stride] for start in starts]

    def echo(self, errors: Floats, start: int) -> list[Floats]:
        """The levels around the distant lag that best explains those errors, from ``start`` on."""
        spaced = np.zeros((errors.size - 1) * self._stride + 1)
        spaced[:: self._stride] = errors
        first, reach = self._first + start * self._stride, min(_FARTHEST_ECHO, self._margin)
        steps = self._table[_STEP, first - reach : first + spaced.size]
        size = 1 << steps.size.bit_length()
        spectrum = np.fft.rfft(steps, size) * np.fft.rfft(spaced, size).conj()
        lag = reach - int(np.abs(np.fft.irfft(spectrum)[: reach - _TAPS]).argmax())
        around = range(-_ECHO_TAPS // 2, _ECHO_TAPS // 2)
        return self._rows(_LEVEL, [lag + shots * self._channels for shots in around])


def _subtract_predictions(past: _Past, errors: Floats) -> None:
    """Turn steps into errors, frame by frame, each by a filter fitted to the readings before it.

    A longer filter is tried now and then, and kept for as long as it does better.
    """
    steps, skipped = errors.copy(), past.unpredicted
    start, frame = skipped + _FIRST_FIT, _FIRST_FIT
    next_try, fits = 8 * len(past.usual + past.further), 0
    while start < steps.size:
        # The earliest readings have no past, so leave them out as soon as there are others.
        known = max(start - _MOST_TAPS * skipped, (start - skipped + _FIRST_FIT) // 2)
        known = min(known, _FITTED)
        recent = slice(start - known, start)
        fit = _fit(past.usual, steps, recent)
        if start >= next_try:
            rows = past.usual + past.echo(fit.errors, recent.start) + past.further
            longer = _fit(rows, steps, recent)
            fit, next_try = (longer, 0) if longer.error < 0.98 * fit.error else (fit, 4 * start)
        lately = np.abs(errors[start - min(frame, known) : start]).mean()
        if frame >= _SHORTEST_FRAME and lately > 1.2 * fit.error + 0.05:
            frame = max(frame // 4, _SHORTEST_FRAME)
        else:
            frame = min(2 * frame, _LONGEST_FRAME)
        fits += 1
        earliest = (fits - _FREE_FITS) * _READINGS_A_FIT
        end = min(max(start + frame, earliest), steps.size)
        while start < end:
            part = slice(start, min(start + _FITTED, end))  # These rows fit the cache.
            rows = [row[part] for row in fit.rows]
            errors[part] -= np.einsum("i,ij->j", fit.weights, rows) + fit.offset
            start = part.stop
            if earliest <= start < end and _correlated(errors[part]):  # The signal has changed.
                frame, end = _FITTED, start


def _correlated(errors: Floats) -> bool:
    """Whether the latest errors are correlated at a near lag, by six standard deviations."""
    latest = errors[-1024:]
    products = np.correlate(latest, latest[:-8])
    return bool(np.abs(products[1:]).max() > 0.2 * products[0])


class _Fit(NamedTuple):
    """A filter, the errors that it leaves, and the mean error to expect on other readings."""

    rows: list[Floats]
    weights: Floats
    offset: float
    errors: Floats
    error: float


def _fit(past: list[Floats], steps: Floats, recent: slice) -> _Fit:
    """Least squares, without jumps such as those of a sawtooth or of a reading that wraps round."""
    targets = steps[recent]
    past = past[: targets.size // 4]
    rows = np.array([row[recent] for row in past])
    weights, offset, errors = _least_squares(rows, targets)
    for _ in range(3):
        sizes = np.abs(errors)
        usual = sizes <= _OUTLYING * np.partition(sizes, sizes.size // 2)[sizes.size // 2] + 1
        if usual.all():
            break
        weights, offset, _ = _least_squares(rows[:, usual], targets[usual])
        errors = targets - weights @ rows - offset
        if np.abs(errors[usual]).sum() > 0.9 * sizes[usual].sum():  # Another pass would gain less.
            break
    error = float(np.abs(errors).mean()) * (1 + len(rows) / targets.size)
    return _Fit(past, weights, offset, errors, error)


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
    return weights, mean - float(weights @ means), errors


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
