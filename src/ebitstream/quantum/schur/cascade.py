"""The Schur transform as one Clebsch-Gordan step for each qubit or qudit."""

from collections.abc import Iterable, Sequence
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebitstream.errors import InputError, shown, whole_number
from ebitstream.lattice import MAX_ROWS, YOUNG, Lattice, Type
from ebitstream.quantum.schur.coupling import Amplitudes, block_shapes, couple, edges, uncouple
from ebitstream.quantum.schur.vectors import (
    as_amplitudes,
    as_register,
    check_norm,
    check_size,
    noun,
    weight,
)


class SchurState:
    """Qubits or qudits in the Schur basis: ``blocks[i][U, path]`` is an amplitude.

    Block i has the type ``types[i]``, so for qubits i is T. After N qubits the spin is
    j = N/2 - T, and U = j - m. For qudits U numbers the Gelfand-Tsetlin patterns. ``paths(T)``
    spells out the paths. Each input that has not been read yet adds an axis to every block.

    ``SchurState()`` holds no qubits and is ready to be fed. ``SchurState(blocks)`` takes
    amplitudes of your own. No method changes a state; each returns a new one.
    """

    levels: int = 2
    """The levels of one input, from 2 to 8."""

    def __init__(self, blocks: Iterable[ArrayLike] | None = None, *, levels: int = 2) -> None:
        self.levels = lattice_for(levels).rows
        blocks = [np.ones((1, 1))] if blocks is None else blocks
        self.blocks = tuple(map(as_amplitudes, blocks)) if np.iterable(blocks) else ()
        if not self.blocks or self.blocks[0].ndim < 2 or not self.blocks[0].size:
            raise InputError("blocks must hold one array [U, path] for each T, from T = 0")
        check_size(self.qubits + self.unread, levels)
        shapes = block_shapes(self._lattice, self.qubits, self.unread)
        if [block.shape for block in self.blocks] != shapes:
            raise InputError(
                f"the blocks of {self.qubits} {noun(levels)}s must have the shapes {shapes}"
            )
        check_norm(self.probabilities.sum())

    def __repr__(self) -> str:
        return f"<SchurState: {self.qubits} {noun(self.levels)}s read, {self.unread} unread>"

    @property
    def qubits(self) -> int:
        """How many qubits, or qudits, have been read: the paper's N."""
        symmetric = len(self.blocks[0])  # The dimension of the shape with one row.
        return next(n for n in range(symmetric) if comb(n + self.levels - 1, n) >= symmetric)

    @property
    def unread(self) -> int:
        """How many are still waiting."""
        return self.blocks[0].ndim - 2

    @property
    def types(self) -> Sequence[Type]:
        """The T of each block. For qudits it is a tuple: the shape's rows after the first."""
        return self._lattice.types(self.qubits)

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each T."""
        return np.array([weight(block) for block in self.blocks])

    def paths(self, t: Type) -> NDArray[np.uint8]:
        """The paths to T = ``t``, one to a row. Each step is the row, from 0, that gains a box.

        They are in rising order as numbers whose last step is the most significant digit.
        """
        if self.levels == 2:
            t = whole_number("t", t, 0, self.qubits // 2)
        elif not isinstance(t, int | tuple) or t not in self.types:
            raise InputError(f"t must be one of types, such as {self.types[-1]}; got {shown(t)}")
        ranks = np.arange(self._lattice.size(self.qubits, t))
        places = np.full_like(ranks, self.types.index(t))
        paths = np.empty((len(ranks), self.qubits), np.uint8)
        for n in reversed(range(self.qubits)):
            # With the blocks laid end to end, each edge's paths are one stretch.
            ways = sorted(
                (e.child, e.paths.start, e.row, e.parent) for e in edges(self._lattice, n)
            )
            child, start, row, parent = np.transpose(ways)
            way = np.searchsorted((child << 32) | start, (places << 32) | ranks, "right") - 1
            paths[:, n], ranks, places = row[way], ranks - start[way], parent[way]
        return paths

    def feed(self, qubit: ArrayLike) -> "SchurState":
        """The state after reading one fresh qubit or qudit, given as its amplitudes."""
        fresh = as_register(qubit, self.levels)
        if fresh.ndim != 1:
            raise InputError(
                f"feed takes one {noun(self.levels)}, as {self.levels} amplitudes; "
                "use transform for several"
            )
        check_size(self.qubits + self.unread + 1, self.levels)
        return self._read([np.einsum("up...,s->ups...", block, fresh) for block in self.blocks])

    def advance(self) -> "SchurState":
        """The state after reading the first of the unread inputs."""
        if not self.unread:
            raise InputError(
                f"every {noun(self.levels)} has been read; use feed to add a fresh one"
            )
        return self._read(self.blocks)

    @property
    def _lattice(self) -> Lattice:
        return lattice_for(self.levels)

    def _read(self, blocks: Sequence[Amplitudes]) -> "SchurState":
        return SchurState(couple(self._lattice, self.qubits, blocks), levels=self.levels)


def transform(state: Any, *, read: int | None = None, levels: int = 2) -> SchurState:
    """The Schur transform of a normalised state vector of qubits, or of qudits of ``levels``.

    The first input is the most significant in ``state``, and is read first. Of a Qiskit
    ``Statevector``, subsystem 0 is first. With ``read``, stop after that many. For 2 to 8 levels
    a vector holds at most 24, 15, 12, 10, 8, 7 and 6 inputs.
    """
    lattice = lattice_for(levels)
    register = as_register(state, lattice.rows)
    read = register.ndim if read is None else whole_number("read", read, 0, register.ndim)
    blocks = [register[np.newaxis, np.newaxis]]
    for n in range(read):
        blocks = couple(lattice, n, blocks)
    return SchurState(blocks, levels=levels)


def inverse(state: SchurState) -> Amplitudes:
    """The state vector whose transform is ``state``, the first input most significant."""
    if not isinstance(state, SchurState):
        raise InputError(f"inverse takes a SchurState; got a {type(state).__name__}")
    blocks = list(state.blocks)
    for n in reversed(range(state.qubits)):
        blocks = uncouple(lattice_for(state.levels), n, blocks)
    return blocks[0].flatten()


def lattice_for(levels: int) -> Lattice:
    """Young's lattice for inputs of so many levels."""
    return YOUNG.with_rows(whole_number("levels", levels, 2, MAX_ROWS))
