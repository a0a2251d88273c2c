"""The output tape, and the way between the callers' bits and the kernel's.

The kernel packs bits into words with the first bit lowest.
"""

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits
from ebitstream.support.compiled import compiled, frozen, inlined, int64, reverse_bits
from ebitstream.support.overlap import overlap

Words = NDArray[np.int64]

_FIRST_WORDS = 64  # Of a new tape: enough for samples that come a few at a time.
_GIVEN_FROM = 1 << 20  # Bytes, from which giving the tape away beats faulting in a copy.
_JOB = 1 << 18  # Packed bytes converted at a time: under a millisecond, so Ctrl-C is heard.
_SHARED_FROM = 1 << 20  # Packed bytes, from which converting them repays starting threads.


class Tape:
    """Holds ``end`` bits, after ``taken`` others. The rest of their last word is always 0."""

    def __init__(self) -> None:
        self._use(np.zeros(_FIRST_WORDS, np.int64))
        self.end = 0
        self.taken = 0

    def reserve(self, words: int) -> None:
        """Make room for that many more words."""
        used = self.end // 64 + 1
        if used + words >= len(self.words):
            grown = np.empty(max(used + words + 1, 2 * used), np.int64)
            grown[:used] = self.words[:used]
            self._use(grown)

    def append(self, count: int, value: int) -> None:
        """Add the ``count`` bits of ``value``, lowest first."""
        self.reserve(count // 64 + 1)
        byte, offset = divmod(self.end, 8)
        self.end += count
        size = 8 * (self.end // 64 + 1) - byte
        joined = int(self.bytes[byte]) | (value << offset)
        self.bytes[byte : byte + size] = np.frombuffer(joined.to_bytes(size, "little"), np.uint8)

    def peek(self, threads: int = 1) -> Bits:
        """Every bit held, one to a byte."""
        return _unpacked(self.bytes, self.end, threads)

    def take_bits(self, threads: int = 1) -> Bits:
        """Hand over every bit, one to a byte."""
        bits = self.peek(threads)
        self.taken += self.end
        self.words[0] = self.end = 0
        return bits

    def take_bytes(self) -> Bits:
        """Hand over the whole bytes, each with its first bit highest."""
        whole, self.end = divmod(self.end, 8)
        output, rest = self.bytes[:whole], self.bytes[whole]
        if whole > _GIVEN_FROM and 2 * whole > len(self.bytes):
            self._use(np.empty(_FIRST_WORDS, np.int64))
        else:
            output = output.copy()
        for start in range(0, whole, _JOB):
            _mirror_in_place(output[start : start + _JOB])
        self.taken += 8 * whole
        self.words[0] = rest
        return output

    def _use(self, words: Words) -> None:
        self.words, self.bytes = words, words.view(np.uint8)


@inlined
def low_bits(value: int, count: int) -> int:
    """The lowest ``count`` < 64 bits of ``value``."""
    return value & ((1 << count) - 1)


@inlined
def spilled(value: int, offset: int) -> int:
    """What ``value << offset`` pushes out of the word. It takes two shifts, as 64 is undefined."""
    return value >> 1 >> (63 - offset)


@inlined
def put(tape: Words, end: int, count: int, value: int) -> int:
    """Append up to 63 bits to the ``end`` bits on ``tape``, and return the new end."""
    word, offset = np.uint64(end >> 6), end & 63
    tape[word] |= value << offset
    tape[word + np.uint64(1)] = spilled(value, offset)
    return end + count


@compiled
def put_many(tape: Words, end: int, source: Words, start: int, count: int) -> int:
    """Append the ``count`` bits of ``source`` from bit ``start``. Reads no word beyond them."""
    while count:
        word, offset = start >> 6, start & 63
        whole = 0 if end & 63 else (count >> 6) - 1
        if whole > 0:
            for index in range(whole):
                low = np.uint64(source[np.uint64(word + index)]) >> np.uint64(offset)
                high = source[np.uint64(word + index + 1)] << 1 << (63 - offset)
                tape[np.uint64((end >> 6) + index)] = int64(low) | high
            taken, tape[(end >> 6) + whole] = 64 * whole, 0
        else:  # As far as the end of the source's word, or of the tape's.
            taken = min(count, 63, 64 - offset, 64 - (end & 63))
            put(tape, end, taken, low_bits(source[word] >> offset, taken))
        start, end, count = start + taken, end + taken, count - taken
    return end


def packed(bits: Bits, threads: int) -> Bits:
    """Eight bits to a byte."""
    if len(bits) <= 8 * _JOB:
        return np.packbits(bits, bitorder="little")
    result = np.empty(-(-len(bits) // 8), np.uint8)

    def job(start: int) -> None:
        result[start:][:_JOB] = packed(bits[8 * start :][: 8 * _JOB], 1)

    overlap(iter(range(0, len(result), _JOB)), (), _worth(threads, len(result)), job)
    return result


def _unpacked(data: Bits, count: int, threads: int) -> Bits:
    if count <= 8 * _JOB:
        return np.unpackbits(data, count=count, bitorder="little")
    size = -(-count // 8)
    result = np.empty(8 * size, np.uint8)

    def job(start: int) -> None:
        _unpack(data[start:size][:_JOB], result[8 * start :].view(np.int64))

    overlap(iter(range(0, size, _JOB)), (), _worth(threads, size), job)
    return result[:count]


def _worth(threads: int, size: int) -> int:
    return threads if size >= _SHARED_FROM else 1


@compiled
def _unpack(data: Bits, eights: Words) -> None:
    """As ``np.unpackbits``, which cannot write to a given place."""
    for index in range(len(data)):
        word = int64(data[index])
        word = (word | (word << 28)) & 0x0000_000F_0000_000F  # Four bits to each half, ...
        word = (word | (word << 14)) & 0x0003_0003_0003_0003  # ... two to each quarter, ...
        eights[index] = (word | (word << 7)) & 0x0101_0101_0101_0101  # ... and one to each byte.


def mirrored(data: Bits) -> Bits:
    """A copy with the bits of each byte in the opposite order."""
    result = np.empty(len(data), np.uint8)
    _mirror(frozen(data), result)
    return result


@compiled
def _mirror(data: Bits, result: Bits) -> None:
    for index in range(len(data)):
        result[index] = reverse_bits(data[index])


@compiled
def _mirror_in_place(data: Bits) -> None:
    for index in range(len(data)):
        data[index] = reverse_bits(data[index])
