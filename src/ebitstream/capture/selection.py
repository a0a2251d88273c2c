"""From shots to what the extractor gets: some channels, differences, every K-th, one symbol."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ebitstream.capture.formats.decoder import Readings, Samples
from ebitstream.capture.options import ReadOptions
from ebitstream.health.readings import Origin


class Selection:
    """Applies those options, in that order, to a stream of samples that is cut anywhere.

    Without ``--channels``, each sample is a shot. One too wide for a symbol is cut into its hex
    digits, the lowest first.
    """

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._held: Readings = np.empty(0, np.uint8)
        """The start of an unfinished shot."""
        self._previous: Readings = np.empty((0, len(options.kept)), np.uint8)
        """The shot from which the next difference is taken."""
        self._skip = 0
        """The shots to pass over before the next that ``every`` keeps."""

    @property
    def unfinished(self) -> int:
        """The number of samples that wait for the rest of their shot."""
        return len(self._held)

    def of(self, samples: Samples) -> Samples:
        """The symbols that these further samples complete."""
        options = self._options
        shots: Samples = self._shots(samples, partial(_minus, modulus=options.modulus))
        if options.hex_digits:
            places = np.arange(0, 4 * options.hex_digits, 4, dtype=shots.dtype)
            return (shots[..., None] >> places).astype(np.uint8).ravel() & np.uint8(15)
        if not options.whole_shots:
            return shots.ravel()
        symbols: Samples = shots[:, 0].astype(np.min_scalar_type(options.alphabet - 1))
        for channel in shots.T[1:]:
            symbols *= options.modulus
            symbols += channel
        return symbols

    def of_readings(self, readings: Readings) -> Readings:
        """The same choice among whole readings, with a row for each shot and nothing reduced."""
        if self._options.differences:  # Unsigned 64-bit readings wrap, and differences wrap back.
            readings = readings.astype(np.int64)
        shots: Readings = self._shots(readings, np.subtract)
        return shots

    def _shots(self, values: Readings, minus: Callable[[Any, Any], Readings]) -> Any:
        options = self._options
        if len(self._held):
            values = np.concatenate([self._held, values])
        end = len(values) - len(values) % options.channels
        shots, self._held = values[:end].reshape(-1, options.channels), values[end:].copy()
        if len(options.kept) < options.channels:
            shots = shots[:, options.kept]
        if options.differences:
            shots = np.concatenate([self._previous, shots])
            self._previous = shots[-1:].copy()
            shots = minus(shots[1:], shots[:-1])
        skip, self._skip = self._skip, (self._skip - len(shots)) % options.every
        return shots[skip :: options.every]

    def samples_for(self, symbols: int) -> int:
        """The fewest further samples that give so many symbols."""
        options = self._options
        shots = self._skip + 1 + (max(symbols, 1) - 1) // options.streams * options.every
        shots += options.differences and not len(self._previous)
        return shots * options.channels - len(self._held)


def origin(options: ReadOptions) -> Origin | None:
    """How the samples come from whole readings, for the checks; None if they are the readings."""
    if not options.selects:
        return None if options.bits else Origin()
    kept = tuple(options.kept) if len(options.kept) < options.channels else None
    return Origin(options.channels, kept, options.differences, options.every, options.streams)


def _minus(later: Samples, earlier: Samples, modulus: int) -> Samples:
    """The differences modulo ``modulus``. Unsigned arithmetic wraps, and wraps back."""
    differences: Samples = later - earlier
    if modulus <= np.iinfo(differences.dtype).max:
        differences += (later < earlier) * differences.dtype.type(modulus)
    return differences
