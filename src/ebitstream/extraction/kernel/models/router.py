"""Source models as binary walks: which walk takes which bit, and in what order.

Each channel has a tree of walks for each context, one walk at each fork in a symbol's binary
digits. Two ordering rules keep the merged output exact; docs/internals/kernel.md says why.

Within a tree, the root is fork 1 and the digit d leads from fork f to 2f + d. Tree i adds
i (2^digits - 1) to those numbers. A leaf is (i + 1) 2^digits plus a symbol, and so names every
step that the symbol takes.
"""

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.support.compiled import compiled

Leaves = NDArray[np.uint32]

IDLE = 0
"""In place of a leaf, for a sample that finds nothing held."""
RESTART = 1
"""Among the leaves, where a block ends."""

_SAMPLE = np.dtype(np.uint16)


class Router:
    """Turns samples into leaves."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.read = 0
        self._shape = (model.symbols, model.digits, model.order, model.channels, model.block)
        trees = model.trees if model.order else 0
        self.context: Leaves = np.zeros(trees // model.contexts, np.uint32)
        self.held: Leaves = np.zeros(trees, np.uint32)  # Each tree's leaf, or IDLE.
        self._holders: Leaves = np.empty(trees, np.uint32)  # The trees that a restart must clear.
        self._holding = 0

    def leaves_held(self) -> Leaves:
        """The leaves that are held back."""
        return self.held[self._holders[: self._holding]]

    def hold(self, leaves: Leaves) -> None:
        self._holding = len(leaves)
        self._holders[: len(leaves)] = trees = (leaves >> self.model.digits) - 1
        self.held[trees] = leaves

    def route(self, samples: Samples) -> Leaves:
        _, _, order, _, block = shape = self._shape
        count, place = len(samples), self.read % block
        samples = samples.astype(_SAMPLE)  # One kind of array, so that each loop compiles once.
        leaves = np.empty(count + (place + count) // block, self.held.dtype)
        self.read += count
        if order:
            self._holding = _hold_back(
                samples, place, shape, self.context, self.held, self._holders, self._holding, leaves
            )
        else:
            _label(samples, place, shape, leaves)
        return leaves


@compiled
def _label(
    samples: NDArray[np.uint16], place: int, shape: tuple[int, int, int, int, int], leaves: Leaves
) -> None:
    """The leaves of samples that begin at ``place`` in a block, when each channel has one tree."""
    _, digits, _, channels, block = shape
    row, rise = (channels, 1 << digits) if channels > 1 else (block, 0)
    column = place % row
    start = marks = 0
    while start < len(samples):
        count = min(row - column, len(samples) - start)
        first = (1 << digits) + rise * column
        for index in range(count):
            symbol = samples[np.uint64(start + index)]
            leaves[np.uint64(start + marks + index)] = (first + rise * index) | symbol
        start, place, column = start + count, place + count, 0
        if place == block:
            leaves[np.uint64(start + marks)] = RESTART
            place, marks = 0, marks + 1


@compiled
def _hold_back(
    samples: NDArray[np.uint16],
    place: int,
    shape: tuple[int, int, int, int, int],
    context: Leaves,
    held: Leaves,
    holders: Leaves,
    holding: int,
    leaves: Leaves,
) -> int:
    """Hold back the symbol that leaves a context, and feed it on the return to that context."""
    symbols, digits, order, channels, block = shape
    contexts, digits = len(held) // channels, digits & 31  # So a shift needs no test.
    binary = symbols == 1 << digits
    start = marks = 0
    while start < len(samples):
        stop = min(start + block - place, len(samples))
        for column in range(min(channels, stop - start)):
            channel, index = (place + column) % channels, start + column
            first, history = channel * contexts, np.int64(context[np.uint64(channel)])
            leaf = held[np.uint64(first + history)]
            while index < stop:
                tree, symbol = first + history, np.int64(samples[np.uint64(index)])
                leaving = ((tree + 1) << digits) | symbol
                if leaf != IDLE:
                    held[np.uint64(tree)] = leaving
                elif place + index - start >= order * channels:  # The first only set the context.
                    held[np.uint64(tree)] = leaving
                    holders[np.uint64(holding)] = tree
                    holding += 1
                if binary:
                    history = ((history << digits) | symbol) & (contexts - 1)
                else:
                    history = (history * symbols + symbol) % contexts
                leaves[np.uint64(index + marks)] = leaf = held[np.uint64(first + history)]
                index += channels
            context[np.uint64(channel)] = history
        start, place = stop, place + stop - start
        if place == block:
            while holding:
                holding -= 1
                held[holders[np.uint64(holding)]] = IDLE
            leaves[np.uint64(start + marks)] = RESTART
            place, marks = 0, marks + 1
    return holding
