"""The checks that a stretch of samples holds the bits that its model would take from it.

Given its counts, the model makes all orderings of a stretch equally likely, and the extractor
turns their number into bits. So the samples' *surprises* add up to about what would be extracted.
Whatever describes them in far fewer bits refutes the model, under any options.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.findings import Finding
from ebitstream.health.history import Words
from ebitstream.health.readings import Readings
from ebitstream.health.statistics import descriptions, recurrences
from ebitstream.health.statistics.evidence import (
    CONTENT_SHARE,
    Floats,
    best_stretch,
    copy_evidence,
    price,
)
from ebitstream.health.statistics.residuals import Urns, surprises
from ebitstream.support.compiled import compiled, frozen

_FEW = 1024  # From this many samples, the bets on lags see all that a chain would.
_PARTS = 64  # A fault that fills one such part of a stretch is judged apart from the rest.
_WORTH_A_TRY = 32  # Bits. A part that saves less than twice this could not raise an alarm.
_CONGRUENT = 4096  # The latest readings. Even as bits they hold 64 words, and pay for the rule.
_WORD_PILOT = 1 << 15  # The latest samples, in which the start of a word is sought.
_WORD_RATES = 4.0 ** -np.arange(1, 7)  # Shares of words that may repeat, down to one in 4,096.
_STRANDS = 64  # As many as the bits of a word, any one of which may follow a register.
_STRAND_REGISTER = 256  # The state of xoshiro256, whose lowest bit is linear.
_FOLLOWED = 1 << 14  # A register is followed for this many bits, which is ample evidence.


class Stretch(NamedTuple):
    """Samples from number ``start``, and the readings that give them."""

    samples: Samples
    start: int
    readings: Readings

    def part(self, first: int, last: int) -> Readings:
        """The readings that give ``samples[first:last]``."""
        values, origin = self.readings
        return Readings(values[slice(*origin.span(first, last))], origin)


def search(model: Model, stretch: Stretch, needed: float) -> list[Finding]:
    """The findings in whole shots, if one has the ``needed`` evidence. The horizon is unpaid."""
    surprise = surprises(model, stretch.samples, stretch.start)
    checks = [_chained, _congruent, _predicted, _registers, _repeated_words]
    paid = CONTENT_SHARE + math.log(len(checks))
    for check in checks:  # Predictable readings repeat words too, so the order names the cause.
        found = [each.less(paid) for each in check(model, stretch, surprise)]
        if findings.strongest(found).evidence >= needed:
            return found
    return []


def _chained(model: Model, stretch: Stretch, surprise: Floats) -> Iterator[Finding]:
    """A chain of order 1. In a few dozen samples this shows stickiness sooner than a bet can."""
    if surprise.size < _FEW and model.order == 0 and model.channels == 1:
        held = descriptions.chain_length(stretch.samples, model.symbols, 1)
        yield findings.dependence((float(surprise.sum()) - held) * math.log(2), model, 1)


def _predicted(model: Model, stretch: Stretch, surprise: Floats) -> Iterator[Finding]:
    """Linear prediction: of all the readings, and afresh of the part where it did best."""
    values, origin = stretch.readings
    # If the samples are the whole readings, the other checks see any correlation far sooner.
    bare = origin.every == 1 and values.size <= surprise.size + origin.channels
    bare = bare and int(values.max()) - int(values.min()) < model.symbols
    hope = float(surprise.sum(dtype=float)) if bare else math.inf
    if not (whole := descriptions.by_prediction(stretch.readings, model.channels, hope)):
        return
    unit = 8 * math.lcm(model.channels, origin.samples)
    cuts = np.unique(np.linspace(0, surprise.size, _PARTS, endpoint=False).astype(int) // unit)
    cuts *= unit
    taken = np.add.reduceat(surprise, cuts, dtype=float)
    assert whole.costs is not None
    held = np.add.reduceat(whole.costs, cuts * whole.costs.size // surprise.size, dtype=float)
    gain, low, high = best_stretch(taken - held)
    parts = [(0, surprise.size, whole)]
    if gain > 2 * max(taken.sum() - whole.bits, _WORTH_A_TRY):
        first, last = int(cuts[low]), int(np.append(cuts, surprise.size)[high])
        if part := descriptions.by_prediction(stretch.part(first, last), model.channels):
            parts.append((first, last, part))
    for first, last, description in parts:
        bits = float(surprise[first:last].sum(dtype=float))
        evidence = (bits - description.bits) * math.log(2) - 2 * math.log(_PARTS)
        start, end = stretch.start + first, stretch.start + last
        yield findings.predictable(evidence, start, end, bits, description.bits, description.name)


def _congruent(model: Model, stretch: Stretch, surprise: Floats) -> Iterator[Finding]:
    """A congruential generator behind the latest readings, of all channels in turn."""
    each = stretch.readings.origin.samples
    first = max(surprise.size // each - _CONGRUENT, 0) * each
    if found := descriptions.by_congruence(stretch.part(first, surprise.size).used(1)[0]):
        saved = float(surprise[first:].sum(dtype=float)) - found.bits
        yield findings.generated(saved * math.log(2), found.name, "it")


def _repeated_words(model: Model, stretch: Stretch, surprise: Floats) -> Iterator[Finding]:
    """Bet that a word is one that comes just once later on: the next, or any.

    A bet risks little on the words that do not repeat, so what a restart costs cannot hide it.
    A word that comes often, as a header or a run of zeros does, is left to other checks.
    """
    samples, digits, each = stretch.samples, model.digits, 1
    if model.symbols == 2:
        samples, digits, each = np.packbits(samples[: samples.size // 8 * 8]), 8, 8
        surprise = np.einsum("ij->i", surprise[: 8 * samples.size].reshape(-1, 8))
    lengths = {2, 4, 8, 16, stretch.readings.origin.samples}
    for length in sorted(n for n in lengths if n > 1 and 12 <= n * digits <= 64):
        if samples.size < 3 * length:
            continue
        pilot = max(samples.size - _WORD_PILOT, 0) // length * length
        first = min(range(length), key=lambda n: _variety(samples[pilot + n :], length, digits))
        words = _words(samples[first:], length, digits)
        shares = np.zeros(words.size, np.float32)
        _second_comings(words, np.zeros(2 << words.size.bit_length(), np.int32), shares)
        places = np.flatnonzero(shares)
        own = surprise[first:][: words.size * length].reshape(-1, length)[places].sum(axis=1)
        odds = shares[places] * np.exp2(np.minimum(own, 100))
        gaps = np.diff(places, prepend=-1) - 1
        for rate in _WORD_RATES:
            gains = np.repeat(gaps * math.log1p(-rate), 2)
            gains[1::2] = np.log1p(rate * (odds - 1))
            gain, low, high = best_stretch(gains)
            if gain > 0:
                paid = 2 * math.log(words.size) + math.log(length * len(lengths) * _WORD_RATES.size)
                ends = first + (places[[low // 2, (high - 1) // 2]] + [0, 1]) * length
                start, end = (stretch.start + each * ends).tolist()
                count = (high + 1) // 2 - low // 2
                yield findings.words(gain - paid, count, each * length, model, start, end)


def _words(samples: Samples, length: int, digits: int) -> Words:
    """Each ``length`` samples in turn, as one number."""
    rows = samples[: samples.size // length * length].reshape(-1, length)
    if length * samples.itemsize in (2, 4, 8):
        return rows.view(f"u{length * samples.itemsize}")[:, 0].astype(np.uint64)
    words = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        words = (words << np.uint64(digits)) | column
    return words


def _variety(samples: Samples, length: int, digits: int) -> float:
    """The share of the words that differ from all before them."""
    words = np.sort(_words(samples, length, digits))
    return (np.count_nonzero(words[1:] != words[:-1]) + 1) / words.size


@compiled
def _second_comings(words: Words, table: NDArray[np.int32], shares: NDArray[np.float32]) -> None:
    """From the last word back, the share of a stake that falls on the word that comes.

    Half is on the word after it, and half is spread over all later words that have come once.
    ``table`` is an empty hash table, for each word's place plus 1, negated once it has repeated.
    """
    mask, single = np.uint64(table.size - 1), 0
    for place in range(words.size - 1, -1, -1):
        slot = ((words[place] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)) & mask
        while table[slot] and words[abs(table[slot]) - 1] != words[place]:
            slot = (slot + np.uint64(1)) & mask
        if table[slot] == 0:
            table[slot] = place + 1
            single += 1
        elif table[slot] > 0:
            shares[place] = 0.5 / single + 0.5 * (table[slot] == place + 2)
            table[slot] = -table[slot]
            single -= 1


def _registers(model: Model, stretch: Stretch, surprise: Floats) -> Iterator[Finding]:
    """Guess one binary digit of every so many samples by a shift register, run backwards."""
    samples, digits = stretch.samples, model.digits
    stride = math.lcm(model.channels, 1 << max((_STRANDS // digits).bit_length() - 1, 0))
    strands = [(1, 0, 0, descriptions.LONGEST_REGISTER)]
    places = [divmod(number, digits) for number in range(min(stride * digits, _STRANDS))]
    strands += [(stride, back, digit, _STRAND_REGISTER) for back, digit in places]
    for stride, back, digit, longest in strands:
        latest = slice(-1 - back, None, -stride)
        pilot = samples[latest][: 2 * longest + recurrences.SPARE_BITS]
        taps = recurrences.shift_register(((pilot >> digit) & 1).astype(np.uint8))
        if taps is None:
            continue
        marks = ((samples >> digit) & 1).astype(np.uint8)
        agrees = np.zeros(samples.size, bool)
        strand = marks[latest][:_FOLLOWED]
        judged = np.arange(samples.size)[latest][taps.size : _FOLLOWED]
        agrees[judged] = recurrences.feedback(strand, taps) == strand[taps.size :]
        urns = Urns(model, stretch.start // model.channels)
        chances = urns.add(frozen(samples), marks).chances()
        judged = judged[judged < chances.size]
        evidence = copy_evidence(agrees[judged] | (chances[judged] == 1), chances[judged])
        evidence -= taps.size * math.log(2) + price(taps.size) + math.log(len(strands))
        part = "it" if stride * digits == 1 else f"bit {digit} of the samples"
        part = f"one bit in every {stride * digits:,}" if stride > 1 else part
        yield findings.generated(evidence, descriptions.register(taps.size), part)
        if evidence > 0:
            return
