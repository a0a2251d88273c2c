"""``extract_file``: search if asked, run the pipeline, and say how it went."""

import io
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO, cast, get_args

import numpy as np

from ebitstream.capture.auto import choosing, low_bits
from ebitstream.capture.bit_writer import BitWriter, OutputFormat
from ebitstream.capture.formats.source import Source
from ebitstream.capture.pipeline import ALREADY_FAIR, Pipeline, check_ahead, too_few_bits
from ebitstream.capture.plan import Plan
from ebitstream.capture.session import (
    File,
    Listener,
    Progress,
    is_terminal,
    opened,
    path_of,
    reader_of,
    status_of,
)
from ebitstream.errors import InputError, one_of, true_or_false, whole_number
from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.extractor import MAX_THREADS, slow_steps
from ebitstream.extraction.model import Model
from ebitstream.health import SourceError
from ebitstream.support.atomic import replacing

_MANY_SLOW_STEPS = 10_000  # A source that fits its model takes a few dozen at most.


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """What ``extract_file`` did.

    Attributes:
        bits: The bits, one to a ``uint8``; ``None`` if they went to an ``output``.
        options: Given as ``**options``, with the same ``count``, these give the same bits with
            no search.
        notes: What the command would have warned of, or said that it left out.
        samples_read: How many samples gave the bits.
        bits_written: How many bits were delivered. Packed output ends with its last whole byte.
    """

    bits: Bits | None = field(repr=False)
    options: dict[str, Any]
    notes: list[str]
    samples_read: int
    bits_written: int


def extract_file(
    source: File,
    output: File | None = None,
    *,
    auto: bool = False,
    check: bool = True,
    count: int | None = None,
    output_format: OutputFormat | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    on_message: Callable[[str], None] | None = None,
    **options: Any,
) -> Run:
    """Read a capture, check it, extract from it and check the bits, as ``ebitstream extract`` does.

    Args:
        source: A path, or a file opened in binary mode, which is read from where it stands.
        output: A path or a binary file, to which the bits are streamed in bounded memory. A path
            is replaced only if the run succeeds. Without one, the bits are returned.
        auto: Choose the options that are not given, by trying them.
        check: Whether to stop a source that does not fit its model.
        count: Stop after this many bits, reading no more than they need.
        output_format: ``"packed"``, ``"text"`` or ``"hex"``. Packed, unless for a terminal.
        threads: As for ``Extractor``.
        progress: Called with a ``Progress`` as the work goes on, at times from another thread.
        on_message: Called with each line that the command writes to standard error, as it arises.
        **options: The command's other flags, with underscores: ``column="adc"``, ``low_bits=2``,
            ``order=1`` and so on.

    Raises:
        InputError: An argument is wrong, or the capture cannot be read.
        SourceError: The source failed a check. Or, with the ``kind`` ``"shortfall"``, it gave no
            bits or ended before ``count``. Discard what an open ``output`` has received.
    """
    if count is not None:
        count = whole_number("--count", count)
    if threads is not None:
        whole_number("threads", threads, 1, MAX_THREADS)
    if output_format is not None:
        one_of("--output-format", output_format, get_args(OutputFormat))
        if output is None:
            raise InputError("output_format needs an output; without one, the bits are returned")
    if output_format == "hex" and count and count % 4:
        raise InputError(f"a hex digit holds 4 bits; make --count a multiple of 4, not {count:,}")
    auto, check = true_or_false("auto", auto), true_or_false("check", check)
    asked, listener = Plan.from_options(options), Listener(progress, on_message)
    path = path_of(source, "source", "read")
    target = None if output is None else path_of(output, "output", "write")
    memory = io.BytesIO()
    with (
        opened(source, asked.fields, listener) as content,
        _writing(memory if output is None else output, content) as stream,
    ):
        format = "packed" if output is None else _format(stream, output_format)
        writer, plan = BitWriter(stream, format, count), asked.reading(**content.given)
        if auto:
            with _advised(None, target, writer):
                plan = choosing.usable_plan(content, asked, listener, to_the_end=count is None)
            more = {"--count": count, "--output-format": output_format, "-o": target}
            words = [str(word) for pair in more.items() if pair[1] is not None for word in pair]
            listener.tell(f"chose {plan}; this gives the same bits again:")
            listener.tell(f"  {plan.command(path, words)}")
        try:
            with _advised(_where_to_turn(auto, content.stored), target, writer):
                typed = _is_same_terminal(content, stream)
                pipeline, judged = _follow(plan, content, writer, listener, check, threads, typed)
                remarks = _remarks(pipeline, count, judged, "low_bits" in asked.fields)
        except InputError as error:
            if auto or "--auto" in str(error) or not choosing.could_read(content, plan):
                raise
            raise InputError(f"{error}; or add --auto") from None
    samples, bits = plan.counted(pipeline.reader.samples_read), None
    if output is None:
        bits = np.append(np.unpackbits(np.frombuffer(memory.getbuffer(), "u1")), writer.left_over)
    written = writer.bits_written if bits is None else len(bits)
    listener.tell(_summary(samples, writer.bits_written + len(writer.left_over), written))
    for remark in remarks:
        listener.note(remark)
    return Run(
        bits=bits,
        options=plan.keywords(),
        notes=listener.notes,
        samples_read=samples,
        bits_written=written,
    )


def _follow(
    plan: Plan,
    source: Source,
    writer: BitWriter,
    listener: Listener,
    check: bool,
    threads: int | None,
    hold: bool,
) -> tuple[Pipeline, bool]:
    """Extract under the plan. Also says whether enough of a file was checked ahead."""
    with reader_of(source, plan, listener) as reader:
        judged = check and bool(writer.limit) and source.stored and check_ahead(reader, plan.model)
        pipeline = Pipeline(reader, plan.model, check=check, threads=threads)
        with closing(writer), _commentary(pipeline, writer, listener):
            pipeline.run(writer, hold=hold)
            reader.reach_checksum()
    return pipeline, judged


def _remarks(pipeline: Pipeline, count: int | None, judged: bool, own_bits: bool) -> list[str]:
    """What to say once the output is in place. Raises if a sound source gave nothing."""
    outcome, options = pipeline.outcome(), pipeline.reader.options
    checked, warnings = pipeline.monitor is not None, []
    if count is None and (why := _scarcity(outcome.model, outcome.samples, outcome.bits)):
        if checked and not outcome.too_short and not outcome.bits:
            raise too_few_bits(why, outcome.samples)
        warnings.append(why)
    if outcome.too_short and not judged:
        warnings.append("the input was too short to judge whether it fits the model")
    if (
        checked
        and own_bits
        and (why := low_bits.doubt(pipeline.opening().whole_readings(), options))
    ):
        warnings.append(why)
    fair = checked and outcome.looks_fair and not (options.low_bits or options.selects)
    return [f"warning: {warning}" for warning in warnings] + [ALREADY_FAIR] * fair


@contextmanager
def _writing(output: File, source: Source) -> Iterator[BinaryIO]:
    """An open file, or a path that is kept only if the run succeeds; never the input."""
    path = path_of(output, "output", "write")
    written = status_of(output) if path is None else os.stat(path) if os.path.exists(path) else None
    read = status_of(source) if source.stored else None
    if read and written and os.path.samestat(read, written):
        raise InputError("the output is the input file; write to another file")
    if path is None:
        yield cast(BinaryIO, output)
    else:
        with replacing(path) as stream:
            yield stream


def _format(stream: BinaryIO, asked: OutputFormat | None) -> OutputFormat:
    if not is_terminal(stream):
        return asked or "packed"
    if asked == "packed":
        raise InputError("packed bits would garble the terminal; give -o FILE")
    return asked or "text"


def _is_same_terminal(source: Source, stream: BinaryIO) -> bool:
    """Whether bits would mingle with the echo of samples that are still being typed."""
    read, written = status_of(source), status_of(stream)
    return bool(is_terminal(stream) and read and written and os.path.samestat(read, written))


@contextmanager
def _advised(cure: str | None, target: str | None, writer: BitWriter) -> Iterator[None]:
    """Add to an alarm, as its notes, what to try next and what became of the output."""
    try:
        yield
    except SourceError as error:
        alarm = error.kind != "shortfall"
        error.__notes__ = [cure] if cure and alarm and error.kind not in choosing.INCURABLE else []
        if target and (os.path.isfile(target) or not os.path.exists(target)):
            error.add_note(f"nothing was written to {target}")
        elif alarm and writer.bits_written:
            error.add_note(f"discard the {writer.bits_written:,} bits already written")
        raise


def _where_to_turn(auto: bool, stored: bool) -> str:
    if not auto:
        return "add --auto to search for options that fit; `ebitstream check` tells more"
    cure = "leave out --count" if stored else "save a longer capture, and use --auto on the file"
    return f"the options were chosen on an opening that did not show this; {cure}"


@contextmanager
def _commentary(pipeline: Pipeline, writer: BitWriter, listener: Listener) -> Iterator[None]:
    """Report progress, and say when extraction becomes slow.

    A thread does both, since one chunk can then take minutes.
    """
    reader, done = pipeline.reader, threading.Event()

    def comment() -> None:
        told = last = False
        while True:
            part = writer.bits_written if writer.limit else reader.stream.bytes_read
            total = writer.limit or reader.source.size
            counts = f"{reader.samples_read:,} samples, {writer.bits_written:,} bits"
            listener.show(Progress("extracting", counts, min(part / total, 1) if total else None))
            if not told and slow_steps(pipeline.extractor) > _MANY_SLOW_STEPS:
                told = True
                listener.note(
                    "warning: the input has stuck or strayed far from its model, which makes "
                    "extraction far slower and the bits biased; stop, and try --auto"
                )
            if last:
                return
            last = done.wait(0.1)

    with ThreadPoolExecutor(1) as thread:
        comments = thread.submit(comment)
        try:
            yield
        finally:
            done.set()
        comments.result()  # Raises what a callback raised.


def _summary(samples: int, bits: int, written: int) -> str:
    line = f"{samples:,} samples gave {bits:,} bits ({bits / max(samples, 1):.4f} a sample)"
    if bits > written:
        line += f"; {bits - written} left over did not fill a byte, and were not written"
    return line


def _scarcity(model: Model, samples: int, bits: int) -> str | None:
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
