"""Writing bits, packed or as text, without ever padding them."""

from typing import BinaryIO, Literal

import numpy as np

from ebitstream.capture.reader import Chunk

OutputFormat = Literal["packed", "text", "hex"]


class BitWriter:
    """Writes and flushes the bits that it is given, up to ``limit`` of them."""

    def __init__(
        self, stream: BinaryIO, format: OutputFormat = "packed", limit: int | None = None
    ) -> None:
        self.format, self.limit = format, limit
        self.bits_written = 0
        self.left_over = np.empty(0, np.uint8)
        """The bits that do not yet fill a byte."""
        self._stream = stream

    def write(self, chunk: Chunk) -> None:
        """Write the next bits. A byte holds its first bit in the most significant place."""
        held = len(self.left_over)
        room = chunk.size if self.limit is None else self.limit - self.bits_written - held
        if self.format == "text":
            digits = chunk.samples()[:room] + np.uint8(ord("0"))
            self._put(digits.data, len(digits))
            return
        if chunk.bitorder == "big" and not held and chunk.size <= room:
            data = chunk.data
        else:
            bits = chunk.samples()[:room]
            bits = np.concatenate([self.left_over, bits]) if held else bits
            whole = len(bits) - len(bits) % 8
            data, self.left_over = np.packbits(bits[:whole]), bits[whole:].astype(np.uint8)
        self._put(data.data.hex().encode() if self.format == "hex" else data.data, 8 * len(data))

    def close(self) -> None:
        """End the line of text. The stream stays open."""
        # Hex is whole bytes, as programs that read it expect, unless a count asks for a half.
        if (
            self.format == "hex"
            and self.bits_written + 4 == self.limit
            and len(self.left_over) == 4
        ):
            self._put(np.packbits(self.left_over).data.hex()[0].encode(), 4)
            self.left_over = self.left_over[4:]
        if self.format != "packed" and self.bits_written:
            self._put(b"\n", 0)

    def _put(self, data: bytes | memoryview, bits: int) -> None:
        while len(data):  # A file without a buffer may take only a part.
            data = data[self._stream.write(data) or len(data) :]
        self._stream.flush()
        self.bits_written += bits
