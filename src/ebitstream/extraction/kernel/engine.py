"""One stream's state, and the kernel's route for each kind of clean input."""

from functools import cache
from typing import Any, Literal

import numpy as np

from ebitstream.extraction.chunks import Bits, Samples
from ebitstream.extraction.kernel.exact.fallback import surely_short
from ebitstream.extraction.kernel.models import saving
from ebitstream.extraction.kernel.models.forest import STRETCH, Forest
from ebitstream.extraction.kernel.plain.stream import run_packed
from ebitstream.extraction.kernel.tape import packed
from ebitstream.extraction.kernel.walker import Walker
from ebitstream.extraction.model import Model
from ebitstream.lattice import Lattice, Node
from ebitstream.support.cores import cores

_PACK_FROM = 1024  # Bits in a chunk, from which packing them pays.
_DEFAULT_THREADS = 8  # At most. Following the true walk is serial, and could not keep up with more.
_HEAP = 12 << 20  # Bytes: more than the largest array of a tile.


@cache
def _keep_the_heap() -> None:
    """Free one large untouched block, after which glibc keeps up to twice that for reuse.

    Otherwise it hands each tile's arrays back to the system, and faulting them in again costs a
    third as much as walking the tile.
    """
    np.empty(_HEAP, np.uint8)


class Engine:
    """A model goes to a forest. Plain bits take the fast route, or else the simple loop."""

    def __init__(self, model: Model, lattice: Lattice, threads: int | None) -> None:
        _keep_the_heap()
        self.walker = Walker(lattice)
        self.tape, self.fallback = self.walker.tape, self.walker.fallback
        self.threads = threads or min(cores(), _DEFAULT_THREADS)
        self.read = 0
        self._forest = None if model == Model() else Forest(model, self.tape, self.fallback)
        self._stretch = STRETCH * (self._forest.scale if self._forest else 1)
        self._fast = not lattice.young

    def surely_short(self, bits: int) -> int:
        """How many more steps surely emit fewer than ``bits``."""
        if not self._forest:
            return surely_short(bits, depth := self.walker.depth(), depth)
        walks = self._forest.walks  # Any other has yet to start, and so has no depth.
        depths = np.frexp(walks["x"])[1].astype(np.int64)
        for row in np.flatnonzero(np.isinf(walks["x"])):
            depths[row] = self.fallback.depth(Node(*walks[row].item()[:3]))
        return surely_short(bits, int(depths.max(initial=1)), int(depths.sum()))

    def run(self, samples: Samples) -> None:
        count = len(samples)
        if self._forest:
            size = self._stretch
            stretches = np.split(samples, range(size, count, size)) if count > size else [samples]
            self._forest.run(stretches, count, self.threads)
        elif self._fast and count >= _PACK_FROM:
            run_packed(self.walker, packed(samples, self.threads), count, self.threads)
        else:
            self.walker.run(samples)
        self.read += count

    def run_packed(self, data: Bits, bitorder: Literal["big", "little"]) -> None:
        size = self._stretch // 8
        stretches = (
            np.unpackbits(data[start : start + size], bitorder=bitorder)
            for start in range(0, len(data), size)
        )
        if self._forest:
            self._forest.run(stretches, 8 * len(data), self.threads)
            self.read += 8 * len(data)
        elif self._fast:
            run_packed(self.walker, data, 8 * len(data), self.threads, bitorder)
            self.read += 8 * len(data)
        else:
            for samples in stretches:
                self.run(samples)

    def saved(self) -> dict[str, Any]:
        return {
            "read": self.read,
            "written": self.tape.taken,
            "walks": self.walker.saved(),
            "forest": self._forest and saving.saved(self._forest),
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.read, self.tape.taken = saved["read"], saved["written"]
        walks = saved["walks"]
        if self._forest and saved["version"] == 1:  # Its one table held a model's walks too.
            model = self._forest.router.model
            saved = {"forest": saving.from_first_format(saved["router"], walks["table"], model)}
            walks = {**self.walker.saved(), "tape": walks["tape"]}
        self.walker.load(walks)
        if self._forest:
            saving.load(self._forest, saved["forest"], self.read)
