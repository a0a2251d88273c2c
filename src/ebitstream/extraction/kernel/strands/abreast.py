"""Keeping every lane of the vector unit supplied with a strand."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, popcount, prefetch
from ebitstream._support.sizes import leading
from ebitstream.extraction.kernel.strands.passes import (
    MAGIC,
    MAX_ROUNDINGS,
    TOP,
    TRUSTED,
    UNROLLED,
    find_bins,
    find_codes,
    find_growths,
)
from ebitstream.extraction.kernel.strands.tile import LANES, SPAN, Indices, Pieces, Strands, Tile
from ebitstream.lattice import PASCAL

MIN_CUT = 128
"""Pieces in a part, from which a cut pays."""
_SLACK = 0.15  # A strand may exceed a lane's share of the tile by this fraction.
_FAIR = 2.0**-6  # With |zeros - ones| / N below this, a wrong guess takes too long to heal.


def renew(strands: Strands) -> None:
    """Compute x afresh for those that near ``MAX_ROUNDINGS``: a rescue would cost more."""
    for index in np.flatnonzero(strands["roundings"] > MAX_ROUNDINGS // 3 * 2).tolist():
        n, t, length, *_ = strands[index].item()
        mantissa, top = leading(PASCAL, n, t)
        if top - length < TOP:
            strands["x"][index], strands["roundings"][index] = math.ldexp(mantissa, top - length), 2


def cut(tile: Tile) -> tuple[Indices, list[tuple[int, int]]]:
    """Cut each strand that would keep its lane busy long after the others had run dry.

    Each later part becomes a spare strand, which guesses that it starts in the top bin. Returns
    the strands to walk, and for each cut its strand and the piece after it.
    """
    strands, pieces, share = tile.strands, tile.pieces, len(tile.pieces) / LANES
    sizes = strands["pieces"][: tile.used]
    if share < MIN_CUT or sizes.max() <= (1 + _SLACK) * share:
        return np.arange(tile.used), []
    longest_first = np.argsort(-sizes)
    seams: list[tuple[int, int]] = []
    for index in longest_first[:LANES].tolist():
        n, t, *_, fork, piece, size = strands[index].item()
        parts = math.ceil(size / share - _SLACK)
        for _ in range(parts - 1):
            last, ones = _skip(pieces, piece, size // parts)
            n, t, piece = n + size // parts * SPAN, t + ones, int(pieces["next"][last])
            if abs(n - 2 * t) >= _FAIR * n:
                x, top = leading(PASCAL, n, t)
                if 1.001 < x < 1.999:  # Else the top bin may not be certain.
                    strands[tile.used + len(seams)] = (n, t, top, x, 2, fork, piece, 0)
                    pieces["next"][last] = 0
                    seams.append((index, piece))
    return np.concatenate([tile.used + np.arange(len(seams)), longest_first]), seams


@compiled
def _skip(pieces: Pieces, piece: int, count: int) -> tuple[int, int]:
    """The last of ``count`` pieces of a strand, and the ones in them all."""
    last = ones = 0
    while count:
        ones += popcount(np.int64(pieces[piece].bits))
        last, piece, count = piece, pieces[piece].next, count - 1
    return last, ones


def run_abreast(tile: Tile, todo: Indices, registers: NDArray[Any]) -> Indices:
    """Walk the strands ``todo``, and return those that stopped before a piece in doubt.

    Such a strand has the right node, but no longer the right x. A strand that comes to a node
    where a guess has been goes straight to wherever that guess stopped.
    """
    doubts = np.empty(len(todo), np.intp)
    return doubts[: _run(registers, tile.strands, tile.pieces, tile.codes, todo, doubts)]


@compiled
def _run(
    registers: NDArray[Any],
    strands: Strands,
    pieces: Pieces,
    codes: NDArray[Any],
    todo: Indices,
    doubts: Indices,
) -> int:
    lanes = registers[0]
    started = count = 0
    for lane in range(LANES):
        lanes.strand[lane] = -1
    while True:
        longest = 0
        for half in range(2 * LANES):
            lanes.doubt[half] = lanes.emitted[half] = 0
        for lane in range(LANES):
            if lanes.strand[lane] < 0:
                if started == len(todo):
                    lanes.last[lane], lanes.address[lane] = 0, codes.ctypes.data
                    continue
                lanes.strand[lane], strand = todo[started], strands[np.uint64(todo[started])]
                started += 1
                room = 1023 + TOP - (np.float64(strand.x).view(np.int64) >> 52)
                level = max(min(strand.length, room), 0)
                size, mask = strand.x * (1 << level) if room >= 0 else 1.0, (2 << level) - 1
                own = np.int64(size + MAGIC - MAGIC)
                certain = room >= 0 and (own + (own >> TRUSTED)) ^ (own - (own >> TRUSTED)) <= mask
                lanes.size[lane], lanes.mask[lane] = size, mask
                lanes.n[lane], lanes.ones[lane] = strand.n, strand.t
                lanes.doubt[lane + (lane & 2)] = not certain
            strand = strands[np.uint64(lanes.strand[lane])]
            piece = pieces[np.uint64(strand.piece)]
            lanes.input[lane], lanes.last[lane] = piece.bits, strand.n + piece.steps
            lanes.address[lane] = np.int64(codes.ctypes.data) + 4 * SPAN * strand.piece
            prefetch(pieces, piece.next)
            for line in range(SPAN // 16):
                prefetch(codes, SPAN * strand.piece + 16 * line)
            longest = max(longest, piece.steps)
        if not longest:
            return count
        for first in range(0, LANES * longest, LANES * UNROLLED):
            find_growths(lanes, first)
        for first in range(0, LANES * longest, LANES * UNROLLED):
            find_bins(lanes, first)
        for first in range(0, LANES * longest, LANES * UNROLLED):
            find_codes(lanes, first)
        for lane in range(LANES):
            index, half = lanes.strand[lane], lane + (lane & 2)
            if index < 0:
                continue
            strand = strands[np.uint64(index)]
            piece = pieces[np.uint64(strand.piece)]
            if not (lanes.doubt[half] | lanes.doubt[half + 2] or strand.roundings > MAX_ROUNDINGS):
                strand.n += piece.steps
                strand.t += np.int64(popcount(piece.bits))
                strand.length += lanes.emitted[half] + lanes.emitted[half + 2]
                strand.roundings += 2 * piece.steps
                strand.piece = piece.next
                if piece.length == strand.length:
                    strands[np.uint64(index)] = strands[np.uint64(piece.strand)]
                elif piece.next:
                    piece.length, piece.strand = strand.length, index
                    continue
                else:
                    size = lanes.size[lane]
                    if size < 2**TOP:  # It has never been scaled, and its nearest integer is exact.
                        size, strand.roundings = size + MAGIC - MAGIC, 0
                    strand.x = size / (((lanes.mask[lane] & (2**32 - 1)) + 1) >> 1)
            doubts[np.uint64(count)], lanes.strand[lane] = index, -1
            count += strand.piece != 0
