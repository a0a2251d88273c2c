"""Runs the samples in batches, on every core.

The random numbers are drawn in one stream and the batches are added up in order, so the answer
does not depend on the number of cores.
"""

import threading
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

import numpy as np

from ebitstream import rule
from ebitstream._support.cores import cores
from ebitstream.lattice import Lattice
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.outcome import Run
from ebitstream.quantum.simulators.sampled.arrays import Tables, ensembles
from ebitstream.quantum.simulators.sampled.averages import Averages
from ebitstream.quantum.simulators.sampled.loops import one_run, paths
from ebitstream.quantum.simulators.sampled.loops.one_run import Batch
from ebitstream.quantum.simulators.sampled.loops.paths import Integers

_WORK = 1 << 24
"""How many entries a compiled call handles before Python gets a turn."""


def simulate(
    matrices: Sequence[Complex],
    lattice: Lattice,
    heralds: Sequence[str | None],
    samples: int,
    seed: int = 0,
    slots: Collection[int] | None = None,
    progress: Callable[[float], object] | None = None,
) -> dict[str | None, Run]:
    """The figures under each herald, all from the same samples.

    Only ``slots`` get a fidelity, or all if that is None. ``progress`` hears the share done.
    """
    tables = Tables(lattice, len(matrices))
    chosen = np.array([k for k in range(tables.longest) if slots is None or k in slots], np.int64)
    averages = {herald: Averages(herald, chosen, tables.longest) for herald in heralds}
    batches = _batches(matrices, tables, len(chosen), samples, seed)
    done = 0
    with closing(_finished(batches, tables, chosen, any(heralds))) as finished:
        for batch in finished:
            if not done:
                _check_against_the_rule(batch, tables, lattice)
            for each in averages.values():
                each.add(batch)
            done += len(batch.paths)
            if progress:
                progress(done / samples)
    return {herald: each.run() for herald, each in averages.items()}


def _batches(
    matrices: Sequence[Complex], tables: Tables, slots: int, samples: int, seed: int
) -> Iterator[Batch]:
    pairs, levels = len(matrices), tables.sizes.parents.shape[1]
    kets, weights = ensembles(matrices, levels)
    generator = np.random.default_rng(seed)
    cost = (slots + 1) * (pairs + 1) * (int(tables.couplings.targets.max(initial=0)) + 16)
    size = int(np.clip(2**23 // cost, 1, 128))
    for start in range(0, samples, size):
        count = min(size, samples - start)
        uniforms = generator.random((count, pairs, 2))
        drawn = np.count_nonzero(weights <= uniforms[:, :, :1], axis=2)
        yield Batch(
            np.ascontiguousarray(kets[np.arange(pairs), drawn]),
            np.ascontiguousarray(uniforms[:, :, 1]),
            paths=np.zeros((count, 2, pairs), np.int64),
            tapes=np.zeros((count, 2, tables.longest), np.uint8),
            lengths=np.zeros((count, 2, pairs + 1), np.int64),
            passes=np.zeros((count, 3)),
            states=np.zeros((count, 3, slots, 4, 4), np.complex128),
        )


def _finished(
    batches: Iterator[Batch], tables: Tables, slots: Integers, heralded: bool
) -> Generator[Batch, None, None]:
    """The batches in order, filled in by a pool of threads that stops when this is closed."""
    stop, own = threading.Event(), threading.local()

    def fill(batch: Batch) -> Batch:
        position = 0
        if not hasattr(own, "memories"):
            own.memories = tables.memories()
        while position >= 0 and not stop.is_set():
            position = one_run.advance(
                tables.sizes,
                tables.couplings,
                batch,
                slots,
                heralded,
                own.memories,
                position,
                _WORK,
            )
        return batch

    yield fill(next(batches))  # Any compiling happens here, where Ctrl-C can reach it.
    threads = cores()
    pending: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for batch in batches:
                pending.append(pool.submit(fill, batch))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            stop.set()


def _check_against_the_rule(batch: Batch, tables: Tables, lattice: Lattice) -> None:
    """Run one path through ``ebitstream.rule`` too, both ways, and stop if the loops differ."""
    path, length = batch.paths[0, 0], batch.lengths[0, 0, -1]
    node, tape = rule.run((path % lattice.rows).tolist(), lattice)
    same = tape == batch.tapes[0, 0, :length].tolist()
    if same:
        opposite, other = 1 - batch.tapes[0, 0], np.empty_like(path)
        t = tables.shapes.index(lattice.shape(node.n, node.t))
        paths.unrun(tables.sizes, node.n, t, length, opposite, other)
        same = rule.unrun(node, opposite[:length], lattice) == (other % lattice.rows).tolist()
    if not same:
        raise ArithmeticError("the compiled rule disagrees with ebitstream.rule")
