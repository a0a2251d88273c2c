"""States of two qubits or two qudits, from arrays and from other libraries' objects."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ebitstream.analysis.weights import as_weights, entropy
from ebitstream.errors import InputError, probability, shown
from ebitstream.quantum import measures, repair, schmidt
from ebitstream.quantum.repair import Complex

MAX_LEVELS = 8
"""The lattices' limit on rows."""
SIZES = tuple(levels**2 for levels in range(2, MAX_LEVELS + 1))
"""How many amplitudes a state can have."""
_SHAPES = (
    "give 4 amplitudes or a 4x4 density matrix, in the order 00, 01, 10, 11, "
    f"or d*d of each for two systems of d levels, up to {MAX_LEVELS}"
)
_OF_TWO = "of two qubits, or of two qudits with dims (d, d)"
_ROUNDING = 1e-15
"""The weight that double precision can leave in a pure state's other eigenvalues, for each row."""
_CLEAR_OF_ROUNDING = 1e-6
"""Against a smaller Schmidt weight, rounding would show in a fidelity's ninth decimal."""


@dataclass(frozen=True, eq=False)
class State:
    """A checked state of two d-level systems, with Alice's on the left: 00, 01, 10, 11 for qubits.

    Make one with ``as_state`` or ``schmidt_state``.
    """

    matrix: Complex
    """The d² by d² density matrix."""
    vector: Complex | None
    """The d² amplitudes, or None unless the state is pure to double precision."""
    repairs: tuple[str, ...] = ()
    """What was changed to make the given numbers a state, and by how much."""
    other_repair: "State | None" = None
    """If negative eigenvalues were repaired, what a second reasonable repair gives: the nearest
    density matrix. Run both to see how much a result depends on the repair."""

    def __post_init__(self) -> None:
        for array in (self.matrix, self.vector):
            if array is not None:
                array.setflags(write=False)

    @property
    def levels(self) -> int:
        """d, the number of levels that each party has: 2 for qubits."""
        return math.isqrt(len(self.matrix))

    @property
    def purity(self) -> float:
        """Tr ρ²."""
        return 1.0 if self.vector is not None else float(np.vdot(self.matrix, self.matrix).real)

    @property
    def schmidt_weights(self) -> tuple[float, ...] | None:
        """A pure state's d squared Schmidt coefficients, the largest first; None if mixed."""
        return None if self.vector is None else schmidt.weights(self.vector)

    @property
    def rotations(self) -> tuple[Complex, Complex]:
        """Alice's and Bob's unitaries into the basis in which the known-basis protocols run.

        They take a pure state to its Schmidt form, with the largest weight on ``|00>``.
        """
        if self.vector is not None:
            return schmidt.rotations(self.vector)
        unturned = np.eye(self.levels, dtype=np.complex128)
        basis = schmidt.basis_of(self.matrix)
        return (basis.alice, basis.bob) if basis else (unturned, unturned)

    @property
    def entanglement(self) -> float:
        """Entanglement of formation in ebits; for a pure state, the entropy of entanglement.

        For mixed qudits, which have no formula, it is an upper bound.
        """
        weights = self.schmidt_weights
        return entropy(weights) if weights else measures.formation(self.matrix)

    @property
    def fidelity(self) -> float:
        """The squared fidelity with an EPR pair that this pair has after the best local rotations.

        For qubits it is the fully entangled fraction. A qudit is rotated and then cut down to one
        qubit, its level modulo 2; the rotations are the best that a local search finds.
        """
        return measures.best_fidelity(self.matrix)

    def nearest_pure(self) -> "State":
        """The leading eigenvector: the state as it would be without its noise."""
        if self.vector is not None:
            return self
        vector = schmidt.leading_vector(self.matrix)
        if vector is None:
            raise InputError("no pure state is nearest: the two largest eigenvalues are equal")
        dropped = np.linalg.eigvalsh(self.matrix)[:-1].sum()
        note = f"kept only the leading eigenvector: dropped a weight of {dropped:.3g}"
        return _pure(vector, [*self.repairs, note])

    def with_noise(self, noise: float) -> "State":
        """The state mixed with white noise: (1 - noise) ρ + noise I/d²."""
        noise = probability("noise", noise)
        if not noise:
            return self
        size = len(self.matrix)
        matrix = (1 - noise) * self.matrix + noise * np.eye(size) / size
        other = self.other_repair and self.other_repair.with_noise(noise)
        return State(matrix, None, self.repairs, other)


def schmidt_state(p: float | Iterable[float]) -> State:
    """The state ``sqrt(p) |00> + sqrt(1 - p) |11>``.

    Given all d Schmidt weights in place of ``p``, the sum of ``sqrt(p[i]) |ii>``.
    """
    return _pure(np.diag(np.sqrt(as_weights(p))).ravel().astype(np.complex128), [])


def as_state(state: object) -> State:
    """Check one state of two qubits or qudits, and repair the small faults of measured numbers.

    ``state`` is d² amplitudes or a d² by d² density matrix, for d from 2 to 8, as a list, an array
    or a QuTiP ``Qobj`` with Alice's system first, or a Qiskit ``Statevector`` or ``DensityMatrix``
    with Alice's as subsystem 0. A trace or squared norm within 0.05 of 1 and eigenvalues down to
    -0.08 are repaired, and listed in ``State.repairs``. Anything worse raises ``InputError``.
    """
    if isinstance(state, State):
        return state
    array = _numbers(state)
    if array.ndim == 2 and 1 in array.shape and array.size in SIZES:
        array = array.ravel()
    if len(array) not in SIZES or array.shape[1:] not in ((), (len(array),)):
        raise InputError(f"a state cannot have shape {array.shape}; {_SHAPES}")
    repair.check_entries(array)
    if array.ndim == 1:
        return _pure(*repair.repair_vector(array))
    if repair.has_unit_rows(array):
        raise InputError(
            "a square array is read as a density matrix, but this has trace "
            f"{array.trace().real:.6g} and rows of norm 1; for "
            f"{'four' if len(array) == 4 else len(array)} state vectors, pass a list of them, "
            "or a file for each"
        )
    matrix, nearest, repairs = repair.repair_matrix(array)
    vector = _only_eigenvector(matrix)
    if vector is None:
        other = None if nearest is None else as_state(nearest)
        return State(matrix, None, tuple(repairs), other)
    if repairs:
        repairs.append("the repaired state is pure, so its results show no effect of noise")
    return _pure(vector, repairs)


def as_qubit_state(state: object, user: str) -> State:
    """``as_state`` for a part of the package, named by ``user``, that does not extend to qudits."""
    checked = as_state(state)
    if checked.levels > 2:
        raise InputError(
            f"{user} is for qubits only, and this state has {checked.levels} levels a party; "
            "concentrate and yield take qudits"
        )
    return checked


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
    if len({state.levels for state in states}) > 1:
        raise InputError("the states of a list differ in their number of levels; give one kind")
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
    if array.shape[1] not in SIZES or len(array) < 2 or (len(array) == array.shape[1] and plain):
        return False
    with np.errstate(all="ignore"):
        return any(repair.has_unit_rows(array[row : row + 2]) for row in range(len(array) - 1))


def _is_matrix(thing: object) -> bool:
    try:
        return _numbers(thing).shape in [(size, size) for size in SIZES]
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
        if not is_state or not _are_two_alike(state.dims()):
            raise InputError(f"from Qiskit, give a Statevector or a DensityMatrix {_OF_TWO}")
        state = state.reverse_qargs().data
    elif "qutip" in libraries:
        is_state = getattr(state, "type", None) in ("ket", "bra", "oper")
        factors = [size for size in state.dims[state.isbra] if size > 1] if is_state else []
        if len(factors) != 1 and not _are_two_alike(factors):
            raise InputError(f"from QuTiP, give a ket or a density matrix {_OF_TWO}")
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


def _are_two_alike(dims: Sequence[int]) -> bool:
    return len(dims) == 2 and dims[0] == dims[1]


def _pure(vector: Complex, repairs: list[str]) -> State:
    return State(np.outer(vector, vector.conj()), vector, tuple(repairs))


def _only_eigenvector(matrix: Complex) -> Complex | None:
    """The vector of a matrix that is pure to double precision.

    Noise counts against the smaller Schmidt weight, so that weight must stand well clear of
    rounding, or else be nothing but rounding.
    """
    weights, vectors = np.linalg.eigh(matrix)
    rounding = _ROUNDING * len(matrix)
    if weights[:-1].clip(0).sum() > rounding:
        return None
    vector: Complex = vectors[:, -1]
    smaller = schmidt.smaller_weight(vector)
    if smaller <= rounding:
        return schmidt.nearest_product(vector)
    return vector if smaller >= _CLEAR_OF_ROUNDING else None
