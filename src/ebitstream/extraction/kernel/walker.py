"""One walk and its tape, run by the simple loop and, where that is in doubt, by the fall-backs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.exact.fallback import DEEP, Fallback
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.extraction.kernel.walk import FRESH, FRESH_ROUNDINGS, WALK, fresh_x, run_steps
from ebitstream.lattice import Lattice, Node

SIMPLE_BITS = 1 << 16
"""Bits that the simple loop takes at a time. It needs a word of tape for each."""

_WORN = 1 << 12  # Roundings. With fewer, a fresh float would seldom settle a doubt.
_STORED = np.dtype("<i8,<i8,<i8,<f8,<i8,<u8,<u8")  # In pickles, for good: WALK's fields in order.


class Walker:
    """Takes a stream of plain bits along a lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.table: NDArray[Any] = np.full(1, FRESH)
        """Its one row is the walk."""
        self.tape = Tape()
        self.fallback = Fallback(lattice)

    def saved(self) -> dict[str, bytes]:
        """A snapshot in plain bytes, which needs no particular NumPy or CPU to read."""
        return {"table": self.table.astype(_STORED).tobytes(), "tape": self.tape.peek().tobytes()}

    def load(self, saved: dict[str, bytes]) -> None:
        self.table = np.frombuffer(saved["table"], _STORED).astype(WALK)
        for bit in saved["tape"]:
            self.tape.append(1, bit)

    def node(self) -> Node:
        return Node(*self.table[0].item()[:3])

    def depth(self) -> int:
        """How many bits the size has from the bin up, to within one."""
        return self.fallback.depth(self.node(), self.table[0]["x"])

    def ahead(self) -> int:
        """How many bits are best taken together, if the next step is in doubt."""
        return self.fallback.ahead(self.node(), self.table[0]["x"])

    def run(self, bits: NDArray[Any]) -> None:
        tape, done = self.tape, 0
        while done < len(bits):
            block = bits[done : done + SIMPLE_BITS].astype(np.uint8)
            tape.reserve(len(block))
            taken, tape.end = run_steps(self.table, self.lattice.young, block, tape.words, tape.end)
            done += taken
            if taken < len(block) and not self._renew():
                doubted = bits[done : done + self.ahead()].astype(np.uint8).tolist()
                self._settle(doubted)
                done += len(doubted)

    def _renew(self) -> bool:
        """Compute x afresh, if its roundings may be all that is in doubt. The residue stays."""
        walk = self.table[0]
        if walk["roundings"] < _WORN or walk["x"] >= 2**DEEP:
            return False
        walk["x"], walk["roundings"] = fresh_x(self.lattice, self.node()), FRESH_ROUNDINGS
        return True

    def _settle(self, bits: list[int]) -> None:
        """Take steps exactly. The first was in doubt, so it ends past the need for a residue."""
        outputs, node, x = self.fallback.settle(self.node(), bits)
        digits = "".join([bin(output).removeprefix("0b1") for output in reversed(outputs)])
        self.tape.append(len(digits), int(digits or "0", 2))
        self.table[0] = (*node, x, FRESH_ROUNDINGS, 0, 0)
