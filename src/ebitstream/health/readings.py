"""The whole readings from which samples were made, before low bits or channels were left out.

Low bits can look fair by themselves, and yet follow from the readings before them.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]

_MOST_HELD = 1 << 22  # Readings, or at most 32 MB.
_MOST_FOR_ONE = 32  # Unused readings may share a word with a used one: 31 bits beside one, say.


@dataclass(frozen=True)
class Origin:
    """How samples are made from readings. The default is one sample from each.

    Attributes:
        channels: The readings in a shot.
        kept: The channels that are used, or ``None`` for all.
        differences: Whether the shot before is then subtracted from each.
        every: One shot in this many is then used, beginning with the first.
        samples: How many samples that shot gives. They must be a fixed function of it.
    """

    channels: int = 1
    kept: tuple[int, ...] | None = None
    differences: bool = False
    every: int = 1
    samples: int = 1

    def span(self, start: int, end: int) -> tuple[int, int]:
        """The readings that give samples ``start`` to ``end``, in whole shots."""
        first, last = start // self.samples, (end - 1) // self.samples
        shots = first * self.every, last * self.every + 1 + self.differences
        return shots[0] * self.channels, shots[1] * self.channels

    @property
    def reach(self) -> int:
        """The most samples whose readings are held."""
        return max(_MOST_HELD // (self.channels * self.every), 1) * self.samples


class Readings(NamedTuple):
    """Readings from the start of a shot that is used, and how samples are made from them."""

    values: Integers
    origin: Origin = Origin()

    def shots(self) -> Integers:
        """The channels that are used, in a row for each shot."""
        channels, kept = self.origin.channels, self.origin.kept
        shots = self.values[: self.values.size // channels * channels].reshape(-1, channels)
        return shots if kept is None else shots[:, list(kept)]

    def used(self, channels: int) -> tuple[Integers, int]:
        """No more than is needed to make the samples, and how many channels that has.

        ``channels`` is the model's number, which stands in if the origin names none.
        """
        origin, shots = self.origin, self.shots()
        if origin.every > 1:  # Otherwise differences are no shorter to describe than the readings.
            if origin.differences:
                shots = np.subtract(shots[1:], shots[:-1], dtype=np.int64, casting="unsafe")
            shots = shots[:: origin.every]
        if origin.channels == 1 and channels % origin.samples == 0:
            return shots.ravel(), channels // origin.samples
        return shots.ravel(), shots.shape[1]


class RecentReadings:
    """The latest readings of a stream, looked up by the positions of their samples.

    If very few of them are used, only those are held, and ``origin`` speaks of those alone.
    """

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.channels = origin.kept or range(origin.channels)
        """The number that the input has for each channel that is used."""
        self._period, self._seen = origin.channels * origin.every, 0
        self._picked: Integers | None = None  # The places in a period that are held, if not all.
        if self._period > _MOST_FOR_ONE * len(self.channels):
            shots = min(1 + origin.differences, origin.every)
            columns, ranks = np.unique(self.channels, return_inverse=True)
            self._picked = np.add.outer(np.arange(shots) * origin.channels, columns).ravel()
            kept = tuple(ranks.tolist())
            self.origin = replace(origin, channels=columns.size, kept=kept, every=shots)
        self._start = 0  # The number of the first reading that is held.
        self._buffer: Integers = np.empty(0, np.uint8)
        self._held: Integers = self._buffer
        self._lent: Integers = self._buffer

    def lend(self, values: Integers) -> None:
        """Take the next readings, which are not copied until ``keep``."""
        self._hold(0)
        self._lent = values
        if self._picked is not None:
            starts = np.arange(-(self._seen % self._period), values.size, self._period)
            places = np.add.outer(starts, self._picked).ravel()
            self._lent = values[places[(places >= 0) & (places < values.size)]]
        self._seen += values.size

    def keep(self, sample: int) -> None:
        """Copy what was lent, but forget the readings before those of that sample."""
        self._hold(self.origin.span(sample, sample + 1)[0] - self._start)

    def of(self, start: int, end: int) -> Readings | None:
        """The readings that give those samples, if they are all at hand."""
        first, last = (n - self._start for n in self.origin.span(start, end))
        held, lent = self._held, self._lent
        if not 0 <= first < last <= held.size + lent.size:
            return None
        parts = held[first:last], lent[max(first - held.size, 0) : max(last - held.size, 0)]
        return Readings(np.concatenate(parts, dtype=self._dtype(), casting="unsafe"), self.origin)

    def _dtype(self) -> np.dtype[Any]:
        common = np.result_type(self._held, self._lent)
        return common if common.kind != "f" else np.dtype(np.int64)  # Wrapping loses nothing.

    def _hold(self, dropped: int) -> None:
        held, lent, dtype = self._held, self._lent, self._dtype()
        dropped = min(max(dropped, 0), held.size + lent.size)
        held, lent = held[dropped:], lent[max(dropped - held.size, 0) :]
        size = held.size + lent.size
        self._buffer = self._buffer[dropped:]  # It begins with what is held, and has room after.
        if size > self._buffer.size or dtype != self._buffer.dtype:
            self._buffer = np.empty(size + size // 2, dtype)
            self._buffer[: held.size] = held
        self._buffer[held.size : size] = lent
        self._start += dropped
        self._held, self._lent = self._buffer[:size], self._buffer[:0]
