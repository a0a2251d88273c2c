"""Bytes that were written as text, turned back into bytes: hex dumps, Intel HEX and base64."""

import binascii
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from ebitstream.capture.formats.byte_stream import ByteStream
from ebitstream.capture.options import Dump
from ebitstream.errors import InputError, shown
from ebitstream.support.encodings import Transcoder

NAMES: dict[Dump, str] = {"hex": "a hex dump", "intel-hex": "Intel HEX", "base64": "base64"}
STUDIED = 4096
"""The bytes from which a dump's style is told: about 50 rows."""
MAX_REPEAT = 16 << 20
"""The most bytes that one ``*`` may stand for. No source that is alive repeats for so long."""
_READ = 1 << 18  # Bytes of text taken at once; a dump's lines are far shorter.

_BEGINNING = re.compile(
    rb"0{0,5}|0{6,8}([: ].*)?"  # The first offset.
    rb"|:[0-9A-Fa-f]*"  # Intel HEX.
    rb"|[0-9A-Za-z+/_-]{0,3}|(?![0-9A-Fa-f]{4}|[HTht]{4})[0-9A-Za-z+/_-]+",  # Base64.
    re.DOTALL,
)
_ROW = re.compile(rb"\s*([0-9A-Fa-f]{4,16})(:?)((?: .*)?)")
_RECORD = re.compile(rb"\s*:((?:[0-9A-Fa-f]{2}){5,})\s*")
_OCTAL_SIZES = {3: 1, 6: 2, 11: 4, 22: 8}  # The digits of a word, and its bytes.
_PRINTED = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))
_STANDARD = bytes.maketrans(b"-_", b"+/")
_LOST = "the base64 does not end where its length says, so some was lost; save it again"
_DATA, _END, _SEGMENT, _LINEAR = 0, 1, 2, 4  # Intel HEX's types of record.

Lines = Iterable[tuple[int, bytes]]


def may_begin(start: bytes) -> bool:
    """Whether a dump could begin so. A pipe of plain samples must not be kept waiting."""
    return bool(_BEGINNING.fullmatch(start))


def kind_of(head: bytes) -> Dump | None:
    """The kind of dump that begins with ``head``, though it may be damaged; None if it is none."""
    lines = _first_lines(head)
    rows = [line.strip() for _, line in lines if line.strip()]
    if _style_of(lines) or (rows and re.match(rb"0{8}:( [0-9A-Fa-f]{4}){4}", rows[0])):
        return "hex"
    if 2 * sum(bool(_RECORD.fullmatch(row)) for row in rows) > len(rows):
        return "intel-hex"
    rows = Transcoder(head).feed(head[:STUDIED], False).splitlines()
    if not rows or not re.fullmatch(rb"[-+/\w]{60,}=*", rows[0].strip()):
        return None
    # Without the signs, it could be a password of letters and digits.
    kinds = (b"[A-Z]", b"[a-z]", b"[0-9]", b"[-+/_=]")
    alike = b"".join(row for row in rows[1:] if len(row) == len(rows[0]))
    wrapped = len(rows) <= 2 or 2 * len(alike) >= len(rows[0]) * (len(rows) - 1)
    mixed = all(re.search(kind, alike + rows[0] + rows[-1]) for kind in kinds)
    return "base64" if wrapped and mixed else None


def refuse_unnamed(head: bytes) -> None:
    """Keep a dump from being read as a text of samples."""
    if kind := kind_of(head):
        raise InputError(f"the input looks like {NAMES[kind]}; give --dump {kind}")


def decoded(stream: ByteStream, kind: Dump) -> ByteStream:
    """The stream of the bytes that a dump shows."""
    if kind == "base64":
        pieces = _from_base64(stream)
    elif kind == "intel-hex":
        pieces = _from_intel_hex(_lines(stream))
    elif style := _style_of(lines := _first_lines(stream.peek(STUDIED + 1))):
        pieces = _from_rows(_lines(stream), style)
    elif all(len(line.split()) <= 1 or {*map(len, line.split())} == {2} for _, line in lines):
        pieces = _from_digits(stream)
    else:
        raise InputError(
            "the input is not a dump of hex or octal words with their offsets; "
            "print it with plain xxd, hexdump or od"
        )
    return stream.converted(NAMES[kind], _gathered(pieces, stream))


class _Style(NamedTuple):
    """How a tool prints its rows."""

    offset_base: int
    base: int
    digits: int
    """Of a word."""
    size: int
    """The bytes of a word."""
    order: Literal["big", "little"]
    end: int | None
    """For xxd, where the words end and the characters begin. Other tools put those in bars."""

    def parts(self, row: bytes) -> tuple[bytes, bytes]:
        """The bytes that a row shows after its offset, and its characters; or ``ValueError``."""
        end = self.end or len(re.split(rb"  [|>]", row, maxsplit=1)[0])
        words = row[:end].split()
        digits = b"".join(words)
        missing = self.digits * len(words) - len(digits)
        if missing and not (self.end and {*map(len, words[:-1])} <= {self.digits}):
            raise ValueError  # Only xxd shortens its last word.
        if digits.translate(None, b"0123456789abcdefABCDEF") or missing < 0:
            raise ValueError
        if re.search(rb"[0-9A-Fa-f]{6}:? ", row[end:].strip()[len(words) * self.size :]):
            raise ValueError  # The next row has run into the characters.
        if self.base == 16 and (self.order == "big" or self.size == 1):
            return bytes.fromhex(row[:end].decode()), row[end:].strip()
        sizes = (len(word) * self.size // self.digits for word in words)
        try:
            data = [
                int(w, self.base).to_bytes(n, self.order) for w, n in zip(words, sizes, strict=True)
            ]
        except OverflowError:
            raise ValueError from None
        return b"".join(data), row[end:].strip()


def _style_of(lines: list[tuple[int, bytes]]) -> _Style | None:
    """The style in which the most rows follow from each other, as their offsets must."""
    rows = [row for _, line in lines if (row := _ROW.fullmatch(line))]
    tried = {style: _tried(style, lines, rows) for style in _styles(rows)}
    if not tried:
        return None
    style = max(tried, key=lambda style: tried[style][0])
    (followed, printed), data = tried[style]
    if not (followed or (style.end and printed)):
        return None
    rivals = any(merit == (followed, printed) and other != data for merit, other in tried.values())
    # Only the characters tell `xxd -e` from `xxd -g4`. Groups of two are plain xxd's.
    if rivals and not (style.end and style.size == 2):
        raise InputError("the dump could be read in two ways; print it with plain xxd")
    return style


def _styles(rows: list[re.Match[bytes]]) -> Iterator[_Style]:
    """The styles that the first row could be in, the commonest first."""
    if not rows or not (first := re.match(rb" *(\S+)( *)", rows[0][3])):
        return
    digits, gap = len(first[1]), len(first[2])
    if rows[0][2]:  # The colon is xxd's.
        end = (rows[0][3] + b"  ").index(b"  ", 1)
        for offset_base in (16, 10) if digits % 2 == 0 else ():
            yield _Style(offset_base, 16, digits, digits // 2, "big", end)
            yield _Style(offset_base, 16, digits, digits // 2, "little", end)
            if digits == 8:
                yield _Style(offset_base, 2, digits, 1, "big", end)
        return
    bits = not b"".join(row[0] for row in rows).translate(None, b"01 ")
    # Words in decimal are padded with spaces, where those in hex and octal have zeros.
    if bits or len(rows) < 2 or gap not in (0, 1, 8 - digits):
        return
    if digits in _OCTAL_SIZES:
        yield from (_Style(n, 8, digits, _OCTAL_SIZES[digits], "little", None) for n in (8, 16, 10))
    elif digits in (2, 4, 8, 16):
        yield from (_Style(n, 16, digits, digits // 2, "little", None) for n in (16, 8, 10))


def _tried(
    style: _Style, lines: Lines, rows: list[re.Match[bytes]]
) -> tuple[tuple[int, int], bytes]:
    """How many rows are borne out by the next offset and by their characters; and their bytes."""
    followed, printed = [], 0
    with suppress(InputError):
        for data in _from_rows(lines, style, repeats=False):
            if len(data) >= 4 or len(rows) <= 2:  # Narrower rows are a numbered table's.
                followed.append(data)
    for row in rows:
        with suppress(ValueError):
            data, characters = style.parts(row[3])
            printed += data.translate(_PRINTED).strip() == characters
    return (len(followed), printed), b"".join(followed)


def _from_rows(lines: Lines, style: _Style, repeats: bool = True) -> Iterator[bytes]:
    """Each row once the next offset bears it out: the last may show a byte that is not there."""
    start, row, starred, whole, width, number = None, b"", False, True, 0, 0
    for number, line in lines:
        found = _ROW.fullmatch(line)
        if not line.strip() or (start is None and not found and _is_title(line)):
            continue
        if line.strip() == b"*" and row:
            starred = True
            continue
        try:
            if not found:
                raise ValueError
            offset, (data, characters) = int(found[1], style.offset_base), style.parts(found[3])
        except ValueError:
            raise _fault(number, line, "is not a row of the dump") from None
        length = 0 if start is None else offset - start
        if starred and length > MAX_REPEAT:
            raise InputError(
                f"line {number:,}: the * above stands for {length:,} bytes, and at most 16 MiB "
                "are expanded; the source is stuck, or the offset is damaged"
            )
        if starred and length > len(row) and not (data and length % len(row)):
            yield (row * (length // len(row) + 1))[:length] if repeats else row
        elif not starred and 0 <= len(row) - length < (1 if data else style.size):
            yield row[:length]
        else:
            raise _fault(number, found[1], "is not the offset at which the row above ends")
        start, row, starred, width = offset, data, False, max(width, len(data))
        whole = bool(characters) or (len(data) == width if data else not style.end)
    if starred or not whole:
        raise InputError(
            f"line {number:,}: the dump is cut short; remove the line, or save it again"
        )
    yield row


def _is_title(line: bytes) -> bool:
    """Whether a line is words, or the command that printed the dump, and not a damaged row."""
    return not re.match(rb"\W*[0-9A-Fa-f]{6}", line)


def _from_intel_hex(lines: Lines) -> Iterator[bytes]:
    base, address, ended, number = 0, None, False, 0
    for number, line in lines:
        found = _RECORD.fullmatch(line)
        if not line.strip() or (address is None and _is_title(line)):
            continue
        record = bytes.fromhex(found[1].decode()) if found else b""
        if not record or len(record) != record[0] + 5 or sum(record) % 256:
            raise _fault(number, line, "is not a record with the right length and checksum")
        kind, data = record[3], record[4:-1]
        start = base + int.from_bytes(record[1:3], "big")
        if ended or (kind == _DATA and address not in (None, start)):
            raise _fault(number, line, "does not carry on from the record above")
        if kind == _DATA:
            address = start + len(data)
            yield data
        elif kind in (_SEGMENT, _LINEAR):
            base = int.from_bytes(data, "big") * (16 if kind == _SEGMENT else 2**16)
        ended = kind == _END
    if not ended:
        raise InputError(f"line {number:,}: the Intel HEX has no end record; save it again")


def _from_base64(stream: ByteStream) -> Iterator[bytes]:
    """Either alphabet. Several encodings may follow each other, each with its padding.

    A lost character would shift all that follow, so a line that is not the last must be as long
    as the first, or hold whole groups of four.
    """
    top = Transcoder(head := stream.peek(STUDIED)).feed(head, False).split()
    if len(top) > 1 and len(top[0]) < len(top[1]) and not top[0].endswith(b"="):
        raise InputError("the first line is not a whole line of base64; mend or remove it")
    rest, length, short = bytearray(), 0, 0
    for number, text in _checked_texts(stream, rb"[^-+/=\w\s]", "base64"):
        for place, line in enumerate(text.translate(_STANDARD, b" \t").split(b"\n")):
            if place and length:  # The line before has ended.
                whole = length % 4 == 0 or length == len(top[0])
                short, length = 0 if whole else number + place - 1, 0
            if line and short:
                raise InputError(f"line {short:,} is not a whole line of base64; mend or remove it")
            rest += line
            length += len(line)
        end = len(rest) - len(rest) % 4
        try:
            parts = re.findall(rb"[^=]*=*", bytes(rest[:end]))
            yield b"".join(binascii.a2b_base64(part, strict_mode=True) for part in parts)
        except binascii.Error:
            raise InputError(_LOST) from None
        rest = rest[end:]
    if len(rest) == 1 or b"=" in rest:
        raise InputError(_LOST)
    yield binascii.a2b_base64(rest + b"==")


def _from_digits(stream: ByteStream) -> Iterator[bytes]:
    """Hex digits with no offsets, as ``xxd -p`` prints them."""
    rest = b""
    for _, text in _checked_texts(stream, rb"[^0-9A-Fa-f\s]", "a hex digit"):
        text = rest + b"".join(text.split())
        end = len(text) - len(text) % 2
        rest = text[end:]
        yield bytes.fromhex(text[:end].decode())
    if rest:
        raise InputError("the dump has an odd number of digits, so one was lost; save it again")


def _checked_texts(stream: ByteStream, stray: bytes, what: str) -> Iterator[tuple[int, bytes]]:
    """Pieces of the text that have no ``stray`` character, with the line on which each begins."""
    number = 1
    for text in _texts(stream):
        if found := re.search(stray, text):
            raise _fault(number + text.count(b"\n", 0, found.start()), found[0], f"is not {what}")
        yield number, text
        number += text.count(b"\n")


def _lines(stream: ByteStream) -> Lines:
    rest, number = b"", 1
    for text in _texts(stream):
        *lines, rest = (rest + text).split(b"\n")
        yield from enumerate(lines, number)
        number += len(lines)
        if len(rest) > _READ:
            raise _fault(number, rest, "is too long for a line of a dump")
    if rest:
        yield number, rest


def _first_lines(head: bytes) -> list[tuple[int, bytes]]:
    """The whole lines of the first ``STUDIED`` bytes."""
    lines = Transcoder(head).feed(head[:STUDIED], False).split(b"\n")
    return list(enumerate(lines[:-1] if len(head) > STUDIED else lines, 1))


def _texts(stream: ByteStream) -> Iterator[bytes]:
    transcoder = Transcoder(stream.peek(STUDIED))
    while not stream.ended:
        yield transcoder.feed(stream.read(_READ), stream.ended)


def _gathered(pieces: Iterator[bytes], stream: ByteStream) -> Iterator[bytes]:
    """Rows joined into pieces that are worth a decoder's while: those of one read."""
    held, read = bytearray(), stream.bytes_read
    for piece in pieces:
        held += piece
        if held and (stream.bytes_read > read or len(held) >= _READ):
            yield bytes(held)
            held, read = bytearray(), stream.bytes_read
    if held:
        yield bytes(held)


def _fault(number: int, text: bytes, problem: str) -> InputError:
    what = shown(text.decode(errors="replace"))
    return InputError(f"line {number:,}: {what} {problem}; mend it, or save the dump again")
