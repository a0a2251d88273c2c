"""Captures compressed with gzip, bzip2 or xz, expanded in bounded memory."""

import re
from collections.abc import Iterator
from typing import Any

from ebitstream.capture.formats.byte_stream import ByteStream
from ebitstream.errors import InputError

MARKS = (b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ")
# Enough of each header that noise matches it less than once in 10^11 times.
_HEADERS = {
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]....[\0\2\4][\0-\x13\xff]",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
}
_PIECE = 1 << 20  # The most that is expanded at once: what a decoder likes to be fed.
_XZ_MEMORY = 1 << 28  # Four times the dictionary of `xz -9`.


def expanded(stream: ByteStream, head: bytes) -> ByteStream:
    """The stream's content if it is compressed, as ``head`` shows, or else the stream itself."""
    for kind, header in _HEADERS.items():
        if re.match(header, head, re.DOTALL):
            return stream.converted(kind, _pieces(stream, kind))
    return stream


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
        if kind == "gzip":
            import zlib

            return zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
        if kind == "bzip2":
            import bz2

            return bz2.BZ2Decompressor(), OSError
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY), lzma.LZMAError
    except ImportError:
        raise InputError(f"this Python cannot read {kind}; pipe it through `{kind} -dc`") from None
