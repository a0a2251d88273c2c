"""An open input: its wrappers taken off, its opening shown, and read from its first byte."""

from collections.abc import Callable, Mapping
from typing import Any

from ebitstream.capture.formats import compression, dumps, json_samples, wav
from ebitstream.capture.formats.byte_stream import BinaryFile, ByteStream, as_raw, stored_size
from ebitstream.capture.formats.recognise import HEADER_WINDOW, header_length, is_text
from ebitstream.capture.options import TEXT_FORMATS
from ebitstream.errors import InputError

_HEAD = 64  # Room for a mark, even in UTF-16 and with the indents of JSON within it.
_AFTER_MARK = 20  # The rest of the longest header that is checked, which is that of .lzma.
_HEADER_SECONDS = 0.5  # A header comes from a file that is piped, so it is there at once.
_UNSEEN = b"\0\xef\xbb\xbf\xff\xfe"  # Byte-order marks, and the zeros of UTF-16.
_AS_A_TEXT = {"column", "header_lines", "skip_bad_lines"}


class Source:
    """A file or a pipe, to be read with the fields of ``ReadOptions`` that the user has ``given``.

    It waits for the first byte, and for a few more if that may begin a container. ``tell`` hears
    of a pipe that falls silent. The fields ``dump``, ``skip_bytes`` and ``variable`` take effect
    here, so the decoders never see what they leave out.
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
        stream = _expanded(plain)
        self._notice_dump(stream)
        self._first = stream = self._content(stream)
        self._json = self._from_json(stream)
        if self.given.get("format", "wav") == "wav" and wav.HEADER.match(_head(stream, wav.MARKS)):
            self._declare("WAV", wav.declared(wav.recording(stream.peek), self.given))

    def stream(self) -> ByteStream:
        """The content from its first byte. That of a pipe can be read only once."""
        if self._json:
            name = f"{self._json.name!r} in " if self._json.name else ""
            return self._first.converted(f"{name}JSON", self._json.pieces())
        if self.stored:
            return self._content(_expanded(ByteStream(self._raw, self._start)))
        return self._first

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

    def skip_header(self) -> str | None:
        """Leave out a binary opening that is unlike the rest. Returns a note if there is one.

        This adds ``skip_bytes`` to ``given``, so it must come before anything is read.
        """
        if "skip_bytes" in self.given:
            return None
        head, whole = self.opening(HEADER_WINDOW, _HEADER_SECONDS)
        size = None if self._first.layers else self.size
        length = header_length(head, self.given.get("format"), len(head) if whole else size)
        if not length:
            return None
        self.given["skip_bytes"] = length
        self._first.skip(length)
        return f"the input begins unlike the rest, as with a header; {length:,} bytes were left out"

    def _notice_dump(self, stream: ByteStream) -> None:
        """A dump is taken back to bytes, unless the user has said how to read it as a text."""
        given = self.given
        text = given.get("format") in TEXT_FORMATS or given.keys() & _AS_A_TEXT
        if "dump" in given or text or not _goes_on(stream, dumps.may_begin, _UNSEEN):
            return
        if kind := dumps.kind_of(stream.peek(dumps.STUDIED + 1)):
            given["dump"] = kind

    def _content(self, stream: ByteStream) -> ByteStream:
        if kind := self.given.get("dump"):
            stream = _expanded(dumps.decoded(stream, kind))
        if count := self.given.get("skip_bytes"):
            stream.skip(count)
            if not stream.peek(1):
                raise InputError(f"--skip-bytes {count} leaves nothing to read; give fewer")
        return stream

    def _from_json(self, stream: ByteStream) -> json_samples.Converted | None:
        head = _head(stream, json_samples.marks(self.given), _UNSEEN + b" \t\r\n")
        if head and is_text(head) and json_samples.is_one_document(stream.peek(dumps.STUDIED)):
            found = json_samples.converted(stream.peek(json_samples.MAX_SIZE + 1), self.given)
            self._declare("JSON", {"channels": found.channels} if found.channels else {})
            return found
        if "variable" in self.given:
            raise InputError("--variable names a list in JSON; for a table or a log, give --column")
        return None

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
            return stream.peek(size + _AFTER_MARK)
        if len(head) < size or not any(mark.startswith(start) for mark in marks):
            break
    return b""


def _goes_on(stream: ByteStream, fits: Callable[[bytes], bool], filler: bytes) -> bool:
    """Whether the first characters fit. A pipe is read only while they still do."""
    for size in range(1, _HEAD):
        head = stream.peek(size)
        start = head.translate(None, filler)
        if len(head) < size or not fits(start):
            break
        if len(start) == 11:  # The shortest record of Intel HEX.
            return True
    return False
