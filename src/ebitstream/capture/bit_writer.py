"""Writing bits, packed or as text, without ever padding them."""

from typing import BinaryIO

import numpy as np

from ebitstream.capture.reader import Chunk


class BitWriter:
    """Writes and flushes the bits that it is given, up to ``limit`` of them."""

    def __init__(self, stream: BinaryIO, *, text: bool, limit: int | None = None) -> None:
        self.text, self.limit = text, limit
        self.bits_written = 0
        self._stream = stream
        self._held = np.empty(0, np.uint8)

    @property
    def left_over(self) -> int:
        """The bits that do not yet fill a byte."""
        return len(self._held)

    def write(self, chunk: Chunk) -> None:
        """Write the next bits. A byte holds its first bit in the most significant place."""
        room = chunk.size if self.limit is None else self.limit - self.bits_written - self.left_over
        if self.text:
            data = chunk.samples()[:room] + np.uint8(ord("0"))
        elif chunk.bitorder == "big" and not self.left_over and chunk.size <= room:
            data = chunk.data
        else:
            bits = chunk.samples()[:room]
            bits = np.concatenate([self._held, bits]) if self.left_over else bits
            whole = len(bits) - len(bits) % 8
            data, self._held = np.packbits(bits[:whole]), bits[whole:].astype(np.uint8)
        self._stream.write(data.data)
        self._stream.flush()
        self.bits_written += len(data) * (1 if self.text else 8)

    def close(self) -> None:
        """End the line of text. The stream stays open."""
        if self.text and self.bits_written:
            self._stream.write(b"\n")
            self._stream.flush()
