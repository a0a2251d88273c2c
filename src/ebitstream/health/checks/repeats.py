"""The check for content that comes again, exactly or nearly: a replayed buffer, or memory dumps."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.checks import distances
from ebitstream.health.checks.copies import LONGEST_URN, Strand, copy_in, strands
from ebitstream.health.checks.distances import Lead, Likeness, likeness
from ebitstream.health.findings import Finding
from ebitstream.health.history import History
from ebitstream.health.statistics.evidence import OPENING
from ebitstream.health.statistics.residuals import Marks, Urns

THOROUGH = 1 << 26  # A history that ends before this bit is searched more finely.
_CORRELATION_GAP = 1 << 28  # In stored bits. The search for loose repeats costs the most.
_THINNING = 4  # From then on one place in this many is hashed, which finds a copy of 100,000 bits.
_STRAND_GAP = 1 << 31  # In stored bits. A search of every strand takes up to a second.
_AMPLE = 100.0  # Evidence beyond any doubt, at which the other strands are left.
_FEWEST_CHANNELS = 1024  # One shot this wide that comes over and over is a dump of a memory.


def reach(symbols: int) -> int:
    """How far back repeats are sought, in samples. That is over 2^24 bits."""
    return (1 << 24 if symbols == 2 else 1 << 23) + (1 << 20)


class Repeats:
    """Searches a history, whenever asked."""

    def __init__(self, model: Model, history: History) -> None:
        self._model, self._history = model, history
        self._length = 1  # The length of key that made chance matches rare in a thorough search.

    def search(self, leads: Iterable[Lead] = (), scheduled: bool = False) -> list[Finding]:
        """Follow those leads, and the history's own. A ``scheduled`` search may cut corners."""
        model, history = self._model, self._history
        bits = history.end * history.width
        if scheduled and bits > THOROUGH:
            groups = 1 << 14 if bits < _CORRELATION_GAP or bits % _CORRELATION_GAP == 0 else 0
            length, one_in = max(self._length, 2), 1 if bits <= _CORRELATION_GAP else _THINNING
            alike, _ = _repeats_in(history, model.channels, (), 1 << 16, groups, length, one_in)
        else:
            # Shorter keys have been too common.
            length = self._length if scheduled or bits > THOROUGH else 1
            alike, length = _repeats_in(history, model.channels, leads, length=length)
            self._length = length if scheduled else self._length
        found = [self._judge(each) for each in alike]
        due = history.end in (OPENING, 16 * OPENING) or bits % _STRAND_GAP == 0
        if not found and (due or not scheduled):
            for strand, own in strands(model, history):
                found += [self._judge(each, strand) for each in _repeats_in(own, 1, ())[0]]
                if findings.strongest(found).evidence > _AMPLE:
                    break
        # Many copies of one stretch also repeat at multiples of its length.
        most = findings.strongest(found).evidence
        return sorted((f for f in found if f.evidence >= most / 2), key=lambda f: f.distance)[:1]

    def _judge(self, alike: Likeness, strand: Strand | None = None) -> Finding:
        model, history = self._model, self._history
        distance, start, end = (n * (model.channels if strand else 1) for n in alike[:3])
        with_context = min(end + (model.order + 1) * model.channels, history.end - distance)
        evidence = copy_in(model, history, distance, start, with_context, strand)
        if not strand and distance * history.width <= 64:
            return findings.pattern(evidence, end - start + distance, end + distance)
        part = strand.told(model) if strand else ""
        found = findings.repeats(
            evidence, distance, start + distance, end + distance, alike.differing, part
        )
        return (
            replace(found, channels=(strand.channel,)) if strand and model.channels > 1 else found
        )

    def cycle(self) -> list[Finding]:
        """A stream that is one pattern three times or more, which the model takes for certain."""
        model, history, channels = self._model, self._history, self._model.channels
        if history.start or history.end < max(1024, 3 * channels):
            return []
        stored = history.bytes(0, history.end).tobytes()
        offset = stored.find(stored[: len(stored) - len(stored) // 3], 1)
        if offset <= 0 or stored[offset:] != stored[:-offset] or offset * 8 % history.width:
            return []
        distance = offset * 8 // history.width
        samples = history.samples(
            0, min(history.end, max(LONGEST_URN, 3 * channels)) // channels * channels
        )
        if (samples[channels:] == samples[:-channels]).all() and distance < _FEWEST_CHANNELS:
            return []  # A constant stream has a rule of its own.
        marks = Marks(model, samples)
        for which in range(marks.count):
            if Urns(model, 0).add(samples, marks.of(samples, which)).variances.any():
                return []
        return [findings.repeats(math.inf, distance, distance, history.end, 0)]


def _repeats_in(
    history: History,
    channels: int,
    leads: Iterable[Lead],
    anchors: int = 1 << 18,
    groups: int = 1 << 17,
    length: int = 1,
    one_in: int = 1,
) -> tuple[list[Likeness], int]:
    """What looks like a repeat, with that much effort, and the length of key that was needed."""
    words = history.words(history.start, history.end)
    words = words[-(1 << 14) :] if np.unique(words[-64:]).size > 8 else words
    changing = int(np.count_nonzero(words[1:] != words[:-1]))
    if changing < 16:
        return [], length
    span = min((1 << 15) * words.size // changing, LONGEST_URN)  # Sparse sources need more.
    anchored, length = distances.by_anchors(history, anchors, length, one_in)
    correlated = distances.by_correlation(history, groups, span) if groups else ()
    alike = (
        likeness(history, channels, *lead, span)
        for lead in dict([*leads, *correlated, *anchored]).items()
    )
    return [each for each in alike if each], length
