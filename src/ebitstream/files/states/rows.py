"""A text table's rows: its numbers, apart from titles, labels and the remarks around it."""

import csv
import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ebitstream.errors import InputError, shown
from ebitstream.files.states.cells import is_label, parse_number, places
from ebitstream.quantum.repair import Complex, has_unit_rows
from ebitstream.quantum.states import SIZES

_LONGEST_ROW = 10_000  # Characters: 64 complex entries at full precision take about 3,400.
_MOST_ROWS = 100_000  # Each is split in five ways, so this many take some seconds.
_LAYOUTS = [(4, 0), (1, 0), (4, 1), (1, 1), *((n, labels) for n in SIZES[1:] for labels in (0, 1))]
"""How many numbers and labels a row can have, the likeliest first."""
_IMAGINARY = re.compile(r"\W*(\w+_)?im(ag|\b)", re.IGNORECASE)
_IMAGINARY_HEADING = re.compile(r"(?i)\W*(\w+_)?im(ag|aginary)?( part)?(\(\w+\))?\W*")


class Entries(NamedTuple):
    """A table's numbers in the usual order, and the ``places`` of its labels in the file."""

    numbers: Complex
    orders: list[list[int]]


class _Line(NamedTuple):
    """One line, or one part of a line that brackets divide."""

    number: int
    text: str
    label: str
    row: list[complex]
    """Empty unless it is a row of numbers."""


def whole_table(text: str) -> Entries:
    """The table that is all of ``text``, but for titles and labels."""
    return _table(list(_lines(text)))


def lone_matrix(text: str) -> Entries | None:
    """The square table in a longer text, if nothing else there could be a state or part of one."""
    lines = [line for line in _lines(text) if not _opens_imaginary_part(line)]
    headings = [line for line in lines if _column_order(line)]
    lines = [line for line in lines if not _column_order(line)]
    runs = [list(run) for _, run in groupby(lines, lambda line: len(line.row))]
    squares = [run for run in runs if len(run[0].row) > 1 and len(run) > 1]
    if len(squares) != 1:
        return None
    (square,) = squares
    named = {line.number for line in lines if not line.row}
    for line in (line for run in runs if run is not square for line in run):
        if _is_broken_row(line) or (len(line.row) > 1 and line.number not in named):
            return None
    table = _table([*headings, *square])
    size = len(square[0].row)
    if table.numbers.shape != (size, size) or has_unit_rows(table.numbers):
        return None
    lacks_a_part = len(square) == size and not table.numbers.imag.any()
    return None if lacks_a_part and re.search(r"(?i)(\b|_)im(ag|\b)", text) else table


def _table(lines: list[_Line]) -> Entries:
    rows: list[_Line] = []
    across = None
    for line in lines:
        if order := _column_order(line):
            if across not in (None, order):
                raise InputError(f"line {line.number}: the columns change order; use one order")
            across = order
        elif line.row:
            if rows and (len(line.row), bool(line.label)) != (
                len(rows[0].row),
                bool(rows[0].label),
            ):
                raise _fault(line, f"{shown(line.text)} is not laid out like the rows above it")
            rows.append(line)
        elif not _is_heading(line, first=not rows):
            raise _not_a_row(line)
    if not rows:
        raise InputError("it holds no state; give 4 amplitudes, or 4 rows of 4 entries")
    numbers = np.array([line.row for line in rows], dtype=np.complex128)
    height, width = numbers.shape
    size = width if width > 1 else height if height in SIZES else 4
    if across and len(across) != size:
        raise InputError(f"it has {len(across)} labels above rows of {width}; label each column")
    downs = [_row_order(rows[first : first + size], size) for first in range(0, height, size)]
    two_parts = height == 2 * width and not numbers.imag.any() and not has_unit_rows(numbers[:1])
    if _IMAGINARY_HEADING.fullmatch(lines[-1].text) and not (two_parts or numbers.imag.any()):
        raise _fault(lines[-1], "no imaginary part follows; add its rows, or remove this line")
    if rows[0].label:
        numbers = numbers[[size * k + place for k, down in enumerate(downs) for place in down]]
    elif across and (two_parts or height == size):  # A matrix's rows follow its columns.
        numbers = numbers.reshape(-1, size, width)[:, across].reshape(height, width)
    if width > 1 and (order := across or downs[0]):
        if not across and any(down != order for down in downs):
            raise InputError("the rows change order; use one order, or label the columns too")
        numbers = numbers[:, order]
    if two_parts:
        numbers.imag[:width] = numbers.real[width:]
    return Entries(numbers[:width] if two_parts else numbers, [across or [], *downs])


def _row_order(rows: list[_Line], size: int) -> list[int]:
    labels = [line.label for line in rows]
    order = places(labels) if len(rows) == size else None
    if labels[0] and not order:
        raise _fault(
            rows[-1],
            f"the rows begin with {shown(labels)}, which are not the labels of a basis, such as "
            "00, 01, 10, 11; give 4 entries to a row, or 1, writing complex ones as 0.1+0.2i",
        )
    return order or []


def _lines(text: str) -> Iterator[_Line]:
    """Each row's line number and text, without brackets."""
    if sum(map(text.count, "\n;[{")) > _MOST_ROWS:
        raise InputError(f"a state file has at most {_MOST_ROWS:,} rows; is this the right file?")
    text = re.sub(r"(?m)^ *+(?:\w++ *+= *+)?(?:(?:np\.)?array\()?(?=[\[{])|(?<=\])\)", "", text)
    number = 1
    pieces = re.split(r"[\[{]([^\[\]{}]*)[\]}]", text)
    nested = len(pieces) > 2 * SIZES[1] and re.search(r"[\[{]\s*[\[{]", text)
    for place, piece in enumerate(pieces):
        bracketed = place % 2
        lines = piece.split("\n")
        if bracketed and ";" not in piece and (nested or _is_wrapped(piece.strip().split("\n"))):
            lines = [" ".join(lines)]
        for offset, line in enumerate(lines):
            for part in line.split(";") if bracketed else [line]:
                if part := part.strip("[]{} \t,;"):
                    yield _Line(number + offset, part, *_row(part))
        number += piece.count("\n")


def _is_wrapped(lines: list[str]) -> bool:
    """Whether the lines within one pair of brackets are a single row, wrapped by its printer."""
    if len(lines) < 4:
        return True
    widths = {len(_row(line.strip(" \t,"))[1]) for line in lines if line.strip()}
    return (min(widths) < 2 or len(widths) > 1) and bool(_row(" ".join(lines).strip())[1])


def _row(text: str) -> tuple[str, list[complex]]:
    """A line's label, if it has one, and its numbers, if it is a row.

    Only one way of splitting a line can give four numbers, so a comma is a decimal mark exactly
    where it cannot be the separator.
    """
    splits = _splits(text)
    for width, labels in _LAYOUTS:
        for cells in splits:
            if len(cells) == width + labels and (not labels or is_label(cells[0])):
                row = [parse_number(cell) for cell in cells[labels:]]
                if None not in row:
                    return cells[0] * labels, [number for number in row if number is not None]
    return "", []


def _splits(text: str) -> list[list[str]]:
    text = text if len(text) <= _LONGEST_ROW else f"{text[:40]}..."
    splits = [next(csv.reader([text], delimiter=mark, skipinitialspace=True)) for mark in ";\t,"]
    # A sign with a space on both sides joins two parts. After one space it may or may not.
    text = re.sub(r" ([+-]) ", r"\1", " ".join(text.replace('"', "").split()))
    text = text.replace("( ", "(").replace(" )", ")")
    joined = re.sub(r"(?i)(?<=[\d.]) (?=[ij]\b)", "", text)
    joined = re.sub(r"(?i)(?<=[\d.]) (?=[+-][\d.,e+-]+[ij])", "", joined)
    return [*splits, text.split(), joined.split()]


def _words(line: _Line) -> list[str]:
    return re.findall(r'[^\s,;"]+', line.text[:_LONGEST_ROW])


def _count_numbers(words: list[str]) -> int:
    return sum(parse_number(word) is not None for word in words)


def _column_order(line: _Line) -> list[int] | None:
    """The ``places`` of a line of column labels, which may have a word in its corner."""
    words = _words(line)
    return places(words) or places(words[1:])


def _opens_imaginary_part(line: _Line) -> bool:
    return bool(_IMAGINARY.match(line.text)) and not _count_numbers(_words(line))


def _is_heading(line: _Line, first: bool) -> bool:
    """A note of the basis, a title above the table, or the word that opens an imaginary part."""
    words = _words(line)
    if not words or places(words[-4:]):
        return True
    if not first:
        return _opens_imaginary_part(line)
    numbers = _count_numbers(words)
    if _count_numbers(words[:1]) or (numbers and is_label(words[0], 4)):
        return False
    return bool(re.match(r"\W*[^\W\d]", line.text)) and numbers < max(3, len(words) / 2)


def _is_broken_row(line: _Line) -> bool:
    """Whether it is numbers with no name before them, some labels, or arithmetic on the matrix."""
    unnamed = not line.row and not re.match(r"\W*[^\W\d][^:=]*[:=]", line.text)
    words = _words(line)
    if not line.row and sum(is_label(word, 4) for word in words if len(word) > 1) == 3:
        return True
    mostly_numbers = _count_numbers(words) >= max(2, len(words) / 2)
    return (unnamed and mostly_numbers) or bool(re.match(r"\.['\w]|[*/@] ?[\w(]", line.text))


def _fault(line: _Line, message: str) -> InputError:
    return InputError(f"line {line.number}: {message}")


def _not_a_row(line: _Line) -> InputError:
    cells = max(_splits(line.text), key=lambda cells: _count_numbers(cells) + is_label(cells[0]))
    for cell in cells[is_label(cells[0]) :]:
        if parse_number(cell) is None:
            return _fault(
                line,
                f"{shown(cell)} is not a number; write entries like -0.25, 0.1+0.2i or i/2, "
                "and put # before any remark",
            )
    return _fault(
        line,
        f"{shown(line.text)} is not a row of 4 entries; write complex ones as 0.1+0.2i, and with "
        "decimal commas separate the entries by semicolons",
    )
