"""The ways in which a text writes its samples and its comments, and telling them apart."""

import re
from collections.abc import Sequence
from typing import Literal

from ebitstream.capture.options import ReadOptions

Notation = Literal["digits", "coins", "decimal", "hex", "0x"]

NOTATIONS: dict[Notation, tuple[int, str, str]] = {
    "digits": (0, "one sample per digit", "a digit"),
    "coins": (0, "H as 1 and T as 0", "H or T"),
    "decimal": (10, "decimal numbers", "a plain whole number"),
    "hex": (16, "hex numbers", "a hex number"),
    "0x": (16, "hex numbers", "a hex number with 0x"),
}
"""The base of each, or 0 for a sample a character; and words for the text and for one sample."""
SEPARATORS = " \t,;\"'[]"
SYNTAX: dict[Notation, str] = {
    "digits": "[0-9]+",
    "coins": "[HTht]+",
    "decimal": r"[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|[0-9]+(?:[eE][-+][0-9]+)?)",
    "hex": "[-+]?(?:0[xX])?[0-9a-fA-F]+",
    "0x": "[-+]?0[xX][0-9a-fA-F]+",
}

# A comment and a cell that a spreadsheet could not fill both begin with #. These are
# Excel's and LibreOffice's errors in the commoner languages, and how C prints NaN on Windows.
_PLAINLY = (
    r"N/[ABD]|I/T|DIV/0!|DEEL/0!|GETTING_DATA|Н/Д|ДЕЛ/0!|ИМЯ\?"  # noqa: RUF001
    r"|(?:NAME|NOM|NOMBRE|NOME|NAAM|NAMN)\?"
    r"|(?:VALUE|REF|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON|ERROR|WERT"
    r"|BEZUG|ZAHL|VALEUR|NOMBRE|NUL|VALOR|VALORE|RIF|WAARDE|VERW|GETAL|SAKNAS|ЗНАЧ|ЧИСЛО)!"
)
_IF_ALONE = "NA|NV|YOK|(?:INF|IND|[QS]NAN)0*"
_IN_A_ROW = r"#{2,30}|[^\s,;#a-z0-9][^\s,;#a-z]{0,20}[!?]"
_ERROR = (
    rf"[^\0-~]{{0,2}}(?:{_PLAINLY})(?![A-Za-z])"
    rf'|(?:{_IF_ALONE})(?: ?[,;"\t\n]| [-0-9]| ?\Z)|(?:{_IN_A_ROW})"?[,;]'
)
_COMMENT = re.compile(f"#(?!{_ERROR})")
_CELL = re.compile(f"#(?={_ERROR})".encode())

BAD_CELL = b"\x7f"
LOOKAHEAD = 40
"""So many bytes from a ``#`` settle which it is: the longest error has 30 and a separator."""


def notation_of(tokens: Sequence[str], options: ReadOptions) -> Notation:
    """The notation that most of these words are in."""

    def share(pattern: str) -> float:
        return sum(map(len, filter(re.compile(pattern).fullmatch, tokens))) / size

    size = max(1, sum(map(len, tokens)))
    if options.format in ("decimal", "hex"):
        return options.format
    if options.step:
        return "decimal"
    if options.bits and sum(map("".join(tokens).upper().count, "HT")) > size / 2:
        return "coins"
    if options.format == "digits":
        return "digits"
    if share(SYNTAX["0x"]) > 0.5:
        return "0x"
    # Words such as ADC, A0 and E1 are hex too, so it takes several different readings to show it.
    lettered = "[0-9a-fA-F]*[a-fA-F]"
    if len(set(filter(re.compile(lettered).fullmatch, tokens))) >= 3 and share(lettered) > 0.1:
        return "hex"
    if options.long_readings:
        return "decimal"
    # Among single digits, 10 is a fault rather than two samples. Bits are often grouped loosely.
    if share("[0-9]") > 0.9 if options.bits else share("-?[0-9]") > 0.5:
        return "decimal"
    if options.symbols == 10:
        return "digits" if share("[0-9]{5,}") > 0.5 else "decimal"
    return "decimal" if share(r".*[-+.].*") > 0.5 else "digits"


def values_of(tokens: Sequence[str], notation: Notation) -> list[int]:
    """The readings, nearly enough to judge their range."""
    values = (float(token) if notation == "decimal" else int(token, 16) for token in tokens)
    return [int(value) for value in values if abs(value) < 2**62]


def is_padded(tokens: Sequence[str]) -> bool:
    """Whether leading zeros are the custom here, rather than a sign of damage."""
    lengths = set(map(len, tokens))
    zeros = sum(bool(re.match("[-+]?0[0-9a-fA-F]", token)) for token in tokens)
    return 20 * zeros >= len(tokens) or (len(lengths) == 1 and lengths != {1})


def uncommented(line: str) -> str:
    """A line up to its comment."""
    return _COMMENT.split(line, maxsplit=1)[0]


def with_bad_cells_marked(text: bytes) -> bytes:
    """The text with ``BAD_CELL`` in the place of each ``#`` that begins no comment."""
    return _CELL.sub(BAD_CELL, text) if b"#" in text else text
