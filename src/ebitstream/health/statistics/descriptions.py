"""Lossless descriptions of readings. No source holds more bits than its shortest one takes.

Each is complete: whatever was chosen by looking at the readings is paid for in its length.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ebitstream.extraction.chunks import Samples
from ebitstream.health.readings import Integers, Readings
from ebitstream.health.statistics import recurrences
from ebitstream.health.statistics.evidence import Floats
from ebitstream.health.statistics.prediction import MOST_FILTERS, code_lengths, predict

LONGEST_REGISTER = 4096  # That of xorshift128's bits, taken in turn from words of 32.
_CHOICES = 16  # Bits that name a description, with its size of word, byte order and so on.
_PILOT = 256  # The latest shots, by which the ways to read a capture are ranked.
_PILOT_TAPS = 8  # Enough to tell a signal from noise, and a fit to the pilot gains only 0.02 bits.
_MOST_DIFFERENCES = 4  # Each doubles the rounding noise, so more would seldom stop an overflow.
_CONTEXT_BITS = 13  # A context and its reading. A million readings could not learn many more.
_WORD_SIZES = (2, 3, 4, 8)  # The bytes in the integers that converters write.


class Description(NamedTuple):
    """Its length, its name, and roughly how the length is spread over the readings."""

    bits: float
    name: str
    costs: Floats | None = None


class _Signal(NamedTuple):
    """One way to take the readings as numbers. ``extra`` is the bits for what it leaves out.

    Readings that overflow ``width`` bits jump about, but their ``differences`` may not.
    """

    values: Integers
    channels: int
    name: str = "earlier readings"
    extra: float = 0.0
    width: int = 64
    differences: int = 0

    def numbers(self, count: int) -> Integers:
        """The last ``count`` of those that are predicted."""
        numbers = self.values[-count - self.differences * self.channels :].astype(np.int64)
        for _ in range(self.differences):
            numbers[self.channels :] = numbers[self.channels :] - numbers[: -self.channels]
        return (numbers[-count:] << (64 - self.width)) >> (64 - self.width)


def shortest(values: Integers, channels: int = 1) -> Description:
    """The shortest description that is known here of interleaved readings."""
    found = [*_tallies(values, channels), *_registers(values)]
    found += filter(None, [by_prediction(Readings(values), channels), by_congruence(values)])
    return min(found, key=lambda description: description.bits)


def by_prediction(readings: Readings, channels: int, hope: float = math.inf) -> Description | None:
    """Linear prediction of the readings, or of the words that they are pieces of.

    ``channels`` is the model's number. The result is ``None`` for bits that form no such words,
    and if a quick estimate of the length is above ``hope``.
    """
    used, channels = readings.used(channels)
    if used.size < 2 * channels:
        return None
    ways = [(_estimate(each), each) for each in _signals(used, channels)]
    # Words must be plainly better: one cut at the wrong byte can look as good as the true one.
    ways += [(_estimate(each) + each.values.size / 2, each) for each in _as_words(readings.values)]
    estimate, signal = min(ways, key=lambda way: way[0], default=(math.inf, None))
    if signal is None or estimate > hope:
        return None
    values = signal.numbers(signal.values.size)
    # Readings that were shifted into a wider word move in steps. Naming one takes 128 bits.
    step = int(np.gcd.reduce(values[:_PILOT] - values[0]))
    stepped = step > 1 and not ((values - values[0]) % step).any()
    values = (values - values[0]) // step if stepped else values
    costs = code_lengths(*predict(values, signal.channels))
    bits = float(costs.sum(dtype=float)) + signal.extra + 128 * stepped + _CHOICES
    return Description(bits, f"linear prediction from {signal.name}", costs)


def _signals(values: Integers, channels: int) -> Iterator[_Signal]:
    """The readings: as they are, as channels that were not named, and as having wrapped round."""
    if (width := (int(values.max()) - int(values.min())).bit_length()) <= 1:
        return
    for count in (1, 2, 3, 4) if channels == 1 else (channels,):
        yield _Signal(values, count)
    for times in range(1, _MOST_DIFFERENCES + 1):
        yield _Signal(values, channels, extra=64, width=width, differences=times)


def _estimate(signal: _Signal) -> float:
    """Roughly the bits that prediction would take, and more for each filter and difference."""
    channels = signal.channels
    filters = channels if channels <= MOST_FILTERS else 1
    lags = [*range(_PILOT_TAPS, -1, -1)]
    if channels > _PILOT_TAPS // 2:
        lags = [*range((_PILOT_TAPS - 2) * channels, 0, -channels), 2, 1, 0]
    pilot = signal.numbers(_PILOT * filters + lags[0])
    count = (pilot.size - lags[0]) // filters
    if count < 4 * _PILOT_TAPS:
        return math.inf
    pilot = (pilot - pilot[0]).astype(float)
    spans = np.array([pilot[lags[0] - lag :][: count * filters] for lag in lags])
    bits = float(_error_bits(spans.reshape(len(lags), count, filters).T).mean())
    return (bits + 0.1 * (min(filters, 4) + signal.differences)) * signal.values.size


def _error_bits(spans: Floats) -> Floats:
    """For each table of spans, the bits in the last number of a span, given the others."""
    spans = spans - spans.mean(axis=1, keepdims=True)
    products = spans.swapaxes(1, 2) @ spans / spans.shape[1]
    products += np.eye(spans.shape[2]) * (1e-12 * products + 0.06)  # An integer takes no less.
    errors = np.linalg.cholesky(products)[:, -1, -1]
    return np.log2(errors * math.sqrt(2 * math.pi * math.e))


def _as_bytes(values: Integers) -> tuple[Integers, int] | None:
    """Bits packed, or narrow readings as they were stored; and the bits that this leaves over."""
    least, most = int(values.min()), int(values.max())
    if least >= 0 and most <= 1:
        return np.packbits(values[: values.size // 8 * 8].astype(np.uint8)), values.size % 8
    for size in (1, 2):
        if (least >= 0 and most < 256**size) or -(256**size) <= 2 * least <= 2 * most < 256**size:
            return values.astype(f"<u{size}").view(np.uint8), 0
    return None


def _as_words(values: Integers) -> Iterator[_Signal]:
    """The likeliest words of which the readings are pieces, if those are far from fair."""
    data, spare = _as_bytes(values) or (values[:0], 0)
    count = min(data.size // 8 - 1, _PILOT // 2)
    if count < 4 * _PILOT_TAPS:
        return
    orders = [data]
    if values.size > data.size:  # Packed bits may have been read from either end of each byte.
        mirrored = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
        orders.append(mirrored.take(data))
    ways, pilots = [], []
    for stored in orders:
        for size in (1,) * len(orders[1:]) + _WORD_SIZES:
            for end in range(stored.size - size + 1, stored.size + 1):
                for big in (False, True)[:size]:
                    signed = _words(stored[end - count * size : end], size, big)
                    ways += [(stored[end % size : end], size, big, flip) for flip in (0, 1)]
                    pilots += [signed, signed ^ (-1 << (8 * size - 1))]
    spans = sliding_window_view(np.array(pilots, float), _PILOT_TAPS // 2 + 1, axis=1)
    rates = _error_bits(spans) / [way[1] for way in ways]
    if rates.min() > 7.7:  # Fair bytes come out near 8, give or take 0.1.
        return
    stored, size, big, flip = ways[int(rates.argmin())]
    words = _words(stored, size, big) ^ (-flip << (8 * size - 1))
    for channels in (1, 2):
        extra = spare + 8 * (data.size - stored.size)
        yield _Signal(words, channels, f"earlier {8 * size}-bit words", extra)


def _words(data: Integers, size: int, big: bool) -> Integers:
    """Whole words of ``size`` bytes, as signed numbers."""
    padded = np.zeros((data.size // size, 8), np.uint8)
    padded[:, 8 - size :] = data.reshape(-1, size)[:, :: -1 if big else 1]
    words: Integers = padded.view("<i8")[:, 0] >> (64 - 8 * size)
    return words


def _tallies(values: Integers, channels: int) -> Iterator[Description]:
    """Codes that spell out each value once, and then call it by how often it has come."""
    width = (int(values.max()) - int(values.min())).bit_length()
    head = _CHOICES + 8 + 2 * abs(int(values.min())).bit_length() + 1  # The width, and the least.
    yield Description(head + width * values.size, "writing each reading out")
    for count in {1, channels if channels <= values.size // _PILOT else 1}:
        bits = sum(_tally(values[first::count], width) for first in range(count))
        yield Description(head + bits, "how often each reading comes")
    for order in range(1, _CONTEXT_BITS // width if width else 0):
        bits = chain_length(
            np.subtract(values, values.min(), dtype=np.uint8, casting="unsafe"), 1 << width, order
        )
        before = f"{order} readings" if order > 1 else "reading"
        yield Description(head + bits, f"prediction from the {before} before each")
    data, spare = _as_bytes(values) or (values[:0], 0)
    for size in (2, 4, 8):
        for first in range(size if data.size > 2 * size else 0):
            words = data[first:][: (data.size - first) // size * size].copy().view(f"u{size}")
            bits = _tally(words, 8 * size) + 8 * (data.size - words.nbytes) + spare
            yield Description(_CHOICES + bits, f"a dictionary of {8 * size}-bit words")


def chain_length(values: Samples, symbols: int, order: int) -> float:
    """The bits that the Krichevsky-Trofimov rule takes, counting apart after each context."""
    cells = np.zeros(max(values.size - order, 0), np.uint32)  # Two 16-bit samples just fit.
    for lag in range(order + 1):
        cells *= symbols
        cells += values[lag : lag + cells.size]
    cells, counts = np.unique(cells, return_counts=True)
    visits = np.bincount(cells // symbols, counts)
    length = sum(math.lgamma(n + symbols / 2) - math.lgamma(symbols / 2) for n in visits.tolist())
    length -= sum(math.lgamma(n + 0.5) - math.lgamma(0.5) for n in counts.tolist())
    return length / math.log(2) + order * math.log2(symbols)


def _tally(values: Integers, width: int) -> float:
    """The bits for which values occur, how often each does, and in which order they come."""
    total, counts = values.size, np.unique(values, return_counts=True)[1]
    kinds = counts.size
    sizes, often = np.unique(counts, return_counts=True)
    orders = math.lgamma(total + 1)
    orders -= sum(n * math.lgamma(size + 1) for size, n in zip(sizes, often, strict=True))
    splits = math.lgamma(total) - math.lgamma(kinds) - math.lgamma(total - kinds + 1)
    which = np.log((2.0**width - np.arange(kinds)) / np.arange(1, kinds + 1)).sum()
    return float(orders + splits + which + math.log(total)) / math.log(2)


def by_congruence(values: Integers) -> Description | None:
    """A linear congruential generator of the readings, or of the words that they are pieces of."""
    data, spare = _as_bytes(values) or (values[:0], 0)
    ways = [(values, 0)]
    for size in (4, 8):
        for first in range(size if data.size > size else 0):
            words = data[first:][: (data.size - first) // size * size].view(f"<u{size}")
            ways.append((words, 8 * (data.size - words.nbytes) + spare))
    for numbers, extra in ways:
        if modulus := recurrences.congruence(numbers):
            name = f"a linear congruential generator with modulus {modulus:,}"
            return Description(_CHOICES + recurrences.CONGRUENCE_BITS + extra, name)
    return None


def _registers(values: Integers) -> Iterator[Description]:
    data = (_as_bytes(values) or (values[:0], 0))[0]
    bits = np.unpackbits(data.astype(np.uint8))
    taps = recurrences.shift_register(bits[: 2 * LONGEST_REGISTER + recurrences.SPARE_BITS])
    if taps is not None and np.array_equal(recurrences.feedback(bits, taps), bits[taps.size :]):
        yield Description(2 * _CHOICES + 2 * taps.size + 8, register(taps.size))


def register(length: int) -> str:
    """The name of such a generator."""
    return f"a shift register of {length:,} bits"
