"""What the subcommands share: exit statuses, messages, tables and JSON."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

CLAIM_FAILED = 1
BAD_INPUT = 2
SOURCE_FAILED = 3


def printable(text: str) -> str:
    """``text`` with control characters escaped, so that a file name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Write a line of plain text to standard error. The work goes on if nobody is listening."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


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
