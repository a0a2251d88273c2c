"""``ebitstream extract``: a filter from samples to exactly unbiased bits."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO, Literal

import typer

from ebitstream._support.atomic import replacing
from ebitstream.cli import capture_input, capture_options
from ebitstream.cli.console import SOURCE_FAILED, say
from ebitstream.errors import InputError, whole_number

if TYPE_CHECKING:
    from ebitstream.capture.auto.plan import Plan
    from ebitstream.capture.bit_writer import BitWriter
    from ebitstream.capture.formats.source import Source


@capture_options.with_flags
def command(
    file: capture_options.File = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            readable=False,
            help="Write here, and only if the run succeeds. Standard output if absent or -.",
        ),
    ] = None,
    auto: Annotated[
        bool, typer.Option("--auto", help="Choose whatever options are not given, by trying them.")
    ] = False,
    output_format: Annotated[
        Literal["packed", "text"] | None,
        typer.Option(help="8 bits a byte, or 0s and 1s. Packed, unless writing to a terminal."),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(metavar="K", help="Stop after K bits, reading no more than they need."),
    ] = None,
    *,
    order: capture_options.Order = None,
    restart: capture_options.Restart = None,
    given: dict[str, Any],
    no_check: Annotated[
        bool, typer.Option("--no-check", help="Go on even if the source does not fit the model.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to extract with. One a core if absent.")
    ] = None,
) -> None:
    """Turn biased samples into exactly unbiased bits.

    The bits are exact only if the source fits the model that --symbols, --order, --channels and
    --restart describe; --auto looks for one. Exit status: 0 done; 2 bad arguments or input; 3 the
    source failed a health check, gave no bits, or ended before --count.
    """
    from ebitstream.capture.auto.plan import Plan
    from ebitstream.capture.bit_writer import BitWriter
    from ebitstream.cli import choosing
    from ebitstream.cli.pump import ShortfallError
    from ebitstream.health import SourceError

    if count is not None:
        whole_number("--count", count)
    output = None if str(output) == "-" else output
    plan = Plan(given, order, restart)
    try:
        with capture_input.opened(file, given) as source, _writing(output, source) as stream:
            terminal = stream.isatty()
            if terminal and output_format == "packed":
                raise InputError("packed bits would garble the terminal; give -o FILE")
            writer = BitWriter(stream, text=terminal or output_format == "text", limit=count)
            plan = plan.reading(**source.given)
            if auto:
                plan = _searched(source, plan, count)
                more = {"--count": count, "--output-format": output_format, "-o": output}
                words = [str(word) for pair in more.items() if pair[1] is not None for word in pair]
                say(f"chose {choosing.named(plan)}; this gives the same bits again:")
                say(f"  {choosing.command_line(file, plan, words)}")
            try:
                remarks = _extract(source, plan, writer, stream, not no_check, threads)
            except InputError as error:
                if auto or "--auto" in str(error) or not choosing.could_read(source, plan):
                    raise
                raise InputError(f"{error}; or add --auto") from None
    except (SourceError, ShortfallError) as error:
        say(f"error: {error}")
        if isinstance(error, SourceError) and error.kind not in choosing.INCURABLE:
            say(_where_to_turn(auto, source.stored))
        if output and (output.is_file() or not output.exists()):
            say(f"nothing was written to {output}")
        elif isinstance(error, SourceError) and writer.bits_written:
            say(f"discard the {writer.bits_written:,} bits already written")
        raise typer.Exit(SOURCE_FAILED) from None
    for remark in remarks:
        say(remark)


def _searched(source: "Source", given: "Plan", count: int | None) -> "Plan":
    from ebitstream.cli import choosing
    from ebitstream.cli.pump import ShortfallError

    choice = choosing.chosen(source, given, to_the_end=count is None)
    if not (choice.outcome.passed or choice.outcome.too_short):
        alarm = f"{choice.outcome.error}\n" if choice.outcome.error else ""
        raise ShortfallError(alarm + choosing.why_nothing_works(choice, given))
    return choice.plan


def _where_to_turn(auto: bool, stored: bool) -> str:
    if not auto:
        return "add --auto to search for options that fit; `ebitstream check` tells more"
    cure = "leave out --count" if stored else "save a longer capture, and use --auto on the file"
    return f"the options were chosen on an opening that did not show this; {cure}"


def _extract(
    source: "Source",
    plan: "Plan",
    writer: "BitWriter",
    stream: BinaryIO,
    checked: bool,
    threads: int | None,
) -> list[str]:
    """Follow the plan. Returns what to say once the output is in place."""
    from ebitstream.cli.extract.report import commentary, scarcity, summary
    from ebitstream.cli.pump import ShortfallError, check_ahead, pump
    from ebitstream.extraction import Extractor
    from ebitstream.health import Monitor

    model = plan.model
    extractor = Extractor(
        model.symbols, model.order, model.channels, restart=model.restart, threads=threads
    )
    monitor = Monitor(**model.options()) if checked else None
    with capture_input.reader_of(source, plan.options) as reader:
        judged = bool(monitor and writer.limit and source.stored) and check_ahead(reader, model)
        # Bits would mingle with the echo of samples that are still being typed.
        typed = stream.isatty() and os.path.sameopenfile(source.fileno(), stream.fileno())
        with closing(writer), commentary(reader, extractor, writer, shown=not stream.isatty()):
            pump(reader, monitor, extractor, writer, hold=typed)
            reader.reach_checksum()
    remarks = [summary(reader.samples_read, writer)]
    if writer.limit is None and (
        why := scarcity(model, reader.samples_read, extractor.bits_written)
    ):
        if monitor and not monitor.too_short and not extractor.bits_written:
            raise ShortfallError(why)
        remarks.append(f"warning: {why}")
    if monitor and monitor.too_short and not judged:
        remarks.append("warning: the input was too short to judge whether it fits the model")
    return remarks


@contextmanager
def _writing(output: Path | None, source: "Source") -> Iterator[BinaryIO]:
    """Standard output, or a file that is kept only if the run succeeds; never the input."""
    if output is None or os.path.exists(output):
        read, written = os.fstat(source.fileno()), os.stat(output or sys.stdout.fileno())
        if source.stored and os.path.samestat(read, written):
            raise InputError("the output is the input file; write to another file")
    if output is None:
        yield sys.stdout.buffer
    else:
        with replacing(output) as stream:
            yield stream
