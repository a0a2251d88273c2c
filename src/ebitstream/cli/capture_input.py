"""What ``extract`` and ``check`` share: their input, and showing the library's progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from ebitstream.cli.console import progress, say
from ebitstream.errors import InputError

if TYPE_CHECKING:
    from ebitstream.capture import Progress


@contextmanager
def source_of(file: Path | None) -> Iterator[Path | BinaryIO]:
    """The file's path, or standard input without a buffer, so that no more is taken than needed."""
    if file is not None and str(file) != "-":
        yield file
        return
    if sys.stdin is None:
        raise InputError("standard input is closed; name a file of samples")
    try:
        raw = open(0, "rb", buffering=0, closefd=False)  # noqa: SIM115
    except OSError as error:
        cause = error.strerror
        raise InputError(f"cannot read standard input: {cause}; name a file of samples") from None
    with raw:
        if raw.isatty():
            say("type the samples, then Ctrl-D; or name a file")
        yield raw


@contextmanager
def progress_line(counts: bool = True) -> Iterator[Callable[["Progress"], None]]:
    """Shows a search's progress anywhere, and the ``counts`` of a run only on a terminal."""
    with progress() as logged, progress(log=False) as drawn:

        def show(step: "Progress") -> None:
            if step.stage == "searching":
                logged(step.text, step.share)
            elif counts:
                drawn(step.text, step.share)

        yield show
