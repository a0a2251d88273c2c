"""What the decoders of all formats share: the way from readings to symbols."""

from abc import ABC, abstractmethod
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.scaling import are_scaled
from ebitstream.capture.options import BitOrder, ReadOptions
from ebitstream.errors import InputError

Samples = NDArray[np.unsignedinteger[Any]]
Readings = NDArray[np.integer[Any]]


class Decoder(ABC):
    """Turns bytes, cut anywhere, into readings, and those into symbols.

    The map to symbols never depends on the data: it is the reading modulo M, or its low bits.
    """

    description: str
    bitorder: BitOrder | None = None
    """Set if the readings are bytes of packed bits."""
    block = 1 << 20
    """A good number of bytes to feed at once."""
    hint = ""
    """Added to the message about a reading that is out of range."""
    numbered_at: str | None = None
    """The place of a 0 that may be a column's number."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self._count = 0
        self.scaled: bool | None = None if options.low_bits or options.differences else False
        """Whether the readings were scaled in a way that spoils these options; None at first."""
        self._ends: list[tuple[int, str]] = []
        """The least and the greatest reading so far, with their places."""

    @abstractmethod
    def readings(self, data: memoryview, last: bool) -> Readings:
        """The readings that ``data`` completes. The result may share its memory."""

    @abstractmethod
    def bytes_for(self, samples: int) -> int:
        """A number of further bytes that cannot hold more than ``samples`` samples need."""

    def place(self, index: int) -> str:
        """Where in the input one of the latest readings stands."""
        return f"sample {self._count + index + 1:,}"

    def remarks(self) -> list[str]:
        """What the user should know about input that was left out, or is in doubt."""
        return []

    def symbols(self, readings: Readings) -> Samples:
        """The symbols of the latest readings. The result may share their memory."""
        size = self.options.modulus
        dtype = np.min_scalar_type(size - 1)
        symbols: Samples = readings.astype(dtype, copy=False)
        if self.bitorder or not len(readings):
            return symbols
        fits = 256**readings.itemsize <= self.options.symbols
        if not fits and (bounds := self.options.bounds(signed=True)):
            self._check(readings, *bounds)
        self._count += len(readings)
        if self.scaled is None and len(readings) >= 1024:
            self.scaled = are_scaled(readings)
        if (
            not self._ends
            or self.options.low_bits
            or self._ends[0][0] < 0
            or self._ends[1][0] == size
        ):
            if size & (size - 1):
                return cast(Samples, (readings.astype(np.int32) % size).astype(dtype))
            if size < 256**dtype.itemsize:
                symbols = symbols & dtype.type(size - 1)
        return symbols

    def _check(self, readings: Readings, low: int, high: int) -> None:
        """Refuse a reading out of range, and two so far apart that symbols might be shared."""
        least, most = int(readings.min()), int(readings.max())
        if least < low or most > high:
            index = int(np.argmax((readings < low) | (readings > high)))
            problem = out_of_range(self.options) + self.hint
            raise InputError(f"{self.place(index)}: {readings[index]} {problem}")
        self._ends = self._ends or [(most + 1, ""), (least - 1, "")]
        if least < self._ends[0][0]:
            self._ends[0] = least, self.place(int(readings.argmin()))
        if most > self._ends[1][0]:
            self._ends[1] = most, self.place(int(readings.argmax()))
        (least, first), (most, second) = self._ends
        if most - least >= high and not self.options.low_bits:
            cure = "correct the file, or raise --symbols"
            if (least, first) == (0, self.numbered_at):
                cure = "if that 0 is the header that pandas writes, give --header-lines 1"
            raise InputError(
                f"the input has both {least} ({first}) and {most} ({second}), which is more than "
                f"{high:,} symbols can span; {cure}"
            )


def out_of_range(options: ReadOptions) -> str:
    """The end of the message about a reading that does not fit."""
    if options.low_bits:
        return "is out of range; set --symbols to the number of values that a reading can take"
    return (
        f"is out of range for {options.symbols:,} symbols; "
        "give --symbols M (6 for a die, 1024 for a 10-bit ADC) or --low-bits, "
        "or let `extract --auto` choose"
    )


def off_step(options: ReadOptions) -> str:
    """The end of the message about a reading that the converter cannot have given."""
    return (
        f"is not a whole number of steps of {options.step_size:g}; give --step in full, "
        "as in 3.3/4096, or leave it out and add --auto"
    )
