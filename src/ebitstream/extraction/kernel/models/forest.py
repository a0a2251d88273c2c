"""Every walk of a source model, and a chunk's way through them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.kernel.exact.fallback import Fallback
from ebitstream.extraction.kernel.models.columns import by_columns
from ebitstream.extraction.kernel.models.doubts import DoubtSettler
from ebitstream.extraction.kernel.models.lanes import cut, walk_queues
from ebitstream.extraction.kernel.models.masks import by_masks
from ebitstream.extraction.kernel.models.passes import MAX_ROUNDINGS, registers
from ebitstream.extraction.kernel.models.router import Router
from ebitstream.extraction.kernel.models.sorting import Sorter
from ebitstream.extraction.kernel.models.tile import QUEUE, Indices, NewTile, Queues, Tile, collect
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.extraction.kernel.walk import FRESH_ROUNDINGS, fresh_x
from ebitstream.extraction.model import Model
from ebitstream.lattice import PASCAL, Node
from ebitstream.support.compiled import compiled
from ebitstream.support.overlap import overlap

STRETCH = 1 << 20
"""Samples that are taken at a time. Masks make them one tile, whose few queues must be cut."""
STEPS = 1 << 18
"""Steps to any other tile: enough to hide Python's share, and 2 MB of places and codes. But ..."""
QUEUES = 1 << 15
"""... it ends sooner if it would need more queues than this, each with a packet's codes."""
_MANY_FORKS = 1 << 13  # With more, all three are larger, or a queue would get too few steps.
_RENEWED_FROM = MAX_ROUNDINGS // 3 * 2  # Roundings. One more tile might then leave it in doubt.
_SMALL = 256  # Steps and queues, to which a tile is kept from one feed to the next: 100 kB.
_SHARED_FROM = 4  # Tiles, from which threads repay starting them.
_STAGES = 3  # Deal, walk and collect. Each takes one tile at a time, so more threads would idle.


class Forest:
    """The walks that samples have reached since the last restart."""

    def __init__(self, model: Model, tape: Tape, fallback: Fallback) -> None:
        self.router, self._doubts = Router(model), DoubtSettler(fallback)
        self._tape, self._small_tile = tape, Tile(_SMALL, _SMALL)
        self._sorter = Sorter(model) if model.order or model.symbols > 2 else None
        self._rows = np.zeros(model.forks + 1, np.int32)  # Each fork's row in the table, plus one.
        self._table: Queues = np.empty(0, QUEUE)
        self._count = 0
        self.scale = 4 if model.forks > _MANY_FORKS else 1
        self._tile_samples = STEPS * self.scale // model.digits
        self._registers = registers()
        self._lanes = self._registers["size"].size

    @property
    def walks(self) -> Queues:
        return self._table[: self._count]

    def run(self, stretches: Iterable[Samples], count: int, threads: int) -> None:
        """Walk ``count`` samples, given ``STRETCH`` at a time."""
        if threads > 1 and count > _SHARED_FROM * self._tile_samples:
            stages = self._walk, partial(collect, self._tape)
            overlap(self._tiles(stretches, Tile), stages, min(threads, _STAGES))
        else:
            for tile in self._tiles(stretches, self._only_tile):
                self._walk(tile)
                collect(self._tape, tile)

    def keep(self, queues: Queues, start: int, stop: int) -> None:
        """Put the walks of those queues in the table."""
        most, rows = self._count + stop - start, len(self._table)
        if rows < most and rows < len(self._rows):
            table = np.empty(min(most + most // 2, len(self._rows)), QUEUE)
            table[: self._count], self._table = self.walks, table
        self._count = _keep(queues, start, stop, self._rows, self._table, self._count)

    def _only_tile(self, queues: int, steps: int) -> Tile:
        """A tile for when no other is in use. Allocating a small one would outlast walking it."""
        return self._small_tile if queues <= _SMALL and steps <= _SMALL else Tile(queues, steps)

    def _tiles(self, stretches: Iterable[Samples], new_tile: NewTile) -> Iterator[Tile]:
        router, room = self.router, QUEUES * self.scale
        for samples in stretches:
            if tile := by_masks(samples, router):
                yield tile
                continue
            done = 0
            while done < len(samples):
                some = samples[done : done + self._tile_samples]
                if self._sorter:
                    leaves, done = router.route(some), done + len(some)
                    while True:
                        tile, taken = self._sorter.sort(leaves, room, new_tile)
                        yield tile
                        if taken == len(leaves):
                            break
                        leaves = leaves[taken:]
                else:
                    tile = by_columns(some, router.read, router.model, room, new_tile)
                    router.read += tile.steps
                    done += tile.steps
                    yield tile

    def _walk(self, tile: Tile) -> None:
        if _recall(tile.queues, tile.carried, self._rows, self._table) > _RENEWED_FROM:
            _renew(tile.queues[: tile.carried])
        todo, cuts = cut(tile, self._lanes)
        doubts = walk_queues(tile, todo, self._registers)
        if len(doubts):
            self._finish(tile, doubts[doubts < tile.used])  # A guess is not worth settling.
        for index, packet in cuts:
            tile.queues[index]["packet"] = packet
            self._finish(tile, walk_queues(tile, np.array([index], np.intp), self._registers))
        first_kept = 0
        if tile.ended >= 0:  # A restart forgets every walk before it.
            first_kept = tile.ended
            self._rows[self.walks["fork"]] = self._count = 0
        self.keep(tile.queues, first_kept, tile.used)

    def _finish(self, tile: Tile, doubts: Indices) -> None:
        while len(doubts):
            self._doubts.settle(tile, doubts)
            doubts = walk_queues(tile, doubts[tile.queues["packet"][doubts] > 0], self._registers)


def _renew(queues: Queues) -> None:
    """Compute x afresh for those that near ``MAX_ROUNDINGS``: a doubt would cost more."""
    for index in np.flatnonzero(queues["roundings"] > _RENEWED_FROM).tolist():
        queue = queues[index]
        queue["x"], queue["roundings"] = fresh_x(PASCAL, Node(*queue.item()[:3])), FRESH_ROUNDINGS


@compiled
def _recall(queues: Queues, count: int, rows: NDArray[np.int32], table: Queues) -> int:
    """Put the first ``count`` queues where their walks stand. Returns the most roundings."""
    most = 0
    for index in range(count):
        queue = queues[index]
        if rows[queue.fork]:
            walk = table[rows[queue.fork] - 1]
            queue.n, queue.t, queue.length = walk.n, walk.t, walk.length
            queue.x, queue.roundings = walk.x, walk.roundings
            most = max(most, walk.roundings)
    return most


@compiled
def _keep(
    queues: Queues, start: int, stop: int, rows: NDArray[np.int32], table: Queues, count: int
) -> int:
    for index in range(start, stop):
        fork = queues[index].fork
        if not rows[fork]:
            count += 1
            rows[fork] = count
        table[rows[fork] - 1] = queues[index]
    return count
