"""Writing a file so that a failure leaves what was there before."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ebitstream.errors import InputError

_unfinished: set[Path] = set()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only if the block ends without an error.

    Until then only its owner can read it. A device, a named pipe or an open descriptor cannot be
    replaced, and is written directly.
    """
    given = Path(path)
    with _explained(given):
        old = _status(given)
    if old and stat.S_ISDIR(old.st_mode):
        raise InputError(f"{given} is a directory; name a file to write")
    descriptor = re.fullmatch(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+", str(given))
    if descriptor or (old and not stat.S_ISREG(old.st_mode)):
        with given.open("ab" if descriptor else "wb") as stream:
            yield stream
        return
    if old and not os.access(given, os.W_OK):
        raise InputError(f"{given} is read-only; name another file to write")
    target = Path(os.path.realpath(given))
    with _explained(given), _scratch(target) as probe:
        probe.touch(exist_ok=False)  # Shows the permissions that a new file gets here.
        model = old or probe.stat()
    with _scratch(target) as partial:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
            yield stream
        _copy_permissions(model, partial)
        partial.replace(target)


def remove_unfinished() -> None:
    """Remove the files still being written, for a process that is about to end at once."""
    for path in list(_unfinished):
        with suppress(OSError):
            path.unlink()


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    path = target.with_name(f".ebitstream-{os.urandom(6).hex()}.part")
    _unfinished.add(path)
    try:
        yield path
    finally:
        with suppress(OSError):
            path.unlink()
        _unfinished.discard(path)


@contextmanager
def _explained(given: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {given}: {error.strerror}; name a file in a folder you can write to"
        ) from None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _copy_permissions(model: os.stat_result, path: Path) -> None:
    mode = stat.S_IMODE(model.st_mode)
    if hasattr(os, "chown"):
        try:
            os.chown(path, -1, model.st_gid)
        except OSError:  # The file stays in another group, which was never meant to read it.
            mode &= ~stat.S_IRWXG
        with suppress(OSError):
            os.chown(path, model.st_uid, -1)
    with suppress(OSError):  # Some file systems have no permissions.
        path.chmod(mode)
