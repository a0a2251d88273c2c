"""How many low bits of each reading are noise: those that the earlier whole readings do not give.

An oversampled signal's low bits look fair by themselves, and pass every check that sees them
alone. With the high bits, the readings before predict each one to within a few counts, and only
what lies below that error is new. The tests here guide the search; none of them is an alarm.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.auto import fits
from ebitstream.capture.auto.hidden_signals import rejoined, unwrapped
from ebitstream.capture.formats.decoder import Readings
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.selection import Selection
from ebitstream.health.findings import Finding, SourceError

Floats = NDArray[np.float64]
Shots = NDArray[np.int64]

ROUNDING = 12**-0.5
"""The error that rounding to whole counts leaves even in a signal with no noise."""

# Normal errors of spread s give away the low B bits by exp(-2 pi^2 s^2 / 4^B): 2% at this s / 2^B.
_TOO_SMALL = 0.45
_WINNING_LEAD = 6.0  # Standard deviations. The bet is made often; chance wins it once in 10^9.
_STRETCH = 1 << 18  # With four of these, a bet sees low bits that are predictable by 0.4%.
_STRETCHES = 4  # Spread over the opening, and together bet on in about 0.2 s.
_FULL_WITHIN = 16  # n uniform readings miss this many n-ths of their range once in 500,000 times.


class Forecast:
    """What the earlier readings say of each, after the choice of channels and the thinning."""

    def __init__(self, readings: Readings, options: ReadOptions) -> None:
        readings = rejoined(readings, options.channels, options.kept)
        self._shots = Selection(options).of_readings(readings)

    def predicted(self, bits: int) -> NDArray[np.bool_]:
        """For each channel, whether the earlier readings tell something of so many low bits.

        Bits that are the whole reading count as unpredicted: the checks on the samples see all
        there is to see, and an order may cure it.
        """
        cut = self._spans >= 2.0**bits
        found = cut & (self.noise < _TOO_SMALL * 2.0**bits)
        if found.any() or not cut.any():
            return found
        values, forecasts = self._forecasts
        for terms in _winnings(values, forecasts, bits):
            each, together = _lead(terms * cut, axis=0), _lead(terms * cut, axis=None)
            # Among many channels one is ahead by chance, and a fault in all may be faint in each.
            found = each > math.sqrt(_WINNING_LEAD**2 + 2 * math.log(len(each)))
            if found.any() or together > _WINNING_LEAD:
                return found if found.any() else cut
        return found

    @cached_property
    def noise(self) -> Floats:
        """For each channel, the least error of a fit; infinite if it follows no signal."""
        return fits.noise(self._signal)

    def wide_bits(self) -> Iterator[int]:
        """Numbers of low bits whose digits are as good as independent, the greatest first.

        That takes readings that fill a power of two, or bits far below their spread.
        """
        if (count := len(self._shots)) < 2:
            return
        top = int(self._spans.max() - 1).bit_length()
        if self._spans.min() > 2.0**top * (1 - _FULL_WITHIN / count):
            yield min(top, 64)
        # A smooth law of spread s is flat over 2^B to within 2^B / s, which n readings cannot see.
        low, high = np.quantile(self._shots[:_STRETCH].astype(float), [0.25, 0.75], axis=0)
        yield int((high - low).min() / math.sqrt(count)).bit_length() - 1

    @cached_property
    def _signal(self) -> Readings:
        return unwrapped(self._shots)

    @cached_property
    def _spans(self) -> Floats:
        """For each channel, the greatest reading less the least."""
        if not len(self._shots):
            return np.zeros(self._shots.shape[1])
        return np.array([float(int(each.max()) - int(each.min())) for each in self._shots.T])

    @cached_property
    def _forecasts(self) -> tuple[Shots, list[tuple[Floats, Floats | None]]]:
        """Stretches from all over, and the errors of some forecasts, with their spreads if known.

        A jump misleads a fitted forecast. The last reading, or the last step again, needs no fit.
        """
        from ebitstream.health.statistics.prediction import predict  # This loads Numba.

        count, channels = self._shots.shape
        rows = max(_STRETCH // channels, 1)
        parts = [self._signal]
        if count > _STRETCHES * rows:
            starts = np.linspace(0, count - rows, _STRETCHES).astype(int)
            parts = [self._signal[start : start + rows] for start in starts]
        fitted = np.concatenate([predict(part.ravel(), channels) for part in parts], axis=1)
        errors, spreads = fitted.reshape(2, -1, channels)
        values = np.concatenate(parts).astype(np.int64)
        steps = np.diff(values, axis=0, prepend=0)
        plain = [steps.astype(float), np.diff(steps, axis=0, prepend=0).astype(float)]
        return values, [(errors, spreads), (errors, None), *((each, None) for each in plain)]


def doubt(readings: Readings, options: ReadOptions) -> str | None:
    """A warning if the low bits that the user chose are more than the search would keep."""
    if not (options.low_bits and Forecast(readings, options).predicted(options.low_bits).any()):
        return None
    return (
        "earlier readings partly predict the low bits that were kept, so the output may not be "
        "uniform; leave out --low-bits, and let --auto choose"
    )


def predictable(where: str, bits: int, position: int) -> SourceError:
    """What stops the search when earlier readings predict the low bits that are left to try."""
    which = "even the lowest bit" if bits == 1 else f"the low {bits} bits"
    what = f"{where}the readings follow a signal so closely that earlier ones predict {which}"
    return Finding("predictable", 0, what).error(position)


def _winnings(
    values: Shots, forecasts: list[tuple[Floats, Floats | None]], bits: int
) -> Iterator[NDArray[np.float32]]:
    """For each forecast, what each reading pays to a bet that its low bits are near the forecast's.

    Low bits are an angle. Both angles are taken about their means, so that a bet wins nothing from
    low bits that are merely uneven. Where a spread is known, more is staked while it is small.
    """
    period = 2.0**bits
    low = values.astype(np.uint64) & np.uint64((1 << bits) - 1)
    turns = low / period
    seen = _on_circle(turns, 1.0)
    for errors, spreads in forecasts:
        stakes: Floats | float = 1.0
        if spreads is not None:
            stakes = np.exp(-2 * np.minimum(np.pi * spreads / period, 5) ** 2)
        expected = turns - errors / period
        yield (seen * _on_circle(expected - np.floor(expected), stakes)).sum(axis=0)


def _on_circle(turns: Floats, radius: Floats | float) -> NDArray[np.float32]:
    """The two coordinates of these points on a circle, less their means in each channel."""
    angles = (2 * np.pi * turns).astype(np.float32)
    points = np.stack([np.cos(angles), np.sin(angles)]) * np.asarray(radius, np.float32)
    centred: NDArray[np.float32] = points - points.mean(1, np.float64, keepdims=True).astype("f4")
    return centred


def _lead(winnings: NDArray[np.floating], axis: int | None) -> Floats:
    """The total in standard deviations."""
    spread = np.sqrt(np.square(winnings, dtype=float).sum(axis))
    lead: Floats = winnings.sum(axis, float) / np.maximum(spread, np.finfo(float).tiny)
    return lead
