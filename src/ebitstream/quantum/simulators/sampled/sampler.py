"""Lays the lattice and the inputs out as arrays, and runs the samples in batches on every core.

The random numbers are drawn in one stream and the batches are added up in order, so the answer
does not depend on the number of cores.
"""

import threading
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import accumulate

import numpy as np

from ebitstream import rule
from ebitstream.lattice import Lattice, Shape, with_box
from ebitstream.quantum import clebsch_gordan
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.outcome import Simulation
from ebitstream.quantum.simulators.sampled import loops
from ebitstream.quantum.simulators.sampled.averages import Averages
from ebitstream.quantum.simulators.sampled.loops import (
    MATRICES,
    Batch,
    Couplings,
    Integers,
    LatticeArrays,
    Memories,
)
from ebitstream.quantum.slots import Real
from ebitstream.support.cores import cores

_ROUNDING = 1e-14
"""Above what rounding leaves in the eigenvalues and eigenvectors of a density matrix."""


class Tables:
    """Every type and step of a lattice, up to ``pairs`` inputs."""

    def __init__(self, lattice: Lattice, pairs: int) -> None:
        self.shapes = [lattice.shape(n, t) for n in range(pairs + 1) for t in lattice.types(n)]
        number = {shape: index for index, shape in enumerate(self.shapes)}
        outside, rows = len(number), range(lattice.rows)
        found = [[number.get(with_box(each, row), outside) for row in rows] for each in self.shapes]
        children = np.array([*found, [outside] * lattice.rows], np.int64)
        parents = np.full_like(children, outside)
        parents[children, np.arange(lattice.rows)] = np.arange(outside + 1)[:, None]
        parents[outside] = outside

        sizes = [1] + [0] * outside
        sums = [0] * (lattice.rows - 1) + [1]  # The empty shape has no parents, and one path.
        for t, each in enumerate(parents[1:].tolist(), 1):
            sums += accumulate(sizes[parent] for parent in each)
            sizes[t] = sums[-1]
        self.longest = max(sizes).bit_length() - 1
        """The most slots that a tape can have."""
        width = self.longest // 8 + 2
        packed = b"".join(total.to_bytes(width, "little") for total in sums)
        digits = np.frombuffer(packed, np.uint8).reshape(-1, lattice.rows, width)
        self.sizes = LatticeArrays(children.ravel(), parents, digits)
        self.couplings = self._couplings(lattice)
        self.dimension = int(self.couplings.targets.max(initial=0)) + 1
        """The most values that U takes."""
        self.spin_qubits = (self.dimension - 1).bit_length()

    def _couplings(self, lattice: Lattice) -> Couplings:
        levels, outside = lattice.rows, len(self.shapes)
        if not lattice.young:  # U has one value, and the row is the input's level.
            starts = np.cumsum([0, *np.eye(levels).ravel()]).astype(np.int64)
            offsets = np.tile(np.arange(levels, dtype=np.int64) * levels, outside)
            return Couplings(offsets, starts, np.zeros(levels, np.int64), np.ones(levels))
        offsets = np.zeros(outside * levels, np.int64)
        known: dict[tuple[Shape, int], int] = {}
        columns, targets, values = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
        count = 0
        for edge in np.flatnonzero(self.sizes.ends != outside).tolist():
            t, row = divmod(edge, levels)
            shape = tuple(length - self.shapes[t][-1] for length in self.shapes[t])
            if (shape, row) not in known:  # Full columns of boxes do not change the step.
                known[shape, row] = count
                branch = clebsch_gordan.branch(shape, row)
                columns.append(count + branch.old * levels + branch.level)
                targets.append(branch.new)
                values.append(branch.value)
                count += clebsch_gordan.dimension(shape) * levels
            offsets[edge] = known[shape, row]
        column = np.concatenate(columns)
        order = np.argsort(column, kind="stable")
        starts = np.searchsorted(column[order], np.arange(count + 1)).astype(np.int64)
        new = np.concatenate(targets, dtype=np.int64)[order]
        return Couplings(offsets, starts, new, np.concatenate(values)[order])

    def memories(self) -> Memories:
        """Room for one thread's matrices. Pages that it never uses cost nothing."""
        dimension, shift = self.dimension, self.spin_qubits
        return Memories(
            shift,
            places=np.empty((MATRICES, dimension**2), np.int32),
            amplitudes=np.empty((MATRICES, dimension**2), np.complex128),
            counts=np.zeros(MATRICES + 1, np.int64),
            log_weights=np.zeros(MATRICES),
            sums=np.zeros(dimension << shift, np.complex128),
            seen=np.zeros(dimension << shift, np.bool_),
            touched=np.empty(dimension**2 + 1, np.int32),
        )


def ensembles(matrices: Sequence[Complex], levels: int) -> tuple[Complex, Real]:
    """Pure states that mix to each input, [input, state, Alice, Bob], and their running weights.

    The part of an input that is white noise is written in product states, and the rest in its
    eigenvectors. Both keep the memories sparse.
    """
    size = levels**2
    values, vectors = np.linalg.eigh(np.reshape(matrices, (-1, size, size)))
    white = np.broadcast_to(values[:, :1], values.shape)
    weights = np.concatenate([values - white, white], axis=1)
    weights = np.where(weights > _ROUNDING, weights, 0).cumsum(axis=1)
    kets = np.concatenate([vectors.swapaxes(1, 2), np.broadcast_to(np.eye(size), vectors.shape)], 1)
    kets = np.where(np.abs(kets) > _ROUNDING, kets, 0).astype(np.complex128)
    return kets.reshape(-1, 2 * size, levels, levels), weights / weights[:, -1:]


_WORK = 1 << 24
"""How many entries a compiled call handles before Python gets a turn: well under a second."""


def simulate(
    matrices: Sequence[Complex],
    lattice: Lattice,
    heralds: Sequence[str | None],
    samples: int,
    seed: int = 0,
    slots: Collection[int] | None = None,
    progress: Callable[[float], object] | None = None,
    memory_error: float = 0,
) -> dict[str | None, Simulation]:
    """The figures under each herald, all from the same samples.

    Only ``slots`` get a fidelity, or all if that is None. ``progress`` hears the share done.
    """
    tables = Tables(lattice, len(matrices))
    chosen = np.array([k for k in range(tables.longest) if slots is None or k in slots], np.int64)
    averages = {herald: Averages(herald, chosen, tables.longest) for herald in heralds}
    batches = _batches(matrices, tables, len(chosen), samples, seed, memory_error)
    done = 0
    with closing(_finished(batches, tables, chosen, any(heralds), memory_error)) as finished:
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
    matrices: Sequence[Complex],
    tables: Tables,
    slots: int,
    samples: int,
    seed: int,
    memory_error: float,
) -> Iterator[Batch]:
    pairs, levels = len(matrices), tables.sizes.parents.shape[1]
    kets, weights = ensembles(matrices, levels)
    generator = np.random.default_rng(seed)
    cost = (slots + 1) * (pairs + 1) * (tables.dimension + 15)
    # A batch is some milliseconds of work, and small enough to keep every core busy.
    size = int(np.clip(2**23 // cost, 1, 128))
    for start in range(0, samples, size):
        count = min(size, samples - start)
        uniforms = generator.random((count, pairs, 2))
        drawn = np.count_nonzero(weights <= uniforms[:, :, :1], axis=2)
        errors = np.zeros((count, pairs), np.int64)
        for qubit in range(2 * tables.spin_qubits if memory_error else 0):
            errors[generator.random(errors.shape) < memory_error] += 1 << qubit
        yield Batch(
            np.ascontiguousarray(kets[np.arange(pairs), drawn]),
            np.ascontiguousarray(uniforms[:, :, 1]),
            errors,
            paths=np.zeros((count, 2, pairs), np.int64),
            tapes=np.zeros((count, 2, tables.longest), np.uint8),
            lengths=np.zeros((count, 2, pairs + 1), np.int64),
            passes=np.zeros((count, 3)),
            states=np.zeros((count, 3, slots, 4, 4), np.complex128),
        )


def _finished(
    batches: Iterator[Batch], tables: Tables, slots: Integers, heralded: bool, memory_error: float
) -> Generator[Batch, None, None]:
    """The batches in order, filled in by a pool of threads that stops when this is closed."""
    stop, own = threading.Event(), threading.local()

    def fill(batch: Batch) -> Batch:
        position = 0
        if not hasattr(own, "memories"):
            own.memories = tables.memories()
        while position >= 0 and not stop.is_set():
            position = loops.advance(
                tables.sizes,
                tables.couplings,
                batch,
                slots,
                heralded,
                1.0 - 2 * memory_error,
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
        loops.unrun(tables.sizes, node.n, t, length, opposite, other)
        same = rule.unrun(node, opposite[:length], lattice) == (other % lattice.rows).tolist()
    if not same:
        raise ArithmeticError("the compiled rule disagrees with ebitstream.rule")
