"""One strand with its size in many words: for a piece in doubt, and for bins well below the top."""

import math

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, inlined, popcount
from ebitstream._support.sizes import enclose
from ebitstream.extraction.kernel.strands.tile import (
    SPAN,
    WIDEST,
    Codes,
    Indices,
    Pieces,
    Strands,
    Tile,
)
from ebitstream.lattice import PASCAL

Limbs = NDArray[np.int64]
"""32 bits to a word, the lowest first."""

_SHALLOW = 2.0**16  # With x below this, the lanes are seldom in doubt.
_MAX_WIDTH = 8192  # Bits of the size, past which the remainder tree is quicker.
_SPARE = 512
_YOUNG = 512  # Steps.
_MAX_N = 1 << 31
_NOISE = 96  # Low bits of a shortened size that truncation may spoil.
_LIMB = 2**32 - 1
_BIN = 2**33 - 1  # In a window, the bits up to L.


def run_limbs(tile: Tile, index: int) -> int:
    """Walk whole pieces, until the strand is near the top or in doubt, and count their steps."""
    n, t, length, *_ = tile.strands[index].item()
    top = int((math.lgamma(n + 1) - math.lgamma(t + 1) - math.lgamma(n - t + 1)) / math.log(2))
    width = min(2 * (top - length) + _SPARE, _MAX_WIDTH)
    if top - length + _SPARE > _MAX_WIDTH or n + len(tile.places) >= _MAX_N:
        return 0
    shift = max(top - width, 0)
    size = int(enclose(PASCAL, n, t, shift)[0] if shift else fmpz.bin_uiui(n, t) << 32)
    used = -(-size.bit_length() // 32)
    limbs = used if shift else max(width // 32 + 1, used)
    own = np.frombuffer(size.to_bytes(4 * limbs + 16, "little"), "<u4").astype(np.int64)
    _run(tile.strands, index, tile.pieces, tile.codes, own, own.copy(), used, shift or -32)
    return int(tile.strands["n"][index] - n)


def run_young(tile: Tile, doubts: Indices) -> Indices:
    """``run_limbs`` for many strands at once. Returns those for which it did nothing.

    It takes only the young, whose sizes are quicker to build than to ask for.
    """
    own, left = np.empty(2 * _YOUNG // 32 + 4, np.int64), doubts.copy()
    return left[: _run_young(tile.strands, left, tile.pieces, tile.codes, own, own.copy())]


@compiled
def _run_young(
    strands: Strands, doubts: Indices, pieces: Pieces, codes: Codes, own: Limbs, total: Limbs
) -> int:
    count = 0
    for index in doubts:
        n, rarer = strands[index].n, min(strands[index].t, strands[index].n - strands[index].t)
        if n <= _YOUNG:
            for limb in range(len(own)):
                own[limb], total[limb] = limb == 1, 0
            used, shift = int(np.int64(2)), int(np.int64(-32))
            for below in range(1, rarer + 1):
                _scale(own, used, n - rarer + below, below, own)
                used += own[used] != 0
            _run(strands, index, pieces, codes, own, total, used, shift)
        doubts[count] = index
        count += strands[index].n == n
    return count


@inlined
def _scale(size: Limbs, used: int, above: int, below: int, result: Limbs) -> None:
    """size * above // below, in one limb more than ``used``."""
    product, left, down = 0, np.uint64(0), np.uint64(used + 1)
    for up in range(down):
        product = size[up] * above + (product >> 32)
        result[up] = product & _LIMB
    while down:
        down -= np.uint64(1)
        left = (left << np.uint64(32)) | np.uint64(result[down])
        result[down], left = left // np.uint64(below), left % np.uint64(below)


@inlined
def _window(size: Limbs, place: int) -> int:
    """62 bits, from ``place`` up."""
    limb, offset = np.uint64(place >> 5), place & 31
    low = (size[limb] >> offset) | (size[limb + np.uint64(1)] << (32 - offset))
    return int((low | (size[limb + np.uint64(2)] << 32 << (32 - offset))) & (2**62 - 1))


@compiled
def _run(
    strands: Strands,
    index: int,
    pieces: Pieces,
    codes: Codes,
    own: Limbs,
    total: Limbs,
    used: int,
    shift: int,
) -> None:
    """``own`` is the size / 2^shift, in ``used`` limbs. It is exact if the shift is negative."""
    strand = strands[index]
    n, t, length = strand.n, strand.t, strand.length
    while True:
        piece = pieces[strand.piece]
        for step in range(piece.steps):
            bit = (np.int64(piece.bits) >> (63 - step)) & 1
            n, t = n + 1, t + bit
            _scale(own, used, n, t if bit else n - t, total)

            place = length - 32 - shift
            if shift >= 0 and place < _NOISE:
                return
            before, after = _window(own, place), _window(total, place)
            other, error = after - (before & _BIN), 0 if shift < 0 and length <= 32 else 4
            if (
                min((before + error) & _BIN, (after + error) & _BIN, (other + error) & _BIN)
                < 2 * error
            ):
                return
            count = popcount(((after ^ other) >> 33) & (2**29 - 1))
            if count > WIDEST:
                return
            output = (((before >> 32) & -2) ^ -bit) & ((1 << count) - 1)
            codes[np.uint64(strand.piece * SPAN + step)] = (output << 8) | count
            length += count

            used += total[np.uint64(used)] != 0
            drop = used > len(own) - 4
            used, shift = used - drop, shift + 32 * drop
            for limb in range(np.uint64(used)):
                own[limb] = total[limb + np.uint64(drop)]
        strand.n, strand.t, strand.length, strand.piece = n, t, length, piece.next
        x, scale = 0.0, 32 * used + shift - length
        for top in range(max(used - 3, 0), used):
            x = (x + own[top]) * 2.0**-32
        strand.x = x * np.int64((1023 + scale) << 52).view(np.float64) if scale < 1000 else np.inf
        strand.roundings = 3
        if not piece.next or strand.x < _SHALLOW:
            return
