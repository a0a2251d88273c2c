"""A table of walks, run by the simple certified loop and rescued by the exact fall-backs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel import precise
from ebitstream.extraction.kernel.step import FRESH, WALK, Words, run_steps
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.lattice import Lattice, Node
from ebitstream.sizes import leading

DEEP = 36
"""Bins this many bits below the top leave a float too few bits for its fraction."""

_STORED = np.dtype("<i8,<i8,<i8,<f8,<i8,<u8,<u8")  # In pickles, for good: WALK's fields in order.


class Walks:
    """Walks on one lattice that write to one tape."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.table: NDArray[Any] = np.full(1, FRESH)
        self.tape = Tape()

    def reserve(self, count: int) -> None:
        """Make sure that there are ``count`` walks."""
        if count > len(self.table):
            more = max(count - len(self.table), len(self.table) // 2)
            self.table = np.concatenate([self.table, np.full(more, FRESH)])

    def saved(self) -> dict[str, bytes]:
        """A snapshot in plain bytes, which needs no particular NumPy or CPU to read."""
        return {"table": self.table.astype(_STORED).tobytes(), "tape": self.tape.peek().tobytes()}

    def load(self, saved: dict[str, bytes]) -> None:
        self.table = np.frombuffer(saved["table"], _STORED).astype(WALK)
        for bit in saved["tape"]:
            self.tape.append(1, bit)

    def node(self, index: int = 0) -> Node:
        return Node(*self.table[index].item()[:3])

    def depth(self, index: int = 0) -> int:
        """How far a walk's bin lies below the top one, to within a bit."""
        x = float(self.table[index]["x"])
        if math.isfinite(x):
            return math.frexp(x)[1]
        n, t, length = self.node(index)
        return leading(self.lattice, n, t)[1] - length + 1

    def run(self, steps: Words) -> None:
        """Take the steps, coded as ``run_steps`` has them. They may be overwritten."""
        tape, position = self.tape, 0
        while True:
            tape.reserve(len(steps) - position)
            position, tape.end = run_steps(
                self.table, self.lattice.young, steps, position, tape.words, tape.end
            )
            if position == len(steps):
                return
            self._settle(steps[position:])
            position += 1

    def _settle(self, steps: Words) -> None:
        """Take the first step exactly. If its walk is deep, settle its next ones in advance."""
        index = int(steps[0]) >> 1
        node, depth = self.node(index), self.depth(index)
        places = np.zeros(1, np.intp)
        outputs = []
        if depth > DEEP:
            ahead = depth - DEEP // 2
            places = np.flatnonzero(steps[: ahead * len(self.table)] >> 1 == index)[:ahead]
            outputs = precise.deep_steps(self.lattice, node, (steps[places] & 1).tolist())
        first, *later = outputs or [precise.one_step(self.lattice, node, int(steps[0]) & 1)]
        # An output too wide to stand in for its step waits until that step is the first.
        later = later[: next((i for i, code in enumerate(later) if code >> 62), len(later))]
        count = first.bit_length() - 1
        self.tape.append(count, first - (1 << count))

        places = places[: 1 + len(later)]
        n, t = node.n + len(places), node.t + int((steps[places] & 1).sum())
        length = node.length + count + sum(map(int.bit_length, later)) - len(later)
        steps[places[1:]] = -np.array(later, np.int64)
        mantissa, top = leading(self.lattice, n, t)
        x = math.ldexp(mantissa, top - length) if top - length < 1000 else math.inf
        self.table[index] = (n, t, length, x, 2, 0, 0)
