"""The decoder of text: cuts the stream into pieces for the scanner, and deals with bad lines."""

import codecs
import re

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.decoder import Decoder, Readings
from ebitstream.capture.formats.scaling import are_fractions, fraction_error
from ebitstream.capture.options import STEP_TOLERANCE, ReadOptions
from ebitstream.capture.text import ambiguity, faults, scanner
from ebitstream.capture.text.layout import FEW_TITLES, TextLayout, find_layout
from ebitstream.capture.text.notation import (
    LOOKAHEAD,
    NOTATIONS,
    SEPARATORS,
    Notation,
    with_bad_cells_marked,
)
from ebitstream.capture.text.scanner import Bytes, Integers
from ebitstream.capture.text.table import BadLineError, whole_rows
from ebitstream.errors import InputError, shown
from ebitstream.support.compiled import frozen
from ebitstream.support.encodings import Transcoder

MAX_LINE = 1 << 20  # A line that must be held whole: one block of input, so memory stays bounded.
_EVIDENCE = 16  # The fewest readings whose range shows that another lies outside it.
_LAST_WORD = re.compile(f"[^{re.escape(SEPARATORS)}]*".encode())


def text_decoder(head: bytes, whole: bool, options: ReadOptions) -> Decoder | None:
    """A decoder for the text that begins with ``head``, or None if that shows no samples."""
    data = Transcoder(head).feed(head, whole)
    if options.column not in (None, "all"):
        data = whole_rows(data, whole)[0]
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    layout = find_layout(text, whole, options)
    if not layout and whole and len(text.strip().splitlines()) <= FEW_TITLES:
        raise InputError(f"the input holds no samples, only {shown(text.strip())}")
    return _Text(Transcoder(head), layout, options) if layout else None


class _Text(Decoder):
    def __init__(self, transcoder: Transcoder, layout: TextLayout, options: ReadOptions) -> None:
        super().__init__(options)
        self._transcoder, self._layout = transcoder, layout
        self._base, written, _ = NOTATIONS[layout.notation]
        self.description = f"text, {written}"
        if layout.table:
            self.description += f", column {','.join(str(n + 1) for n in layout.table.columns)}"
        if layout.keys:
            self.description += f", the values of {','.join(layout.keys.names)}"
        if layout.header:
            self.description += f", from line {layout.header + 1}"
        if layout.numbered:
            self.numbered_at = "line 1"
        self._kinds = _kinds(layout.notation, options)
        self._by_line = bool(layout.table or layout.width or options.skip_bad_lines)
        self._ending = _Ending(layout, options)
        self._rest, self._ended = b"", False
        self._line = self._first_line = 1
        self._counts: Integers = np.empty(0, np.int64)
        """The number of the latest readings up to the end of each of their lines."""
        self._skipped = self._first_skipped = self._first_joined = 0
        self._keyless = self._cut_line = 0

    def readings(self, data: memoryview, last: bool) -> Readings:
        text, waiting = self._rest + self._transcoder.feed(bytes(data), last), b""
        if self._layout.table:
            text, waiting = whole_rows(text, last)
        text = self._below_header(text)
        text, rest = (text, b"") if last else self._split(text)
        self._rest, self._ended = rest + waiting, last
        if self._layout.keys:
            text, keyless = self._layout.keys.values(text)
            self._keyless += keyless
        values, lines = self._scan(text + b"\n")
        self._first_line, self._counts = self._line, lines[:, 0]
        self._line += len(lines) - 1
        if len(self._rest) > MAX_LINE:
            raise InputError(
                f"line {self._line:,} is longer than 1 MiB, which only a plain list of samples, "
                "read without --skip-bad-lines, may be; break it into lines"
            )
        on_last_line = len(values) - (lines[-2, 0] if len(lines) > 1 else 0)
        return self._ending.passed(text, values, self._line, last, last and on_last_line > 0)

    def place(self, index: int) -> str:
        return f"line {self._first_line + int(np.searchsorted(self._counts, index, 'right')):,}"

    def bytes_for(self, samples: int) -> int:
        return samples - len(self._rest)

    def remarks(self) -> list[str]:
        skipped = f"bad lines skipped: {self._skipped:,}, the first at line {self._first_skipped:,}"
        joined = (
            f"warning: line {self._first_joined:,} may be two readings run together, or an "
            "outlier; --symbols sets the range of the readings"
        )
        # A header would add a line to the round number of rows that most captures have.
        rows = self._count // len((self._layout.numbered or "").split(","))
        even = self._ended and 0 in (rows % 100, rows % 256)
        numbered = (
            not even and self._layout.numbered and ambiguity.numbered_warning(self._layout.numbered)
        )
        found = [numbered, self._skipped and skipped, self._first_joined and joined]
        if self._keyless:
            found.append(f"lines without {self.options.column} were passed over: {self._keyless:,}")
        if self._cut_line:
            found.append(f"the last line, {self._cut_line:,}, was cut short, so it was left out")
        found.append(self._ending.warning)
        return [remark for remark in (*self._layout.warnings, *found) if remark]

    def _below_header(self, text: bytes) -> bytes:
        left = self._layout.header + 1 - self._line
        if left <= 0:
            return text
        *header, text = text.split(b"\n", min(left, len(text)))
        self._line += len(header)
        return text if len(header) == left else b""

    def _split(self, text: bytes) -> tuple[bytes, bytes]:
        """The part that can be read now, and what must wait for the bytes that follow."""
        end = text.rfind(b"\n") + 1
        if not self._by_line:
            stop = text.find(b"#", end)
            if 0 <= stop < len(text) - LOOKAHEAD:
                return text[: stop + LOOKAHEAD], b"# "
            stop = stop if stop >= 0 else len(text)
            after = (text.rfind(byte, end, stop) + 1 for byte in SEPARATORS.encode())
            end = max(end, *after) if self._base else stop
        return text[:end], text[end:]

    def _scan(self, text: bytes) -> tuple[Integers, Integers]:
        """The readings, and the scanner's report on each line. Bad lines are refused or counted."""
        layout = self._layout
        cells, ragged = self._cells(with_bad_cells_marked(text))
        values, lines = self._read(cells, len(ragged), self._base)
        counts, fault = np.diff(lines[:, 0], prepend=0), lines[:, 1]
        if layout.width and len(odd := np.flatnonzero((counts != layout.width) & (counts > 0))):
            odd = odd[fault[odd] == 0]
            fault[odd], lines[odd, 2] = scanner.WRONG_COUNT, counts[odd]
        if layout.usual and len(joined := layout.usual.joined(values)):
            odd = np.searchsorted(lines[:, 0], joined, "right")
            if self.options.skip_bad_lines:
                fault[odd] = scanner.JOINED
            else:
                self._first_joined = self._first_joined or self._line + int(odd[0])
        fault[ragged] = scanner.RAGGED
        if len(bad := np.flatnonzero(fault)):
            values = values[np.repeat(fault == 0, counts)]
            lines[:, 0] = np.cumsum(counts * (fault == 0))
            if self._is_cut_off(text, cells, lines):
                self._cut_line, bad = self._line + int(bad[-1]), bad[:-1]
        if len(bad):
            self._skip_or_refuse(text, cells, lines, bad)
        return values, lines

    def _is_cut_off(self, text: bytes, cells: Bytes, lines: Integers) -> bool:
        """Whether the input ends, after some good rows, in the middle of one."""
        good, fault, detail = map(int, lines[-1])
        if not (self._ended and fault and self._layout.width and (good or self._line > 1)):
            return False
        row = text[:-1].rpartition(b"\n")[2].decode(errors="replace")
        return faults.could_be_cut(row, cells, fault, detail, self._layout)

    def _cells(self, text: bytes) -> tuple[Bytes, NDArray[np.bool_]]:
        """The part of each line that should hold samples, and the rows that lack it."""
        ragged = np.zeros(text.count(b"\n"), np.bool_)
        if not (table := self._layout.table):
            return np.frombuffer(text, np.uint8), ragged
        if self.options.step and table.delimiter != ",":
            text = text.replace(b",", b".")
        kept = np.empty(len(text) + 2 * len(ragged), np.uint8)
        places = np.array(table.columns, np.int64), np.empty((table.width, 2), np.int64)
        cells = np.frombuffer(text, np.uint8)
        size = scanner.cut(cells, self._kinds, ord(table.delimiter), *places, kept, ragged)
        return frozen(kept[:size]), ragged

    def _read(self, cells: Bytes, count: int, base: int) -> tuple[Integers, Integers]:
        layout = self._layout
        values, lines = np.empty(len(cells), np.int64), np.empty((count, 3), np.int64)
        style = base, layout.notation == "0x", layout.padded
        steps = self.options.step_size, STEP_TOLERANCE
        scanner.scan(cells, self._kinds, *style, *steps, *layout.bounds, values, lines)
        return values[: lines[-1, 0]], lines

    def _skip_or_refuse(
        self, text: bytes, cells: Bytes, lines: Integers, bad: NDArray[np.intp]
    ) -> None:
        options, layout = self.options, self._layout
        skip = options.skip_bad_lines
        if self._base == 10 and options.may_be_hex:
            suspects = bad if skip else bad[:1]
            as_hex = self._read(cells, len(lines), 16)[1][suspects, 1] == 0
            for line in suspects[as_hex & (lines[suspects, 1] == scanner.MALFORMED)][:1]:
                raise InputError(
                    f"line {self._line + line:,}: {shown(faults.word_at(cells, lines[line, 2]))} "
                    "is hex, but the readings were taken as decimal; give --format hex, or "
                    "--format decimal"
                )
        keeps_step = options.channels == 1 or (
            layout.width and layout.width % options.channels == 0
        )
        off_step = bad[lines[bad, 1] == scanner.OFF_STEP]  # A wrong step spoils many lines.
        if skip and keeps_step and not len(off_step):
            self._skipped += len(bad)
            self._first_skipped = self._first_skipped or self._line + int(bad[0])
            return
        first = off_step[0] if skip and len(off_step) else bad[0]
        fault, detail = map(int, lines[first, 1:])
        row = text.split(b"\n", first + 1)[first].decode(errors="replace")
        if self._base == 10 and not options.step and 4 * len(bad) >= len(lines) - 1:
            numbers = faults.numbers_in(cells, layout)
            if are_fractions(numbers):
                what = f"line {self._line + first:,}: {shown(row)} holds a fraction"
                raise fraction_error(what, numbers)
        cause = faults.cause(row, cells, fault, detail, layout, options)
        good = np.count_nonzero(np.diff(lines[:, 0], prepend=0)) + self._line - 1 - layout.header
        if fault == scanner.OFF_STEP:
            pass
        elif skip:
            cause += " (skipping the line could put the channels out of step)"
        elif good < len(bad):  # Skipping is no cure: the format is wrong.
            if fault == scanner.MALFORMED and "--" not in cause and "cell" not in cause:
                cause += faults.likely_format(row, faults.word_at(cells, detail), layout)
        elif self._line + first == 1:
            cause += " (--header-lines 1 skips it if it is a title)"
        elif keeps_step:
            cause += " (--skip-bad-lines skips and counts such lines)"
        stray = good >= len(bad) and fault != scanner.OFF_STEP
        raise (BadLineError if stray else InputError)(f"line {self._line + first:,}: {cause}")


class _Ending:
    """Watches the readings go by, for signs that the text was cut off."""

    def __init__(self, layout: TextLayout, options: ReadOptions) -> None:
        self._layout, self._options = layout, options
        self._base = NOTATIONS[layout.notation][0]
        self._count = self._open = 0
        self._least, self._greatest = layout.bounds[::-1]
        self.warning: str | None = None

    def passed(
        self, text: bytes, values: Integers, line: int, last: bool, unfinished: bool
    ) -> Integers:
        """The readings of the text up to ``line``, less one that is plainly cut short.

        ``unfinished`` says that the input ends with a line that has readings and no line end.
        """
        if self._layout.bracketed:
            self._open += text.count(b"[") - text.count(b"]")
            if last and self._open > 0:
                raise InputError(
                    f"line {line:,}: the list is never closed, so the file was cut short; "
                    "save it again, or add the ]"
                )
        table = self._layout.table
        unfinished &= table is None or table.columns[-1] == table.width - 1
        earlier = values[:-1] if unfinished else values
        if self._base and len(earlier):
            self._count += len(earlier)
            self._least = min(self._least, int(earlier.min()))
            self._greatest = max(self._greatest, int(earlier.max()))
        row = text[text.rfind(b"\n") + 1 :] if unfinished else b""
        word = _LAST_WORD.findall(row[-100:][::-1])[0][::-1].decode(errors="replace")
        if self._count < _EVIDENCE / 2 or not word or b"#" in row:
            return values
        value, short = int(values[-1]), len(word) < self._layout.length
        place = f"warning: line {line:,} has no line end, and {shown(word)}"
        if short and self._is_stump(value):
            self.warning = f"{place} was cut short, so it was left out"
            return earlier
        could_grow = 0 < abs(value) * self._base <= max(self._greatest, -self._least)
        if short or (could_grow and not self._options.step):
            self.warning = f"{place} may be cut short; remove it if so, or else end the line"
        return values

    def _is_stump(self, value: int) -> bool:
        """Whether a reading lies far below many others, and could be the start of one."""
        least, greatest = self._least, self._greatest
        scales = (self._base**digits for digits in range(1, 19))
        begins = any(least // scale <= value <= greatest // scale for scale in scales)
        return begins and self._count >= _EVIDENCE and 0 < value < 2 * least - greatest


def _kinds(notation: Notation, options: ReadOptions) -> Bytes:
    """What each byte means to the scanner."""
    digits = "0123456789" if notation == "digits" and options.symbols <= 10 else "0123456789abcdef"
    kinds = np.full(256, scanner.OTHER, np.uint8)
    for value, digit in enumerate("th" if notation == "coins" else digits):
        kinds[[ord(digit), ord(digit.upper())]] = value
    kinds[list(SEPARATORS.encode())] = scanner.SEPARATOR
    kinds[list(b"\n#")] = scanner.END
    return kinds
