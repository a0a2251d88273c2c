"""Reading samples from a file or a pipe, in any format, in bounded memory.

The format is a function of the first ``WINDOW`` bytes alone. A slow pipe cannot wait for that
many, so until they have come it is read on a guess from fewer. Each better guess decodes the
input again from its start, and must find the samples that were already handed out.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ebitstream.capture.formats.binary import Npy, Packed, Words
from ebitstream.capture.formats.byte_stream import BinaryFile
from ebitstream.capture.formats.compression import CHECKED
from ebitstream.capture.formats.decoder import Decoder, Readings, Samples
from ebitstream.capture.formats.dumps import refuse_unnamed
from ebitstream.capture.formats.integers import INTEGERS, common_step, described, words
from ebitstream.capture.formats.recognise import doubt, header_doubt, is_text, recognise
from ebitstream.capture.formats.scaling import SCALED
from ebitstream.capture.formats.source import Source
from ebitstream.capture.formats.wav import Wav
from ebitstream.capture.options import BitOrder, ReadOptions
from ebitstream.capture.selection import Selection
from ebitstream.errors import InputError

WINDOW = 1 << 16  # Room for a long header and some hundreds of lines; the format rests on it.
KEPT = 3  # Chunks that may wait for the extractor, so that a long check does not leave it idle.
EMPTY = "the input is empty"
_EVIDENCE = 32  # So many random bytes are all printable less than once in 10^13 times.
_FIRM = 512  # An error in fewer bytes than this may come only from a guess made too early.
_EXPANDED_FOR_CHECKSUM = 1 << 26  # About a second of expanding.


class Chunk(NamedTuple):
    """Samples, one to an element, or eight to a byte if ``bitorder`` is set."""

    data: Samples
    bitorder: BitOrder | None = None
    readings: Readings | None = None
    """The whole readings that were taken in for these samples, unless they are the samples."""

    @property
    def size(self) -> int:
        """The number of samples."""
        return len(self.data) * (8 if self.bitorder else 1)

    def samples(self) -> Samples:
        """The samples, one to an element."""
        return np.unpackbits(self.data, bitorder=self.bitorder) if self.bitorder else self.data

    def whole_readings(self) -> Readings:
        """The readings, with their high bits, and with those that a selection passed over."""
        return self.samples() if self.readings is None else self.readings


class SampleReader:
    """Iterates over the chunks of a source, from its start. ``tell`` receives notes for the user.

    The line that says how the input is read goes to ``announce``, if that is given.
    Buffers are reused in turn: a chunk stays valid for ``KEPT`` more reads, and no longer.
    """

    def __init__(
        self,
        source: Source | BinaryFile,
        options: ReadOptions,
        tell: Callable[[str], None],
        announce: Callable[[str], None] | None = None,
    ) -> None:
        self.source = source if isinstance(source, Source) else Source(source, {})
        self.stream = self.source.stream()
        self.samples_read = 0
        """The number of symbols handed out."""
        self.options, self._tell, self._tell_format = options, tell, announce or tell
        self._selection = Selection(options) if options.selects else None
        self._ended = False
        self._told: set[str] = set()
        self._buffers = deque(np.empty(Packed.block, np.uint8).data for _ in range(KEPT + 1))
        self._decoder: Decoder | None = None
        self._head: bytes | None = b""
        """Everything read so far, until the format is settled."""
        self._guessed_at = 0
        self._given: list[Chunk] = []
        """What was handed out on a guess."""
        self._owed = np.empty(0, np.uint16)
        """The part of that which the present decoder has yet to find again."""

    def __iter__(self) -> Iterator[Chunk]:
        while (chunk := self.read()) is not None:
            if chunk.size:
                yield chunk

    def again(self) -> "SampleReader":
        """Another reader of the same stored source. Neither repeats what the other has told."""
        other = SampleReader(self.source, self.options, self._tell, self._tell_format)
        other._told = self._told
        return other

    def read(self, needed: int | None = None) -> Chunk | None:
        """The next chunk, possibly empty, or None after the last.

        With ``needed``, no more bytes are taken than that many samples could need.
        """
        if self._ended:
            return None
        if needed is not None and self._selection:
            needed = self._selection.samples_for(needed)
        if self._head == b"" and self.stream.at_hand(WINDOW):
            self._decoder = self._choose(self.stream.peek(WINDOW), final=True)
            self._head = None
            self._announce()
        size = self._decoder.block if self._decoder else Decoder.block
        if needed is not None and self._decoder:
            size = min(size, self._decoder.bytes_for(needed))
        elif needed is not None:  # Packed bits are the densest; a long header is not crept through.
            held = len(self._head or b"")
            size = min(size, max(needed // 8 - held, held // 16, self.stream.held))
        self._buffers.rotate()
        buffer = self._buffers[0][: max(1, size)]
        data = buffer[: self.stream.fill(buffer)]
        chunk = self._decode(data) if self._head is None else self._guess(self._head + data, data)
        if self._selection:
            chunk = _selected(chunk, self._selection)
        self.samples_read += chunk.size
        self._ended = self.stream.ended
        if self._ended and not self.samples_read:
            few = self._selection is not None
            raise InputError(f"the input holds {'too few' if few else 'no'} samples")
        return chunk

    def reach_checksum(self) -> None:
        """Test compressed data, whose checksum follows it, after a run that stopped early."""
        stream = self.stream
        kind = next((layer for layer in stream.layers if layer in CHECKED), None)
        if self._ended or not kind or stream.layers[0].endswith("JSON"):
            return
        left = _EXPANDED_FOR_CHECKSUM if stream.stored else 0
        while left > 0 and not stream.ended:
            left -= len(stream.read(Decoder.block))
        if not stream.ended:
            self.note(f"warning: the {kind} checksum was not reached; `{kind} -t` tests it")

    @property
    def undecided(self) -> bytes:
        """The bytes read from a pipe that has yet to show its format, or a first sample."""
        return b"" if self._given or self._head is None else self._head

    def summary(self) -> str | None:
        """What the user should know about input that was left out, or is in doubt."""
        remarks = self._decoder.remarks() if self._decoder else []
        if self._decoder and self._decoder.scaled:
            remarks.append(f"warning: {SCALED}")
        if self._ended and self._selection and (count := self._selection.unfinished):
            remarks.append(f"the last {count:,} sample(s) did not fill a shot, and were left out")
        return "\n".join(remarks) or None

    def _choose(self, head: bytes, final: bool) -> Decoder | None:
        """The decoder for an input that begins so. Unless ``final``, None if it is too early."""
        options = self.options
        whole = final and len(head) < WINDOW
        if not head:
            raise InputError(EMPTY)
        if not final and not _is_telling(head, options):
            return None
        if options.format and (whole or len(head) >= _EVIDENCE):
            self.note(doubt(head, options))
        if final:
            self.note(header_doubt(head, options))
        decoder = decoder_for(head, whole, options)
        if isinstance(decoder, Packed | Words) and self.stream.edits_lines():
            raise InputError(
                "the port is set up for text, and changes or drops some bytes; "
                "run `stty raw -echo < PORT` first"
            )
        if decoder is None and final:
            where = "the input" if whole else "the first 64 KiB"
            cure = "check --column" if options.column else "for a table, give --column"
            raise InputError(f"no line of {where} holds only samples; {cure}")
        return decoder

    def _guess(self, head: bytes, data: memoryview) -> Chunk:
        """Decode the start of a pipe, guessing afresh whenever it has grown by an eighth."""
        final = self.stream.ended or len(head) >= WINDOW
        self._head = None if final else head
        if self._decoder and not final and 8 * len(head) < 9 * self._guessed_at:
            try:
                return self._keep(self._decode(data))
            except InputError:
                pass  # A fresh guess may explain it.
        try:
            self._decoder, self._guessed_at = self._choose(head[:WINDOW], final), len(head)
            self._owed = np.concatenate([self._owed[:0], *(c.samples() for c in self._given)])
            chunk = self._decode(memoryview(head))
        except InputError:
            if final or self._given or len(head) >= _FIRM:
                raise
            self._decoder = None
            return Chunk(self._owed)
        if chunk.size or final:
            self._announce()
        return self._keep(chunk)

    def _keep(self, chunk: Chunk) -> Chunk:
        if chunk.size:
            self._given.append(Chunk(chunk.samples().copy()))
        return chunk

    def _decode(self, data: memoryview) -> Chunk:
        """The samples in ``data``, less those that an earlier guess has handed out."""
        if self._decoder is None:
            return Chunk(self._owed[:0])
        chunk = _decoded(self._decoder, data, self.stream.ended)
        if not len(self._owed):
            return chunk
        samples = chunk.samples()
        again, self._owed = self._owed[: len(samples)], self._owed[len(samples) :]
        if np.any(again != samples[: len(again)]) or (self.stream.ended and len(self._owed)):
            raise InputError(
                "the input began too slowly to recognise, and is in fact "
                f"{self._decoder.description}; discard the output so far, and give --format "
                "(and --header-lines for a title)"
            )
        return Chunk(samples[len(again) :], None, chunk.whole_readings()[len(again) :])

    def _announce(self) -> None:
        if self._decoder:
            steps = f", in steps of {self.options.step_size:g}" if self.options.step else ""
            low_bits = f", low bits kept: {n}" if (n := self.options.low_bits) else ""
            if digits := self.options.hex_digits:
                low_bits += f", as {digits} hex digits, each of which the checks call a sample"
            layers = "".join(f", from {layer}" for layer in self.stream.layers)
            self._once(
                self._tell_format, f"reading {self._decoder.description}{layers}{steps}{low_bits}"
            )

    def note(self, note: str | None) -> None:
        """Tell the user something, once."""
        self._once(self._tell, note)

    def _once(self, tell: Callable[[str], None], line: str | None) -> None:
        if line and line not in self._told:
            self._told.add(line)
            tell(line)


def read_opening(opening: bytes, whole: bool, options: ReadOptions) -> Chunk:
    """All that a reader would take from ``opening``, which is cut off anywhere unless ``whole``."""
    if not opening:
        raise InputError(EMPTY)
    decoder = decoder_for(opening[:WINDOW], whole and len(opening) < WINDOW, options)
    if decoder is None:
        raise InputError("no line at the start holds only samples; for a table, give --column")
    data, step = memoryview(opening), Decoder.block
    parts = [
        _decoded(decoder, data[start : start + step], whole and start + step >= len(data))
        for start in range(0, len(data), step)
    ]
    readings = None if options.bits else np.concatenate([part.whole_readings() for part in parts])
    chunk = Chunk(np.concatenate([part.samples() for part in parts]), None, readings)
    return _selected(chunk, Selection(options)) if options.selects else chunk


def _decoded(decoder: Decoder, data: memoryview, last: bool) -> Chunk:
    readings = decoder.readings(data, last)
    return Chunk(
        decoder.symbols(readings), decoder.bitorder, None if decoder.bitorder else readings
    )


def _selected(chunk: Chunk, selection: Selection) -> Chunk:
    samples = chunk.samples()
    return Chunk(selection.of(samples), None, samples if chunk.readings is None else chunk.readings)


def decoder_for(head: bytes, whole: bool, options: ReadOptions) -> Decoder | None:
    """The decoder for an input that begins with ``head``; None for a text with no samples yet."""
    format = options.format or recognise(head, options)
    options.check_suits(format)
    if format == "packed":
        return Packed(options)
    if format in INTEGERS:
        decoder = Words(INTEGERS[format], described(format), options)
        if options.bits and options.format is None:
            decoder.hint = "; for packed bits that begin with many zeros, give --format packed"
        elif not options.step and (step := common_step(words(head, INTEGERS[format]))) > 1:
            decoder.hint = f"; the readings are multiples of {step}, which --step {step} divides by"
        return decoder
    if format == "npy":
        return Npy(head, options)
    if format == "wav":
        return Wav(head, options)
    if not (options.format or options.column or options.header_lines or options.skip_bad_lines):
        refuse_unnamed(head)
    from ebitstream.capture.text.lines import text_decoder  # Loads Numba.

    return text_decoder(head, whole, options)


def _is_telling(head: bytes, options: ReadOptions) -> bool:
    """Whether so few bytes are worth a guess. A wrong one would stop the run later."""
    if options.format not in (None, "text"):
        return True
    if not any(head):
        return False
    digits = not options.long_readings and options.column is None
    if digits and options.format == "text":
        return True
    plain = digits and len(head) >= 4 and (max(head) <= 1 or (head.isascii() and is_text(head)))
    return plain or len(head) >= _EVIDENCE
