"""Captures compressed with gzip, bzip2, xz or lzma, expanded in bounded memory."""

import re
from collections.abc import Iterator
from typing import Any

from ebitstream.capture.formats.byte_stream import ByteStream
from ebitstream.errors import InputError

MARKS = (b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ", b"]\0\0")
# Enough of each header that noise matches it less than once in 10^11 times.
_HEADERS = {
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]....[\0\2\4][\0-\x13\xff]",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    # It has no mark: this is its usual model, a dictionary's size, and a length or none.
    "lzma": rb"\]\0\0(?!\0\0)..(\xff{8}\0|.....\0{4}.?.?[^\0]{3})",
}
CHECKED = ("gzip", "bzip2", "xz")
"""The kinds whose data is followed by a checksum."""
_PIECE = 1 << 20  # The most that is expanded at once: what a decoder likes to be fed.
_XZ_MEMORY = 1 << 28  # Four times the dictionary of `xz -9`.


def kind_of(head: bytes) -> str | None:
    """The compression that ``head`` shows, if it is one that is expanded here."""
    return next((kind for kind, mark in _HEADERS.items() if re.match(mark, head, re.DOTALL)), None)


def is_zlib(head: bytes) -> bool:
    """Whether ``head`` begins bare zlib data. Its mark is only two bytes, so it is tried."""
    if not re.match(rb"x[\x01^\x9c\xda]", head):
        return False
    member, fault = _decompressor("zlib")
    try:
        member.decompress(head, _PIECE)
    except fault:
        return False
    return bool(member.eof) or len(head) >= 1024


def expanded(stream: ByteStream, head: bytes) -> ByteStream:
    """The stream's content if it is compressed, as ``head`` shows, or else the stream itself."""
    return stream.converted(kind, _pieces(stream, kind)) if (kind := kind_of(head)) else stream


def _pieces(stream: ByteStream, kind: str) -> Iterator[bytes]:
    """Every member in turn. ``bz2.open`` and ``lzma.open`` would stop quietly at a damaged one."""
    data, member = b"", None
    while data or not stream.ended or member:
        if member is None:
            data = (data or stream.read(_PIECE // 4)).lstrip(b"\0")  # Members may be padded.
            if not data:
                continue
            member, fault = _decompressor(kind)
        try:
            piece = member.decompress(data, _PIECE)
        except (fault, MemoryError) as error:
            raise InputError(
                f"the {kind} data cannot be expanded ({error or 'out of memory'}); "
                f"test the file with `{kind} -t`"
            ) from None
        data = getattr(member, "unconsumed_tail", b"")
        if member.eof:
            data, member = member.unused_data, None
        elif not piece:
            if not (more := stream.read(_PIECE // 4)):
                raise InputError(f"the {kind} data is cut short; copy or compress it again")
            data += more
        if piece:
            yield piece


def _decompressor(kind: str) -> tuple[Any, type[Exception]]:
    """A decompressor, and what it raises. Python may be built without any of these modules."""
    try:
        if kind in ("gzip", "zlib"):
            import zlib

            return zlib.decompressobj(16 * (kind == "gzip") + zlib.MAX_WBITS), zlib.error
        if kind == "bzip2":
            import bz2

            return bz2.BZ2Decompressor(), OSError
        import lzma

        form = lzma.FORMAT_XZ if kind == "xz" else lzma.FORMAT_ALONE
        return lzma.LZMADecompressor(form, _XZ_MEMORY), lzma.LZMAError
    except ImportError:
        raise InputError(f"this Python cannot read {kind}; pipe it through `{kind} -dc`") from None
