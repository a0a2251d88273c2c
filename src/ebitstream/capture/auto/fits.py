"""How closely earlier readings can be made to give each one: least squares within short blocks.

A fit needs no more than a block, so it judges a short capture, and follows a signal that changes.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.decoder import Readings
from ebitstream.health.monitor import FEWEST_SAMPLES

# Fits, as the rows and taps of a block and the number of blocks. Together they take about 50 ms.
_SHORT = (256, 24, 24)  # Follows a sweep.
_LONG = (2048, 256, 1)  # Follows a hundred tones or harmonics.
_TINY = (20, 3, 24)  # Fits between the corners of a clipped wave, where a bet has too little.
MANY_CHANNELS = 16  # With more, each gets only one short fit.
_NEIGHBOURS = 8  # The readings of other channels that a fit may use; a converter seldom has more.
_FEWEST = 12  # Three taps and a constant follow one tone; this leaves five errors to judge.
_ECHO_SOUGHT = 1 << 16  # Readings in which an echo is sought: over a second of sound.
_ECHO_TAPS = 16  # On each side of an echo, enough for a delay that is no whole number.
LOOKED_AT = 1 << 13  # Readings that show their form; enough for all the short fits.


def noise(shots: Readings) -> NDArray[np.float64]:
    """For each column, the least error that a fit leaves; infinite if none follows a signal."""
    count, channels = shots.shape
    fits = [_SHORT, _TINY if count < FEWEST_SAMPLES else _LONG]
    fits = fits if channels <= MANY_CHANNELS else [(*_SHORT[:2], 1)]
    errors = np.full(channels, math.inf)
    for channel in range(channels if count >= _FEWEST else 0):
        for rows, taps, blocks in fits:
            taps = min(taps, max(count // 8, 3))
            others = range(1, min(channels, _NEIGHBOURS + 1, taps))
            lags = [*others, *range(channels, (taps + 1) * channels, channels)]
            errors[channel] = min(errors[channel], _error(shots, channel, lags, rows, blocks))
        if count >= FEWEST_SAMPLES and channels <= MANY_CHANNELS:
            lags = _around_echo(shots, channel)
            errors[channel] = min(errors[channel], _error(shots, channel, lags, _LONG[0], 1))
    return errors


def quick_error(readings: Readings, *, of_signal: bool = True) -> float:
    """The error of the short fits to the start of one channel, or a few that are interleaved."""
    shots = readings[:LOOKED_AT, None]
    if (taps := min(_SHORT[1], len(shots) // 8)) < 2:
        return math.inf
    return _error(shots, 0, range(1, taps + 1), _SHORT[0], 4, of_signal)


def _around_echo(shots: Readings, channel: int) -> list[int]:
    """The near lags, and those round the far one at which any channel is most like this one."""
    channels = shots.shape[1]
    start = shots[: _ECHO_SOUGHT // channels].astype(np.int64)
    series = np.diff(start, axis=0).astype(float)
    spectra = np.fft.rfft(series * np.hanning(len(series))[:, None], 2 * len(series), axis=0)
    # With every frequency given the same weight, a delay shows as a spike, whatever the signal.
    shared = spectra[:, [channel]] * spectra.conj()
    likeness = np.abs(np.fft.irfft(shared / (np.abs(shared) + 1e-30), axis=0))
    own = np.abs(np.fft.irfft(np.log(np.abs(spectra[:, channel]) + 1e-30)))  # The cepstrum.
    likeness[:, channel] = own
    far = likeness[_ECHO_TAPS : len(series) // 2]
    shots_back = _ECHO_TAPS + int(far.max(axis=1).argmax())
    echo = shots_back * channels + channel - int(far[shots_back - _ECHO_TAPS].argmax())
    near = range(channels, (_ECHO_TAPS + 1) * channels, channels)
    around = range(echo - _ECHO_TAPS * channels, echo + 2 * _ECHO_TAPS * channels, channels)
    return sorted({*near, *(lag for lag in around if lag > 0)})


def _error(
    shots: Readings,
    channel: int,
    lags: Sequence[int],
    rows: int,
    blocks: int,
    of_signal: bool = True,
) -> float:
    """The error that is left in the quieter blocks.

    ``lags`` count back through the interleaved readings. With ``of_signal``, a fit that explains
    little has an infinite error.
    """
    count, channels = shots.shape
    first = -(-max(lags) // channels)
    rows = min(rows, count - first)
    if (freedom := rows - len(lags) - 1) < 3:
        return math.inf
    starts = np.linspace(first, count - rows, min(blocks, count // rows)).astype(int)
    targets = (starts[:, None] + np.arange(rows)) * channels + channel
    values = shots[np.divmod(targets[..., None] - [*lags, 0], channels)].astype(np.int64)
    table = (values - values[:, :1]).astype(float)  # In integers, so wide readings lose nothing.
    table -= table.mean(axis=1, keepdims=True)
    # The last entry of R is the length of what the other columns leave of the last.
    errors = np.abs(np.asarray(np.linalg.qr(table, "r"))[:, -1, -1]) / math.sqrt(freedom)
    low, high = np.quantile((values[..., -1] - values[0, 0, -1]).astype(float), [0.25, 0.75])
    # A slow signal hardly moves within a block, so its movement between them counts too.
    if of_signal:
        errors[errors >= np.maximum(table[..., -1].std(axis=1) / 2, (high - low) / 4)] = math.inf
    return float(np.sort(errors)[len(errors) // 4])
