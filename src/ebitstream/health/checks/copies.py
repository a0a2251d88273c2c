"""The evidence that a stretch of samples comes again: what stuck and replayed sources share."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health.history import History
from ebitstream.health.statistics.evidence import CONTENT_SHARE, copy_evidence, price
from ebitstream.health.statistics.residuals import Marks, Urns
from ebitstream.health.statistics.spectra import is_hum

MOST_STRANDS = 128  # Each is a search of its own, of some milliseconds.
_SHORTEST_STRAND = 4096  # A shorter strand could not hold a repeat that pays its price.
_TURNED_AT_ONCE = 2048  # Shots that are parted into channels together, within the cache.
_MOST_SAMPLES = 1 << 25  # The latest ones, which cover the reach of the search for repeats.
_PICKED_AT_ONCE = 1 << 20  # Samples whose digits are picked out at once, to bound the copies.
LONGEST_URN = 1 << 21  # Residuals of this many samples take 25 MB.


class Strand(NamedTuple):
    """One binary digit of one channel, to which a replay may be confined. Digit 0 is the lowest."""

    channel: int
    digit: int

    def told(self, model: Model) -> str:
        """In words."""
        channel = [f"channel {self.channel:,}"] * (model.channels > 1)
        return " of ".join([f"bit {self.digit}"] * (model.digits > 1) + channel)


def strands(model: Model, history: History) -> Iterator[tuple[Strand, History]]:
    """Each strand, with a history counted in shots. If there are many, the lowest digits."""
    channels = model.channels
    end = history.end // channels
    start = -(-max(history.start, history.end - _MOST_SAMPLES) // (64 * channels)) * 64
    if channels * model.digits == 1 or channels > MOST_STRANDS or end - start < _SHORTEST_STRAND:
        return
    shots = history.samples(start * channels, end * channels).reshape(-1, channels)
    rows = shots.T if channels == 1 else np.empty(shots.shape[::-1], shots.dtype)
    for first in range(0, len(shots) if channels > 1 else 0, _TURNED_AT_ONCE):
        rows[:, first : first + _TURNED_AT_ONCE] = shots[first : first + _TURNED_AT_ONCE].T
    for channel, values in enumerate(rows):
        if is_hum(values[: 1 << 14]):  # Its upper digits repeat, and its lowest may be sound.
            continue
        for digit in range(min(model.digits, MOST_STRANDS // channels)):
            own = History(2, start)
            for first in range(0, values.size, _PICKED_AT_ONCE):
                own.append((values[first : first + _PICKED_AT_ONCE] & (1 << digit)) != 0)
            yield Strand(channel, digit), own


def copy_in(
    model: Model,
    history: History,
    distance: int,
    start: int,
    end: int,
    strand: Strand | None = None,
) -> float:
    """The evidence that some stretch from ``start`` to ``end`` recurs ``distance`` later.

    ``end`` must be that far before the end of the history. A ``strand`` is judged alone.
    """
    channels = model.channels
    wanted = max(16 * (end - start), 64 * channels * model.contexts, 4096)
    reach = min(1 << (wanted - 1).bit_length(), LONGEST_URN)
    while history.start and end - reach < history.start:
        reach //= 2
    first, last = -(-max(end - reach, 0) // channels), end // channels
    skipped = max(start // channels - first, 0)
    if last - first - model.order <= skipped:
        return -math.inf
    samples = history.samples(first * channels, last * channels)
    later = history.samples(first * channels + distance, last * channels + distance)
    pairs: list[tuple[Samples, Samples]]
    if strand:
        samples, later = samples[strand.channel :: channels], later[strand.channel :: channels]
        model = replace(model, channels=1)
        pairs = [((samples >> strand.digit) & 1, (later >> strand.digit) & 1)]
    else:
        marks = Marks(model, samples)
        pairs = [(marks.of(samples, which), marks.of(later, which)) for which in range(marks.count)]
        if model.symbols > 2:  # A stuck symbol may be a rare one.
            pairs.append((samples == later[-1], later == later[-1]))
    best = -math.inf
    for own, guess in pairs:
        residuals = Urns(model, first).add(samples, own.astype(np.uint8, copy=False))
        chances = residuals.chances(skipped)
        agrees = (own == guess)[skipped * model.channels :][: chances.size] | (chances == 1)
        best = max(best, copy_evidence(agrees, chances))
    choices = 2 * LONGEST_URN.bit_length() * (MOST_STRANDS if strand else len(pairs))
    return best - CONTENT_SHARE - price(last) - price(distance) - math.log(choices)
