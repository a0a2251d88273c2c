"""The check of the whole stream for drift at any scale, and for the nearest dependence."""

import math

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.findings import Finding
from ebitstream.health.history import History, Words
from ebitstream.health.statistics.evidence import (
    INPUT_SHARE,
    Floats,
    bet_evidence,
    horizon_price,
    split_evidence,
)
from ebitstream.health.statistics.residuals import Marks, Urns, draw_groups
from ebitstream.health.statistics.scales import SMALLEST, Scales, top_level
from ebitstream.support.compiled import compiled, frozen

COARSE_FROM = 1 << 27  # From this bit, independent samples are summed in groups of up to 4,096.
MOST_CHANNELS = 1 << 17  # Beyond this, one group from each channel would take over 24 MB.
_MOST_SERIES = 256  # More channels share these sums, which bounds the memory of the scales.
_WHOLE = 1 << 24  # All samples up to here are examined, which takes a tenth of a second or so.
_THINNEST = 32  # Later, one sample in this many: the check then costs far less than extraction.
_PILOT = 1024  # Enough to place a channel's mean within 3% of its spread.
_SUMMED_AT_ONCE = 1 << 16  # Samples whose residuals fit the cache together.
_LEVEL, _LAG = range(2)  # The two tests that keep a running sum.
_EPOCH_STRATA = 1 << 12  # Rarer contexts have too few visits to show a change.
_EPOCH_SCALES = 6  # The epochs of each span four times as many looks as those of the one before.


def thinned(position: int, count: int) -> int:
    """How many of the next ``count`` a costly check examines: all up to 2^24, then ever fewer."""
    return count * _WHOLE**2 // max(position, _WHOLE) ** 2


class Drift:
    """The residuals of a whole stream, summed at every scale."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._series = min(model.channels, _MOST_SERIES)
        # These shots choose the marks of a wide alphabet, and are left to the other checks.
        self._first = 0 if model.symbols == 2 else max(_PILOT // model.channels, SMALLEST)
        self._shot, self._skipped = self._first, 0
        self._started = False

    def _start(self, history: History) -> None:
        model = self._model
        self._marks = Marks(model, history.samples(0, self._first * model.channels))
        kinds = 1 if model.order else self._marks.count
        views = 2 if model.order else kinds
        self._urns = [Urns(model, self._first) for _ in range(kinds)]
        self._word_urns = np.zeros((kinds, 2))
        self._scales = Scales(views, self._series, top_level(model.block // model.channels))
        self._sums = np.zeros((2, 2, views, 2))  # [ever | lately, test, view, winnings | variance]
        self._epochs = Epochs(model) if model.order and not model.restart else None
        self._started = True

    def advance(self, history: History, end: int) -> list[Finding]:
        """Take in the samples before ``end``, and judge them."""
        model = self._model
        shots = end // model.channels - model.order
        if model.channels > MOST_CHANNELS or shots < self._shot + SMALLEST:
            return []
        if not self._started:
            self._start(history)
        if model.order == 0 and model.channels == 1:
            self._add_words(history, shots)
            return self._judge(end)
        whole = (shots - self._shot) // SMALLEST * SMALLEST
        part = max(thinned(self._shot * model.channels, whole), whole // _THINNEST, 1)
        part = -(-part // SMALLEST) * SMALLEST
        if part < whole:
            self._shot, self._skipped = self._shot + whole - part, self._skipped + whole - part
            for urns in self._urns:
                urns.skip_to(self._shot)
        step = max(_SUMMED_AT_ONCE // model.channels // SMALLEST, 1) * SMALLEST
        counts = [min(step, part - done) for done in range(0, part, step)]
        for first in range(0, len(counts), 16):
            pieces = [self._group_shots(history, count) for count in counts[first : first + 16]]
            sums = np.concatenate(pieces, axis=-1)
            self._sums[:, _LEVEL] += sums.sum(axis=(2, 3))
            self._scales.add(sums.swapaxes(0, 1), 0)
        return self._judge(end)

    def _add_words(self, history: History, end: int) -> None:
        model = self._model
        coarse = self._shot * history.width >= COARSE_FROM
        level = min(max(top_level(model.block) - 1, 1), 4) if coarse else 1
        size = 4 ** (level - 1)
        step = _SUMMED_AT_ONCE * 64 * size if model.symbols == 2 else 16 * _SUMMED_AT_ONCE
        while count := min(step, (end - self._shot) // (64 * size) * 64 * size):
            sums = np.empty((self._marks.count, 2, count // (64 * size)), np.float32)
            for view, urn in enumerate(self._word_urns):
                words = self._marked_words(history, count, view)
                runs = draw_groups(urn, words, size, self._shot, model.block, sums[view])
                self._sums[:, _LAG, view] += runs
            self._sums[:, _LEVEL] += sums.sum(axis=2)
            self._scales.add(sums.swapaxes(0, 1)[:, :, None], level)
            self._shot += count

    def _marked_words(self, history: History, count: int, view: int) -> Words:
        if self._model.symbols == 2:
            return history.words(self._shot, self._shot + count)
        marks = self._marks.of(history.samples(self._shot, self._shot + count), view)
        return frozen(np.packbits(marks).view(np.uint64))

    def _group_shots(self, history: History, count: int) -> Floats:
        """The next shots' sums, by view, residuals or variances, series and group."""
        channels, order = self._model.channels, self._model.order
        samples = history.samples(self._shot * channels, (self._shot + count + order) * channels)
        sums = np.empty((self._sums.shape[2], 2, channels, count // SMALLEST), np.float32)
        for view, urns in enumerate(self._urns):
            marks = frozen(self._marks.of(samples, view))
            values, variances, strata = urns.add(samples, marks)
            if self._epochs:
                self._epochs.add(strata, marks)
            self._sums[:, _LAG, view] += _sum_groups(values, variances, marks, order, sums[view:])
        if channels > self._series:
            sums = np.add.reduceat(sums, np.arange(self._series) * channels // self._series, axis=2)
        self._shot += count
        return sums

    def _judge(self, end: int) -> list[Finding]:
        model, horizon = self._model, horizon_price(end)
        paid = INPUT_SHARE + math.log(5)  # For bets, single groups, the level, the lag and epochs.
        evidence = bet_evidence(self._sums[..., 0], self._sums[..., 1]).max(axis=(0, 2))
        level, lag = (evidence - paid - horizon - math.log(2 * self._sums.shape[2])).tolist()
        self._sums[1] = 0
        found = [
            findings.drift(level, model, "later samples differ from earlier ones"),
            findings.dependence(lag, model, (model.order + 1) * model.channels),
        ]
        for wander in self._scales.judge(horizon, horizon):
            how, place = wander.told((self._first + self._skipped) * model.channels, model.channels)
            channel = wander.series if self._series == model.channels else None
            found.append(findings.drift(wander.evidence - paid, model, how, channel, place))
        if self._epochs:
            found += [finding.less(paid + horizon) for finding in self._epochs.judge(end)]
        return found


@compiled
def _sum_groups(
    values: NDArray[np.float32],
    variances: NDArray[np.float32],
    marks: Bits,
    order: int,
    sums: NDArray[np.float32],
) -> tuple[float, float]:
    """Fill ``sums[0]`` as ``grouped`` would, and in a chain ``sums[1]`` from ``flipped`` values.

    Returns the winnings and variance of stakes by the residual just beyond the order.
    """
    channels, shots = values.shape
    winnings = risked = 0.0
    for channel in range(channels):
        own, spread = values[channel], variances[channel]
        for group in range(shots // SMALLEST):
            total = variance = turned = won = risk = np.float32(0)
            for number in range(SMALLEST * group, SMALLEST * (group + 1)):
                shot = np.uint64(number)
                total, variance = total + own[shot], variance + spread[shot]
                if order:
                    following = marks[np.uint64((number + 1) * channels + channel)]
                    turned += own[shot] * np.float32(1 - 2 * np.int32(following))
                if number + order + 1 < shots:
                    hint = own[np.uint64(number + order + 1)]
                    stake = min(max(hint + hint, np.float32(-1)), np.float32(1))
                    won, risk = won + stake * own[shot], risk + stake * stake * spread[shot]
            winnings, risked = winnings + np.float64(won), risked + np.float64(risk)
            sums[0, 0, channel, group], sums[0, 1, channel, group] = total, variance
            if order:
                sums[1, 0, channel, group], sums[1, 1, channel, group] = turned, variance
    return winnings, risked


@compiled
def _count_marks(
    contexts: NDArray[np.int32], marks: Bits, order: int, counts: NDArray[np.int64]
) -> None:
    """Count each mark under the context before it. The last row is for contexts beyond the rest."""
    channels, shots = contexts.shape
    for channel in range(channels):
        for shot in range(shots - 1):
            row = np.uint64(min(contexts[channel, shot], counts.shape[0] - 1))
            counts[row, marks[np.uint64((shot + order + 1) * channels + channel)]] += 1


class Epochs:
    """Slow drift in a chain, across the gaps at which its urns must start afresh.

    Counts marks by channel and by the context before them, and compares the latest with all.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._strata = min(model.channels * model.contexts, _EPOCH_STRATA)
        self._counts = np.zeros((self._strata + 1, 2), np.int64)  # The last row is for the rest.
        self._before = [(0, self._counts[:-1].copy())] * _EPOCH_SCALES
        self._looks = 0

    def add(self, contexts: NDArray[np.int32], marks: Bits) -> None:
        """Take the strata that ``Urns.add`` gave for these marks: each is a later one's context."""
        _count_marks(contexts, marks, self._model.order, self._counts)

    def judge(self, end: int) -> list[Finding]:
        """Compare the present epoch of each scale with all before it."""
        self._looks += 1
        found, counts = [], self._counts[:-1].copy()
        for scale, (start, before) in enumerate(self._before):
            if start:
                evidence = split_evidence(before, counts - before) - math.log(_EPOCH_SCALES)
                how = f"samples {start:,} to {end:,} differ from those before"
                found.append(findings.drift(evidence, self._model, how))
            if self._looks % 4**scale == 0:
                self._before[scale] = (end, counts)
        return found
