"""Text as editors, shells and spreadsheets save it: byte-order marks, UTF-16, code pages."""

import codecs

from ebitstream.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_PLAIN = bytes(range(32, 127)) + b"\t\n\r"


def encoding_of(head: bytes) -> tuple[str, int]:
    """The encoding of a text that begins with ``head``, and the length of its byte-order mark.

    UTF-16 without a mark is known by the zero half of each ASCII character. Every other text
    is called UTF-8: the legacy code pages agree with it on digits, signs and separators. So is
    one that is nearly all ASCII, whatever stray bytes a serial port has put first.
    """
    if len(head.translate(None, _PLAIN)) < len(head) / 5:
        return "utf-8", len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return ("utf-16-be" if head[0] == 0 else "utf-16-le"), 0
    return "utf-8", 0


def decode(data: bytes) -> str:
    """The text of a small file, without its byte-order mark and with every line ending in LF.

    Bytes that are not UTF-8 are read as Windows-1252. Binary data raises ``InputError``.
    """
    encoding, mark = encoding_of(data)
    try:
        text = data[mark:].decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                "the file is not text, or is damaged UTF-16; save it as UTF-8"
            ) from None
        text = data[mark:].decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("the file holds zero bytes, so it is not text; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


class Transcoder:
    """Gives the text as bytes that agree with ASCII, without a mark, with LF for line ends."""

    def __init__(self, head: bytes) -> None:
        encoding, self._mark = encoding_of(head)
        self._wide = None
        if encoding != "utf-8":
            self._wide = codecs.getincrementaldecoder(encoding)("replace")
        self._after_cr = False

    def feed(self, data: bytes, last: bool) -> bytes:
        """The next part of the text, which may be cut anywhere."""
        data, self._mark = data[self._mark :], max(0, self._mark - len(data))
        if self._wide:
            data = self._wide.decode(data, last).encode()
        if not data:
            return data
        split_crlf = self._after_cr and data.startswith(b"\n")
        self._after_cr = data.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data[split_crlf:]
