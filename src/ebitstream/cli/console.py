"""What the subcommands share: exit statuses, messages, progress, tables, pictures and JSON."""

import json
import math
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ebitstream.errors import InputError

CLAIM_FAILED = 1  # As a failed test or comparison ends in most commands.
BAD_INPUT = 2  # What Typer itself returns for a bad argument.
SOURCE_FAILED = 3  # Apart from 2, so that a script can tell a bad source from a bad call.

_drawn = 0
"""The width of the line of progress that the terminal shows."""


def printable(text: str) -> str:
    """``text`` with control characters escaped, so that a file name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Write a line of plain text to standard error. The work goes on if nobody is listening."""
    _write(f"{_erased()}{printable(message)}\n")


@contextmanager
def progress(*, log: bool = True) -> Iterator[Callable[[str, float | None], None]]:
    """Gives a function that shows what is being done, and the share done if that is known.

    A terminal gets one line, redrawn and at last erased. Anything else gets a line once the work
    has taken two seconds and then ever more rarely, or nothing without ``log``.
    """
    terminal, start = sys.stderr.isatty(), time.monotonic()
    due = start if terminal else start + 2 if log else math.inf

    def show(what: str, share: float | None = None) -> None:
        global _drawn
        nonlocal due
        if (now := time.monotonic()) < due:
            return
        line = what if share is None else f"{what}: {min(share, 1):.0%}"
        if terminal:
            line = printable(line)[: shutil.get_terminal_size().columns - 1]
            _write(_erased() + line)
            due, _drawn = now + 0.1, len(line)
        else:
            say(f"{line} ...")
            due = now + min(now - start, 30)

    try:
        yield show
    finally:
        _write(_erased())


def _erased() -> str:
    """What to write to take the line of progress off the terminal."""
    global _drawn
    width, _drawn = _drawn, 0
    return f"\r{' ' * width}\r" if width else ""


def _write(text: str) -> None:
    with suppress(OSError):
        print(text, end="", file=sys.stderr, flush=True)


def check_plot(plot: Path | None, files: Sequence[Path]) -> None:
    """Refuse a picture that would take the place of an input."""
    if plot and plot.exists() and any(file.exists() and plot.samefile(file) for file in files):
        raise InputError(f"--plot would overwrite the input file {plot}; name another file")


def print_json(report: object) -> None:
    """Write a report to standard output as strict JSON."""
    print(json.dumps(report, indent=2, allow_nan=False))


def print_fields(rows: Sequence[tuple[str, str]]) -> None:
    """Write labels and their values, one to a line, with the values aligned."""
    width = max(len(label) for label, _ in rows)
    print("\n".join(f"{label:{width}}  {value}" for label, value in rows), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 0) -> None:
    """Write a table of plain text. The first ``left`` columns are aligned left, the rest right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        table.add_column(title, justify="left" if column < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    width = None if sys.stdout.isatty() else 160
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as text:  # Rich itself would turn a closed pipe into status 1.
        console.print(table)
    print(text.get(), end="")
