"""One walk and its tape, run by the simple certified loop and rescued by the referee."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.sizes import leading
from ebitstream.extraction.kernel.referee import DEEP, Referee
from ebitstream.extraction.kernel.step import FRESH, WALK, run_steps
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.lattice import Lattice, Node

BLOCK = 1 << 16
"""Bits that the simple loop takes at a time."""

_WORN = 1 << 12  # Roundings.
_STORED = np.dtype("<i8,<i8,<i8,<f8,<i8,<u8,<u8")  # In pickles, for good: WALK's fields in order.


class Walker:
    """Takes a stream of plain bits along a lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.table: NDArray[Any] = np.full(1, FRESH)
        """Its one row is the walk."""
        self.tape = Tape()
        self.referee = Referee(lattice)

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
        return self.referee.depth(self.node(), self.table[0]["x"])

    def ahead(self) -> int:
        """How many bits are best taken together, if the next step is in doubt."""
        return self.referee.ahead(self.node(), self.table[0]["x"])

    def _renew(self) -> bool:
        """Compute x afresh, if its roundings may be all that is in doubt."""
        n, t, length, x, roundings, *_ = self.table[0].item()
        if roundings < _WORN or x >= 2**DEEP:
            return False
        mantissa, top = leading(self.lattice, n, t)
        self.table["x"], self.table["roundings"] = math.ldexp(mantissa, top - length), 2
        return True

    def run(self, bits: NDArray[Any]) -> None:
        tape, done = self.tape, 0
        while done < len(bits):
            block = bits[done : done + BLOCK].astype(np.uint8)
            tape.reserve(len(block))
            taken, tape.end = run_steps(self.table, self.lattice.young, block, tape.words, tape.end)
            done += taken
            if taken < len(block) and not self._renew():
                doubted = bits[done : done + self.ahead()].astype(np.uint8).tolist()
                codes, node, x = self.referee.settle(self.node(), doubted)
                digits = "".join([bin(code)[3:] for code in reversed(codes)])
                tape.append(len(digits), int(digits or "0", 2))
                self.table[0] = (*node, x, 2, 0, 0)
                done += len(doubted)
