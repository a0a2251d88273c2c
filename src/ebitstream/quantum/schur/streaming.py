"""The Schur transform as one Clebsch-Gordan step per qubit, each a single pass over the state."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import YOUNG
from ebitstream.quantum.clebsch_gordan import rotation

Amplitudes = NDArray[np.complex128]

MAX_QUBITS = 24
NORM_TOLERANCE = 1e-6


class SchurState:
    """Qubits in the Schur basis: ``blocks[T][U, path]`` is an amplitude.

    After N qubits the spin is j = N/2 - T, and U = j - m. ``paths(T)`` spells out the paths. Each
    qubit that has not been read yet adds an axis of length 2 to every block.

    ``SchurState()`` holds no qubits and is ready to be fed. ``SchurState(blocks)`` takes
    amplitudes of your own. No method changes a state; each returns a new one.
    """

    def __init__(self, blocks: Iterable[ArrayLike] | None = None) -> None:
        blocks = [np.ones((1, 1))] if blocks is None else blocks
        self.blocks = tuple(map(_as_amplitudes, blocks)) if np.iterable(blocks) else ()
        if not self.blocks or self.blocks[0].ndim < 2 or not self.blocks[0].size:
            raise InputError("blocks must hold one array [U, path] for each T, from T = 0")
        _check_size(self.qubits + self.unread)
        shapes = block_shapes(self.qubits, self.unread)
        if [block.shape for block in self.blocks] != shapes:
            raise InputError(f"the blocks of {self.qubits} qubits must have the shapes {shapes}")
        _check_norm(self.probabilities.sum())

    def __repr__(self) -> str:
        return f"<SchurState: {self.qubits} qubits read, {self.unread} unread>"

    @property
    def qubits(self) -> int:
        """How many qubits have been read: the paper's N."""
        return len(self.blocks[0]) - 1

    @property
    def unread(self) -> int:
        """How many qubits are still waiting."""
        return self.blocks[0].ndim - 2

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each T."""
        return np.array([weight(block) for block in self.blocks])

    def paths(self, t: int) -> NDArray[np.uint8]:
        """The paths to T = ``t``, one to a row. A 1 adds a box to the diagram's second row.

        They are in rising order as binary numbers whose last step is the most significant.
        """
        t = whole_number("t", t, 0, self.qubits // 2)
        rank = np.arange(YOUNG.size(self.qubits, t))
        types = np.full_like(rank, t)
        paths = np.empty((len(rank), self.qubits), np.uint8)
        for n in reversed(range(self.qubits)):
            via_zero = np.array([YOUNG.size(n, each) for each in range(t + 1)])[types]
            paths[:, n] = bit = rank >= via_zero
            rank -= via_zero * bit
            types -= bit
        return paths

    def feed(self, qubit: ArrayLike) -> "SchurState":
        """The state after reading one fresh qubit, given as two amplitudes."""
        fresh = as_register(qubit)
        if fresh.ndim != 1:
            raise InputError("feed takes one qubit, as two amplitudes; use transform for several")
        _check_size(self.qubits + self.unread + 1)
        joined = [np.einsum("up...,s->ups...", block, fresh) for block in self.blocks]
        return SchurState(_couple(joined))

    def advance(self) -> "SchurState":
        """The state after reading the first of the unread qubits."""
        if not self.unread:
            raise InputError("every qubit has been read; use feed to add a fresh one")
        return SchurState(_couple(self.blocks))


def transform(state: Any, *, read: int | None = None) -> SchurState:
    """The Schur transform of a normalised state vector of at most 24 qubits.

    The first qubit is the most significant in ``state``, and is read first. Of a Qiskit
    ``Statevector``, qubit 0 is first. With ``read``, stop after that many qubits.
    """
    register = as_register(state)
    read = register.ndim if read is None else whole_number("read", read, 0, register.ndim)
    blocks = [register[np.newaxis, np.newaxis]]
    for _ in range(read):
        blocks = _couple(blocks)
    return SchurState(blocks)


def inverse(state: SchurState) -> Amplitudes:
    """The state vector whose transform is ``state``, the first qubit most significant."""
    if not isinstance(state, SchurState):
        raise InputError(f"inverse takes a SchurState; got a {type(state).__name__}")
    blocks = list(state.blocks)
    for _ in range(state.qubits):
        blocks = _uncouple(blocks)
    return blocks[0].flatten()


def block_shapes(n: int, unread: int) -> list[tuple[int, ...]]:
    """The shape of each T's block after ``n`` qubits."""
    return [(n - 2 * t + 1, YOUNG.size(n, t), *[2] * unread) for t in YOUNG.types(n)]


def weight(amplitudes: Amplitudes) -> float:
    """The squared norm."""
    return float(np.vdot(amplitudes, amplitudes).real)


def as_register(state: Any) -> Amplitudes:
    """A user's state vector as a new array of norm 1, with one axis for each qubit."""
    if hasattr(state, "reverse_qargs"):  # Qiskit's qubit 0 is the least significant.
        state = state.reverse_qargs().data
    elif getattr(state, "isket", False):  # QuTiP
        state = state.full().ravel()
    vector = _as_amplitudes(state)
    if vector.shape[1:] == (1,):  # A ket, written as a column.
        vector = vector.ravel()
    if vector.ndim != 1 or vector.size.bit_count() != 1:
        raise InputError(f"a state vector is a row of 2^N amplitudes; got the shape {vector.shape}")
    qubits = vector.size.bit_length() - 1
    _check_size(qubits)
    total = weight(vector)
    _check_norm(total)
    return np.reshape(vector / np.sqrt(total), [2] * qubits)


def _as_amplitudes(values: Any) -> Amplitudes:
    try:
        return np.asarray(values).astype(np.complex128, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError("amplitudes must be an array of real or complex numbers") from None


def _check_size(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise InputError(f"the Schur transform holds at most {MAX_QUBITS} qubits; got {qubits}")


def _check_norm(total: float) -> None:
    if not abs(total - 1) <= NORM_TOLERANCE:
        raise InputError(f"the squared amplitudes must sum to 1; got {total:.7g}. Normalise them")


def _couple(blocks: Sequence[Amplitudes]) -> list[Amplitudes]:
    """Read the first unread qubit. Paths that arrive by a 0 go before those arriving by a 1."""
    n, unread = len(blocks[0]) - 1, blocks[0].ndim - 3
    coupled = [np.zeros(shape, np.complex128) for shape in block_shapes(n + 1, unread)]
    for t, block in enumerate(blocks):
        cos, sin = _rotation_by_row(n, t, unread)
        up, down = block[:, :, 0], block[:, :, 1]
        paths = block.shape[1]
        coupled[t][:-1, :paths] = cos[:-1] * up
        coupled[t][1:, :paths] += sin[1:] * down
        if 2 * t < n:
            coupled[t + 1][:, -paths:] = cos[1:-1] * down[:-1] - sin[1:-1] * up[1:]
    return coupled


def _uncouple(coupled: Sequence[Amplitudes]) -> list[Amplitudes]:
    """The transpose of ``_couple``."""
    n, unread = len(coupled[0]) - 2, coupled[0].ndim - 2
    blocks = [np.empty(shape, np.complex128) for shape in block_shapes(n, unread + 1)]
    for t, block in enumerate(blocks):
        cos, sin = _rotation_by_row(n, t, unread)
        up, down = block[:, :, 0], block[:, :, 1]
        paths = block.shape[1]
        up[:] = cos[:-1] * coupled[t][:-1, :paths]
        down[:] = sin[1:] * coupled[t][1:, :paths]
        if 2 * t < n:
            up[1:] -= sin[1:-1] * coupled[t + 1][:, -paths:]
            down[:-1] += cos[1:-1] * coupled[t + 1][:, -paths:]
    return blocks


def _rotation_by_row(n: int, t: int, unread: int) -> list[NDArray[np.float64]]:
    return [part.reshape(-1, 1, *[1] * unread) for part in rotation(n, t)]
