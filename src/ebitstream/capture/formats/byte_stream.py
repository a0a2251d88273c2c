"""Bytes from a file or a pipe: large reads when they are there, prompt ones when not."""

import io
import math
import os
import select
import stat
import sys
import time
from collections.abc import Callable, Iterator
from typing import IO, Any

from ebitstream.errors import InputError

Raw = io.RawIOBase | io.BytesIO
BinaryFile = io.RawIOBase | io.BufferedIOBase | IO[bytes]

PAUSE = 0.01
"""Seconds of silence after which a pipe's bytes are passed on: too few for anyone to notice."""
PATIENCE = 0.1
"""The longest that a steady trickle waits for more, in seconds, so that output looks live."""
SILENCE = 5.0
"""Seconds without input after which the user is told; a device may take a few to start."""
_LARGEST_READ = 1 << 22  # Each read gets a buffer of its own, which a slow pipe hardly fills.
_DEVICE_READ = 1 << 16  # Some devices do not return until they have all that was asked for.


class ByteStream:
    """An unbuffered binary stream. Nothing is taken from it beyond what is asked for.

    Each stream of a stored file keeps its own place in it, from ``start``. ``tell`` hears, once,
    of a pipe that falls silent.
    """

    def __init__(
        self, raw: Raw, start: int | None = None, tell: Callable[[str], None] | None = None
    ) -> None:
        self._raw, self._tell = raw, tell
        self.fileno = raw.fileno
        self.stored = is_stored(raw)
        """Whether the bytes are all there and can be read twice, as in a file."""
        self.start = raw.tell() if self.stored and start is None else start or 0
        self.bytes_read = 0
        """How far the file or the pipe has been read."""
        self.layers: list[str] = []
        """What these bytes were converted from, innermost first."""
        self._ahead = memoryview(b"")
        self._drained = False
        self._pieces: Iterator[bytes] | None = None
        self._inner: ByteStream | None = None

    def converted(self, layer: str, pieces: Iterator[bytes]) -> "ByteStream":
        """The stream of ``pieces``, which are made from this one's bytes."""
        stream = ByteStream(self._raw, self.start)
        stream.layers, stream._pieces, stream._inner = [layer, *self.layers], pieces, self
        return stream

    @property
    def ended(self) -> bool:
        """Whether the end has been met, and every byte handed out."""
        return self._drained and not self._ahead

    @property
    def held(self) -> int:
        """The number of bytes that have been taken, but not handed out."""
        return len(self._ahead)

    def at_hand(self, size: int) -> bool:
        """Whether ``peek(size)`` would not have to wait."""
        return self.stored or self._drained or len(self._ahead) >= size

    def fill(self, buffer: memoryview) -> int:
        """Wait for one byte, then read until the buffer is full or the input pauses or ends."""
        if not self._ahead and not self._inner:
            return self._read(buffer)
        self._ahead = self._ahead or memoryview(self._more(len(buffer)))
        count = min(len(buffer), len(self._ahead))
        buffer[:count], self._ahead = self._ahead[:count], self._ahead[count:]
        if not self._inner and self._wait(0):
            count += self._read(buffer[count:])
        return count

    def read(self, size: int) -> bytes:
        """As ``fill``, into new bytes."""
        buffer = memoryview(bytearray(size))
        return bytes(buffer[: self.fill(buffer)])

    def peek(
        self,
        size: int,
        seconds: float | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> bytes:
        """The next ``size`` bytes, left in place; fewer at the end, or once ``seconds`` are up.

        The time runs from the first byte. ``progress`` is told the number of bytes so far.
        """
        ahead, deadline = bytearray(self._ahead), math.inf
        while len(ahead) < size and not self._drained and time.monotonic() < deadline:
            if seconds is None or self.stored or self._ready():
                ahead += self._more(min(size - len(ahead), _LARGEST_READ))
            if ahead and seconds is not None and not self.stored:
                deadline = min(deadline, time.monotonic() + seconds)
            if progress:
                progress(min(size, len(ahead)))
        self._ahead = memoryview(ahead)
        if self.stored and not self._inner:  # Whoever reads the file next finds it untouched.
            self.bytes_read -= len(ahead)
            self._ahead, self._drained = memoryview(b""), False
            self._raw.seek(self.start + self.bytes_read)
        return bytes(memoryview(ahead)[:size])

    def skip(self, size: int) -> None:
        """Pass over so many bytes, or all that are left."""
        while size > 0 and not self.ended:
            size -= len(self.read(min(size, _LARGEST_READ)))

    def edits_lines(self) -> bool:
        """Whether this is a terminal or serial port that drops or changes some byte values."""
        if sys.platform == "win32" or self.layers or not self._raw.isatty():
            return False
        import termios

        inputs, _, _, local, *_ = termios.tcgetattr(self._raw)
        return bool((inputs & (termios.ICRNL | termios.IXON)) or (local & termios.ICANON))

    def _more(self, size: int) -> bytes | memoryview:
        """The bytes after those that are held: about ``size``, or none at the end."""
        if self._inner and self._pieces:
            piece = next(self._pieces, None)
            self._drained, self.bytes_read = piece is None, self._inner.bytes_read
            return piece or b""
        buffer = memoryview(bytearray(size))
        return buffer[: self._read(buffer)]

    def _read(self, buffer: memoryview) -> int:
        count, deadline = 0, 0.0
        step = len(buffer) if self.stored else _DEVICE_READ
        if self.stored:
            self._raw.seek(self.start + self.bytes_read)
        elif self._tell and buffer and self._wait(SILENCE) is False:
            self._tell(f"no input for {SILENCE:g} s; still waiting")
            self._tell = None
        while count < len(buffer) and not self._drained:
            if count and not self.stored and (time.monotonic() > deadline or not self._wait(PAUSE)):
                break
            size = self._raw.readinto(buffer[count : count + step])
            if size is None:  # The pipe was opened non-blocking, and is empty.
                self._wait(None)
                continue
            deadline = deadline or time.monotonic() + PATIENCE
            count += size
            self._drained = size == 0
        self.bytes_read += count
        return count

    def _ready(self) -> bool:
        """Whether a read may be tried without a long wait, as far as can be told."""
        return self._inner is not None or self._wait(PATIENCE) is not False

    def _wait(self, timeout: float | None) -> bool | None:
        """Whether bytes came in time, or None if there is no way to ask."""
        if isinstance(self._raw, _Unbuffered):  # The system cannot see what its file holds.
            return None
        try:
            return bool(select.select([self._raw], [], [], timeout)[0])
        except (OSError, ValueError):  # Windows cannot poll a pipe.
            return None


class _Unbuffered(io.RawIOBase):
    """A file object that is buffered, or has only ``read``, made to behave as a raw one."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def readinto(self, buffer: Any) -> int | None:
        """What one read gives. A buffered file's own ``readinto`` waits until it has all."""
        try:
            data = self._file.read1(len(buffer))
        except (AttributeError, io.UnsupportedOperation):
            data = self._file.read(len(buffer))
        if isinstance(data, str):
            raise InputError("the file is open as text; open it with mode 'rb'")
        if data is None:
            return None
        buffer[: len(data)] = data
        return len(data)

    def seekable(self) -> bool:
        try:
            return bool(self._file.seekable())
        except AttributeError:
            return False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._file.seek(offset, whence)
        return int(self._file.tell())

    def fileno(self) -> int:
        try:
            return int(self._file.fileno())
        except AttributeError:
            return super().fileno()


def as_raw(file: BinaryFile) -> Raw:
    """Any binary file object, as ``ByteStream`` takes it. It is never closed."""
    return file if isinstance(file, Raw) else _Unbuffered(file)


def stored_size(raw: Raw) -> int | None:
    """The length of a stored file, if that is known without reading it."""
    if isinstance(raw, io.BytesIO):
        return len(raw.getbuffer())
    try:
        return os.fstat(raw.fileno()).st_size or None
    except OSError:
        return None


def is_stored(raw: Raw) -> bool:
    """Whether ``raw`` is a regular file, or a disk.

    A Windows pipe and a generator such as /dev/hwrng accept a seek, but never repeat their bytes.
    """
    try:
        mode = os.fstat(raw.fileno()).st_mode
    except OSError:
        return isinstance(raw, io.BytesIO | _Unbuffered) and raw.seekable()
    return (stat.S_ISREG(mode) or stat.S_ISBLK(mode)) and raw.seekable()
