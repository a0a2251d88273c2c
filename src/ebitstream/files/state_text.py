"""A state's numbers as people type, print and export them."""

import csv
import re
from collections.abc import Iterator, Sequence

from ebitstream.errors import InputError, shown

_SIZE = r"(?:(?:\d+(?:[.,]\d*)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"
_IMAGINARY = rf"(?:{_SIZE} ?\*? ?(?:im|[ij])|[ij](?: ?\*? ?{_SIZE})?)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_SIZE})(?: ?(?P<sign>[+-]|\+ ?-) ?(?P<imag>{_IMAGINARY}))?"
    rf"|(?P<only_sign>[+-]?)(?P<only_imag>{_IMAGINARY})",
    re.ASCII,
)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "“": '"', "”": '"', "⟩": ">", "⟨": "<"})
_BASES = (("00", "01", "10", "11"), ("hh", "hv", "vh", "vv"), tuple("0123"), tuple("1234"))
_SEPARATORS = (";", "\t", ",", " ")


def parse_number(text: str) -> complex | None:
    """A number such as ``0.5``, ``-0,5``, ``0.5 - 1e-3i`` or ``(0.5+0j)``; otherwise None."""
    text = " ".join(text.translate(_TYPOGRAPHY).lower().split())
    if text[:1] + text[-1:] == "()" and "," not in text:  # (0,1) may be 0.1 or i.
        text = text[1:-1].strip()
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    size = re.search(_SIZE, match["imag"] or match["only_imag"] or "0")
    sign = -1 if "-" in (match["sign"] or match["only_sign"] or "") else 1
    return complex(_float(match["real"] or "0"), sign * _float(size[0] if size else "1"))


def _float(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e"))


def are_labels(cells: Sequence[str]) -> bool:
    """Whether the cells name the four basis states. Names in another order are refused."""
    names = tuple(cell.lower().strip(" |<>'\"") for cell in cells)
    for basis in _BASES[:2]:
        if names != basis and sorted(names) == sorted(basis):
            raise InputError(
                f"the basis is in the order {' '.join(names).upper()}; "
                f"put rows and columns in the order {' '.join(basis).upper()}"
            )
    return names in _BASES


def parse_rows(text: str) -> list[list[complex]]:
    """The rows of a table: four numbers each, or one each. Titles and labels are dropped."""
    rows: list[list[complex]] = []
    labels: list[str | None] = []
    for number, line in _lines(text):
        try:
            if _is_heading(line, first=not rows):
                continue
            label, row = _row(line)
            if rows and (len(row), label is None) != (len(rows[0]), labels[0] is None):
                raise InputError(f"{shown(line)} is not laid out like the rows above it")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        labels.append(label)
        rows.append(row)
    if not rows:
        raise InputError("it holds no numbers; give 4 amplitudes or 4 rows of 4 entries")
    if labels[0] is not None and not all(
        are_labels([str(label) for label in labels[at : at + 4]]) for at in range(0, len(rows), 4)
    ):
        raise InputError(
            f"its rows have {len(rows[0]) + 1} entries, and the first are not the labels 00, 01, "
            "10, 11; give 4 entries to a row, writing complex ones as 0.1+0.2i"
        )
    return rows


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each row's line number and text, without comments or brackets."""
    text = re.sub(r"[^\S\t\n]", " ", text.translate(_TYPOGRAPHY))
    text = re.sub(r"(?m)(?:#|^[ \t]*(?:%|//)).*", "", text)
    text = re.sub(r"(?m)^ *(?:\w+ *= *)?(?:(?:np\.)?array\()?(?=[\[{])|(?<=\])\)", "", text)
    number = 1
    # Odd pieces are the insides of innermost brackets.
    for place, piece in enumerate(re.split(r"[\[{]([^\[\]{}]*\d[^\[\]{}]*)[\]}]", text)):
        lines = piece.split("\n")
        if place % 2 and ";" not in piece and len(piece.strip().split("\n")) < 4:
            lines = [" ".join(lines)]  # One row, wrapped by the printer.
        for offset, line in enumerate(lines):
            for row in line.split(";") if place % 2 else [line]:
                if row := row.strip("[]{} \t,;"):
                    yield number + offset, row
        number += piece.count("\n")


def _is_heading(line: str, first: bool) -> bool:
    """Column labels, a title above the table, or the word that opens an imaginary part."""
    words = [word for word in re.split(r"[\s,;\"]+", line) if word]
    if not words or (len(words) in (4, 5) and are_labels(words[-4:])):
        return True
    numbers = [parse_number(word) is not None for word in words]
    if not first:
        return not any(numbers) and re.match(r"\W*im(ag|\b)", line, re.IGNORECASE) is not None
    labelled = words[0].lower().strip("|<>") in _BASES[1] + _BASES[0] and any(numbers[1:])
    starts_with_word = re.match(r"\W*[^\W\d]", line) and not numbers[0]
    return not labelled and bool(starts_with_word) and sum(numbers) < max(3, len(words) / 2)


def _row(line: str) -> tuple[str | None, list[complex]]:
    """A line's label, if it has one, and its numbers.

    Only one way of splitting a line can give four numbers, so a comma is a decimal mark exactly
    where it cannot be the separator.
    """
    splits = [cells for separator in _SEPARATORS for cells in _splits(line, separator)]
    for label_count, widths in ((0, (4, 1)), (1, (5, 2))):
        for width in widths:
            for cells in splits:
                row = [parse_number(cell) for cell in cells[label_count:]]
                if len(cells) == width and None not in row:
                    return cells[0] if label_count else None, [x for x in row if x is not None]
    cells = max(splits, key=lambda cells: sum(parse_number(cell) is not None for cell in cells))
    for cell in cells:
        if parse_number(cell) is None:
            raise InputError(
                f"{shown(cell)} is not a number; write entries like -0.25 or 0.1+0.2i, "
                "and put # before any remark"
            )
    raise InputError(
        f"{shown(line)} has {len(cells)} entries, not 4; write complex ones as 0.1+0.2i, and with "
        "decimal commas separate the entries by semicolons"
    )


def _splits(line: str, separator: str) -> Iterator[list[str]]:
    if separator != " ":
        yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return
    # A sign with a space on both sides joins two parts. After one space it may or may not.
    line = re.sub(r" ([+-]) ", r"\1", " ".join(line.replace('"', "").split()))
    line = re.sub(r"\( | \)| (?=\*? ?[IJ]\b)", lambda match: match[0].strip(), line)
    yield line.split()
    yield re.sub(r"(?<=[\d.]) (?=[+-][\d.,eE+-]+[ijIJ])", "", line).split()
