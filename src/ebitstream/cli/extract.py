"""``ebitstream extract``: a filter from samples to exactly unbiased bits."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ebitstream import capture
from ebitstream.cli import capture_options
from ebitstream.cli.capture_input import progress_line, source_of
from ebitstream.cli.console import SOURCE_FAILED, say

_output = partial(typer.Option, rich_help_panel="Output")
_checks = partial(typer.Option, rich_help_panel="Search and checks")


@capture_options.with_flags
def command(
    file: capture_options.File = None,
    auto: Annotated[
        bool, _checks("--auto", help="Choose whatever options are not given, by trying them.")
    ] = False,
    no_check: Annotated[
        bool, _checks("--no-check", help="Go on even if the source does not fit the model.")
    ] = False,
    output: Annotated[
        Path | None,
        _output(
            "--output",
            "-o",
            metavar="FILE",
            readable=False,
            help="Write here, and only if the run succeeds. Standard output if absent or -.",
        ),
    ] = None,
    output_format: Annotated[
        Literal["packed", "text", "hex"] | None,
        _output(help="8 bits a byte, 0s and 1s, or hex. Packed, unless writing to a terminal."),
    ] = None,
    count: Annotated[
        int | None,
        _output(metavar="K", help="Stop after K bits, reading no more than they need."),
    ] = None,
    *,
    order: capture_options.Order = None,
    restart: capture_options.Restart = None,
    given: dict[str, Any],
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to extract with. One a core if absent.")
    ] = None,
) -> None:
    """Turn biased samples into exactly unbiased bits.

    The bits are exact only if the source fits the model that --symbols, --order, --channels and
    --restart describe; --auto looks for one. Exit status: 0 done; 2 bad arguments or input; 3 the
    source failed a health check, gave no bits, or ended before --count.
    """
    from ebitstream.health import SourceError

    piped = output is None or str(output) == "-"
    with source_of(file) as source:
        # A line of progress would mingle with bits on the terminal, or with typed samples.
        typed = not isinstance(source, Path) and source.isatty()
        try:
            with progress_line(counts=not (typed or (piped and sys.stdout.isatty()))) as show:
                capture.extract_file(
                    source,
                    sys.stdout.buffer if piped else output,
                    auto=auto,
                    check=not no_check,
                    count=count,
                    output_format=output_format,
                    threads=threads,
                    progress=show,
                    on_message=say,
                    order=order,
                    restart=restart,
                    **given,
                )
        except SourceError as error:
            say("\n".join([f"error: {error}", *getattr(error, "__notes__", [])]))
            raise typer.Exit(SOURCE_FAILED) from None
