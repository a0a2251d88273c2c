"""When each check looks. The positions are fixed, so that no cut into chunks can move an alarm."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health.checks import ceiling, windows
from ebitstream.health.checks.drift import Drift
from ebitstream.health.checks.repeats import THOROUGH, Repeats, reach
from ebitstream.health.checks.standstill import Standstill
from ebitstream.health.checks.uniformity import Uniformity, repeated_output
from ebitstream.health.diagnosis import diagnosis
from ebitstream.health.findings import Finding, strongest
from ebitstream.health.history import BitOrder, History
from ebitstream.health.readings import Origin, Readings, RecentReadings
from ebitstream.health.statistics.evidence import OPENING, horizon_price, rounded

_FIRST_LOOK = 1 << 10  # The fewest samples that a monitor calls enough to judge.
_LOOKAHEAD = 1 << 24  # How much of a chunk, beyond an alarm, helps to name the fault.
# After the opening. It takes milliseconds, and holds the longest lag twice.
_LATER_WINDOW = 1 << 16
_EARLY = 1 << 24  # Up to here whole readings are described at every look, in under a second.
_FEWEST_DESCRIBED = 32  # Fewer samples could not pay for any description.
_LARGEST_WINDOW = 1 << 22  # For very many channels. Its residuals take 50 MB.
_SUGGESTIVE = 3.0  # Evidence of 20 to 1 names a cause, once the output has raised the alarm.


def next_look(position: int, longest: int) -> int:
    """Each fourfold growth to the end of the opening, then two looks a doubling, up to a gap."""
    if position < OPENING:
        return max(4 * position, _FIRST_LOOK)
    return position + min(1 << (position.bit_length() - 2), longest)


def _due(position: int, gap: int) -> bool:
    """Whether a costly check looks here: at powers of two, and at multiples of its gap."""
    return position.bit_count() == 1 or position % gap == 0


class _Schedule(ABC):
    """Appends a stream to its history, and stops at each look."""

    def __init__(self, symbols: int, threshold: float, longest: int) -> None:
        self._history = History(symbols)
        self._threshold, self._longest = threshold, longest
        self._look = next_look(0, longest)

    def _feed(self, data: Samples, packing: BitOrder | None) -> tuple[list[Finding], Samples]:
        """Returns the findings of a look at which one was clear, and the data that was left."""
        while data.size:
            room = self._look - self._history.end
            if packing and room < 8:  # A look falls within this byte.
                bits = np.unpackbits(data[:1], bitorder=packing)
                found, data = self._feed(bits, None)[0], data[1:]
                if found:
                    return found, data[:0]
                continue
            room //= 8 if packing else 1
            self._history.append(data[:room], packing)
            data = data[room:]
            due = self._history.end == self._look
            found = self._examine(due)
            if self._clear(found):
                return found, data
            if due:
                self._look = next_look(self._look, self._longest)
        return [], data

    @abstractmethod
    def _examine(self, due: bool) -> list[Finding]:
        """Check what has been appended. ``due`` says that it ends at a look."""

    def _clear(self, found: list[Finding]) -> bool:
        return strongest(found).evidence >= self._threshold


class InputSchedule(_Schedule):
    """The checks on a source's samples. ``position`` is where a clear finding stopped them."""

    def __init__(self, model: Model, threshold: float, readings: RecentReadings | None) -> None:
        plain = model.walks == 1  # These are extracted so fast that looks must be rarer.
        super().__init__(model.symbols, threshold, 1 << 26 if plain else 1 << 24)
        self._model, self.position, self._searched = model, 0, 0
        self._window_gap = 1 << 29 if plain else 1 << 28 if model.symbols == 2 else 1 << 26
        self._ceiling_gap = self._window_gap * (4 if model.symbols == 2 else 1)
        self._repeats_gap = 1 << 26 if model.symbols == 2 else 1 << 24
        self._standstill = Standstill(model, self._history, threshold)
        self._repeats = Repeats(model, self._history)
        self._drift = Drift(model)
        self._readings, self._last_described = readings, 0
        self._early = _EARLY if readings else OPENING  # Only the ceiling sees the readings.

    def feed(self, data: Samples, packing: BitOrder | None) -> Finding | None:
        """Take samples, or bytes of bits if ``packing`` is given. Stops at a clear finding."""
        found, left = self._feed(data, packing)
        if not found:
            return None
        self._history.append(left[: _LOOKAHEAD // (8 if packing else 1)], packing)
        return self._named(found)

    def first_needed(self) -> int:
        """The first sample whose readings a later look may need."""
        end = self._history.end
        return max(end - self._described(end), 0)

    def _named(self, found: list[Finding]) -> Finding:
        """The diagnosis, with the evidence that raised the alarm."""
        cause = diagnosis(self._model, self._history, self.position, found)
        return replace(cause, evidence=strongest(found).evidence)

    def _examine(self, due: bool) -> list[Finding]:
        history = self._history
        if stuck := self._standstill.scan():
            self.position = self._standstill.position
            return [stuck]
        self.position = end = history.end
        if not due:
            return []
        found, bits = self._drift.advance(history, end), end * history.width
        if _due(end, self._window_gap):
            found += self._window(end)
            self._searched = end
        if _due(end, self._repeats_gap) and not self._clear(found):
            # Nothing has been forgotten yet, so a search at each fourfold growth misses nothing.
            if end <= OPENING or bits >= THOROUGH or bits.bit_length() % 2:
                found += self._repeats.search(scheduled=True)
            if end == THOROUGH // history.width // 2:
                found += self._repeats.cycle()
        if (end <= self._early or _due(end, self._ceiling_gap)) and not self._clear(found):
            found += self._ceiling(end)
            self._last_described = end
        if _due(end, self._repeats_gap) and bits >= THOROUGH and not self._clear(found):
            history.forget(end - reach(self._model.symbols))
        return found

    @property
    def _origin(self) -> Origin:
        return self._readings.origin if self._readings else Origin()

    def _described(self, position: int) -> int:
        """How many samples before a position the ceiling is found for: all, and then ever fewer."""
        later = _LATER_WINDOW * (4 if position <= self._early else 1)
        return min(position if position <= OPENING else later, self._origin.reach)

    def _ceiling(self, horizon: int) -> list[Finding]:
        """It comes last, since the other checks name a fault better, if they see it."""
        shot = math.lcm(self._model.channels, self._origin.samples)
        size = self._described(horizon)
        start, end = -(-max(horizon - size, 0) // (8 * shot)) * 8 * shot, horizon // shot * shot
        if end - start < _FEWEST_DESCRIBED:
            return []
        samples = self._history.samples(start, end)
        readings = (self._readings and self._readings.of(start, end)) or Readings(samples)
        stretch, paid = ceiling.Stretch(samples, start, readings), horizon_price(horizon)
        return [f.less(paid) for f in ceiling.search(self._model, stretch, self._threshold + paid)]

    def _window(self, end: int) -> list[Finding]:
        channels = self._model.channels
        size = end if end <= OPENING else _LATER_WINDOW
        if end.bit_count() == 1 or end <= _LARGEST_WINDOW:
            size = max(size, min(256 * channels, _LARGEST_WINDOW))
        start = -(-max(end - size, 0) // channels) * channels
        if start >= end:
            return []
        found = windows.search(self._model, self._history.samples(start, end), start)
        return [finding.less(horizon_price(end)) for finding in found]

    def finish(self, suspected: bool = False) -> Finding | None:
        """Look at everything now. If a fault is ``suspected``, less evidence will do to name it."""
        history = self._history
        self.position = end = history.end
        found = [self._standstill.present(self._model.restart is not None)]
        drift = copy.deepcopy(self._drift)  # The scheduled looks go on as if this had not been.
        for horizon in (rounded(end), end):
            found += drift.advance(history, horizon)
        if suspected or rounded(end) != self._searched:
            found += self._window(rounded(end))
        found += self._repeats.search() + self._repeats.cycle()
        if end != self._last_described and not self._clear(found):
            found += self._ceiling(end)
        if self._clear(found):
            return self._named(found)
        if (
            suspected
            and (named := diagnosis(self._model, history, end, found)).evidence > _SUGGESTIVE
        ):
            return named
        return None

    def dead(self) -> Finding | None:
        """Whether the source stands still, after it has changed."""
        found = self._standstill.present(self._model.order > 0 or self._model.restart is not None)
        return found if self._clear([found]) else None


class OutputSchedule(_Schedule):
    """The checks on the extracted bits."""

    def __init__(self, threshold: float) -> None:
        super().__init__(2, threshold, 1 << 26)
        self._uniformity = Uniformity()

    def feed(self, data: Samples, packing: BitOrder | None) -> Finding | None:
        """Take bits, or bytes of them if ``packing`` is given. Stops at a clear finding."""
        found, _ = self._feed(data, packing)
        return strongest(found) if found else None

    def _examine(self, due: bool) -> list[Finding]:
        if not due:
            return []
        end = self._history.end
        found = self._uniformity.advance(self._history, end)
        if end in (OPENING, THOROUGH // 4, THOROUGH):
            found += repeated_output(self._history)
        if end >= THOROUGH:
            self._history.forget(end)
        return found

    def finish(self) -> Finding | None:
        """Look at everything now."""
        history = self._history
        found = copy.deepcopy(self._uniformity).advance(history, history.end)
        found += repeated_output(history)
        return strongest(found) if self._clear(found) else None
