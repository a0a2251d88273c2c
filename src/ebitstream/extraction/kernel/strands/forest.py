"""Every walk of a source model, and a chunk's way through them."""

from collections.abc import Iterable, Iterator
from functools import partial
from threading import Event

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled
from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.kernel.referee import Referee
from ebitstream.extraction.kernel.strands.abreast import cut, renew, run_abreast
from ebitstream.extraction.kernel.strands.by_columns import columns
from ebitstream.extraction.kernel.strands.passes import registers
from ebitstream.extraction.kernel.strands.pipeline import pipeline
from ebitstream.extraction.kernel.strands.rescue import Rescuer
from ebitstream.extraction.kernel.strands.router import Router
from ebitstream.extraction.kernel.strands.sieve import sieve
from ebitstream.extraction.kernel.strands.sorting import Sorter
from ebitstream.extraction.kernel.strands.tile import STRAND, Indices, Strands, Tile, collect
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.extraction.model import Model

STRETCH = 1 << 19
"""Samples that are taken at a time, and that a sieve makes into one tile."""
STEPS = 1 << 18
"""Steps to any other tile, unless ..."""
STRANDS = 1 << 15
"""... they would need more strands than this."""
_MANY_FORKS = 1 << 13  # With more, all three are larger, or a strand would get too few steps.


class Forest:
    """The walks that samples have reached since the last restart."""

    def __init__(self, model: Model, tape: Tape, referee: Referee) -> None:
        self.router, self._rescuer, self._tape = Router(model), Rescuer(referee), tape
        self._sorter = Sorter(model) if model.order or model.symbols > 2 else None
        self._rows = np.zeros(model.forks + 1, np.int32)  # Each fork's row in the table, plus one.
        self._table: Strands = np.empty(0, STRAND)
        self.scale = 4 if model.forks > _MANY_FORKS else 1
        self._count = 0
        self._registers, self._stop = registers(), Event()

    @property
    def walks(self) -> Strands:
        return self._table[: self._count]

    def run(self, stretches: Iterable[Samples], count: int, threads: int) -> None:
        """Walk ``count`` samples, given ``STRETCH`` at a time."""
        tiles, stages = self._tiles(stretches), (self._walk, partial(collect, tape=self._tape))
        if threads > 1 and count * self.router.model.digits > 2 * STEPS * self.scale:
            pipeline(tiles, stages, threads, self._stop)
        else:
            for tile in tiles:
                for stage in stages:
                    stage(tile)

    def keep(self, strands: Strands) -> None:
        """Put walks in the table."""
        most = min(self._count + len(strands), len(self._rows))
        if most > len(self._table):
            table = np.empty(min(most + most // 2, len(self._rows)), STRAND)
            table[: self._count], self._table = self.walks, table
        self._count = _keep(strands, self._rows, self._table, self._count)

    def _tiles(self, stretches: Iterable[Samples]) -> Iterator[Tile]:
        router, model, room = self.router, self.router.model, STRANDS * self.scale
        for samples in stretches:
            if tile := sieve(samples, router):
                yield tile
                continue
            while len(samples):
                some = samples[: STEPS * self.scale // model.digits]
                if self._sorter:
                    leaves, samples = router.route(some), samples[len(some) :]
                    while len(leaves):
                        tile, leaves = self._sorter.sort(leaves, room)
                        yield tile
                else:
                    tile = columns(some, router.read, model, room)
                    router.read += len(tile.places)
                    samples = samples[len(tile.places) :]
                    yield tile

    def _walk(self, tile: Tile) -> None:
        _recall(tile.strands[: tile.carried], self._rows, self._table)
        renew(tile.strands[: tile.carried])
        todo, seams = cut(tile)
        doubts = run_abreast(tile, todo, self._registers)
        if len(doubts):
            self._finish(tile, doubts[doubts < tile.used])  # A guess is not worth a rescue.
        for index, piece in seams:
            tile.strands["piece"][index] = piece
            self._finish(tile, run_abreast(tile, np.array([index], np.intp), self._registers))
        if tile.ended >= 0:
            self._rows[self.walks["fork"]] = self._count = 0
        self.keep(tile.strands[max(tile.ended, 0) : tile.used])

    def _finish(self, tile: Tile, doubts: Indices) -> None:
        while len(doubts) and not self._stop.is_set():
            self._rescuer.rescue(tile, doubts, self._stop)
            doubts = run_abreast(tile, doubts[tile.strands["piece"][doubts] > 0], self._registers)


@compiled
def _recall(strands: Strands, rows: NDArray[np.int32], table: Strands) -> None:
    for index in range(len(strands)):
        strand = strands[index]
        if rows[strand.fork]:
            walk = table[rows[strand.fork] - 1]
            strand.n, strand.t, strand.length = walk.n, walk.t, walk.length
            strand.x, strand.roundings = walk.x, walk.roundings


@compiled
def _keep(strands: Strands, rows: NDArray[np.int32], table: Strands, count: int) -> int:
    for index in range(len(strands)):
        fork = strands[index].fork
        if not rows[fork]:
            count += 1
            rows[fork] = count
        table[rows[fork] - 1] = strands[index]
    return count
