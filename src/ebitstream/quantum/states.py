"""Two-qubit states, from arrays and from other libraries' objects."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ebitstream.analysis import entropy
from ebitstream.errors import InputError, probability, shown
from ebitstream.quantum import repair, schmidt
from ebitstream.quantum.repair import Complex

_SHAPES = "give 4 amplitudes or a 4x4 density matrix, in the order 00, 01, 10, 11"
_ROUNDING = 4e-15
"""The weight that double precision can leave in a pure state's other eigenvalues."""
_CLEAR_OF_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class State:
    """A checked two-qubit state, in the order 00, 01, 10, 11 with Alice's qubit on the left.

    Make one with ``as_state`` or ``schmidt_state``.
    """

    matrix: Complex
    """The 4x4 density matrix."""
    vector: Complex | None
    """The four amplitudes, or None unless the state is pure to double precision."""
    repairs: tuple[str, ...] = ()
    """What was changed to make the given numbers a state, and by how much."""

    def __post_init__(self) -> None:
        for array in (self.matrix, self.vector):
            if array is not None:
                array.setflags(write=False)

    @property
    def purity(self) -> float:
        """Tr ρ²."""
        return 1.0 if self.vector is not None else float(np.vdot(self.matrix, self.matrix).real)

    @property
    def schmidt_weights(self) -> tuple[float, float] | None:
        """A pure state's squared Schmidt coefficients, the larger first; None if mixed."""
        if self.vector is None:
            return None
        smaller = schmidt.smaller_weight(self.vector)
        return 1 - smaller, smaller

    @property
    def entanglement(self) -> float:
        """Entanglement of formation in ebits; for a pure state, the entropy of entanglement."""
        if self.vector is not None:
            q = schmidt.smaller_weight(self.vector)
        else:
            squared = _concurrence(self.matrix) ** 2
            q = squared / (2 + 2 * math.sqrt(1 - squared))
        return entropy(q)

    def nearest_pure(self) -> "State":
        """The leading eigenvector: the state as it would be without its noise."""
        if self.vector is not None:
            return self
        vector = schmidt.leading_vector(self.matrix)
        if vector is None:
            raise InputError("no pure state is nearest: the two largest eigenvalues are equal")
        dropped = np.linalg.eigvalsh(self.matrix)[:3].sum()
        note = f"kept only the leading eigenvector: dropped a weight of {dropped:.3g}"
        return _pure(vector, [*self.repairs, note])

    def with_noise(self, noise: float) -> "State":
        """The state mixed with white noise: (1 - noise) ρ + noise I/4."""
        noise = probability("noise", noise)
        if not noise:
            return self
        return State((1 - noise) * self.matrix + noise * np.eye(4) / 4, None, self.repairs)


def schmidt_state(p: float) -> State:
    """The state sqrt(p) |00> + sqrt(1 - p) |11>."""
    p = probability("p", p)
    return _pure(np.sqrt([p, 0, 0, 1 - p]).astype(np.complex128), [])


def as_state(state: object) -> State:
    """Check one two-qubit state, and repair the small faults of measured numbers.

    ``state`` is four amplitudes or a 4x4 density matrix, as a list, an array or a QuTiP ``Qobj``
    with Alice's qubit first, or a Qiskit ``Statevector`` or ``DensityMatrix`` with Alice's as
    qubit 0. A trace or squared norm within 0.05 of 1 and eigenvalues down to -0.05 are repaired,
    and listed in ``State.repairs``. Anything worse raises ``InputError``.
    """
    if isinstance(state, State):
        return state
    array = _numbers(state)
    if array.shape in ((1, 4), (4, 1)):
        array = array.ravel()
    if array.shape not in ((4,), (4, 4)):
        raise InputError(f"a two-qubit state cannot have shape {array.shape}; {_SHAPES}")
    repair.check_entries(array)
    if array.ndim == 1:
        return _pure(*repair.repair_vector(array))
    if repair.has_unit_rows(array):
        raise InputError(
            f"a 4x4 array is read as a density matrix, but this has trace {array.trace().real:.6g} "
            "and rows of norm 1; for four state vectors, pass a list of them, or a file for each"
        )
    matrix, repairs = repair.repair_matrix(array)
    vector = _only_eigenvector(matrix)
    if vector is None:
        return State(matrix, None, tuple(repairs))
    if repairs:
        repairs.append("the repaired state is pure, so its results show no effect of noise")
    return _pure(vector, repairs)


def as_states(source: object) -> State | list[State]:
    """One state, or one for each input pair if ``source`` is a list or a stack of states."""
    if not _is_several(source):
        return as_state(source)
    members: Any = source
    states = []
    for number, member in enumerate(members, 1):
        try:
            states.append(as_state(member))
        except InputError as error:
            raise InputError(f"state {number} of a list of {len(members)}: {error}") from None
    return states


def _is_several(source: object) -> bool:
    if not isinstance(source, list | tuple | np.ndarray):
        return False
    plain = isinstance(source, np.ndarray) and source.dtype != object
    if not plain and np.iterable(source) and any(map(_is_state_object, source)):
        return True
    try:
        array = _numbers(source)
    except InputError:  # Vectors beside matrices, or a fault that one member is to blame for.
        return np.iterable(source) and any(map(_is_matrix, source))
    if array.ndim != 2:
        return array.ndim == 3 and len(array) > 0
    if array.shape[1] != 4 or len(array) < 2 or (len(array) == 4 and plain):
        return False
    with np.errstate(all="ignore"):
        return any(repair.has_unit_rows(array[row : row + 2]) for row in range(len(array) - 1))


def _is_matrix(thing: object) -> bool:
    try:
        return _numbers(thing).shape == (4, 4)
    except InputError:
        return False


def _is_state_object(thing: object) -> bool:
    return isinstance(thing, State) or bool(_libraries(thing) & {"qiskit", "qutip"})


def _libraries(thing: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def _numbers(state: Any) -> Complex:
    """A fresh complex array in this package's qubit order."""
    libraries = _libraries(state)
    if "qiskit" in libraries:
        is_state = hasattr(state, "purity") and hasattr(state, "reverse_qargs")
        if not is_state or state.dims() != (2, 2):
            raise InputError("from Qiskit, give a Statevector or a DensityMatrix of two qubits")
        state = state.reverse_qargs().data
    elif "qutip" in libraries:
        if getattr(state, "type", None) not in ("ket", "bra", "oper"):
            raise InputError("from QuTiP, give a ket or a density matrix of two qubits")
        state = (state.dag() if state.isbra else state).full()
    elif isinstance(state, str | os.PathLike):
        raise InputError("a state is not text; for a file use ebitstream.files.states.read_state")
    elif isinstance(state, int | float):
        raise InputError("a state is not one number; for a Schmidt weight use schmidt_state(p)")
    try:
        array = np.asarray(state)
        if array.dtype.kind in "biufcO" and array.ndim and not np.ma.is_masked(state):
            return np.array(array, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{shown(state)} is not an array of numbers; {_SHAPES}")


def _pure(vector: Complex, repairs: list[str]) -> State:
    return State(np.outer(vector, vector.conj()), vector, tuple(repairs))


def _only_eigenvector(matrix: Complex) -> Complex | None:
    """The vector of a matrix that is pure to double precision.

    Noise counts against the smaller Schmidt weight, so that weight must stand well clear of
    rounding, or else be nothing but rounding.
    """
    weights, vectors = np.linalg.eigh(matrix)
    if weights[:3].clip(0).sum() > _ROUNDING:
        return None
    vector: Complex = vectors[:, 3]
    smaller = schmidt.smaller_weight(vector)
    if smaller <= _ROUNDING:
        return schmidt.nearest_product(vector)
    return vector if smaller >= _CLEAR_OF_ROUNDING else None


def _concurrence(matrix: Complex) -> float:
    """Wootters' concurrence."""
    weights, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(weights.clip(0))
    spin_flip = np.fliplr(np.diag([-1, 1, 1, -1]))
    values = np.linalg.svd(root.T @ spin_flip @ root, compute_uv=False)
    return float(np.clip(values[0] - values[1:].sum(), 0, 1))
