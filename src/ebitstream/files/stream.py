"""Bytes from a file or a pipe: large reads when they are there, prompt ones when not."""

import io
import select
import time

PAUSE = 0.01
"""Seconds of silence after which a pipe counts as slow."""
PATIENCE = 0.1
"""The longest that delivered bytes wait for more, in seconds."""


class ByteStream:
    """An unbuffered binary stream. Nothing is taken from it beyond what ``fill`` is asked for."""

    def __init__(self, raw: io.RawIOBase | io.BytesIO) -> None:
        self._raw = raw
        self.fileno = raw.fileno
        self.seekable = raw.seekable()
        self.ended = False
        self.bytes_read = 0

    def ready(self, timeout: float | None = PAUSE) -> bool:
        """Whether a read would return at once, or within ``timeout`` seconds."""
        if self.seekable or self.ended:
            return True
        try:
            return bool(select.select([self._raw], [], [], timeout)[0])
        except (OSError, ValueError):  # Windows cannot poll a pipe.
            return False

    def fill(self, buffer: memoryview) -> int:
        """Wait for one byte, then read until the buffer is full or the input pauses or ends."""
        count = 0
        deadline = time.monotonic() + PATIENCE
        while count < len(buffer) and not self.ended:
            if count and not self.seekable and (time.monotonic() > deadline or not self.ready()):
                break
            size = self._raw.readinto(buffer[count:])
            if size is None:  # The pipe was opened non-blocking, and is empty.
                self.ready(None)
            else:
                count += size
                self.ended = size == 0
        self.bytes_read += count
        return count

    def peek(self, size: int) -> bytes:
        """The next bytes of a seekable stream, left in place."""
        start = self._raw.tell()
        head = b""
        while len(head) < size and (more := self._raw.read(size - len(head))):
            head += more
        self._raw.seek(start)
        return head
