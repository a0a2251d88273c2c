"""The header of a ``.npy`` file, read without trusting it."""

import io
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ebitstream.errors import InputError

# Version 3.0 differs from 2.0 only in how the names of a record's fields are encoded.
_READERS = {
    (1, 0): npy.read_array_header_1_0,
    (2, 0): npy.read_array_header_2_0,
    (3, 0): npy.read_array_header_2_0,
}


def npy_header(head: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, whether the order is Fortran's, the type, and the header's length."""
    stream = io.BytesIO(head)
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(stream)
            if version in _READERS:
                return *_READERS[version](stream), stream.tell()
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError("the input has no valid .npy header; save it with numpy.save") from None
    raise InputError(
        f"the .npy file is marked as version {version[0]}.{version[1]}, which is unknown; "
        "save it again with numpy.save"
    )
