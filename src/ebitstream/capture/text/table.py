"""Finding the chosen columns of a table, or the chosen keys of a log."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

from ebitstream.errors import InputError, shown

MAX_HEADER = 40  # Lines. Oscilloscopes write up to about 25; far more words are not a header.

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

_LONGEST_BROKEN_ROW = 4096  # Bytes. A quote that is not closed within so many is a stray one.
_UNCLOSED = re.compile(rb'(?m)^(?!#)(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"[^"\n]*+\n')
_CELL = rb'(?: *+(?:"[^"]*+")++ *+|[^",;\t\n]*+)'
_BROKEN_ROW = re.compile(rb"%b(?:[,;\t]%b)*+(?=\n)" % (_CELL, _CELL))
_AFTER_KEY = r'"?[ \t]*[=:][ \t]*"?'
_VALUE = r'((?:[^\s,;"|)\]}]|,(?=[0-9]))*)'


class BadLineError(InputError):
    """A line is bad among good ones, so the text was being read in the right way."""


@dataclass(frozen=True)
class ChosenColumns:
    """How each row is cut, and which of its fields (from 0) hold samples."""

    delimiter: str
    width: int
    columns: tuple[int, ...]
    named: bool
    """Whether the columns were chosen by name, so that the header's place is known."""

    def is_row(self, line: str) -> bool:
        """Whether a line is data, whatever its chosen fields hold; ``Points,120`` may not be."""
        fields = fields_of(line, self.delimiter)
        setting = not self.named and is_word(fields[0] if fields else "")
        return len(fields) == self.width > 1 and any(map(_is_number, fields)) and not setting


@dataclass(frozen=True)
class ChosenKeys:
    """The names of the samples in a log whose lines are like ``12:00:01 -> raw=512``."""

    names: tuple[str, ...]

    def values(self, text: bytes) -> tuple[bytes, int]:
        """Each line cut down to the values of the keys, and how many lines had none."""
        keys = [
            (re.compile(rf"(?i)(?<![\w.]){re.escape(name)}{_AFTER_KEY}{_VALUE}".encode()), name)
            for name in self.names
        ]
        rows, without = [], 0
        for line in text.split(b"\n"):
            line = b"" if line.lstrip().startswith(b"#") else line
            row = [v or f"{name}=".encode() for key, name in keys for v in key.findall(line)]
            rows.append(b" ".join(row))
            without += not row and bool(line.strip())
        return b"\n".join(rows), without


def find_keys(text: str, column: str | None) -> ChosenKeys | None:
    """The keys that ``--column`` lists, if they recur down the text and head no column."""
    if column in (None, "all") or re.fullmatch("[0-9, ]*", column or ""):
        return None
    names = tuple(name.strip() for name in (column or "").split(","))
    cells = re.split(r'[ "]*[,;\t\n][# "]*', f"\n{text}".casefold())
    if "" in names or names[0].casefold() in cells:
        return None
    lines = ChosenKeys(names).values(text.strip().encode())[0].split(b"\n")
    if not any(lines[(len(lines) - 1) // 2 :]):  # Those above a table are its settings.
        return None
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("--column lists a key twice, which would repeat its samples")
    return ChosenKeys(names)


def keys_in(text: str) -> list[str]:
    """The names that stand before a number in a log, the commonest first."""
    found = re.findall(rf"(?<![\w.])([A-Za-z_][\w.]*+){_AFTER_KEY}[-+]?[0-9]", text)
    return [name for name, _ in Counter(found).most_common()]


def whole_rows(text: bytes, last: bool) -> tuple[bytes, bytes]:
    """The finished rows, each on one line, and what must wait for the bytes that follow.

    The line ends within a quoted cell move to the end of its row, so lines keep their numbers.
    """
    end = len(text) if last else text.rfind(b"\n") + 1
    rows, done = [], 0
    for line in _UNCLOSED.finditer(text, 0, end) if b'"' in text else ():
        start, stop = line.start(), line.start() + _LONGEST_BROKEN_ROW
        if start < done:
            continue
        found = _BROKEN_ROW.match(text[start : min(stop, end)] + b"\n" * (last and stop > end))
        if not found and stop > end and not last:
            end = start
            break
        if found and not _are_rows(parts := found[0].split(b"\n")):
            rows += [text[done:start], b" ".join(parts), b"\n" * (len(parts) - 1)]
            done = start + found.end()
    return b"".join([*rows, text[done:end]]), text[end:]


def _are_rows(lines: Sequence[bytes]) -> bool:
    """Whether lines are each as wide as they would be together, as when quotes mean "ditto"."""
    together = re.sub(rb'"[^"]*"', b"", b" ".join(lines))
    return len({len(re.findall(rb"[,;\t]", row)) for row in [*lines, together]}) == 1


def delimiter_of(lines: Sequence[Line]) -> str:
    """The first of tab, semicolon and comma that most rows have, or else a space.

    The comma comes last because tables with the other two may hold decimal commas.
    """
    rows = [re.sub(r'"[^"]*"', "0", text) for _, text in lines]
    rows = [row for row in rows if re.search("[0-9]", row)] or rows
    for delimiter in "\t;,":
        if 2 * sum(delimiter in row.strip(" ") for row in rows) > len(rows):
            return delimiter
    return " "


def width_of(text: bytes) -> int:
    """The number of fields that most rows fill."""
    lines = whole_rows(text, last=True)[0].decode(errors="replace").splitlines()
    rows = [line for line in enumerate(lines) if line[1].strip()]
    delimiter = delimiter_of(rows)
    return mode([_filled(fields_of(row, delimiter)) for _, row in rows] or [0])


def fields_of(line: str, delimiter: str) -> list[str]:
    """A row's fields, without their quotes. This is the plain twin of ``scanner.cut``."""
    if delimiter == " ":
        fields = re.findall(r'(?:"[^"]*")+[^ \t]*|[^ \t]+', line)
    else:
        fields = re.findall(rf'( *(?:"[^"]*")*[^{delimiter}]*){delimiter}', line + delimiter)
    return [field.strip(' \t"') for field in fields]


def column_numbers(column: str, names: Sequence[str], width: int) -> tuple[int, ...]:
    """The positions, from 0, of the columns that ``--column`` lists by name or number."""
    known = [name.casefold() for name in names]
    parts = [column] if column.strip().casefold() in known else column.split(",")
    numbers = []
    for part in (part.strip().casefold() for part in parts):
        named = [number for number, name in enumerate(known) if name == part]
        if re.fullmatch("[0-9]{1,9}", part):
            number = int(part) - 1
            if named and named != [number]:
                raise InputError(
                    f"--column {part} is both a position and another column's name; give "
                    "--header-lines to skip the names, and the column's position, from 1"
                )
        elif len(named) == 1:
            number = named[0]
        else:
            choices = f" one of {shown(list(names))} or" if names else ""
            raise InputError(
                f"{'more than one' if named else 'no'} column is named {shown(part)}; "
                f"give --column{choices} a position from 1 to {width}"
            )
        if not 0 <= number < width:
            raise InputError(f"there is no column {shown(part)}; they are numbered 1 to {width}")
        numbers.append(number)
    if len(set(numbers)) < len(numbers):
        raise InputError("--column lists a column twice, which would repeat its samples")
    return tuple(numbers)


def find_table(
    lines: Sequence[Line], above: Sequence[Line], column: str, header_known: bool
) -> tuple[ChosenColumns, int, str | None]:
    """The table that ``lines`` hold, how many of them stand above its first row, and a warning.

    ``above`` are comments and lines skipped on request, which may name the columns too.
    """
    delimiter = delimiter_of(lines)
    rows = [fields_of(text, delimiter) for _, text in lines]
    numeric = [row for row in rows if any(map(_is_number, row))] or rows
    width = Counter(map(len, reversed(numeric))).most_common(1)[0][0]
    top = 0 if header_known else _header_rows(rows, width)
    if not header_known and len(rows[0]) == width:
        refuse_numbered_columns(lines[0][0], rows[0])

    by_position = re.fullmatch("[0-9, ]+", column)
    number, names = (lines[top - 1][0], rows[top - 1]) if top else (0, [])
    if not by_position and (
        found := _find_names([*lines[:MAX_HEADER], *reversed(above)], column, delimiter, width)
    ):
        number, names = found
        if number >= lines[0][0]:
            at = [line for line, _ in lines].index(number)
            top = at + max(1, _header_rows(rows[at:], width))

    columns = column_numbers(column, names, width)
    named_at = 0 if by_position else number
    while top and lines[top - 1][0] > named_at and len(row := rows[top - 1]) == width:
        if not any(_is_missing(row[n]) for n in columns):
            break
        top -= 1
    filled = max((_filled(row) for row in rows[top:] if len(row) == width), default=0)
    if min(columns) < len(names) < filled or (not by_position and _filled(names) > width):
        raise InputError(
            f"line {number} names {len(names)} column(s) but the rows have {width}, as with "
            f"decimal commas; mend the file, or give --header-lines {number} and the "
            "column's position"
        )
    warning = None
    if (
        top > 1
        and lines[top - 1][0] > named_at
        and len(rows[top - 2]) == width == len(rows[top - 1])
    ):
        warning = (
            f"warning: line {lines[top - 1][0]}, {shown(lines[top - 1][1])}, was taken for units "
            "or more of the header; --header-lines says where the rows begin"
        )
    return ChosenColumns(delimiter, width, columns, not by_position), top, warning


def refuse_numbered_columns(number: int, row: Sequence[str]) -> None:
    """Refuse a first row of 0,1,2, which is how pandas heads columns that have no names."""
    if len(row) > 2 and list(row) == [str(n) for n in range(len(row))]:
        raise InputError(
            f"line {number} may number the columns or hold samples; "
            f"give --header-lines {number} or --header-lines 0"
        )


def _find_names(
    lines: Sequence[Line], column: str, delimiter: str, width: int
) -> tuple[int, list[str]] | None:
    """The first of the lines that name a wanted column, preferring one as wide as the table."""
    wanted = {part.strip().casefold() for part in (column, *column.split(","))}
    found = []
    for number, text in lines:
        text = text.lstrip("# ")
        fields = [text.strip(' \t"')] if width == 1 else fields_of(text, delimiter)
        if any(field.casefold() in wanted and not field.isdigit() for field in fields):
            found.append((number, fields))
    return min(found, key=lambda line: len(line[1]) != width, default=None)


def _is_number(field: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[0-9][-+0-9.,:/ eE]*", field))


def _filled(row: Sequence[str]) -> int:
    """The number of fields, not counting empty ones at the end."""
    return max((place + 1 for place, field in enumerate(row) if field), default=0)


def _header_rows(rows: Sequence[Sequence[str]], width: int) -> int:
    """How many leading rows have words, or no index, where the later rows have numbers."""
    body = [row for row in rows[len(rows) // 2 :] if len(row) == width]
    numeric = [n for n in range(width) if all(_is_number(row[n]) for row in body)]
    named = False
    for top, row in enumerate(rows[: min(len(rows) // 2, MAX_HEADER) + 1]):
        cells = row if len(row) != width else [row[n] for n in numeric]
        if (named or len(row) == width) and any(map(_is_number, cells)):
            # Names may be numbers, but below the names such a row is data with a fault in it.
            if named or not (any(map(is_word, cells)) or (0 in numeric and not row[0])):
                return top
        elif not cells or not any(map(is_word, row)):
            return top
        named |= _filled(row) == width
    return top


def is_word(text: str) -> bool:
    """Whether this could be part of a header, unlike a number or the mark of a missing one."""
    return bool(re.search(r"[^\W\d]", text)) and not _is_missing(text) and not _is_number(text)


def _is_missing(text: str) -> bool:
    return bool(
        re.fullmatch(r"(?i)[-+]?(nan|inf|infinity|<?n/?a>?|null|none|#.+|err:[0-9]+)", text)
    )
