"""Texts that read without a fault as a list of samples, but may mean something else.

Those that probably do are refused. The rest are read in the usual way, with a warning.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.options import ReadOptions
from ebitstream.capture.text.table import delimiter_of, fields_of, keys_in, refuse_numbered_columns
from ebitstream.errors import InputError, shown


class Row(NamedTuple):
    """A line, and the words on it that should be samples."""

    number: int
    text: str
    tokens: list[str]


def refuse_named_values(rows: Sequence[Row], only: bool) -> None:
    """Refuse a dictionary; and a log, if its values are the ``only`` ones in sight."""
    if only and len(rows) > 3 and keys_in((middle := rows[len(rows) // 2]).text):
        keys = keys_in("\n".join(row.text for row in rows[len(rows) // 2 :]))
        raise InputError(
            f"line {middle.number}: {shown(middle.text)} is a line of a log; choose its samples "
            f"with {' or '.join(f'--column {key}' for key in keys[:4])}"
        )
    first = next((row for row in rows if not row.text.startswith(("//", "```"))), None)
    if first and first.text.lstrip().startswith("{"):
        raise InputError(
            f"line {first.number} begins a dictionary that is not read as JSON; remove any lines "
            "above it, or save the samples with json.dump (counts alone have lost the order of "
            "the shots)"
        )


def refuse_tables(rows: Sequence[Row], title: Row | None, options: ReadOptions) -> None:
    """Refuse columns that may not all be samples, and commas that may lie inside numbers."""
    if not rows:
        return
    width, count = Counter(len(row.tokens) for row in rows).most_common(1)[0]
    if width == 1 and count > len(rows) / 2:
        return
    first = next((row for row in rows if len(row.tokens) > 1), rows[0])
    table = [row for row in rows if len(row.tokens) == width]
    mixed = [row for row in rows if _mixes_commas(row.text.partition("#")[0])]
    cause = None
    if width > 1 and (counter := _counting_column(table)):
        if re.match("0{6,8} ", rows[0].text) and width > 4:
            raise InputError(
                f"line {rows[0].number}: {shown(rows[0].text)} begins with an offset, or a time; "
                "for numbers from od, add its options -An -v, and for a table, give --column"
            )
        cause = f"column {counter} counts up, like an index or a time"
    elif width == options.channels > 1:
        if options.header_lines is None and not title:
            refuse_numbered_columns(rows[0].number, rows[0].tokens)
        return
    elif mixed and (not options.bits or all(_whole_with_commas(row.text) for row in mixed)):
        first, cause = mixed[0], "the commas may be decimal commas"
    elif width > 1 and title and _names_columns(title, first):
        first, cause = title, f"the header names {width} columns"
    elif len(rows) > 1 and options.long_readings and max(len(row.tokens) for row in rows) <= 4:
        cause = "the lines may hold several columns, or decimal commas"
    elif len(table) > 1 and all(re.fullmatch(r'"?\d+,\d+"?', row.text.strip()) for row in table):
        cause = "the lines may hold two columns, or decimal commas"
    if cause:
        raise InputError(
            f"line {first.number}: {shown(first.text)}: {cause}; give --column with a name or "
            "a position, --channels if each line is one shot, or --column all to read every value"
        )


def refuse_short_numbers(rows: Sequence[Row], options: ReadOptions) -> None:
    """Refuse groups of digits that look like one number each, rather than samples run together."""
    tokens = [token for row in rows for token in row.tokens]
    lengths = set(map(len, tokens))
    if len(tokens) < 16:
        return
    shots = lengths == {options.symbols.bit_length() - 1} != {1}
    if options.channels == 1 and shots and set("".join(tokens)) == {"0", "1"}:
        raise InputError(
            f"line {rows[0].number}: {shown(tokens[0])} may be a number in binary; write each "
            "such number in decimal, or give --format digits for one sample a digit"
        )
    if options.channels == 1 and lengths in ({2}, {3}):
        values = list(map(int, tokens))
        if max(values) <= options.symbols and values.count(0) <= 0.75 * len(values):
            raise InputError(
                f"line {rows[0].number}: {shown(tokens[0])} may be one padded number or several "
                "samples; give --format decimal or --format digits"
            )
    long = [token for token in tokens if len(token) > 1]
    digits = "".join(long)
    if (
        options.bits
        and len(lengths) > 2
        and not any(token[0] == "0" for token in long)
        and digits
        and (digits.count("1") / len(digits)) ** len(long) < 1e-4
    ):
        raise InputError(
            f"from line {rows[0].number}, no group of digits begins with 0, as in numbers "
            "without leading zeros; pad them, give --symbols for readings, or give --format digits"
        )


def refuse_listed_shots(text: str, options: ReadOptions) -> None:
    """A list of shots is read as JSON, and keeps its width, only if nothing stands above it."""
    if options.bits and options.channels == 1 and (width := listed_width(text)):
        raise InputError(
            f"the list seems to be shots of {width} bits; give --channels {width}, "
            "or --format digits for a single stream"
        )


def listed_width(text: str) -> int | None:
    """The width of the shots in a list such as ``["0110", "1010"]`` below a title."""
    found = re.search(
        r"""\S[ \t]*\n\s*\[\s*["']([01][01 ]++)["'],\s*["'][01 ]++["']""", text[:4096]
    )
    return len(found[1].replace(" ", "")) if found else None


def refuse_hex_title(rows: Sequence[Row]) -> None:
    """A column's name, such as ADC, may also be a hex number."""
    first, rest = rows[0].tokens[0], [token for row in rows[1:] for token in row.tokens]
    digits = "".join(rest)
    if (
        len(rest) >= 8
        and first[0].isalpha()
        and (
            re.fullmatch("(?i:adc|dac)[0-9]?", first)
            or len(first) > max(map(len, rest))
            or (digits.islower() and not first.islower())
            or (digits.isupper() and not first.isupper())
        )
    ):
        raise InputError(
            f"line {rows[0].number}: {shown(first)} may be a title or a hex reading; "
            f"give --header-lines {rows[0].number} or --header-lines 0"
        )


def refuse_cut_reading(rows: Sequence[Row]) -> None:
    """Refuse a short first reading far below the rest: a serial log may begin in mid-line."""
    if len(rows) <= 16 or not all(re.fullmatch("[0-9]{1,19}", " ".join(r.tokens)) for r in rows):
        return
    first, *rest = (int(row.tokens[0]) for row in rows)
    if len(rows[0].tokens[0]) < len(str(min(rest))) and first < 2 * min(rest) - max(rest):
        raise InputError(
            f"line {rows[0].number}: {shown(rows[0].tokens[0])} may be a title, or a reading "
            f"cut short; give --header-lines {rows[0].number} or --header-lines 0"
        )


def _mixes_commas(text: str) -> bool:
    return bool(re.search("[0-9],[0-9]", text) and re.search("[0-9][; \t]+[0-9]", text))


def _whole_with_commas(text: str) -> bool:
    """Bits are often grouped loosely, but 1,0;0,0 is how a spreadsheet may write 1 and 0."""
    return bool(re.fullmatch(r'(?:[; \t"]*[01],0+\b)+[; \t"]*', text.partition("#")[0]))


def _names_columns(title: Row, row: Row) -> bool:
    delimiter = delimiter_of([(row.number, row.text)])
    return len(fields_of(title.text, delimiter)) == len(fields_of(row.text, delimiter))


def _counting_column(rows: Sequence[Row]) -> int | None:
    """The position, from 1, of a column that rises more steadily than samples do by chance."""
    for position, column in enumerate(zip(*(row.tokens for row in rows), strict=True), 1):
        values = [
            float(token) for token in column if re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?", token)
        ]
        steps = [b - a for a, b in pairwise(values)]
        index = len(steps) >= 3 and values[0] <= 1 and set(steps) == {1}
        rising = len(set(values)) >= 10 and sum(step < 0 for step in steps) <= len(steps) / 50
        if len(values) > len(rows) / 2 and (index or rising):
            return position
    return None


@dataclass(frozen=True)
class UsualRange:
    """The range of the first readings, where no ``--symbols`` gives one."""

    least: int
    greatest: int
    base: int
    limit: int
    """A reading from here on has two more digits than most."""

    def joined(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """Where the values look like two readings whose line end was lost, as 259260 does."""
        long = np.flatnonzero(values >= self.limit)
        joined, scale = np.zeros(len(long), np.bool_), 1
        while scale <= self.greatest and len(long):
            first, second = np.divmod(values[long], scale * self.base)
            fits = (first >= self.least) & (first <= self.greatest) & (second <= self.greatest)
            joined |= fits & (second >= max(self.least, scale))
            scale *= self.base
        return long[joined]


def usual_range(values: Sequence[int], base: int) -> UsualRange | None:
    """None for time tags, which grow, and for jitter, whose outliers are not two readings."""
    quarter = len(values) // 4
    early, late = sorted(values[:quarter]), sorted(values[-quarter:])
    if not quarter or (quarter > 1 and early[-1 - quarter // 10] < late[quarter // 10]):
        return None
    limit = base ** (len(np.base_repr(sorted(map(abs, values))[3 * len(values) // 4], base)) + 1)
    short = [value for value in values if abs(value) < limit]
    if limit > 2**58:
        return None
    spread = max(short) - min(short)
    usual = UsualRange(max(0, min(short) - spread // 2), max(short) + spread // 2, base, limit)
    joined = len(usual.joined(np.array(values)))
    return usual if 2 * joined >= len(values) - len(short) else None


def is_signed(values: Sequence[int], options: ReadOptions) -> bool:
    """Whether readings swing about zero, unlike those among which -1 marks a failure."""
    negative = [value for value in values if value < 0]
    varied, common = len(set(negative)) >= 3, 10 * len(negative) >= len(values) > 0
    if options.skip_bad_lines:
        return varied and common
    rest = [value for value in values if value >= 0] or [0]
    return varied or common or 2 * min(rest) <= max(rest) < options.symbols / 2


def numbered_columns(rows: Sequence[Row]) -> str | None:
    """The first line, if it may be the numbers with which pandas heads unnamed columns."""
    if len(rows) < 3 or rows[0].number != 1 or (text := rows[0].text) not in ("0", "0,1"):
        return None
    return text if all(row.text.count(",") == text.count(",") for row in rows[1:3]) else None


def numbered_warning(text: str) -> str:
    """The warning about such a line."""
    return (
        f"warning: line 1 was read as samples; if that {text} is the header that pandas writes, "
        "give --header-lines 1, and if not, --header-lines 0"
    )


def letterless_hex(tokens: Sequence[str], above: str, options: ReadOptions) -> str | None:
    """Hex readings show no letter if they are few, or lie close together."""
    if not all(re.fullmatch("[0-9]{1,16}", token) for token in tokens) or len(tokens) < 4:
        return None
    lengths, values = set(map(len, tokens)), set(map(int, tokens))
    high = (options.bounds(signed=False) or (0, 2**64))[1]
    if lengths == {1} or int(str(max(values)), 16) > high:
        return None
    carries = any(value % 10 == 9 and value + 1 in values for value in values)
    few = len(values) <= 10 and not carries
    dump = lengths == {len(f"{high - 1:x}")} != {len(str(high - 1))}
    dump &= any(token[0] == "0" for token in tokens) or high == 256
    suits = len(lengths) == 1 and high.bit_count() == 1 and (few or dump)
    if not suits and not re.search("(?i)(?<![a-z])hex", above):
        return None
    return (
        "warning: the readings were taken as decimal, but may be hex without letters; "
        "give --format decimal or --format hex"
    )
