"""Turning measured numbers into a physical state, or saying why they are not one."""

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import InputError

Complex = NDArray[np.complex128]

NORM_SLACK = 0.05
"""How far from 1 a trace or a squared norm may be."""
EIGENVALUE_SLACK = 0.08
"""How far below 0 an eigenvalue may be. All of them together may be three times as far."""
HERMITIAN_SLACK = 0.011
"""How far an entry may be from its mirror's conjugate: one unit of the second decimal."""
_WORTH_REPORTING = 1e-10
"""A smaller repair is below the ninth decimal, the last that any report prints."""


def check_entries(array: Complex) -> None:
    """Refuse entries that no state has."""
    with np.errstate(over="ignore"):
        bad = np.argwhere(~(np.abs(array) < 1e100))
    if len(bad):
        value = array[tuple(bad[0])]
        cause = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else "far too large"
        raise InputError(f"{_entry(bad[0])} is {cause}; a state's entries are at most 1 in size")


def has_unit_rows(array: Complex) -> bool:
    """Whether every row is a state vector, which the rows of a density matrix never all are."""
    return bool(np.all(np.abs(np.linalg.norm(array, axis=1) ** 2 - 1) <= NORM_SLACK))


def repair_vector(vector: Complex) -> tuple[Complex, list[str]]:
    """The unit vector, and what was done to get it."""
    weight = float(np.vdot(vector, vector).real)
    if abs(weight - 1) > NORM_SLACK:
        raise InputError(
            f"the state vector is not normalised: its squared norm is {weight:.6g}; "
            "give amplitudes whose squared sizes add up to 1"
        )
    repairs = [f"squared norm was off by {weight - 1:+.3g}: rescaled to 1"]
    return vector / np.sqrt(weight), repairs if abs(weight - 1) > _WORTH_REPORTING else []


def repair_matrix(given: Complex) -> tuple[Complex, Complex | None, list[str]]:
    """A density matrix close to ``given``, a second choice if there is one, and what was done.

    Negative eigenvalues are set to 0 and the others scaled. The second choice is the nearest
    density matrix, which takes the excess from the small positive eigenvalues too, and so
    flatters the state's purity.
    """
    skew = np.abs(given - given.conj().T)
    trace = float(given.trace().real)
    if abs(trace - 1) > NORM_SLACK:
        raise InputError(
            f"the density matrix has trace {trace:.6g}, not 1; check the diagonal, "
            "or divide the matrix by its trace"
        )
    if skew.max() > HERMITIAN_SLACK:
        place = np.argwhere(skew == skew.max())[0]
        raise InputError(
            f"the density matrix is not Hermitian: {_entry(place)} is {skew.max():.3g} away from "
            f"the conjugate of {_entry(place[::-1])}; check their signs and imaginary parts"
        )
    matrix = (given + given.conj().T) / (2 * trace)
    weights, vectors = np.linalg.eigh(matrix)
    if weights[0] < -EIGENVALUE_SLACK:
        raise InputError(
            f"the density matrix has a negative eigenvalue, {weights[0]:.3g}, and only those down "
            f"to {-EIGENVALUE_SLACK} are repaired; check the entries and their order (00, 01, 10, "
            "11), or fit the counts by maximum likelihood"
        )
    if (negative := weights.clip(None, 0).sum()) < -3 * EIGENVALUE_SLACK:
        raise InputError(
            f"the density matrix's negative eigenvalues add up to {negative:.3g}, and only "
            f"{-3 * EIGENVALUE_SLACK:g} is repaired; fit the counts by maximum likelihood"
        )
    nearest = None
    if weights[0] < -_WORTH_REPORTING:
        nearest = (vectors * _nearest_weights(weights)) @ vectors.conj().T
    if weights[0] < 0:
        matrix = matrix - (vectors * np.minimum(weights, 0)) @ vectors.conj().T
        matrix = (matrix + matrix.conj().T) / (2 * matrix.trace().real)

    faults = [
        (skew.max(), f"not Hermitian by {skew.max():.3g}: took the Hermitian part"),
        (abs(trace - 1), f"trace was off by {trace - 1:+.3g}: rescaled to 1"),
        (-weights[0], f"lowest eigenvalue was {weights[0]:.3g}: set negative eigenvalues to 0"),
    ]
    repairs = [message for size, message in faults if size > _WORTH_REPORTING]
    if repairs:
        distance = np.linalg.norm(matrix - given, "nuc") / 2
        repairs.append(f"in all, moved by a trace distance of {distance:.3g}")
    return matrix, nearest, repairs


def _nearest_weights(rising: NDArray[np.float64]) -> NDArray[np.float64]:
    """The closest probabilities: all lowered alike, but none below 0.

    Smolin, Gambetta and Smith, Phys. Rev. Lett. 108, 070502 (2012).
    """
    shifts = (np.cumsum(rising[::-1]) - 1) / np.arange(1, len(rising) + 1)
    return np.asarray((rising - shifts.max()).clip(0), dtype=np.float64)


def _entry(place: NDArray[np.intp]) -> str:
    if len(place) == 2:
        return f"row {place[0] + 1}, column {place[1] + 1}"
    return f"entry {place[0] + 1}"
