"""The loop of ``extract``: read a chunk, check it, extract from it, and only then write."""

from collections.abc import Callable

from ebitstream.extraction import Extractor
from ebitstream.files.samples import Chunk, SampleReader
from ebitstream.files.writers import BitWriter
from ebitstream.health import Monitor

CHECKED_FIRST = 1 << 20
"""Unless the input pauses, this many samples pass the checks before anything is written."""
DROUGHT = 1 << 14
"""After this many samples without a bit, ``--count`` stops creeping forward one at a time."""


class SourceEndedError(Exception):
    """The source ended before the writer's limit was reached."""


def pump(
    reader: SampleReader,
    monitor: Monitor | None,
    extractor: Extractor,
    writer: BitWriter,
    progress: Callable[[], None],
) -> None:
    """Run until the input ends, or the writer's limit is reached."""
    held: list[Chunk] = []
    last_yield = 0
    while not reader.stream.ended:
        needed = None
        if writer.limit is not None:
            if extractor.bits_written >= writer.limit:
                break
            dry = extractor.samples_read - last_yield
            needed = extractor.surely_needed(writer.limit - extractor.bits_written)
            needed = max(needed, (dry - DROUGHT) // 16)
        if held and (reader.samples_read >= CHECKED_FIRST or not reader.stream.ready()):
            _write(held, writer)
        if (chunk := reader.read(needed)) and chunk.size:
            if monitor:
                _check(monitor, chunk)
            if (output := _extract(extractor, chunk, packed=not writer.text)).size:
                held.append(output)
                last_yield = extractor.samples_read
        progress()
    if monitor:
        monitor.finish()
    _write([*held, Chunk(extractor.flush())], writer)
    if writer.limit is not None and extractor.bits_written < writer.limit:
        raise SourceEndedError(
            f"the source ended after {extractor.bits_written:,} of {writer.limit:,} bits; "
            "collect more samples, or lower --count"
        )


def _check(monitor: Monitor, chunk: Chunk) -> None:
    if chunk.bitorder:
        monitor.update_packed(chunk.data, bitorder=chunk.bitorder)
    else:
        monitor.update(chunk.data)


def _extract(extractor: Extractor, chunk: Chunk, packed: bool) -> Chunk:
    if chunk.bitorder and packed:
        return Chunk(extractor.feed_packed(chunk.data, bitorder=chunk.bitorder), "big")
    return Chunk(extractor.feed(chunk.samples()))


def _write(held: list[Chunk], writer: BitWriter) -> None:
    for output in held:
        writer.write(output)
    held.clear()
