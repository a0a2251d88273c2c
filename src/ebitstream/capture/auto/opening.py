"""The opening of an input: the ways in which it could be read, and what its readings are like."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from ebitstream.capture.auto import columns
from ebitstream.capture.formats import integers
from ebitstream.capture.formats.decoder import Decoder, Readings
from ebitstream.capture.formats.dumps import refuse_unnamed
from ebitstream.capture.formats.recognise import marked_format, recognise, small_samples
from ebitstream.capture.formats.scaling import FractionError, are_scaled, grid
from ebitstream.capture.options import MAX_SYMBOLS, TEXT_FORMATS, ReadOptions
from ebitstream.capture.reader import EMPTY, WINDOW, decoder_for
from ebitstream.capture.text.ambiguity import listed_width
from ebitstream.capture.text.table import BadLineError, keys_in, width_of
from ebitstream.errors import InputError
from ebitstream.support.encodings import encoding_of
from ebitstream.support.npy_header import npy_header

Fields = dict[str, Any]

_COLUMNS_TRIED = 16  # Each costs a pass over the opening.
_FEWEST_SHOTS = 64  # An array of fewer rows is more likely a few long traces.
_USUAL_SHOT = 32
"""Lines of more bits than this are more often a stream that was wrapped than shots."""


class Interpretation(NamedTuple):
    """One way to read an input, and what its readings are like."""

    fields: Fields
    """The fields of ``ReadOptions`` to add. They never include ``symbols`` or ``low_bits``."""
    bits: bool
    least: int
    greatest: int
    symbols: int | None
    """A number that covers these readings and likely later ones; None if that takes too many."""
    rising: bool = False
    """Whether nearly every step within a channel is upward, as between time tags."""
    smooth: bool = False
    """Whether the mean step within a channel is under a third of the mean deviation."""
    scaled: bool = False
    """Whether the readings skip values unevenly, so that their low bits are not to be trusted."""


def interpretations(opening: bytes, whole: bool, given: Mapping[str, Any]) -> list[Interpretation]:
    """The plausible ways to read an input, likeliest first. If there is none, says why."""
    if not opening:
        raise InputError(EMPTY)
    study = _Study(opening, whole, given)
    format = given.get("format") or marked_format(opening[:WINDOW])
    if format in TEXT_FORMATS:
        if not given.keys() & {"format", "column", "header_lines", "skip_bad_lines"}:
            refuse_unnamed(opening)
        return study.of_text()
    if format == "npy":
        return study.of_array(npy_header(opening)[0])
    zeros = len(opening) - len(opening.lstrip(b"\0") or b"\0")  # These tell nothing.
    head = opening[zeros // WINDOW * WINDOW :][:WINDOW]
    if not format and given.get("symbols", 2) > 256:  # The range may tell the byte order.
        with suppress(InputError):
            return [study.of({"format": recognise(head, ReadOptions(symbols=given["symbols"]))})]
    return study.of_each([{}] if format else list(_binary_formats(head)))


def _binary_formats(head: bytes) -> Iterator[Fields]:
    data = np.frombuffer(head, np.uint8)
    wide = integers.wide_format(head) or integers.suggested(head)
    if wide and integers.are_floats(head):
        raise InputError(
            "the input looks like floating-point numbers: save them with numpy.save; "
            f"if they are integers, give --format {wide}"
        )
    if wide:
        step = integers.common_step(integers.words(head, integers.INTEGERS[wide]))
        yield {"format": wide} | ({"step": str(step)} if step > 1 else {})
    if wide or (data.max() > 1 and not small_samples(data)):
        yield {"format": "packed"}
    yield {"format": "samples"}


class _Study:
    """Tries ways to read one opening, under the fields that the user gave."""

    def __init__(self, opening: bytes, whole: bool, given: Mapping[str, Any]) -> None:
        self._opening, self._whole = opening, whole
        later = ("keep_channels", "drop_channels", "whole_shots")  # These may need channels first.
        self._given = {name: value for name, value in given.items() if name not in later}
        self._ranged = "symbols" in given or "low_bits" in given
        self.shaped = "channels" in given or "column" in given

    def of_each(self, ways: list[Fields]) -> list[Interpretation]:
        """Those of the ways that work, or the complaint about the first."""
        found, faults = [], []
        for fields in ways:
            try:
                found.append(self.of(fields))
            except InputError as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        return found

    def of(self, fields: Fields) -> Interpretation:
        """The facts about the readings that these further fields give."""
        fields = {name: value for name, value in fields.items() if name not in self._given}
        options = self._given | fields
        if options.get("format") == "packed":
            _decoder(self._opening, self._whole, ReadOptions(**options))
            return Interpretation(fields, True, 0, 1, 2)
        fields, readings = self._in_steps(fields)
        least, greatest = int(readings.min()), int(readings.max())
        symbols = self._given.get("symbols") or _cover(readings, least, greatest, self._whole)
        bits = least >= 0 and greatest <= 1
        trend = _trend(readings, options.get("channels", 1))
        return Interpretation(fields, bits, least, greatest, symbols, *trend, are_scaled(readings))

    def of_array(self, shape: tuple[int, ...]) -> list[Interpretation]:
        """The rows of an array may be shots, lines of a table, or traces of one signal."""
        if self.shaped or len(shape) != 2 or min(shape) < 2:
            return [self.of({})]
        rows, width = shape
        table = self._table(width) if width <= _COLUMNS_TRIED else None
        shots = table or self.of({"channels": width})
        if width <= _USUAL_SHOT or (shots.bits and rows >= _FEWEST_SHOTS):
            return [shots]
        return [self.of({"column": "all"}), *[shots] * (rows >= _FEWEST_SHOTS)]

    def of_text(self) -> list[Interpretation]:
        """A text has one reading, but lines of bits may be shots or a stream that was wrapped."""
        encoding, mark = encoding_of(self._opening[:WINDOW])
        text = self._opening[mark:WINDOW].decode(encoding, "replace")
        lines = text.splitlines()
        lines = [line for line in lines[len(lines) // 4 : -1] if line.strip()] or lines
        rows = [re.findall(r"[^\s,;\"'\[\]]+", line) for line in lines]
        words = [word for row in rows for word in row]
        notation: Fields = {"format": "digits"} if _run_together(words, self._given) else {}
        if self._given.get("channels") == 1 and _only_bits(text.encode()) and "[" in text:
            notation = {"format": "digits"}  # As a flag, this keeps a list of shots one stream.
        if re.match(rb"0\r?\n", self._opening) and "header_lines" not in self._given:
            with suppress(InputError):  # A 0 that never comes again is the header of pandas.
                if (below := self.of({"header_lines": 1})).least > 0 and not below.rising:
                    return [below]
        if not self.shaped and (listed := listed_width(text)):
            with suppress(InputError):
                if (shots := self.of({"channels": listed})).bits:
                    return [shots]
        try:
            plain = self.of(notation)
        except InputError:
            body = "\n".join(lines)
            width, keys = max(mode(map(len, rows or [[]])), width_of(body.encode())), keys_in(body)
            if self.shaped or not (table := self._table(width if width > 1 else 0, keys)):
                raise
            return [table]
        widths = {len(re.sub("[, ]", "", "".join(row))) for row in rows}
        if self.shaped or not plain.bits or len(widths) != 1 or widths == {1} or len(rows) < 2:
            return [plain]
        (width,) = widths
        ways: list[Fields] = [notation | {"channels": width}, notation]
        return self.of_each(ways if width <= _USUAL_SHOT else ways[::-1])

    def _table(self, width: int, keys: Sequence[str] = ()) -> Interpretation | None:
        """The columns of a table, or the keys of a log, that hold the noise, as channels."""
        positions = [str(place + 1) for place in range(min(width, _COLUMNS_TRIED))]
        read, faults = {}, []
        for column in [*keys[:_COLUMNS_TRIED], *positions]:
            try:
                fields, readings = self._in_steps({"column": column})
                if len(readings) > 1:
                    read[column] = columns.described(readings, fields.get("step"))
            except (BadLineError, FractionError) as error:
                faults.append(error)
            except InputError:
                pass  # It is no column of numbers.
        chosen = columns.noisy(read)
        kind = read[chosen[0]].kind if chosen else None
        for fault in faults[::-1] if kind != "noise" else ():
            if kind != "events" or isinstance(fault, BadLineError):
                raise fault  # The noise is likely in the column that cannot be read.
        # A key's values may stand in a column too, and must not be read twice.
        chosen = [column for column in chosen if column in keys] or chosen
        if not chosen:
            return None
        if chosen == positions:
            return self.of({"channels": width})
        if len(chosen) > 1:
            try:
                return self.of({"column": ",".join(chosen), "channels": len(chosen)})
            except InputError:
                if chosen[0] not in keys:  # Keys may stand on different lines.
                    raise
        return self.of({"column": max(chosen, key=lambda name: read[name].surprise)})

    def _in_steps(self, fields: Fields) -> tuple[Fields, Readings]:
        """The readings, and the fields with a step added if they were scaled."""
        try:
            readings = self._readings(fields)
        except FractionError as error:
            if found := self._stepped(fields, error.steps):
                return found
            raise
        free = "step" not in self._given | fields and readings.itemsize > 1
        return (free and self._stepped(fields, grid(readings))) or (fields, readings)

    def _stepped(self, fields: Fields, steps: Iterable[str]) -> tuple[Fields, Readings] | None:
        for step in steps:
            try:
                return fields | {"step": step}, self._readings(fields | {"step": step})
            except BadLineError:
                raise
            except InputError:
                continue
        return None

    def _readings(self, fields: Fields) -> Readings:
        """The readings as bits if they are, or else as numbers of any size."""
        options = self._given | fields
        wider = {"symbols": 16} if options.get("format") == "digits" else {"low_bits": 16}
        if not self._ranged:
            try:
                readings = self._read(ReadOptions(**options))
                if "column" not in fields or readings.max() <= 1:  # A cell of 21 is not 2 and 1.
                    return readings
            except InputError:
                if _only_bits(self._opening[:WINDOW]):
                    raise
        return self._read(ReadOptions(**options if self._ranged else options | wider))

    def _read(self, options: ReadOptions) -> Readings:
        decoder = _decoder(self._opening, self._whole, options)
        parts = [decoder.readings(*part) for part in _parts(self._opening, self._whole)]
        if not sum(map(len, parts)):
            raise InputError("the input holds no samples")
        return np.concatenate(parts)


def _only_bits(head: bytes) -> bool:
    """Whether a text is bits run together, whose faults must not make numbers of them."""
    groups = re.findall(rb"\b[01]{2,}\b|\b[HTht]+\b", head)
    return 2 * sum(map(len, groups)) > sum(map(len, head.split()))


def _run_together(words: list[str], given: Mapping[str, Any]) -> bool:
    """Whether the words are groups of samples, such as dice, rather than a number each."""
    if given.keys() & {"format", "symbols", "low_bits", "column"} or not words:
        return False
    digits = set("".join(words).lower())
    if not digits <= set("0123456789abcdef") or digits <= {"0", "1"}:
        return False
    alike = {word[0] for word in words} == {word[-1] for word in words} and len(digits) < 10
    lengths = set(map(len, words))
    return max(lengths) > 20 or (alike and len(lengths) == 1 and lengths != {1})


def _trend(readings: Readings, channels: int) -> tuple[bool, bool]:
    """Whether the readings are rising, and whether they are smooth."""
    shots = readings[: min(len(readings), 2**20) // channels * channels].reshape(-1, channels)
    if len(shots) < 2:
        return False, False
    rising = np.sum(shots[1:] < shots[:-1]) < np.sum(shots[1:] > shots[:-1]) / 4
    levels = shots.astype(float)
    step, deviation = np.abs(np.diff(levels, axis=0)), np.abs(levels - levels.mean(axis=0))
    return bool(rising), bool(step.mean() < deviation.mean() / 3)


def _cover(readings: Readings, least: int, greatest: int, whole: bool) -> int | None:
    """The faces of a die, if no other can come; or else a power of two with room to spare."""
    if least >= 0 and greatest <= 1:
        return 2
    die = least in (0, 1) and greatest <= 256
    if die and ((whole and greatest <= 20) or np.mean(readings == greatest) > 0.2 / greatest):
        return max(3, greatest + 1 - least)
    if readings.itemsize == 1:
        return 256
    reach = max(greatest, -least) + (greatest - least) // 2
    symbols = min(2 ** (reach.bit_length() + (least < 0)), int(256**readings.itemsize))
    if symbols > MAX_SYMBOLS and greatest - least < MAX_SYMBOLS > max(greatest, -least):
        return MAX_SYMBOLS
    return symbols if symbols <= MAX_SYMBOLS else None


def _decoder(opening: bytes, whole: bool, options: ReadOptions) -> Decoder:
    decoder = decoder_for(opening[:WINDOW], whole and len(opening) < WINDOW, options)
    if decoder is None:
        raise InputError("no line at the start holds only samples; for a table, give --column")
    return decoder


def _parts(opening: bytes, whole: bool) -> Iterator[tuple[memoryview, bool]]:
    for start in range(0, len(opening), Decoder.block):
        end = start + Decoder.block
        yield memoryview(opening)[start:end], whole and end >= len(opening)
