"""Schmidt weights and bases of two-qubit vectors."""

import numpy as np

from ebitstream.quantum.repair import Complex

BASES = ("schmidt", "computational")
_LOST_TO_ROUNDING = 1e-12
_DEGENERATE = 1e-9
"""Two weights closer than this do not single out a basis."""


def smaller_weight(vector: Complex) -> float:
    """The smaller Schmidt weight, to good relative accuracy; 0 if it is only rounding."""
    direct, crossed = vector[0] * vector[3], vector[1] * vector[2]
    determinant = abs(direct - crossed)
    if determinant <= _LOST_TO_ROUNDING * (abs(direct) + abs(crossed)):
        return 0.0
    return min(0.5, float(determinant / np.linalg.norm(vector.reshape(2, 2), 2)) ** 2)


def leading_vector(matrix: Complex) -> Complex | None:
    """The eigenvector that gives a mixed state its Schmidt basis; None if no eigenvalue leads."""
    weights, vectors = np.linalg.eigh(matrix)
    return None if weights[3] - weights[2] < _DEGENERATE else vectors[:, 3]


def to_schmidt_basis(vector: Complex) -> Complex:
    """The local unitary, 4x4, that takes ``vector`` to the form a|00> + b|11>.

    With equal weights every basis of Alice's has a partner on Bob's side. She then keeps the
    computational one, so that rounding does not choose for her.
    """
    alice, roots, bob = np.linalg.svd(vector.reshape(2, 2))
    if roots[0] - roots[1] < _DEGENERATE:
        alice, bob = np.eye(2), alice @ bob
    return np.asarray(np.kron(alice.conj().T, bob.conj()), dtype=np.complex128)


def nearest_product(vector: Complex) -> Complex:
    """The unentangled unit vector closest to ``vector``."""
    alice, _, bob = np.linalg.svd(vector.reshape(2, 2))
    return np.asarray(np.kron(alice[:, 0], bob[0]), dtype=np.complex128)
