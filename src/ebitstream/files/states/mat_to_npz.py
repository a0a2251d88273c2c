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


def _convert(data: bytes, most: int) -> bytes:
    from scipy.io import loadmat, whosmat

    shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(data))}
    small = [name for name, shape in shapes.items() if math.prod(shape) <= most]
    values = loadmat(io.BytesIO(data), variable_names=small, simplify_cells=True) if small else {}
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        for variable in shapes:
            for name, array in _arrays(variable, values.get(variable), most):
                with archive.open(f"{name}.npy", "w") as stream:
                    np.save(stream, array)
    return result.getvalue()


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Windows, or a lower limit already.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    sys.stdout.buffer.write(_convert(sys.stdin.buffer.read(), int(sys.argv[1]) // 16))
