"""Samples as residuals, whose means and variances are known exactly whatever the source's law.

A *stratum* is a channel, a block, and the ``order`` samples that come next in that channel. Given
the counts of a stream so far, read it backwards: each sample is then a draw, without replacement,
from the *urn* of its stratum's samples up to itself. A *mark* reduces a sample to one bit. Its
*residual* is that bit less the share of marked samples in the urn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import frozen
from ebitstream.extraction.chunks import Bits, Samples
from ebitstream.extraction.model import Model
from ebitstream.health.evidence import Floats
from ebitstream.health.loops.urns import fill_urns

MOST_STRATA = 1 << 20


def mark_count(model: Model) -> int:
    """The ways in which a sample is marked."""
    return min(model.symbols - 1, 3)


class Marks:
    """Ways to mark a sample: above its channel's mean, odd, and far from that mean."""

    def __init__(self, model: Model, pilot: Samples) -> None:
        self.count = mark_count(model)
        if self.count > 1:
            shots = np.ascontiguousarray(pilot.reshape(-1, model.channels).T, float)
            mean = shots.mean(axis=1)
            reach = np.abs(shots - mean[:, None]).mean(axis=1)
            levels = np.clip([mean, np.ceil(mean - reach), mean + reach], 0, model.symbols - 1)
            self._levels = levels.astype(pilot.dtype)

    def of(self, samples: Samples, which: int = 0) -> Bits:
        """The marks of whole shots."""
        if self.count == 1:
            return samples
        if which == 1:
            return (samples & 1).astype(np.uint8, copy=False)
        middle, low, high = self._levels
        shots = samples.reshape(-1, middle.size)
        marked: NDArray[np.bool_] = shots > middle if which == 0 else (shots < low) | (shots > high)
        return marked.reshape(-1).view(np.uint8)


class Residuals(NamedTuple):
    """Each is indexed by channel and shot."""

    values: Floats
    variances: Floats
    strata: NDArray[np.int32]


class Urns:
    """The urns of a stream, from shot number ``first`` on."""

    def __init__(self, model: Model, first: int) -> None:
        self.shot = first
        self._model = model
        self._counts = np.zeros((min(model.channels * model.contexts, MOST_STRATA), 3))

    def skip_to(self, shot: int) -> None:
        """Leave a gap. A chain is not exchangeable across one, so its urns are emptied."""
        self.shot = shot
        if self._model.order:
            self._counts = np.zeros(self._counts.shape)

    def add(self, samples: Samples, marks: Bits) -> Residuals:
        """The residuals of the next shots. The last ``order`` shots only give their context."""
        model = self._model
        size = (model.channels, max(samples.size // model.channels - model.order, 0))
        found = Residuals(np.empty(size, "f4"), np.empty(size, "f4"), np.empty(size, "i4"))
        block = model.block // model.channels
        shape = (model.symbols, model.order, model.channels, model.contexts, block)
        if size[1]:
            fill_urns(self._counts, frozen(samples), frozen(marks), self.shot, shape, *found)
        self.shot += size[1]
        return found


def flipped(values: Floats, marks: Bits) -> Floats:
    """In a chain, the residuals of whether a mark differs from the next one in its channel."""
    channels, shots = values.shape
    following = marks[channels:][: values.size].reshape(shots, channels).T
    return np.multiply(values, 1 - 2 * following.view(np.int8), dtype=np.float32)


def hints(values: Floats) -> Floats:
    """Residuals as stakes, from -1 to 1."""
    stakes: Floats = 2 * values
    return np.clip(stakes, -1, 1, out=stakes)
