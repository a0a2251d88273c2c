"""The decoder of NumPy's ``.npy``. Nothing is unpickled."""

import math

import numpy as np

from ebitstream._support.npy_header import npy_header
from ebitstream.capture.formats.binary import Rows
from ebitstream.capture.options import ReadOptions
from ebitstream.errors import InputError, shown


class Npy(Rows):
    """An array, streamed row by row."""

    name = ".npy"

    def __init__(self, head: bytes, options: ReadOptions) -> None:
        shape, by_column, dtype, header = npy_header(head)
        if dtype.kind not in "biuf" or len(shape) not in (1, 2) or min(shape) < 0:
            raise InputError(
                f"the .npy file holds {dtype.name} values of shape {shown(shape)}; "
                "save a 1-D or 2-D array of integers"
            )
        width = max(1, shape[1]) if len(shape) == 2 else 1
        if by_column and len(shape) == 2 and min(shape) > 1:
            raise InputError(
                "the .npy file is stored column by column; save numpy.ascontiguousarray(array)"
            )
        if options.column is None and width not in (1, options.channels) and shape[0] > 1:
            raise InputError(
                f"the array has {width:,} columns; give --channels {width} if each "
                "row is one shot, --column N to read one, or --column all for a single stream"
            )
        description = f"a NumPy array of {dtype.name}, shape {shape}"
        super().__init__(np.uint8 if dtype.kind == "b" else dtype, description, options)
        self.frame(header, width, math.prod(shape) * dtype.itemsize)
