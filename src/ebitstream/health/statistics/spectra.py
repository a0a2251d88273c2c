"""Correlations by Fourier transform, and the window of residuals in which they are sought.

They only nominate bets, and are never evidence themselves.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health.statistics.evidence import Floats, table_evidence
from ebitstream.health.statistics.residuals import Marks, Urns, flipped, mark_count

FEWEST = 64  # A window of fewer residuals could not pay any bet's price.
LONGEST_PERIOD = 4096  # A later window holds 16 of these.
_LONGEST_TRANSFORM = (  # It fits the cache, and shows lags to half its length.
    1 << 16
)


def transform(values: NDArray[Any], length: int | None = None) -> NDArray[np.complex64]:
    """The unitary transform of each row. With its default norm, NumPy works in double precision."""
    spectra = np.fft.rfft(values.astype(np.float32, copy=False), length, norm="ortho")
    return spectra.astype(np.complex64, copy=False)


def power(spectra: NDArray[np.complex64]) -> Floats:
    """The squared size at each frequency, added up over any rows."""
    parts = np.atleast_2d(spectra).view(np.float32)
    squares: Floats = np.einsum("ij,ij->j", parts, parts)
    return squares[::2] + squares[1::2]


def circular_products(powers: Floats) -> Floats:
    """The sums of products at lags 0, 1, ..., with each row taken as a circle."""
    return np.fft.irfft(powers) * (2 * powers.size - 2)


def is_hum(values: NDArray[Any]) -> bool:
    """Whether a few frequencies hold most of the variation in these values."""
    powers = power(transform(values - values.mean(dtype=np.float32)))
    few = min(32, powers.size // 32)
    return bool(few and 2 * np.partition(powers, -few)[-few:].sum() > powers.sum())


def view_count(model: Model) -> int:
    """One for each mark. A chain has two more: the first mark's changes, and its surprises."""
    return mark_count(model) + 2 * (model.order > 0)


class Window:
    """One view of whole shots from sample ``start``. ``size`` is 0 if they are too few to use."""

    def __init__(self, model: Model, samples: Samples, start: int, view: int = 0) -> None:
        self.model, self.start = model, start
        self.samples = samples = samples[: samples.size // model.channels * model.channels]
        self.size = samples.size - model.order * model.channels
        if self.size < max(FEWEST, 2 * model.channels):
            self.size = 0
            return
        self.marks = Marks(model, samples)
        extra = view - self.marks.count
        self.marked = marked = self.marks.of(samples, view if extra < 0 else 0)
        values, variances, self.strata = Urns(model, start // model.channels).add(samples, marked)
        if extra == 0:
            values = flipped(values, marked)
        elif extra == 1:  # Stake on the mark that is the commoner in the urn.
            stakes = 2 * (marked[: self.size].reshape(-1, model.channels).T - values) - 1
            values, variances = stakes * values, stakes * stakes * variances
        self.by_channel = values
        self.values, self.variances = values.T.ravel(), variances.T.ravel()

    @cached_property
    def spectra(self) -> NDArray[np.complex64]:
        """Those of four or more segments. NumPy transforms many short rows sooner than one long."""
        length = min(1 << ((self.size - 1).bit_length() - 2), _LONGEST_TRANSFORM)
        padded = np.concatenate([self.values, np.zeros(-self.size % length, np.float32)])
        return transform(padded.reshape(-1, length))

    @cached_property
    def power(self) -> Floats:
        """The segments' power at each frequency."""
        return power(self.spectra)

    @cached_property
    def covariance(self) -> Floats:
        """The sums of products of residuals at lags 0, 1, ..., around each segment as a circle."""
        return circular_products(self.power)[: self.power.size - 1]

    def strongest_lag(self, longest: int = _LONGEST_TRANSFORM) -> int:
        """The lag with the most correlation."""
        return int(np.abs(self.covariance[1 : longest + 1]).argmax()) + 1 if self.size else 1


def contrast(winnings: Floats, variances: Floats) -> float:
    """A table's evidence that the cells of a row differ.

    Drift moves a whole row, so this claims no more than also shows about each row's mean.
    """
    means = winnings.sum(axis=1, keepdims=True) / (variances.sum(axis=1, keepdims=True) + 1e-9)
    return min(table_evidence(x, variances) for x in (winnings, winnings - means * variances))


def folded(values: Floats, period: int) -> Floats:
    """The sums by position modulo ``period``. Long rows are summed first, as that is quicker."""
    row = period * -(-1024 // period)
    whole = values.size // row * row
    sums = values[:whole].reshape(-1, row).sum(axis=0).astype(float)
    sums[: values.size - whole] += values[whole:]
    by_place: Floats = sums.reshape(-1, period).sum(axis=0)
    return by_place
