"""Signals that the way of reading hides: words taken for bytes, and signs taken for top bits.

The low bits of such readings would look like perfect noise, as no forecast could follow them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from ebitstream.capture.auto.fits import LOOKED_AT, MANY_CHANNELS, quick_error
from ebitstream.capture.auto.opening import Interpretation, interpretations
from ebitstream.capture.formats.decoder import Readings
from ebitstream.capture.formats.integers import INTEGERS, words
from ebitstream.capture.plan import Plan
from ebitstream.capture.reader import read_opening

Fields = dict[str, Any]

_BYTE_APART = 64.0  # A byte that is no part of the signal adds 256 times its rounding error, 74.
_WIDTHS = (2, 3, 4)  # The bytes of a converter's word.
_SHAPING = {"channels", "column", "step", "symbols", "low_bits", "every", "differences"}
"""With any of these fields, what a reading is has been settled."""


def as_signal(
    ways: list[Interpretation], opening: bytes, whole: bool, given: Plan, steady: bool
) -> Interpretation | None:
    """The way to read bytes, raw or written as numbers, if they are the words of a signal.

    ``steady`` says that they could be a stream of bits, whose bytes may look like a signal too.
    Raises ``InputError`` if the other options rule such a reading out.
    """
    first, head = ways[0], opening[: 8 * LOOKED_AT]
    plan = given.reading(**first.fields)
    if any(way.fields.get("format") in ("packed", "samples") for way in ways):
        fields = _shortest(_raw_words(head, shaped=bool(given.fields.keys() & _SHAPING)))
        if not fields or (steady and fields in ({"format": "samples"}, {"format": "int8"})):
            return None
        if (format := fields["format"]) != first.fields.get("format"):
            first = interpretations(opening, whole, {**given.fields, "format": format})[0]
    elif first.least >= 0 and 16 < first.greatest < 256 and not plan.fields.keys() & _SHAPING:
        options = plan.reading(symbols=256).options
        data = read_opening(head, whole and head == opening, options).whole_readings()
        if not (fields := _shortest([({}, data, 1), *_low_bytes(data, _WIDTHS)])):
            return None
    else:
        return None
    way = first._replace(fields=first.fields | fields)
    if "channels" in fields:  # What was seen of the bytes does not hold for the words.
        return way._replace(rising=False, smooth=False, scaled=False)
    return None if way.scaled else way


def _raw_words(head: bytes, shaped: bool) -> list[tuple[Fields, Readings, int]]:
    """Each way to read raw bytes as words: its fields, the words, and their width."""
    found: list[tuple[Fields, Readings, int]] = [
        ({"format": name}, words(head, dtype), np.dtype(dtype).itemsize)
        for name, dtype in INTEGERS.items()
    ]
    for fields, values, width in _low_bytes(np.frombuffer(head, np.uint8), [] if shaped else [3]):
        found.append(({"format": "samples"} | fields, values, width))
    return found


def _low_bytes(data: Readings, widths: Sequence[int]) -> Iterator[tuple[Fields, Readings, int]]:
    """The same for words that no format names. Their bytes are channels, and the lowest is kept."""
    for width in widths:
        for low in 0, width - 1:
            yield {"channels": width, "keep_channels": str(low)}, _joined(data, width, low), width


def _shortest(found: list[tuple[Fields, Readings, int]]) -> Fields | None:
    """The fields under which a fit leaves the fewest bits a byte, if it follows a signal there."""
    # A normal error of spread s takes log2(4.13 s) bits to write down.
    costs = [
        math.log2(1 + 4.13 * quick_error(values, of_signal=False)) / width
        for _, values, width in found
    ]
    fields, values, _ = found[int(np.argmax(np.array(costs) <= min(costs) + 0.01))]
    return fields if quick_error(values) < math.inf else None


def unwrapped(shots: Readings) -> Readings:
    """The readings, with the top bit turned over if it was wrongly taken for a sign, or not.

    Either makes a signal leap from end to end of its range. The low bits stay as they are.
    """
    start = shots[:LOOKED_AT]
    if not start.size or (start.max() < 2 and start.min() > -2) or shots.shape[1] > MANY_CHANNELS:
        return shots
    signed = bool(start.min() < 0)
    width = max(int(start.max()), -int(start.min()) - 1).bit_length() + signed
    if width > 32:  # No converter is as wide.
        return shots
    half = 0 if signed else 1 << (width - 1)

    def turned(values: Readings) -> Readings:
        return (values.astype(np.int64) + half) % (1 << width)

    better = quick_error(turned(start[:, 0])) < quick_error(start[:, 0]) / 2
    return turned(shots) if better else shots


def rejoined(readings: Readings, channels: int, kept: Sequence[int]) -> Readings:
    """The readings, but where a kept channel is the low byte of a wider signal, that signal.

    With its high bytes left out as other channels, it would look like perfect noise.
    """
    shots = readings[: len(readings) - len(readings) % channels].reshape(-1, channels)
    are_bytes = shots.size and shots.min() >= 0 and 1 < shots.max() < 256
    if not are_bytes or not len(kept) < channels <= MANY_CHANNELS:
        return readings
    result = shots.astype(np.int64)
    for low in kept:
        least = _BYTE_APART
        for width, big_endian in product((2, 3, 4), (False, True)):
            first = low - (width - 1) * big_endian
            if 0 <= first <= channels - width:
                data = shots[:, first : first + width]
                start = _joined(data[:LOOKED_AT].ravel(), width, low - first)
                if (error := quick_error(start)) < least:
                    least, result[:, low] = error, _joined(data.ravel(), width, low - first)
    return result.ravel()


def _joined(data: Readings, width: int, low: int) -> Readings:
    """The words that bytes make, whose ``low`` byte is either their first or their last."""
    rows = data[: len(data) - len(data) % width].reshape(-1, width).astype(np.int64)
    return unwrapped(rows @ 256 ** np.abs(np.arange(width) - low)[:, None])[:, 0]
