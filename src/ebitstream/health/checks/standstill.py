"""The check of every word for a source that has stopped: on one value, shot or 64-bit pattern."""

import math

import numpy as np

from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.checks.copies import LONGEST_URN, copy_in
from ebitstream.health.findings import Finding
from ebitstream.health.history import History, Words
from ebitstream.support.compiled import (
    compiled,
)

_SLOWDOWN = 8  # A source that is alive changes at least an eighth as often as it did.
_DEAD = 50.0  # At an eighth of its usual rate, a live source would have changed this often.


class Standstill:
    """Follows the words that equal the last word with the same channels in the same places."""

    def __init__(self, model: Model, history: History, threshold: float) -> None:
        self._model, self._history, self._threshold = model, history, threshold
        self._lag = math.lcm(model.channels, history.per_word)
        self.position = self._lag
        self._streak = self._record = self._changes = 0

    def scan(self) -> Finding | None:
        """Read on to the end of the history, or to the ``position`` of a clear finding."""
        history, each = self._history, self._history.per_word
        while self._lag <= LONGEST_URN and self.position + each <= history.end:
            words = history.words(self.position - self._lag, history.end)
            read, changes, streak = next_standstill(
                words, self._lag // each, self._streak, self._record
            )
            self.position += read * each
            self._changes += changes
            ended = words[read - 1] != words[read - 1 + self._lag // each]
            self._streak = 0 if ended else streak
            if streak > (self._record if ended else 2 * self._record + 1):
                self._record = streak
                found = self._judge(streak, bool(ended), self._model.restart is not None)
                if found.evidence >= self._threshold:
                    return found
        return None

    def present(self, trusting: bool) -> Finding:
        """Judge a standstill that has not ended. If ``trusting``, by the rate of change too."""
        return self._judge(self._streak, False, trusting)

    def _judge(self, streak: int, ended: bool, trusting: bool) -> Finding:
        model, each, end = self._model, self._history.per_word, self.position
        before = end // each - streak  # In words, as are the changes.
        surprise = self._changes * math.log1p((streak + 2) / before)
        if not streak or (2 * self._changes + 2 < before and surprise < 40):  # Far from clear.
            return findings.strongest([])
        start = max(
            end - (streak + 1 + ended) * each - self._lag, self._history.start, end - LONGEST_URN
        )
        shot = self._history.samples(end - ended * each - self._lag, end - ended * each)
        frozen = bool((shot[model.channels :] == shot[: -model.channels]).all())
        distance = model.channels if frozen else self._lag
        evidence = copy_in(model, self._history, distance, start, end - distance)
        length, last = streak * each + self._lag, end - ended * each
        if evidence < self._threshold and trusting and self._slowed(length, last):
            evidence = math.inf
        if frozen and model.channels == 1:
            return findings.run(evidence, model, int(shot[0]), length, last, 0)
        return findings.pattern(evidence, length, last)

    def _slowed(self, length: int, end: int) -> bool:
        """Whether the source used to change far too often for a standstill of that length.

        A block, or a rare context, may be constant under the model, so ``copy_in`` cannot tell.
        """
        model, history = self._model, self._history
        start = max(end - length - LONGEST_URN, history.start)
        if end - length - start <= self._lag + model.channels:
            return False
        before = history.samples(start, end - length)
        differs = before[self._lag :] ^ before[: -self._lag]
        now, earlier = differs[model.channels :], differs[: -model.channels]
        changes = int(np.count_nonzero((now != 0) & (now != earlier)))
        still = length - (2 * model.block if model.restart else 0)
        return still > 0 and changes * math.log1p(still / (_SLOWDOWN * before.size)) >= _DEAD


@compiled
def next_standstill(words: Words, lag: int, streak: int, record: int) -> tuple[int, int, int]:
    """Follow the ``streak`` of words that equal the one ``lag`` before, from ``words[lag]`` on.

    Stops after the word that ends a streak above ``record``, or takes one to twice that. Returns
    how many words were read, how many of them were changes, and the streak before any end.
    """
    changes = 0
    earlier, later = words[: words.size - lag], words[lag:]
    for start in range(0, later.size, 256):
        older, newer = earlier[start : start + 256], later[start : start + 256]
        same = streak
        for i in range(newer.size):  # This loop is vectorised, and most often all that is needed.
            same += older[i] == newer[i]
        if not same:
            changes += newer.size
            continue
        for i in range(newer.size):
            changed = older[i] != newer[i]
            changes += changed
            if streak > (record if changed else 2 * record):
                return start + i + 1, changes, streak + (not changed)
            streak = (streak + 1) * (not changed)
    return later.size, changes, streak
