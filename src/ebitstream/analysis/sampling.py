"""Seeded sample runs: what the parties would find if they measured T and L."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis.progress import tick
from ebitstream.analysis.protocols import lattice_of
from ebitstream.analysis.qudits.shapes import log_sizes, size_of
from ebitstream.analysis.weights import Given, Weights, as_weights
from ebitstream.errors import whole_number
from ebitstream.extraction import Extractor
from ebitstream.lattice import Lattice, Node, type_of

MAX_SAMPLED = 10**9  # Every input is drawn, so a run of this length takes up to a minute.
_CHUNK = 1 << 20  # Enough to hide NumPy's cost for each call, in 8 MB of random words.

Letters = NDArray[np.uint8]


def sample_run(p: Given, pairs: int, protocol: str = "universal", *, seed: int = 0) -> Node:
    """One random run of a protocol on a pure state: the final (N, T, L), where L is the yield.

    A seed fixes an endless run, so the same seed with more ``pairs`` continues the same walk.
    For qudits that holds of T alone: L is drawn from its law given the final T.

    Args:
        p: One Schmidt weight, that of |00>, or all the weights.
        pairs: The number of inputs N, at most 10^9.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        seed: A whole number.
    """
    weights, pairs = as_weights(p), whole_number("pairs", pairs, 0, MAX_SAMPLED)
    generator = np.random.PCG64(whole_number("seed", seed))  # NumPy keeps its stream fixed.
    chunks = _letters(weights, pairs, generator)
    if not (lattice := lattice_of(protocol, len(weights))):
        ones = unequal = 0
        for chunk in chunks:
            ones += int(np.count_nonzero(chunk))
            unequal += int(np.count_nonzero(chunk[:-1:2] != chunk[1::2]))
        return Node(pairs, ones, unequal)
    path = young_path(chunks, lattice.rows) if lattice.young else chunks
    if lattice.rows > 2:
        return _drawn_node(lattice, path, generator)
    walk = Extractor(lattice=lattice.name)
    for chunk in path:
        walk.feed(chunk)
    return walk.node


def young_path(chunks: Iterable[Letters], rows: int) -> Iterator[Letters]:
    """The path on Young's lattice that the Robinson-Schensted map gives a word.

    Of two neighbouring letters, the higher keeps its place if it can be matched with an earlier,
    unmatched copy of the lower, and otherwise becomes the lower. Doing that for the swaps of a
    bubble sort leaves the rows of the path. For independent letters each path then has the
    probability that the Schur transform gives it.
    """
    swaps = [row for last in range(1, rows) for row in range(last, 0, -1)]
    unmatched = [0] * len(swaps)
    for chunk in chunks:
        for swap, row in enumerate(swaps):
            steps = (chunk == row - 1).view(np.int8) - (chunk == row).view(np.int8)
            height = unmatched[swap] + np.cumsum(steps, dtype=np.int32)
            lowest = np.minimum(np.minimum.accumulate(height), 0)
            unmatched[swap] = int(height[-1] - lowest[-1])
            chunk = chunk - (np.diff(lowest, prepend=np.int32(0)) != 0)
        yield chunk


def _drawn_node(lattice: Lattice, path: Iterable[Letters], generator: np.random.PCG64) -> Node:
    """The end of a path, in the bin of a path drawn from all those of its shape."""
    shape = np.zeros(lattice.rows, np.int64)
    for chunk in path:
        shape += np.bincount(chunk, minlength=lattice.rows)
    size, shift = size_of(lattice, shape.tolist(), log_sizes(lattice, shape[None])[0])
    rank = (size * int(generator.random_raw())) >> 64
    length = (size ^ rank).bit_length() - 1 + shift
    return Node(int(shape.sum()), type_of(tuple(shape.tolist())), length)


def _letters(weights: Weights, pairs: int, generator: np.random.PCG64) -> Iterator[Letters]:
    """Independent letters with these probabilities."""
    edges = [int(total * 2**64) for total in accumulate(weights[:-1])]
    for start in range(0, pairs, _CHUNK):
        tick(start / pairs)
        raw = generator.random_raw(min(_CHUNK, pairs - start))
        letters = np.zeros(len(raw), np.uint8)
        for edge in edges:
            letters += raw >= edge
        yield letters
