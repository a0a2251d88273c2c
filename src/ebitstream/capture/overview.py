"""What a picture of a capture needs, gathered in bounded memory as it is read."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.decoder import Readings
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.selection import Selection

_KEPT = 1 << 20  # As many as the figures of an ``Assessment`` are drawn from.
_MOST_BLOCKS = 256  # Few enough to tell apart in a picture.


class Overview:
    """The first readings of a capture, whole and unthinned, and their mean from start to end.

    Attributes:
        differences: Whether these are the differences of the readings.
        block: How many shots each of the ``means`` covers.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.differences, self.block = options.differences, 1
        self._selection = Selection(replace(options, every=1))
        self._first: list[Readings] = []
        self._room = max(_KEPT // len(options.kept), 1)
        self._sums, self._filled = [0.0], 0
        self._total = np.count_nonzero if options.bits and not self.differences else _sum

    @property
    def shots(self) -> Readings:
        """The first million readings, with a column for each channel that is kept."""
        return np.concatenate(self._first) if self._first else np.empty((0, 1), int)

    @property
    def means(self) -> NDArray[np.float64]:
        """The mean reading in each whole block."""
        width = self._first[0].shape[1] if self._first else 1
        return np.array([total / (self.block * width) for total in self._sums[:-1]])

    def update(self, readings: Readings) -> None:
        """Take the next whole readings."""
        shots = self._selection.of_readings(readings)
        if self._room and len(shots):
            self._first.append(shots[: self._room].copy())
            self._room -= len(self._first[-1])
        while len(shots):
            part, shots = np.split(shots, [self.block - self._filled])
            self._sums[-1] += float(self._total(part))
            self._filled = (self._filled + len(part)) % self.block
            if not self._filled:
                if len(self._sums) == _MOST_BLOCKS:
                    self._sums = np.reshape(self._sums, (-1, 2)).sum(axis=1).tolist()
                    self.block *= 2
                self._sums.append(0.0)


def _sum(readings: Readings) -> float:
    return float(readings.sum(dtype=float))
