"""Why a line of text is not samples, and what the user can do about it."""

import re

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.decoder import off_step, out_of_range
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.text import scanner
from ebitstream.capture.text.layout import TextLayout
from ebitstream.capture.text.notation import BAD_CELL, NOTATIONS, SEPARATORS, SYNTAX
from ebitstream.capture.text.scanner import Bytes
from ebitstream.capture.text.table import fields_of, keys_in
from ebitstream.errors import shown


def cause(
    row: str, cells: Bytes, fault: int, detail: int, layout: TextLayout, options: ReadOptions
) -> str:
    """The fault in words. ``detail`` is its offset in ``cells``, or else the count of values."""
    if layout.table and fault == scanner.RAGGED:
        return f"{shown(row)} is not a row of {layout.table.width} fields with a sample in it"
    if fault == scanner.JOINED:
        return f"{shown(row)} looks like two readings run together"
    if fault == scanner.WRONG_COUNT:
        comma = "; is that comma inside a number?" if layout.width == 1 and "," in row else ""
        return f"{shown(row)} holds {detail} values where most lines hold {layout.width}{comma}"
    word = word_at(cells, detail)
    if word.startswith("#"):
        return f"{shown(word)} marks a cell without a value"
    if fault == scanner.OFF_STEP:
        return f"{shown(word)} {off_step(options)}"
    base, _, sample = NOTATIONS[layout.notation]
    word, group = word if base else word[:1], word
    too_large = fault == scanner.OUT_OF_RANGE
    problem = f"is not {'a number' if options.step else sample}"
    within = f" in {shown(group)}" if too_large and group != word else ""
    what = f"{shown(word)}{within} {out_of_range(options) if too_large else problem}"
    if re.fullmatch("[0-9a-fA-F]{32,}", word) and not word.isdigit():
        return f"{what}; for a hex dump, as from xxd -p, give --dump hex"
    if options.symbols <= 16 and not options.low_bits and re.fullmatch("[0-9a-fA-F]{2,}", word):
        return f"{what}; for samples run together, give --format digits"
    if too_large:
        return what
    if not base:
        what += f", in {shown(row)}"
    if not layout.keys and (keys := keys_in(row)) and not layout.table:
        return f"{what}; for a log, give --column {keys[0]}"
    if not (layout.table or layout.keys) and re.search("[,;\t]", row):
        return f"{what}; for a table, give --column"
    if re.search("[\0-\x08\x0e-\x1f\ufffd]", row):
        return f"{what}; for binary data, give --format packed or --format samples"
    return what


def likely_format(row: str, word: str, layout: TextLayout) -> str:
    """The likeliest cure when most lines are as malformed as this one."""
    if layout.keys:
        return ""
    if not layout.table and re.search(r"\S +[-+]?[0-9]", row):
        return "; for a table, give --column"
    if word.lower() in ("true", "false"):
        return "; save them as 1 and 0, as astype(int) does"
    if layout.table:
        return ""
    if re.fullmatch("[0-9a-fA-F]{16,}", row):
        return "; for a hex dump, give --dump hex"
    if re.fullmatch(r"[-+/\w]{16,}=*", row):
        return "; for base64, give --format base64"
    return "; a text takes whole numbers or H and T, and binary data needs --format"


def could_be_cut(row: str, cells: Bytes, fault: int, detail: int, layout: TextLayout) -> bool:
    """Whether a bad line is the start of a good one."""
    if layout.table and fault == scanner.RAGGED:
        return len(fields_of(row, layout.table.delimiter)) <= layout.table.width
    if fault == scanner.WRONG_COUNT:
        return detail < layout.width
    word = word_at(cells, detail)
    begun = re.fullmatch(r"[-+]?(0[xX]|[0-9.]*([eE][-+]?[0-9]?)?)|.*=", word)
    last = row.replace(",", ".").endswith(word)
    return fault in (scanner.MALFORMED, scanner.OFF_STEP) and bool(begun) and last


def numbers_in(cells: Bytes, layout: TextLayout) -> NDArray[np.float64]:
    """The decimal numbers among the cells, with or without a fraction."""
    text = cells.tobytes().decode("latin-1")
    if layout.table and layout.table.delimiter != "," and len(layout.table.columns) == 1:
        text = text.replace(",", ".")
    words = re.split(f"[{re.escape(SEPARATORS)}\n]", re.sub("#.*", "", text))
    return np.array([*map(float, filter(re.compile(SYNTAX["decimal"]).fullmatch, words))])


def word_at(cells: Bytes, start: int) -> str:
    """The word that begins at an offset."""
    text = cells[start : start + 100].tobytes()
    word = re.split(f"[{re.escape(SEPARATORS)}\n#]".encode(), text)[0]
    return word.replace(BAD_CELL, b"#").decode(errors="replace")
