"""Telling a comment from a cell that a spreadsheet could not fill: both begin with ``#``."""

import re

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
"""So many bytes from a ``#`` settle which it is."""


def uncommented(line: str) -> str:
    """A line up to its comment."""
    return _COMMENT.split(line, maxsplit=1)[0]


def marked(text: bytes) -> bytes:
    """The text with ``BAD_CELL`` in the place of each ``#`` that begins no comment."""
    return _CELL.sub(BAD_CELL, text) if b"#" in text else text
