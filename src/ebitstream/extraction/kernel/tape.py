"""The output tape: packed bits waiting to be handed to the caller."""

import numpy as np

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.packing import mirror, unpacked
from ebitstream.extraction.kernel.step import Words

_WORDS = 64
_COPIED = 1 << 20  # Bytes.


class Tape:
    """Holds ``end`` bits, after ``taken`` others. The rest of their last word is always 0."""

    def __init__(self) -> None:
        self._use(np.zeros(_WORDS, np.int64))
        self.end = 0
        self.taken = 0

    def reserve(self, words: int) -> None:
        """Make room for that many more words."""
        used = (self.end >> 6) + 1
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
        return unpacked(self.bytes, self.end, threads)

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
        if whole > _COPIED and 2 * whole > len(self.bytes):  # Fresh memory is slow: give this away.
            self._use(np.empty(_WORDS, np.int64))
        else:
            output = output.copy()
        mirror(output)
        self.taken += 8 * whole
        self.words[0] = rest
        return output

    def _use(self, words: Words) -> None:
        self.words, self.bytes = words, words.view(np.uint8)
