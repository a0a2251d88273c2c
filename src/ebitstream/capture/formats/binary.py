"""Decoders of binary data: packed bits, words of a fixed width, and arrays of them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.decoder import Decoder, Readings, off_step
from ebitstream.capture.formats.scaling import are_fractions, fraction_error
from ebitstream.capture.options import STEP_TOLERANCE, ReadOptions
from ebitstream.capture.text.table import column_numbers
from ebitstream.errors import InputError, shown
from ebitstream.support.npy_header import npy_header


class Packed(Decoder):
    """Eight samples to a byte, passed on as they are."""

    block = 8 << 20  # 2^26 samples: enough to share among the extractor's threads.

    def __init__(self, options: ReadOptions) -> None:
        super().__init__(options)
        self.bitorder = options.bit_order or "big"
        end = "most" if self.bitorder == "big" else "least"
        self.description = f"packed bits, {end} significant first"

    def readings(self, data: memoryview, last: bool) -> Readings:
        return np.frombuffer(data, np.uint8)

    def bytes_for(self, samples: int) -> int:
        return -(-samples // 8)


class Words(Decoder):
    """Readings of a fixed width."""

    block = 4 << 20  # Smaller, since each reading may be widened to 8 bytes on its way.

    def __init__(self, dtype: Any, description: str, options: ReadOptions) -> None:
        super().__init__(options)
        self.description = description
        self._dtype: np.dtype[Any] = np.dtype(dtype)
        self._record = self._dtype.itemsize
        self._rest = b""

    def readings(self, data: memoryview, last: bool) -> Readings:
        if self._rest:
            data = memoryview(self._rest + data)
        end = len(data) - len(data) % self._record
        self._rest = bytes(data[end:])
        if last and self._rest:
            raise InputError(
                f"the input ends in the middle of a {self._record}-byte sample; "
                f"check --format, or cut off the last {len(self._rest)} byte(s)"
            )
        return self._in_steps(self._numbers(np.frombuffer(data[:end], self._dtype)))

    def bytes_for(self, samples: int) -> int:
        return samples * self._dtype.itemsize - len(self._rest)

    def _numbers(self, words: NDArray[Any]) -> NDArray[Any]:
        return words

    def _in_steps(self, numbers: NDArray[Any]) -> Readings:
        """The numbers as whole multiples of the converter's step, or of 1."""
        step, whole = self.options.step_size, numbers.dtype.kind != "f"
        if whole and not step:
            return numbers
        readings: Readings
        if whole and step.is_integer() and step <= np.iinfo(numbers.dtype).max:
            readings, excess = np.divmod(numbers, int(step))
            good = excess == 0
        else:
            # Up to 2^48 steps, a double still shows a sixteenth of one.
            exact = 2.0**48 if step else min(2.0 ** (np.finfo(numbers.dtype).nmant + 1), 2.0**62)
            with np.errstate(all="ignore"):
                steps = numbers.astype(float) / step if step else numbers
                near = np.abs(np.rint(steps) - steps) <= (STEP_TOLERANCE if step else 0)
                good, readings = near & (np.abs(steps) <= exact), np.rint(steps).astype(np.int64)
        if not good.all():
            index = int(np.argmin(good))
            problem = off_step(self.options) if step else "is not an exact whole number"
            what = f"{self.place(index)}: {numbers[index]} {problem}"
            if not step and are_fractions(numbers):
                raise fraction_error(what, numbers)
            raise InputError(what if step else f"{what}; mend or remove it")
        return readings


class Container(Words):
    """The rows of a container: ``length`` bytes after a header, or all if that is None."""

    name: str
    """The kind of file, for messages."""

    def frame(self, header: int, width: int, length: int | None) -> None:
        """Say where the rows are, and how many readings each has."""
        self._header, self._width, self._left = header, width, length
        self._columns = None
        if self.options.column not in (None, "all"):
            self._columns = column_numbers(self.options.column or "", [], width)
            self._record *= width
            if self._record > self.block:
                raise InputError("--column takes rows of up to 4 MiB; save the column by itself")

    def readings(self, data: memoryview, last: bool) -> Readings:
        data, self._header = data[self._header :], max(0, self._header - len(data))
        if self._left is not None:
            data, trailer = data[: self._left], data[self._left :]
            self._left -= len(data)
            if (last and self._left) or not self._may_follow(trailer, last):
                raise InputError(
                    f"the {self.name} file is {'shorter' if self._left else 'longer'} than its "
                    "header says; copy it, or save it, again"
                )
        return super().readings(data, last)

    def _may_follow(self, trailer: memoryview, last: bool) -> bool:
        """Whether these further bytes after the last row are in order."""
        return not trailer

    def _numbers(self, words: NDArray[Any]) -> NDArray[Any]:
        if self._columns is None:
            return words
        return words.reshape(-1, self._width)[:, self._columns].ravel()


class Npy(Container):
    """A NumPy array, streamed row by row. Nothing is unpickled."""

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
