"""Samples as residuals, whose means and variances are known exactly whatever the source's law.

A *stratum* is a channel, a block, and the ``order`` samples that come next in that channel. Given
the counts of a stream so far, read it backwards: each sample is then a draw, without replacement,
from the *urn* of its stratum's samples up to itself. A *mark* reduces a sample to one bit. Its
*residual* is that bit less the share of marked samples in the urn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits, Samples
from ebitstream.extraction.model import Model
from ebitstream.health.history import Words
from ebitstream.health.statistics.evidence import Floats
from ebitstream.support.compiled import (
    byteswap,
    compiled,
    frozen,
    int64,
    popcount,
)

MOST_STRATA = 1 << 20  # Their urns take 24 MB. Later strata are not tested.
BLOCK, VISITS, MARKED = range(3)  # The columns of an urn.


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

    def chances(self, first: int = 0) -> Floats:
        """The chance that each urn gave to the mark that came, in order from shot ``first``."""
        values, variances = self.values[:, first:].T.ravel(), self.variances[:, first:].T.ravel()
        chances = np.ones(values.size)
        return np.divide(variances, np.abs(values), out=chances, where=variances > 0, dtype=float)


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


def surprises(model: Model, samples: Samples, start: int) -> Floats:
    """For whole shots from sample ``start``: the bits of surprise in each sample, unmarked.

    That is minus the logarithm of its share of its urn. In a very large model it may be less.
    """
    chances = np.ones(samples.size, np.float32)
    room = 2 << (samples.size // model.channels).bit_length()
    visits = np.zeros((min(model.contexts, MOST_STRATA, 64 * room), 2), np.int32)
    cells = np.zeros((min(1 << (model.contexts * model.symbols - 1).bit_length(), room), 2), "i4")
    block = model.block // model.channels
    shape = (model.symbols, model.order, model.channels, model.contexts, block)
    if samples.size > model.order * model.channels:
        _draw_symbols(visits, cells, frozen(samples), start // model.channels, shape, chances)
    return np.negative(np.log2(chances, out=chances), out=chances)


def flipped(values: Floats, marks: Bits) -> Floats:
    """In a chain, the residuals of whether a mark differs from the next one in its channel."""
    channels, shots = values.shape
    following = marks[channels:][: values.size].reshape(shots, channels).T
    return np.multiply(values, 1 - 2 * following.view(np.int8), dtype=np.float32)


def hints(values: Floats) -> Floats:
    """Residuals as stakes, from -1 to 1."""
    stakes: Floats = 2 * values
    return np.clip(stakes, -1, 1, out=stakes)


@compiled
def fill_urns(
    urns: NDArray[np.float64],
    samples: Samples,
    marks: Bits,
    first: int,
    shape: tuple[int, int, int, int, int],
    residuals: NDArray[np.float32],
    variances: NDArray[np.float32],
    strata: NDArray[np.int32],
) -> None:
    """Add shots, from number ``first``, to ``urns[stratum, BLOCK | VISITS | MARKED]``.

    A sample's stratum is its channel and the ``order`` samples after it there, so ``samples`` runs
    that many shots beyond the three results, which are indexed by channel and shot. ``shape`` is
    the model's symbols, order, channels and contexts, and the shots in a block.
    """
    symbols, order, channels, contexts, length = shape
    for channel in range(residuals.shape[0]):
        context = 0
        for ahead in range(order):
            context = context * symbols + samples[ahead * channels + channel]
        block, left = first // length + 1.0, length - first % length
        for shot in range(residuals.shape[1]):
            here = np.uint64(shot * channels + channel)
            context *= symbols
            context += samples[here + np.uint64(order * channels)] - samples[here] * contexts
            stratum = np.uint64(channel * contexts + context)
            residual = variance = 0.0
            if left > order and stratum < np.uint64(urns.shape[0]):
                if urns[stratum, BLOCK] == block:
                    visits = urns[stratum, VISITS] + 1
                    marked = urns[stratum, MARKED] + marks[here]
                    share = marked / visits
                    residual, variance = marks[here] - share, share * (1 - share)
                else:  # In a chain, the first visit is not exchangeable with the others.
                    urns[stratum, BLOCK] = block
                    visits = 0.0 if order else 1.0
                    marked = visits * marks[here]
                urns[stratum, VISITS], urns[stratum, MARKED] = visits, marked
            residuals[channel, shot], variances[channel, shot] = residual, variance
            strata[channel, shot] = stratum
            left -= 1
            if left == 0:
                block, left = block + 1, length


@compiled
def _draw_symbols(
    visits: NDArray[np.int32],
    cells: NDArray[np.int32],
    samples: Samples,
    first: int,
    shape: tuple[int, int, int, int, int],
    chances: NDArray[np.float32],
) -> None:
    """As ``fill_urns``, for the share of each sample's own symbol in its urn.

    ``visits`` are counted by context, and ``cells`` by context and symbol. Cells that share a row
    only raise a share, and so lower the evidence. A row is void unless it is of the present block.
    """
    symbols, order, channels, contexts, length = shape
    block, mask = 0, np.uint64(cells.shape[0] - 1)
    for channel in range(channels):
        context = 0
        for ahead in range(order):
            context = context * symbols + samples[ahead * channels + channel]
        block, left = block + 1, length - first % length
        for shot in range(samples.size // channels - order):
            here = np.uint64(shot * channels + channel)
            context *= symbols
            context += samples[here + np.uint64(order * channels)] - samples[here] * contexts
            row, cell = np.uint64(context), np.uint64(context * symbols + samples[here]) & mask
            if left > order and row < np.uint64(visits.shape[0]):
                known = visits[row, BLOCK] == block
                visits[row, BLOCK] = block
                if known or not order:
                    seen = visits[row, VISITS] * known + 1
                    same = cells[cell, VISITS] * (cells[cell, BLOCK] == block) + 1
                    visits[row, VISITS], cells[cell, VISITS], cells[cell, BLOCK] = seen, same, block
                    chances[here] = min(same, seen) / seen
                else:
                    visits[row, VISITS] = 0
            left -= 1
            if left == 0:
                block, left = block + 1, length


@compiled
def draw_groups(
    urn: NDArray[np.float64],
    words: Words,
    size: int,
    first: int,
    block: int,
    sums: NDArray[np.float32],
) -> tuple[float, float]:
    """As ``fill_urns`` for independent bits from number ``first``, ``size`` words at a time.

    Fills ``sums[residual | variance, group]``, and leaves out a group that crosses into another
    ``block``. Returns the excess of runs of ones within words over its mean, given each word's
    number of ones, and the variance of that. Runs are counted in the first quarter of a group.
    """
    runs = mean = variance = 0
    bits, used = 64 * size, first % block
    visits, marked = urn[0], urn[1]
    for group in range(sums.shape[1]):
        sums[0, group] = sums[1, group] = 0
        used += bits
        if used <= block:
            ones = 0
            own = words[group * size : (group + 1) * size]
            for i in range(size):
                ones += int64(popcount(own[i]))
            for i in range(max(size // 4, 1)):
                word = byteswap(own[i])
                k = int64(popcount(word))
                starts = int64(popcount(word & ~(word >> np.uint64(1))))
                runs += starts
                mean += k * (65 - k)
                variance += k * (65 - k) * (k * (65 - k) - 64)
            visits, marked = visits + bits, marked + ones
            share = marked / visits
            sums[0, group] = ones - bits * share
            sums[1, group] = bits * share * (1 - share) * (visits - bits) / (visits - 1)
        if used >= block:
            used, visits, marked = used % block, 0.0, 0.0
    urn[0], urn[1] = visits, marked
    return runs - mean / 64, variance / (64 * 64 * 63)
