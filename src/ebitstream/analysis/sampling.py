"""Seeded sample runs: what the parties would find if they measured T and L."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import one_of, probability, whole_number
from ebitstream.extraction import Extractor
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS, Node

MAX_SAMPLED = 10**9
_CHUNK = 1 << 20

Bits = NDArray[np.bool_]


def sample_run(p: float, pairs: int, protocol: str = "universal", *, seed: int = 0) -> Node:
    """One random run of a protocol on a pure state: the final (N, T, L), where L is the yield.

    A seed fixes an endless run, so the same seed with more ``pairs`` continues the same walk.

    Args:
        p: One Schmidt weight: that of |00>.
        pairs: The number of inputs N, at most 10^9.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        seed: A whole number.
    """
    pairs = whole_number("pairs", pairs, 0, MAX_SAMPLED)
    chunks = _letters(probability("p", p), pairs, whole_number("seed", seed))
    lattice = PROTOCOL_LATTICES.get(one_of("protocol", protocol, PROTOCOLS))
    if not lattice:
        ones = unequal = 0
        for chunk in chunks:
            ones += int(np.count_nonzero(chunk))
            unequal += int(np.count_nonzero(chunk[:-1:2] != chunk[1::2]))
        return Node(pairs, ones, unequal)
    walk = Extractor(lattice=lattice.name)
    for chunk in young_path(chunks) if lattice.young else chunks:
        walk.feed(chunk.view(np.uint8))
    return walk.node


def young_path(chunks: Iterable[Bits]) -> Iterator[Bits]:
    """The path on Young's lattice that the Robinson-Schensted map gives a word.

    A 1 adds a box to the second row if it can be matched with an earlier, unmatched 0. For
    independent letters each path then has the probability that the Schur transform gives it.
    """
    unmatched = 0
    for chunk in chunks:
        height = unmatched + np.cumsum(1 - 2 * chunk.view(np.int8), dtype=np.int32)
        lowest = np.minimum(np.minimum.accumulate(height), 0)
        unmatched = int(height[-1] - lowest[-1])
        yield chunk & (np.diff(lowest, prepend=np.int32(0)) == 0)


def _letters(p: float, pairs: int, seed: int) -> Iterator[Bits]:
    """Independent bits, 0 with probability p, from a generator whose stream NumPy keeps fixed."""
    generator = np.random.PCG64(seed)
    for start in range(0, pairs, _CHUNK):
        yield generator.random_raw(min(_CHUNK, pairs - start)) >= int(p * 2**64)
