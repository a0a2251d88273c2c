"""The array in a ``.npy``, ``.npz`` or ``.mat`` file. Nothing is ever unpickled."""

import io
import math
import os
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import InputError, shown
from ebitstream.quantum.states import SIZES
from ebitstream.support.npy_header import npy_header

MAX_BYTES = 1_000_000
"""Of a plain file, and of one variable in an archive once expanded. A 64 by 64 matrix, the
largest, takes about a fifth of this as text."""
MAX_ARCHIVE_BYTES = 100_000_000  # A saved workspace may hold raw data too, and is read whole.
MAX_VARIABLES = 1_000  # Each may be expanded to see its shape: 1 GB of work at most.
ARCHIVES = (b"PK\3\4", b"PK\5\6", b"MATLAB 5", b"MATLAB 7")
_PICKLES = (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5")
_MAT_SECONDS = 120  # Far more than the largest file takes; a corrupt one may never end.
_PICKLED = (
    "it holds pickled Python objects, which could run code and are never loaded; save the matrix "
    'with np.save("rho.npy", np.array(rho, dtype=complex)), putting rho.full() for a QuTiP object '
    "or rho.reverse_qargs().data for a Qiskit one"
)


def from_binary(data: bytes, variable: str | None) -> NDArray[Any] | None:
    """The array that the file holds under that name, or None if it is none of these formats."""
    if data.startswith(_PICKLES):
        raise InputError(_PICKLED)
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        refuse_variable(variable)
        return _from_npy(data)
    if not data.startswith(ARCHIVES):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(data if data[:2] == b"PK" else _as_npz(data))) as archive:
            return _from_npz(archive, variable)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError):
        raise InputError("the .npz file is damaged; save it again") from None


def refuse_variable(variable: str | None) -> None:
    """For the formats that have no names."""
    if variable is not None:
        raise InputError("only .npz, .mat and JSON files have variables; leave out --variable")


def no_such_variable(variable: str, names: Iterable[str]) -> InputError:
    """The error for a name that the file lacks."""
    return InputError(f"it has no variable {shown(variable)}; it has {_listed(names)}")


def _listed(names: Iterable[str]) -> str:
    quoted = [shown(name) for name in names]
    return ", ".join(quoted[:12]) + ", ..." * (len(quoted) > 12) or "none"


def _from_npy(data: bytes) -> NDArray[Any]:
    shape, fortran_order, dtype, start = npy_header(data)
    if dtype.hasobject:
        raise InputError(_PICKLED)
    try:
        array = np.frombuffer(data, dtype, math.prod(shape), start)
        return array.reshape(shape, order="F" if fortran_order else "C")
    except (ValueError, TypeError, OverflowError):
        raise InputError("the .npy data are damaged or cut short; save the array again") from None


def _from_npz(archive: zipfile.ZipFile, variable: str | None) -> NDArray[Any]:
    members = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
    if not all(entry.filename.endswith(".npy") for entry in members.values()):
        raise InputError("of zip files only .npz is read; unpack it, or save a spreadsheet as CSV")
    if len(members) > MAX_VARIABLES:
        raise InputError(f"it has over {MAX_VARIABLES:,} variables; save the state by itself")
    if {"format", "shape", "data"} <= members.keys():
        raise InputError('it holds a sparse matrix; use np.save("rho.npy", rho.toarray())')

    def load(name: str) -> NDArray[Any]:
        if members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile  # The other methods are expanded with no limit.
        with archive.open(members[name]) as stream:
            data = stream.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES or (array := _from_npy(data)).dtype.kind not in "iufc":
            raise InputError(
                f"the variable {shown(name)} is not an array of numbers of at most {MAX_BYTES:,} "
                "bytes; save the state as one"
            )
        return array

    if variable is not None:
        if variable not in members:
            raise no_such_variable(variable, members)
        return load(variable)
    # Only the shape decides. The real part of a state is a state too, so its values must not.
    likely = []
    for name in members:
        with suppress(InputError):
            shape = load(name).squeeze().shape
            if shape and shape[-1] in SIZES:
                likely.append(name)
    if len(names := likely or [*members]) != 1:
        raise InputError(
            f"name the state with --variable (variable= in Python); it has {_listed(names)}"
        )
    return load(names[0])


def _as_npz(data: bytes) -> bytes:
    """A MATLAB file's variables. SciPy reads them in a process of its own, as it can crash."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's format 7.3 is not read; use save('rho.mat', 'rho', '-v7')")
    with suppress(subprocess.SubprocessError):
        return subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("mat_to_npz.py"), str(MAX_BYTES)],
            input=data,
            capture_output=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            timeout=_MAT_SECONDS,
            check=True,
        ).stdout
    raise InputError(
        "the .mat file is damaged, or expands too far; use save('rho.mat', 'rho', '-v7')"
    )
