"""The loop of ``extract``: read a chunk, check it, extract from it, check that, and then write."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from ebitstream.capture.bit_writer import BitWriter
from ebitstream.capture.reader import Chunk, SampleReader
from ebitstream.errors import InputError
from ebitstream.extraction import Extractor
from ebitstream.extraction.model import Model
from ebitstream.health import Monitor, SourceError, findings
from ebitstream.health.trial import Outcome, Trial

CHECKED_FIRST = 1 << 20
"""This many samples of a file pass the checks before anything is written."""
DROUGHT = 1 << 14
"""After this many samples without a bit, ``--count`` stops creeping forward one at a time."""
PATIENCE = 3.0
"""A source that has kept us waiting for this many seconds in all is asked for a sign of life."""


class ShortfallError(Exception):
    """The source cannot give the bits that were wanted."""


def check_ahead(reader: SampleReader, model: Model) -> bool:
    """Check the start of a file, of which ``--count`` may read too little to judge.

    Returns whether there was enough of it.
    """
    trial, ahead = Trial(model), SampleReader(reader.source, reader.options, reader.note)
    # A line that cannot be read is an error only if the run itself gets that far.
    with suppress(InputError):
        while (left := CHECKED_FIRST - ahead.samples_read) > 0 and not trial.error:
            if (chunk := ahead.read(min(left, 1024 + ahead.samples_read))) is None:
                trial.finish()
                break
            trial.update(chunk.samples())
    if trial.error:
        raise trial.error
    return not trial.monitor.too_short


def rehearse(reader: SampleReader, model: Model, watch: Callable[[Chunk], None]) -> Outcome:
    """How ``extract`` would fare. ``watch`` sees each chunk of samples first."""
    trial = Trial(model)
    with open(os.devnull, "wb") as nowhere:
        try:
            pump(reader, trial.monitor, trial.extractor, BitWriter(nowhere, text=False), watch)
        except SourceError as error:
            trial.error = error
    trial.samples = reader.samples_read
    return trial.outcome()


def pump(
    reader: SampleReader,
    monitor: Monitor | None,
    extractor: Extractor,
    writer: BitWriter,
    watch: Callable[[Chunk], None] = lambda _: None,
    hold: bool = False,
) -> None:
    """Run until the input ends, or the writer's limit is reached. ``hold`` writes only then."""
    source, limit = reader.stream, writer.limit
    chunks: Iterator[Chunk]
    chunks = iter(reader.read, None) if limit is None else _on_demand(reader, extractor, limit)
    if monitor and not source.stored:
        chunks = _while_alive(chunks, reader, monitor)
    chunks = map(partial(_checked, monitor, watch), chunks)
    extract = partial(_extract, extractor, not writer.text)
    held: list[Chunk] = []
    # Only a file can be read ahead: a pipe might keep the bits before it waiting.
    for output in (_overlapped if source.stored and limit is None else map)(extract, chunks):
        if output.size:
            held.append(_checked_output(monitor, output))
        early = hold or (source.stored and reader.samples_read < CHECKED_FIRST)
        last = source.ended or (limit is not None and extractor.bits_written >= limit)
        while held and not early and not last:
            writer.write(held.pop(0))
    held.append(_checked_output(monitor, Chunk(extractor.flush())))
    if monitor:
        monitor.finish()
    for output in held:
        writer.write(output)
    if limit is not None and extractor.bits_written < limit:
        raise ShortfallError(
            f"the source ended after {extractor.bits_written:,} of {limit:,} bits; "
            "collect more samples, or lower --count"
        )


def _on_demand(reader: SampleReader, extractor: Extractor, count: int) -> Iterator[Chunk]:
    """The chunks that ``count`` bits need. Each must be fed before the next is asked for."""
    last_yield = 0
    while (written := extractor.bits_written) < count:
        dry = extractor.samples_read - last_yield
        chunk = reader.read(max(extractor.surely_needed(count - written), (dry - DROUGHT) // 16))
        if chunk is None:
            return
        yield chunk
        if extractor.bits_written > written:
            last_yield = extractor.samples_read


def _while_alive(
    chunks: Iterator[Chunk], reader: SampleReader, monitor: Monitor
) -> Iterator[Chunk]:
    """The chunks of a pipe, which may be too slow for the checks to come round by themselves."""
    waited, due, asked = 0.0, PATIENCE, time.monotonic()
    for chunk in chunks:
        waited += min(time.monotonic() - asked, 0.5)  # One long wait may be the compiler's.
        yield chunk
        if waited >= due:
            due = waited + 0.5
            if len(unread := reader.undecided) >= 64 and len(set(unread)) == 1:
                raise findings.constant(Model(), len(unread)).error(len(unread))
            monitor.check_alive()
        asked = time.monotonic()


def _checked(monitor: Monitor | None, watch: Callable[[Chunk], None], chunk: Chunk) -> Chunk:
    watch(chunk)
    if monitor and chunk.bitorder:
        monitor.update_packed(chunk.data, bitorder=chunk.bitorder)
    elif monitor:
        monitor.update(chunk.data)
    return chunk


def _checked_output(monitor: Monitor | None, chunk: Chunk) -> Chunk:
    if monitor:
        (monitor.update_output_packed if chunk.bitorder else monitor.update_output)(chunk.data)
    return chunk


def _extract(extractor: Extractor, packed: bool, chunk: Chunk) -> Chunk:
    if not packed:
        return Chunk(extractor.feed(chunk.samples()))
    if chunk.bitorder:
        return Chunk(extractor.feed_packed(chunk.data, bitorder=chunk.bitorder), "big")
    return Chunk(extractor._feed_for_bytes(chunk.data), "big")


def _overlapped(extract: Callable[[Chunk], Chunk], chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Like ``map``, on a thread of its own while this one writes, reads and checks.

    A chunk is finished before the second after it is read, as the reader's buffers require.
    """
    with ThreadPoolExecutor(1) as worker:
        job = None
        for chunk in chunks:
            before, job = job, worker.submit(extract, chunk)
            if before:
                yield before.result()
        if job:
            yield job.result()
