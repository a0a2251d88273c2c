"""What ``extract`` says while it runs, and about its yield."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ebitstream.capture.bit_writer import BitWriter
from ebitstream.capture.reader import SampleReader
from ebitstream.cli.console import progress, say
from ebitstream.extraction import Extractor
from ebitstream.extraction.model import Model

_MANY_DEEP_STEPS = 10_000  # A source that fits its model takes a few dozen at most.


@contextmanager
def commentary(
    reader: SampleReader, extractor: Extractor, writer: BitWriter, shown: bool
) -> Iterator[None]:
    """Show progress if a terminal is free for it, and say when extraction becomes slow.

    A thread does both, since one chunk can then take minutes.
    """
    source, done = reader.stream.fileno(), threading.Event()
    shown = shown and sys.stderr.isatty() and not os.isatty(source)
    size = os.fstat(source).st_size if reader.stream.stored else 0

    def comment() -> None:
        told = False
        with progress(log=False) as show:
            while True:
                if shown:
                    part, total = (
                        (writer.bits_written, writer.limit)
                        if writer.limit
                        else (reader.stream.bytes_read, size)
                    )
                    counts = f"{reader.samples_read:,} samples, {writer.bits_written:,} bits"
                    show(counts, part / total if total else None)
                if not told and extractor._engine.referee.deep_steps > _MANY_DEEP_STEPS:
                    told = True
                    say(
                        "warning: the input has stuck or strayed far from its model, which makes "
                        "extraction hundreds of times slower and the bits biased; "
                        "stop, and try --auto"
                    )
                if done.is_set():
                    return
                done.wait(0.1)

    thread = threading.Thread(target=comment)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def summary(samples: int, writer: BitWriter) -> str:
    bits = writer.bits_written + writer.left_over
    line = f"{samples:,} samples gave {bits:,} bits ({bits / max(samples, 1):.4f} a sample)"
    if writer.left_over:
        line += f"; {writer.left_over} left over did not fill a byte, and were not written"
    return line


def scarcity(model: Model, samples: int, bits: int) -> str | None:
    """Why a run gave no bits, or very few for its model; None if it gave a fair number."""
    share = bits / max(samples, 1) / model.digits
    if share >= 0.2:
        return None
    what = "very few bits came out" if bits else "no bits came out"
    counted = model.channels * model.contexts * model.symbols
    if model.restart and model.block < min(samples, 4 * counted):
        return f"{what}: a block is too short for this model; raise --restart, or try --auto"
    if share < 0.05 and samples < 4 * counted:
        cure = "collect more, or try --auto" if model != Model() else "collect more"
        return f"{what}: the samples are too few for this model; {cure}"
    if share < 0.01:
        return f"{what}: under this model the samples are nearly all predictable; check the device"
    return None
