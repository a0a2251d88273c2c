"""What the calls on a capture share: opening it, reading it, and what the caller is told."""

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal, NamedTuple, cast

import numpy as np

from ebitstream.capture.formats.decoder import Samples
from ebitstream.capture.formats.source import Source
from ebitstream.capture.plan import Plan
from ebitstream.capture.reader import SampleReader
from ebitstream.errors import InputError, shown

File = str | os.PathLike[str] | BinaryIO
Stage = Literal["searching", "checking", "extracting"]


class Progress(NamedTuple):
    """How far a call has come.

    Attributes:
        stage: ``"searching"``, ``"checking"`` or ``"extracting"``.
        text: A line fit to show, such as ``"trying --order 2"``.
        share: The part of this stage that is done, from 0 to 1, or ``None`` if that is unknown.
    """

    stage: Stage
    text: str
    share: float | None = None


class Listener:
    """The caller's two callbacks, and the notes that the result will carry."""

    def __init__(
        self,
        progress: Callable[[Progress], None] | None = None,
        on_message: Callable[[str], None] | None = None,
    ) -> None:
        for name, callback in ("progress", progress), ("on_message", on_message):
            if callback is not None and not callable(callback):
                raise InputError(f"{name} must be a function, such as print; got {shown(callback)}")
        self.show = progress or (lambda _: None)
        self.tell = on_message or (lambda _: None)
        self.notes: list[str] = []

    def note(self, note: str) -> None:
        """Tell of something that is doubtful, or was left out."""
        self.notes.append(note)
        self.tell(note)


def read_samples(source: File, **options: Any) -> Samples:
    """The symbols that would reach the extractor, as one array. Nothing is checked.

    Channels are interleaved. The array holds the whole capture, one symbol to an element.

    Args:
        source: A path, or a file opened in binary mode.
        **options: As for ``extract_file``. ``order`` and ``restart`` are allowed and have no
            effect, so that a run's ``options`` can be given.
    """
    plan, listener = Plan.from_options(options), Listener()
    with opened(source, plan.fields, listener) as content:
        reader = SampleReader(content, plan.reading(**content.given).options, listener.note)
        return np.concatenate([chunk.samples().copy() for chunk in reader])


@contextmanager
def opened(file: File, given: Mapping[str, Any], listener: Listener) -> Iterator[Source]:
    """The content of a path, which is closed afterwards, or of a file, which is left open."""
    if (path := path_of(file, "source", "read")) is None:
        stream = cast(BinaryIO, file)
        yield Source(stream, given, None if is_terminal(stream) else listener.tell)
        return
    try:
        raw = open(path, "rb", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; name a file of samples") from None
    with raw:
        yield Source(raw, given, listener.tell)


@contextmanager
def reader_of(source: Source, plan: Plan, listener: Listener) -> Iterator[SampleReader]:
    """A reader from the source's first byte. What it left out is noted, however the block ends."""
    reader = SampleReader(source, plan.options, listener.note, listener.tell)
    try:
        yield reader
    finally:
        for remark in (reader.summary() or "").splitlines():
            listener.note(remark)


def path_of(file: Any, name: str, use: Literal["read", "write"]) -> str | None:
    """The path that ``file`` is, or None if it is an open binary file that is fit for the use."""
    if isinstance(file, str | os.PathLike):
        return os.fsdecode(file)
    mode, able = ("rb", "readable") if use == "read" else ("wb", "writable")
    if isinstance(file, io.TextIOBase) or not hasattr(file, use):
        cure = "; wrap bytes in io.BytesIO" if isinstance(file, bytes | bytearray) else ""
        raise InputError(
            f"{name} must be a path, or a file opened with {mode!r}; "
            f"got {type(file).__name__}{cure}"
        )
    if getattr(file, "closed", False) or (hasattr(file, "mode") and not getattr(file, able)()):
        raise InputError(f"{name} is closed, or not {able}; open it with {mode!r}")
    return None


def is_terminal(stream: BinaryIO) -> bool:
    return hasattr(stream, "isatty") and stream.isatty()


def status_of(file: Any) -> os.stat_result | None:
    """What the system knows of an open file; None for one that lives in memory."""
    try:
        return os.fstat(file.fileno())
    except (OSError, AttributeError):
        return None
