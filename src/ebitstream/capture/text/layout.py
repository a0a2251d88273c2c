"""Working out, from the start of a text, how its samples are written and where they begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ebitstream.capture.options import MAX_READING, ReadOptions
from ebitstream.capture.text import ambiguity
from ebitstream.capture.text.ambiguity import Row
from ebitstream.capture.text.notation import (
    NOTATIONS,
    SEPARATORS,
    SYNTAX,
    Notation,
    is_padded,
    notation_of,
    uncommented,
    values_of,
)
from ebitstream.capture.text.table import (
    MAX_HEADER,
    ChosenColumns,
    ChosenKeys,
    fields_of,
    find_keys,
    find_table,
    is_word,
)

_LINES_STUDIED = 1000  # Enough for shares of a tenth to be sure, in a few milliseconds.
FEW_TITLES = 3  # A title, names and units. More words, and nothing else, are not a header.
_HEX_NAMES = "(?i:adc|dac)[0-9]?|[AD][0-9]|[a-fA-F]"  # Names that spell hex numbers.
_TOKEN = f"[^{re.escape(SEPARATORS)}]+"


@dataclass(frozen=True)
class TextLayout:
    """How to read every line of a text."""

    notation: Notation
    header: int
    """The number of lines to skip at the top."""
    table: ChosenColumns | None
    keys: ChosenKeys | None
    width: int
    """The number of samples on every line, or 0 for any number."""
    padded: bool
    """Whether numbers may have leading zeros."""
    bounds: tuple[int, int]
    length: int
    """The number of characters in a typical reading."""
    usual: ambiguity.UsualRange | None
    bracketed: bool
    """Whether the text is a list that must be closed."""
    numbered: str | None
    """The first line, if it may be pandas' numbers for the columns."""
    warnings: list[str | None]


def find_layout(text: str, whole: bool, options: ReadOptions) -> TextLayout | None:
    """The layout of a text, or of its start if not ``whole``. None if no samples show yet."""
    if keys := find_keys(text, options.column):  # Their values are a plain list, with no title.
        text = keys.values(text.encode())[0].decode()
        options = replace(options, column="all", header_lines=options.header_lines or 0)
    numbered = list(enumerate(text.split("\n"), 1))
    unfinished = 0 if whole else len(numbered)
    header = options.header_lines or 0
    lines = [line for line in numbered[header:] if _tokens(line[1])][:_LINES_STUDIED]
    table, top, warnings = None, 0, []
    if options.column not in (None, "all"):
        lines = [line for line in lines if line[0] != unfinished]
        if len(lines) < (1 if whole else 2):
            return None
        above = [line for line in numbered[: lines[0][0] - 1] if line[1].strip()]
        known = options.header_lines is not None
        table, top, warning = find_table(lines, above, options.column, known)
        warnings.append(warning)
        header = lines[top - 1][0] if top else header
    rows = [
        Row(number, text, _tokens(_cells(text, table, options))) for number, text in lines[top:]
    ]
    likely = [row for row in rows if _matches(row, "|".join(SYNTAX.values()))]
    enough = (whole or len(text) > 4096) and not options.skip_bad_lines
    ambiguity.refuse_named_values(rows, only=not likely and not options.column and enough)
    if not likely and not (rows and enough):
        return None

    finished = [row for row in likely if row.number != unfinished]
    notation = notation_of(
        [token for row in finished or likely or rows for token in row.tokens], options
    )
    syntax = SYNTAX["hex" if options.format == "digits" and options.symbols > 10 else notation]
    start = 0
    if options.header_lines is None:
        start = _count_titles(rows, syntax, notation, options)
        if start == len(rows):
            return None
        while table and start and table.is_row(rows[start - 1].text):
            if not (top or start > 1) and rows[0].tokens:
                break  # These are the names, one of which is a number.
            start -= 1
        header = rows[start - 1].number if start else header
    body = [row for row in finished if row.number > header]
    numbers = notation not in ("digits", "coins")
    if options.column is None:
        ambiguity.refuse_tables(body, rows[start - 1] if start else None, options)
    body = [row for row in body if _matches(row, syntax)]
    tokens = [token for row in body for token in row.tokens]
    if options.format in (None, "text") and notation == "digits":
        ambiguity.refuse_listed_shots(text, options)
        ambiguity.refuse_short_numbers(body, options)
    if options.header_lines is None and body and body[0] is rows[0]:
        if notation == "hex":
            ambiguity.refuse_hex_title(body)
        elif notation == "decimal" and not header:
            ambiguity.refuse_cut_reading(body)
    counts = [len(row.tokens if numbers else "".join(row.tokens)) for row in body]
    values = values_of(tokens, notation) if numbers else []
    bounds = options.bounds(signed=bool(options.step) or ambiguity.is_signed(values, options))
    base = NOTATIONS[notation][0]
    if notation == "decimal" and options.may_be_hex:
        preamble = " ".join(line for _, line in numbered[: body[0].number - 1 if body else 0])
        warnings.append(ambiguity.letterless_hex(tokens, preamble, options))
    chosen = len(table.columns if table else keys.names if keys else ())
    return TextLayout(
        notation,
        header,
        table,
        keys,
        chosen if chosen and (numbers or not body) else _width(counts, chosen > 0, options),
        bool(options.step) or options.format in ("decimal", "hex") or is_padded(tokens),
        bounds or (-MAX_READING, MAX_READING),
        sorted(len(token.lstrip("+-")) for token in tokens or [""])[len(tokens) // 2],
        None if bounds or options.step else ambiguity.usual_range(values, base),
        text.lstrip().startswith("[") and not (header or table or options.skip_bad_lines),
        ambiguity.numbered_columns(body) if options.header_lines is None else None,
        warnings,
    )


def _tokens(text: str) -> list[str]:
    return re.findall(_TOKEN, uncommented(text))


def _cells(text: str, table: ChosenColumns | None, options: ReadOptions) -> str:
    """The part of a line that should hold samples."""
    if table is None:
        return text
    commas = options.step and table.delimiter != ","
    fields = fields_of(text.replace(",", ".") if commas else text, table.delimiter)
    return " ".join(fields[n] for n in table.columns) if len(fields) == table.width else "?"


def _matches(row: Row, syntax: str) -> bool:
    return bool(row.tokens) and all(map(re.compile(syntax).fullmatch, row.tokens))


def _count_titles(
    rows: Sequence[Row], syntax: str, notation: Notation, options: ReadOptions
) -> int:
    """How many leading rows are words. A run of samples, or a damaged row, is never a title."""
    run = {"digits": "(?:[0-9][ \t,;]*){9}", "coins": "(?:[HTht][ \t,;]*){5}"}.get(
        notation, r"(?:\b(?:0[xX])?[0-9][0-9a-fA-F]*\b[ \t,;]*){5}"
    )
    for count, row in enumerate(rows[:MAX_HEADER]):
        text = " ".join(row.tokens)
        wordy = any(map(is_word, row.tokens)) and re.search(r"^[^\W\d]|[^\W\d]{2}", text)
        wordy = wordy or re.fullmatch("[-=*_` ]*", text)
        words = sum(not re.fullmatch(syntax, token) for token in row.tokens)
        damaged = words == 1 and 3 <= len(rows[len(rows) // 2].tokens) <= len(row.tokens)
        hex_reading = options.long_readings and _matches(row, SYNTAX["hex"])
        samples = _matches(row, syntax) or (hex_reading and not _matches(row, _HEX_NAMES))
        if samples or not wordy or damaged or re.search(run, text):
            return count
    return len(rows) if len(rows) <= FEW_TITLES else 0


def _width(counts: Sequence[int], chosen: bool, options: ReadOptions) -> int:
    """Lines must all hold as many samples if most are one reading, one shot or one table row."""
    if not counts:
        return 0
    usual, rows = Counter(counts).most_common(1)[0]
    if chosen or (usual == options.channels > 1 and options.column != "all"):
        return usual
    most = rows > len(counts) / 2 if options.long_readings else rows >= 0.9 * len(counts) >= 9
    return (
        1 if usual == 1 and most and options.column != "all" and options.format != "digits" else 0
    )
