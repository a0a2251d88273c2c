"""The output tape: packed bits waiting to be handed to the caller."""

import numpy as np

from ebitstream.extraction.kernel.step import Words, put
from ebitstream.extraction.samples import Bits


class Tape:
    """Holds ``end`` bits. The rest of the word that ``end`` falls in is always 0."""

    def __init__(self) -> None:
        self.words: Words = np.zeros(64, np.int64)
        self.bytes: Bits = self.words.view(np.uint8)
        self.end = 0

    def reserve(self, words: int) -> None:
        """Make room for that many more words."""
        used = (self.end >> 6) + 1
        if used + words >= len(self.words):
            grown = np.empty(max(used + words + 1, 2 * used), np.int64)
            grown[:used] = self.words[:used]
            self.words, self.bytes = grown, grown.view(np.uint8)

    def append(self, count: int, value: int) -> None:
        """Add the ``count`` bits of ``value``, lowest first."""
        self.reserve(count // 64 + 1)
        for start in range(0, count, 32):
            self.end = put(self.words, self.end, min(count - start, 32), value >> start & 2**32 - 1)

    def peek(self) -> Bits:
        """Every bit held, one to a byte."""
        return np.unpackbits(self.bytes, count=self.end, bitorder="little")

    def drop(self, count: int) -> None:
        """Forget the first ``count`` bits: either all of them, or all the whole bytes."""
        self.end -= count
        self.words[0] = self.bytes[count >> 3] if self.end else 0
