"""The classical extractors that the paper compares with.

Each takes independent bits of one unknown bias and returns exactly unbiased ``uint8`` bits.
None of them uses the fusion rule, so they can be held against it.
"""

from collections.abc import Iterable, Iterator
from itertools import count, repeat

import numpy as np
from numpy.typing import ArrayLike

from ebitstream.errors import InputError, whole_number
from ebitstream.extraction.chunks import Bits, as_array, as_samples
from ebitstream.lattice import PASCAL, Lattice, as_lattice
from ebitstream.rule import off_lattice

__all__ = ["elias_block", "fixed_blocks", "growing_blocks", "peres", "von_neumann"]

MAX_BLOCK = 100_000
"""Ranking a block takes time in proportion to the square of its length."""


def von_neumann(bits: ArrayLike) -> Bits:
    """Von Neumann's extractor (1951): 01 gives 0, 10 gives 1, and 00 and 11 give nothing."""
    first, second = _pairs(_as_bits(bits))
    output: Bits = first[first != second]
    return output


def peres(bits: ArrayLike, depth: int = 10) -> Bits:
    """Peres's iteration (1992) of von Neumann's extractor, ``depth`` levels deep.

    The output is von Neumann's, then that of the pairs' parities, then that of the equal pairs'
    values. It does not stream: a longer input changes the middle of the output.
    """
    parts = _peres_parts(_as_bits(bits), whole_number("depth", depth, 1))
    return np.concatenate([np.empty(0, np.uint8), *parts])


def elias_block(bits: ArrayLike, *, lattice: Lattice | str = "pascal") -> Bits:
    """Elias's block extractor (1972) on one block of at most 100,000 bits.

    The block is ranked among the strings of its type, the last bit being the most significant.
    The ranks are cut into bins of 2^L, largest first, and the output is the L-bit place in the
    bin. Its length has the same distribution as the streaming extractor's; the bits differ.
    With ``lattice="young"`` the block is a path on Young's lattice.
    """
    block = _as_bits(bits)
    if len(block) > MAX_BLOCK:
        raise InputError(
            f"a block holds at most {MAX_BLOCK:,} bits; got {len(block):,}. "
            "Use extract, which has the same mean yield at any length"
        )
    return np.array(_elias(block.tolist(), as_lattice(lattice)), np.uint8)


def fixed_blocks(bits: ArrayLike, size: int) -> Bits:
    """``elias_block`` on each run of ``size`` bits. An unfinished last block gives nothing."""
    return _blockwise(_as_bits(bits), repeat(whole_number("size", size, 1, MAX_BLOCK)))


def growing_blocks(bits: ArrayLike) -> Bits:
    """``elias_block`` on blocks of 2, 4, 6, ... bits. An unfinished last block gives nothing."""
    return _blockwise(_as_bits(bits), count(2, 2))


def _as_bits(bits: ArrayLike) -> Bits:
    array = as_array(bits)
    if array.ndim == 2 and array.shape[1] > 1:
        raise InputError(
            f"these are {array.shape[1]:,} channels, whose biases may differ; pass one at a time"
        )
    return as_samples(array)


def _pairs(bits: Bits) -> tuple[Bits, Bits]:
    return bits[: len(bits) & ~1 : 2], bits[1::2]


def _peres_parts(bits: Bits, depth: int) -> Iterator[Bits]:
    if depth and len(bits) > 1:
        first, second = _pairs(bits)
        parity = first ^ second
        unequal = parity.view(np.bool_)
        yield first[unequal]
        yield from _peres_parts(parity, depth - 1)
        yield from _peres_parts(first[~unequal], depth - 1)


def _blockwise(bits: Bits, sizes: Iterable[int]) -> Bits:
    output = bytearray()
    start = 0
    for size in sizes:
        if start + size > len(bits):
            break
        output.extend(_elias(bits[start : start + size].tolist(), PASCAL))
        start += size
    return np.frombuffer(output, np.uint8)


def _elias(block: list[int], lattice: Lattice) -> list[int]:
    place = _rank(block, lattice)
    for length in lattice.bins(len(block), sum(block)):
        if place < 1 << length:
            break
        place -= 1 << length
    return [(place >> shift) & 1 for shift in reversed(range(length))]


def _rank(block: list[int], lattice: Lattice) -> int:
    """Each 1 puts the block behind the strings that share its later bits and have a 0 there."""
    rank, t, binomial = 0, 0, 1  # binomial is C(n, t)
    for n, bit in enumerate(block):
        if not bit:
            binomial = binomial * (n + 1) // (n + 1 - t)
            continue
        if t + 1 not in lattice.types(n + 1):
            raise off_lattice(n)
        neighbour = binomial * (n - t) // (t + 1)
        rank += neighbour - binomial if lattice.young else neighbour
        t, binomial = t + 1, binomial + neighbour
    return rank
