"""A script that turns a MATLAB file on standard input into a ``.npz`` on standard output.

Its argument is the most bytes that a variable may take. A structure's fields get dotted names.
What is not a small array of numbers keeps its name, and becomes an empty string.
"""

import io
import math
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MEMORY = 900 << 20  # Room for SciPy and a few copies of the largest file.


def _arrays(name: str, value: Any, most: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for field, member in value.items():
            yield from _arrays(f"{name}.{field}", member, most)
        return
    small = math.prod(getattr(value, "shape", [most + 1])) <= most
    if small and hasattr(value, "toarray"):
        value.check_format()
        value = value.toarray()
    if not small or value.dtype.kind not in "iufc":
        value = np.array("")
    elif value.ndim == 3 and value.shape[0] == value.shape[1]:
        value = np.moveaxis(value, 2, 0)  # MATLAB stacks matrices along the last axis.
    yield name, value


def _variables(data: bytes, most: int) -> Iterator[tuple[str, Any]]:
    """Each variable by itself, so that one which SciPy cannot read does not hide the others."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    for name, file in varmats_from_mat(io.BytesIO(data)):
        if name in ("None", ""):  # A string, datetime or table; and where MATLAB keeps those.
            continue
        ((_, shape, _),) = whosmat(file)
        small = math.prod(shape) <= most
        yield name, loadmat(file, simplify_cells=True)[name] if small else None


def _convert(data: bytes, most: int) -> bytes:
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        for variable, value in _variables(data, most):
            for name, array in _arrays(variable, value, most):
                with archive.open(f"{name}.npy", "w") as stream:
                    np.save(stream, array)
    return result.getvalue()


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Windows, or a lower limit already.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    sys.stdout.buffer.write(_convert(sys.stdin.buffer.read(), int(sys.argv[1]) // 16))
