"""Opening the input of ``extract`` and ``check``."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ebitstream.capture import options
from ebitstream.cli.console import say
from ebitstream.errors import InputError

if TYPE_CHECKING:
    from ebitstream.capture.formats.source import Source
    from ebitstream.capture.reader import SampleReader


@contextmanager
def opened(file: Path | None, given: Mapping[str, Any]) -> Iterator["Source"]:
    """The file, or standard input."""
    from ebitstream.capture.formats.source import Source

    piped = file is None or str(file) == "-"
    if piped and sys.stdin is None:
        raise InputError("standard input is closed; name a file of samples")
    try:
        raw = open(0 if file is None or piped else file, "rb", buffering=0, closefd=not piped)  # noqa: SIM115
    except OSError as error:
        name = "standard input" if piped else file
        raise InputError(f"cannot read {name}: {error.strerror}; name a file of samples") from None
    with raw:
        if typed := piped and raw.isatty():
            say("type the samples, then Ctrl-D; or name a file")
        yield Source(raw, given, None if typed else say)


@contextmanager
def reader_of(source: "Source", how: options.ReadOptions) -> Iterator["SampleReader"]:
    """A reader from the source's first byte. Its notes go to standard error."""
    from ebitstream.capture.reader import SampleReader

    reader = SampleReader(source, how, say)
    try:
        yield reader
    finally:
        for remark in (reader.summary() or "").splitlines():
            say(remark)
