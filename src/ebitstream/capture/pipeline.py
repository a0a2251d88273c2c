"""The one loop: read a chunk, check it, extract from it, check that, and only then write."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from ebitstream.capture.bit_writer import BitWriter
from ebitstream.capture.reader import KEPT, Chunk, SampleReader
from ebitstream.capture.selection import origin
from ebitstream.errors import InputError
from ebitstream.extraction import Extractor
from ebitstream.extraction.extractor import feed_for_bytes
from ebitstream.extraction.model import Model
from ebitstream.health import Monitor, SourceError, findings
from ebitstream.health.trial import Outcome, Trial

CHECKED_FIRST = 1 << 20
"""This many samples of a file pass the checks before anything is written."""
DROUGHT = 1 << 14
"""After this many samples without a bit, ``--count`` stops creeping forward one at a time."""
PATIENCE = 3.0
"""A source that has kept us waiting for this many seconds in all is asked for a sign of life."""
ALREADY_FAIR = (
    "the input already looks like fair bits, so extraction adds nothing; "
    "it may have been whitened, or be pseudorandom"
)
_REMEMBERED = 1 << 16  # Readings: enough to forecast the yield, and to bet on their low bits.


class Pipeline:
    """Takes the samples of one reader through the checks and the extractor."""

    def __init__(
        self, reader: SampleReader, model: Model, *, check: bool = True, threads: int | None = None
    ) -> None:
        self.reader, self.model = reader, model
        self.extractor = Extractor(**model.options(), threads=threads)  # type: ignore[arg-type]
        self.monitor = Monitor(**model.options()) if check else None
        self._origin = origin(reader.options)
        self._first: list[Chunk] = []
        self._room = _REMEMBERED

    @property
    def too_short(self) -> bool:
        """Whether the checks have had too few samples to judge."""
        return bool(self.monitor and self.monitor.too_short)

    def run(
        self, writer: BitWriter, watch: Callable[[Chunk], None] = lambda _: None, hold: bool = False
    ) -> None:
        """Go on until the input ends, or the writer's limit is reached.

        ``watch`` sees each chunk of samples first. With ``hold``, nothing is written until the end.
        """
        reader, extractor, limit = self.reader, self.extractor, writer.limit
        stream = reader.stream
        chunks = iter(reader.read, None) if limit is None else self._on_demand(limit)
        if self.monitor and not stream.stored:
            chunks = self._while_alive(chunks, self.monitor)
        chunks = (self._checked(chunk, watch) for chunk in chunks)
        extract = self._to_bits if writer.format == "text" else self._to_bytes
        held: list[Chunk] = []
        # Only a file can be read ahead: a pipe might keep the bits before it waiting.
        for output in (_overlapped if stream.stored and limit is None else map)(extract, chunks):
            if output.size:
                held.append(self._checked_output(output))
            early = hold or (stream.stored and reader.samples_read < CHECKED_FIRST)
            last = stream.ended or (limit is not None and extractor.bits_written >= limit)
            while held and not early and not last:
                writer.write(held.pop(0))
        held.append(self._checked_output(Chunk(extractor.flush())))
        if self.monitor:
            self.monitor.finish()
        for output in held:
            writer.write(output)
        if limit is not None and extractor.bits_written < limit:
            raise self._shortfall(limit)

    def rehearse(self, watch: Callable[[Chunk], None] = lambda _: None) -> Outcome:
        """How a run would fare. Its bits are thrown away."""
        error = None
        with open(os.devnull, "wb") as nowhere:
            try:
                self.run(BitWriter(nowhere), watch)
            except SourceError as alarm:
                error = alarm
        return self.outcome(error)

    def outcome(self, error: SourceError | None = None) -> Outcome:
        """How the run has fared."""
        counts = self.reader.samples_read, self.extractor.bits_written
        return Outcome(self.model, *counts, error, self.too_short and not error)

    def opening(self) -> Chunk:
        """The first samples of the run, and the first readings."""
        chunks = [chunk for chunk in self._first if len(chunk.whole_readings())]
        chunks = chunks or [Chunk(np.empty(0, np.uint8))]
        readings = np.concatenate([chunk.whole_readings() for chunk in chunks])
        return Chunk(np.concatenate([chunk.data for chunk in chunks]), None, readings)

    def _checked(self, chunk: Chunk, watch: Callable[[Chunk], None]) -> Chunk:
        watch(chunk)
        if self._room:
            start = Chunk(chunk.data[: self._room], chunk.bitorder, chunk.readings)
            readings = start.whole_readings()[: self._room].copy()
            self._first.append(Chunk(start.samples().copy(), None, readings))
            self._room -= len(readings)
        if self.monitor and self._origin:
            self.monitor.update_readings(chunk.whole_readings(), self._origin)
        if self.monitor and chunk.bitorder:
            self.monitor.update_packed(chunk.data, bitorder=chunk.bitorder)
        elif self.monitor:
            self.monitor.update(chunk.data)
        return chunk

    def _to_bits(self, chunk: Chunk) -> Chunk:
        return Chunk(self.extractor.feed(chunk.samples()))

    def _to_bytes(self, chunk: Chunk) -> Chunk:
        if chunk.bitorder:
            return Chunk(self.extractor.feed_packed(chunk.data, bitorder=chunk.bitorder), "big")
        return Chunk(feed_for_bytes(self.extractor, chunk.data), "big")

    def _checked_output(self, chunk: Chunk) -> Chunk:
        if monitor := self.monitor:
            (monitor.update_output_packed if chunk.bitorder else monitor.update_output)(chunk.data)
        return chunk

    def _on_demand(self, count: int) -> Iterator[Chunk]:
        """The chunks that ``count`` bits need. Each must be fed before the next is asked for."""
        extractor, last_yield = self.extractor, 0
        while (written := extractor.bits_written) < count:
            dry = extractor.samples_read - last_yield
            needed = max(extractor.surely_needed(count - written), (dry - DROUGHT) // 16)
            if (chunk := self.reader.read(needed)) is None:
                return
            yield chunk
            if extractor.bits_written > written:
                last_yield = extractor.samples_read

    def _while_alive(self, chunks: Iterator[Chunk], monitor: Monitor) -> Iterator[Chunk]:
        """The chunks of a pipe, which may be too slow for the checks to come round themselves."""
        waited, due, asked = 0.0, PATIENCE, time.monotonic()
        for chunk in chunks:
            waited += min(time.monotonic() - asked, 0.5)  # One long wait may be the compiler's.
            yield chunk
            if waited >= due:
                due = waited + 0.5
                if len(unread := self.reader.undecided) >= 64 and len(set(unread)) == 1:
                    raise findings.constant(Model(), len(unread)).error(len(unread))
                monitor.check_alive()
            asked = time.monotonic()

    def _shortfall(self, count: int) -> SourceError:
        """The error of a source that has ended before ``count`` bits."""
        read, bits = self.reader.samples_read, self.extractor.bits_written
        cure = "collect more samples"
        if needed := self._samples_for(count):
            options = self.reader.options
            more = max(needed - read, 1) * options.every * options.channels / options.streams
            unit = 10 ** max(int(math.log10(more)) - 1, 0)  # Two digits are all that is known.
            cure = f"collect about {math.ceil(more / unit) * unit:,} more samples"
        message = f"the source ended after {bits:,} of {count:,} bits; {cure}, or lower --count"
        return too_few_bits(message, read)

    def _samples_for(self, count: int) -> float:
        """About how many samples like these give ``count`` bits; 0 if they give none.

        A short stream's first samples yield the least, so it is played over and over to find out.
        """
        trial = self.extractor
        if self._room:
            samples, channels = self.opening().data, self.model.channels
            samples = np.resize(samples[: len(samples) - len(samples) % channels], _REMEMBERED)
            trial = Extractor(**self.model.options())  # type: ignore[arg-type]
            while trial.bits_written < count and (start := trial.samples_read) < _REMEMBERED:
                trial.feed(samples[start : start + 1 + start // 32])
        return trial.samples_read * count / trial.bits_written if trial.bits_written else 0


def check_ahead(reader: SampleReader, model: Model) -> bool:
    """Check the start of a file, of which ``--count`` may read too little to judge.

    Returns whether there was enough of it.
    """
    trial, ahead, made = Trial(model), reader.again(), origin(reader.options)
    # A line that cannot be read is an error only if the run itself gets that far.
    with suppress(InputError):
        while (left := CHECKED_FIRST - ahead.samples_read) > 0 and not trial.error:
            if (chunk := ahead.read(min(left, 1024 + ahead.samples_read))) is None:
                trial.finish()
                break
            if made:
                trial.update_readings(chunk.whole_readings(), made)
            trial.update(chunk.samples())
    if trial.error:
        raise trial.error
    return not trial.monitor.too_short


def too_few_bits(message: str, position: int) -> SourceError:
    """The error of a source that passed the checks, and cannot give the bits that were wanted."""
    return findings.Finding("shortfall", 0, message).error(position)


def _overlapped(extract: Callable[[Chunk], Chunk], chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Like ``map``, on a thread of its own while this one writes, reads and checks.

    No more chunks wait than the reader's buffers allow. Each has passed the checks by then, since
    a source that has stuck could keep the extractor for minutes.
    """
    with ThreadPoolExecutor(1) as worker:
        jobs: deque[Future[Chunk]] = deque()
        for chunk in chunks:
            jobs.append(worker.submit(extract, chunk))
            if len(jobs) > KEPT:
                yield jobs.popleft().result()
        while jobs:
            yield jobs.popleft().result()
