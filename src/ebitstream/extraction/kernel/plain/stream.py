"""A chunk of plain bits: cut it into tiles, run their lanes on threads, follow the true walk."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel import vector
from ebitstream.extraction.kernel.plain.frames import BATCH
from ebitstream.extraction.kernel.plain.lanes import (
    LaneOutput,
    guessed,
    join_lanes,
    ones_by_lane,
    run_lanes,
)
from ebitstream.extraction.kernel.plain.pieces import PIECE, count_ones, run_pieces
from ebitstream.extraction.kernel.tape import Words, mirrored
from ebitstream.extraction.kernel.walker import SIMPLE_BITS, Walker
from ebitstream.support.overlap import overlap

MAX_SPAN = 1 << 14
"""Pieces to a lane at most. Shorter ones need more joins, and longer ones leave the cache."""
MIN_TILE = 1 << 14
"""Bits, below which setting up the lanes costs more than they save."""
LANES_FROM = 1 << 18
"""Before this many bits, the ratio of two sizes changes too quickly for the lanes."""
FAIR = 2.0**-11
"""With |zeros - ones| / N below this, a lane that guessed L wrongly takes too long to meet the
true walk, and copying whole stretches is quicker."""
SPARSE = 2.0**-13
"""With the rarer value's share below this, skipping silent stretches is quicker."""
WORTH_COMPILING = 1 << 23
"""A process keeps to the simple loop until it has met this many bits: a tenth of a second."""

_THREAD_BITS = 1 << 22  # A thread is started only for so many bits: a few times what it costs.
_SETTLED = 1 << 24  # Bits, by which a fair stream is within FAIR of even nineteen times in twenty.
_SPARE_WORDS = 1 << 15  # Of tape, as rare values give more than a bit each.
_CACHE_LINE = 16  # Pieces.
_SAME_SETS = 256  # Pieces. Lanes a multiple of this apart would share a few sets of the cache.

_met = 0  # Bits that this process has been given.


@dataclass
class _Tile:
    words: Words
    n: int  # The counts before it.
    t: int
    ones: Words  # In each lane's stretch, or just in all if lanes are not worth running.
    lanes: LaneOutput | None = None


def run_packed(
    walker: Walker, data: Bits, count: int, threads: int, bitorder: str = "little"
) -> None:
    """Walk the first ``count`` bits of ``data``."""
    global _met
    _met += count
    whole = count // 64 * 8 if _met >= WORTH_COMPILING else 0  # Bytes, in whole words.
    walker.tape.reserve(count // 64 + 2 * _SPARE_WORDS)
    n, t, _ = walker.node()
    threads = _threads_worth_starting(data[:whole], n, t, threads)
    tiles = _tiles(data[:whole], bitorder, n, t, threads)
    overlap(tiles, [partial(_follow, walker)], threads, prepare=_run_lanes)
    for start in range(8 * whole, count, SIMPLE_BITS):
        _run_bits(walker, data, start, min(start + SIMPLE_BITS, count), bitorder)


def _threads_worth_starting(data: Bits, n: int, t: int, threads: int) -> int:
    """Only lanes can be shared out. A young stream shows by its start whether it will have any."""
    threads = min(threads, 8 * len(data) // _THREAD_BITS)
    if threads < 2:
        return 1
    start = data[: 8 * (max(_SETTLED - n, 0) // 64)].copy().view(np.int64)
    n, t = n + 64 * len(start), t + count_ones(start, 0, 2 * len(start))
    return threads if _suits_lanes(n, t) else 1


def _suits_lanes(n: int, t: int) -> bool:
    return n >= LANES_FROM and abs(n - 2 * t) >= FAIR * n and min(t, n - t) >= SPARSE * n


def _tiles(data: Bits, bitorder: str, n: int, t: int, threads: int) -> Iterator[_Tile]:
    """The tiles that follow the type (n, t). None outgrows what came before it."""
    lanes = 2 * vector.register_bits() // PIECE  # Two registers, as a step waits on the last.
    row = lanes * PIECE // 8  # Bytes in a piece for each lane.
    # Equal tiles, as many for each thread. The slack keeps a scrap from being left over.
    rounds = len(data) // (threads * row * MAX_SPAN) + 1
    share = len(data) // (threads * row * rounds) + 2 * _CACHE_LINE
    while len(data):
        span = min(share, max(n, LANES_FROM) // (8 * row)) // BATCH * BATCH
        if (suited := _suits_lanes(n, t)) and not span % _SAME_SETS:
            span -= _CACHE_LINE
        span = min(span, len(data) // row // BATCH * BATCH)
        long_enough = 8 * row * span >= MIN_TILE
        size = row * span if long_enough else len(data)
        own = mirrored(data[:size]) if bitorder == "big" else data[:size].copy()  # Aligned.
        words, data = own.view(np.int64), data[size:]
        ones = ones_by_lane(words, lanes if long_enough and suited else 1)
        yield _Tile(words, n, t, ones)
        n, t = n + 8 * size, t + sum(ones.tolist())


def _run_lanes(tile: _Tile) -> None:
    if len(tile.ones) > 1:
        guesses = guessed(tile.n, tile.t, 64 * len(tile.words) // len(tile.ones), tile.ones)
        tile.lanes = run_lanes(tile.words, guesses)


def _follow(walker: Walker, tile: _Tile) -> None:
    """Take the true walk through a tile, handing what is in doubt to the simple loop."""
    tape, walk, words = walker.tape, walker.table[0], tile.words
    piece, stop = 0, 2 * len(words)
    while piece < stop:
        tape.reserve((stop - piece) // 2 + _SPARE_WORDS)
        if tile.lanes is None:
            reached, tape.end = run_pieces(walk, words, piece, stop, tape.words, tape.end)
        else:
            reached, tape.end = join_lanes(walk, words, piece, tape.words, tape.end, *tile.lanes)
        if reached == PIECE * stop:
            return
        piece = min(-(-(reached + walker.ahead()) // PIECE), stop)
        _run_bits(walker, words.view(np.uint8), reached, PIECE * piece)


def _run_bits(walker: Walker, data: Bits, start: int, stop: int, bitorder: Any = "little") -> None:
    bits = np.unpackbits(data[start // 8 : -(-stop // 8)], bitorder=bitorder)
    walker.run(bits[start % 8 :][: stop - start])
