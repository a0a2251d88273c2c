"""An open input: its wrappers taken off, its opening shown, and read from its first byte."""

from collections.abc import Callable, Mapping
from typing import Any

from ebitstream.capture.formats import compression, json_shots, wav
from ebitstream.capture.formats.byte_stream import BinaryFile, ByteStream, as_raw, stored_size
from ebitstream.capture.formats.recognise import is_text
from ebitstream.errors import InputError

_HEAD = 64  # Room for a mark, even in UTF-16 and with the indents of JSON within it.


class Source:
    """A file or a pipe, to be read with the fields of ``ReadOptions`` that the user has ``given``.

    It waits for the first byte, and for a few more if that may begin a container. ``tell`` hears
    of a pipe that falls silent.
    """

    def __init__(
        self, file: BinaryFile, given: Mapping[str, Any], tell: Callable[[str], None] | None = None
    ) -> None:
        self._raw = raw = as_raw(file)
        self.given = dict(given)
        """The user's fields, and those that the input declares itself, such as its channels."""
        plain = ByteStream(raw, tell=tell)
        self.stored, self.fileno, self._start = plain.stored, plain.fileno, plain.start
        self.size = stored_size(raw) if self.stored else None
        """The number of bytes in a stored file, or None if that is unknown."""
        self.isatty = raw.isatty
        self._shots: json_shots.Shots | None = None
        stream = _expanded(plain)
        if (head := _head(stream, json_shots.marks(given), json_shots.FILLER)) and is_text(head):
            self._shots = json_shots.read_shots(stream, given)
            self._declare("JSON", {"channels": self._shots.width})
        elif given.get("format", "wav") == "wav" and wav.HEADER.match(_head(stream, wav.MARKS)):
            self._declare("WAV", wav.declared(wav.recording(stream.peek), self.given))
        self._first = stream

    def stream(self) -> ByteStream:
        """The content from its first byte. That of a pipe can be read only once."""
        if self._shots:
            return self._first.converted("JSON", self._shots.lines())
        return _expanded(ByteStream(self._raw, self._start)) if self.stored else self._first

    def opening(
        self,
        size: int,
        seconds: float | None = None,
        progress: Callable[[int], None] = lambda _: None,
    ) -> tuple[bytes, bool]:
        """Up to ``size`` bytes of the content, and whether they are all of it. None is used up.

        A pipe is given ``seconds`` from its first byte. ``progress`` is told the bytes so far.
        """
        stream = self.stream()
        opening = stream.peek(size + 1, seconds, lambda count: progress(min(count, size)))
        return opening[:size], len(opening) <= size and stream.at_hand(size + 1)

    def _declare(self, kind: str, fields: dict[str, Any]) -> None:
        self.given = fields | self.given
        if self.given.get("channels") != (channels := fields.get("channels")) and channels:
            raise InputError(
                f"the {kind} file has {channels:,} channel(s); leave out --channels, and choose "
                "among them with --keep-channels"
            )


def _expanded(stream: ByteStream) -> ByteStream:
    return compression.expanded(stream, _head(stream, compression.MARKS))


def _head(stream: ByteStream, marks: tuple[bytes, ...], filler: bytes = b"") -> bytes:
    """The first bytes if they begin with a mark. A pipe is read only while they still may."""
    for size in range(1, _HEAD * bool(marks)):
        head = stream.peek(size)
        start = head.translate(None, filler)
        if start.startswith(marks):
            return stream.peek(size + 10)
        if len(head) < size or not any(mark.startswith(start) for mark in marks):
            break
    return b""
