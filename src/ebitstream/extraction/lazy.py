"""On-demand mode: ask for output, and read only the input that it takes."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ebitstream.errors import InputError, shown, whole_number
from ebitstream.extraction.chunks import Bits, as_array
from ebitstream.extraction.extractor import Extractor
from ebitstream.lattice import Lattice

_BATCH = 1 << 16  # Samples to a feed at most: few to hold in a list, and plenty to hide a call.


class OnDemand:
    """A lazy reader of unbiased bits, which can pause even in the middle of a carry.

    ``source`` is any iterable, possibly endless, of samples or of whole shots. The other arguments
    are those of ``Extractor``. Iterating gives one bit at a time.
    """

    def __init__(
        self,
        source: Iterable[Any],
        symbols: int = 2,
        order: int = 0,
        channels: int = 1,
        restart: int | None = None,
        *,
        lattice: Lattice | str = "pascal",
    ) -> None:
        if not isinstance(source, Iterable):
            raise InputError(f"source must be an iterable of samples; got {shown(source)}")
        if hasattr(source, "keys"):
            as_array(source)  # Refuses counts, with the reason.
        self._source = iter(source)
        self._stream = Extractor(symbols, order, channels, restart, lattice=lattice)
        self._items = 0
        self._waiting = bytearray()

    @property
    def samples_read(self) -> int:
        """The samples taken from the source so far."""
        return self._stream.samples_read

    def read(self, count: int) -> Bits:
        """The next ``count`` bits, one to a ``uint8``; fewer only if the source has ended."""
        count = whole_number("count", count)
        while len(self._waiting) < count:
            samples = min(self._stream.surely_needed(count - len(self._waiting)), _BATCH)
            items = samples * self._items // max(self.samples_read, 1)
            batch = list(islice(self._source, max(items, 1)))
            if not batch:
                break
            self._waiting += self._stream.feed(batch).tobytes()
            self._items += len(batch)
        bits = np.array(self._waiting[:count], np.uint8)
        del self._waiting[:count]
        return bits

    def __iter__(self) -> Iterator[int]:
        while len(bits := self.read(1)):
            yield int(bits[0])
