"""The recent past of a stream, which every check reads."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits, Samples
from ebitstream.support.compiled import (
    byteswap,
    compiled,
    frozen,
    reverse_bits,
)

BitOrder = Literal["big", "little"]
Words = NDArray[np.uint64]  # A word's first byte holds its first bits.


class History:
    """Samples ``start`` to ``end`` of a stream, at ``width`` bits each. Bits are kept packed."""

    def __init__(self, symbols: int, start: int = 0) -> None:
        self.width = 1 if symbols == 2 else 8 if symbols <= 256 else 16
        self.per_word = 64 // self.width
        self.start = self.end = start
        self._bytes = np.empty(0, np.uint8)

    def append(self, data: Samples, packing: BitOrder | None = None) -> None:
        """Take samples; or bytes of bits if ``packing`` is given."""
        if packing and self.end % 8:
            data, packing = np.unpackbits(data, bitorder=packing), None
        at, count = self._offset(self.end), data.size * (8 if packing else 1)
        if self.width == 1 and not packing:
            loose = self.samples(self.end // 8 * 8, self.end)
            data = np.packbits(np.concatenate([loose, data]) if loose.size else data)
        if at + data.nbytes + 8 > self._bytes.size:
            grown = np.empty((at + data.nbytes) * 3 // 2 + 8, np.uint8)
            grown[:at] = self._bytes[:at]
            self._bytes = grown
        self._bytes[at : at + data.nbytes] = np.ascontiguousarray(data).view(np.uint8)
        if packing == "little":
            mirror_bytes(self._bytes[at : at + (data.size + 7) // 8 * 8].view(np.uint64))
        self.end += count

    def forget(self, before: int) -> None:
        """Drop the whole words before that sample."""
        before = max(self.start, before // 64 * 64)
        kept = self._bytes[self._offset(before) : self._offset(self.end + 7)]
        self._bytes[: kept.size] = kept
        self.start = before

    def samples(self, start: int, end: int) -> Samples:
        """Those samples, one to an element."""
        if self.width > 1:
            return self.bytes(start, end).view(f"u{self.width // 8}")
        return np.unpackbits(self.bytes(start, end + 7))[start % 8 :][: end - start]

    def bytes(self, start: int, end: int) -> Bits:
        """The stored form, with both positions rounded down to a byte."""
        return self._bytes[self._offset(start) : self._offset(end)]

    def words(self, start: int, end: int) -> Words:
        """The whole words before ``end``, from a position at which one starts."""
        return frozen(self.bytes(start, end - end % self.per_word).view(np.uint64))

    def _offset(self, position: int) -> int:
        return (position - self.start) * self.width // 8


@compiled
def mirror_bytes(words: Words) -> None:
    """Reverse the bits of each byte, in place."""
    for i in range(words.size):
        words[i] = byteswap(reverse_bits(words[i]))
