"""Schmidt weights and bases of two d-level systems, and the basis that suits a mixed state."""

import math
from typing import NamedTuple

import numpy as np

from ebitstream.quantum.repair import Complex

BASES = ("schmidt", "computational")
_LOST_TO_ROUNDING = 1e-12
"""A sum that cancels to this share of its terms keeps under four digits, and counts as 0."""
_DEGENERATE = 1e-9
"""Two weights closer than this do not single out a basis."""
_CLEAR_GAIN = 0.05
"""A gain in fidelity that is worth leaving the leading eigenvector's basis for. Two reasonable
bases for a measured, nearly pure state differ by about a hundredth of this."""


class Basis(NamedTuple):
    """Each party's rotation of a mixed state into the basis that suits it."""

    alice: Complex
    bob: Complex
    leading: bool
    """Whether it is the Schmidt basis of the leading eigenvector."""

    def turn(self, matrix: Complex) -> Complex:
        """A density matrix, written in this basis."""
        both = np.kron(self.alice, self.bob)
        return np.asarray(both @ matrix @ both.conj().T)


def weights(vector: Complex) -> tuple[float, ...]:
    """The d Schmidt weights, the largest first. Those that are only rounding are 0."""
    if len(vector) == 4:
        smaller = smaller_weight(vector)
        return 1 - smaller, smaller
    roots = np.linalg.svd(_square(vector), compute_uv=False)
    squares = np.where(roots > _LOST_TO_ROUNDING, roots, 0) ** 2
    return tuple((squares / squares.sum()).tolist())


def smaller_weight(vector: Complex) -> float:
    """The weight outside the largest Schmidt term; 0 if it is only rounding.

    For qubits that is the smaller weight, and it has good relative accuracy however small it is.
    """
    if len(vector) > 4:
        return math.fsum(weights(vector)[1:])
    direct, crossed = vector[0] * vector[3], vector[1] * vector[2]
    determinant = abs(direct - crossed)
    if determinant <= _LOST_TO_ROUNDING * (abs(direct) + abs(crossed)):
        return 0.0
    return min(0.5, float(determinant / np.linalg.norm(_square(vector), 2)) ** 2)


def leading_vector(matrix: Complex) -> Complex | None:
    """The eigenvector of the largest eigenvalue; None if no eigenvalue leads."""
    values, vectors = np.linalg.eigh(matrix)
    return None if values[-1] - values[-2] < _DEGENERATE else vectors[:, -1]


def rotations(vector: Complex) -> tuple[Complex, Complex]:
    """Alice's and Bob's unitaries that take ``vector`` to a|00> + b|11> + ..., with a >= b >= ...

    Among equal weights every basis of Alice's has a partner on Bob's side. She then keeps as
    close as she can to the computational one, so that rounding does not choose for her.
    """
    alice, roots, bob = np.linalg.svd(_square(vector))
    for equal in np.split(
        np.arange(len(roots)), np.flatnonzero(-np.diff(roots) >= _DEGENERATE) + 1
    ):
        if len(equal) > 1:
            turn = _towards_computational(alice[:, equal])
            alice[:, equal] = alice[:, equal] @ turn
            if roots[equal[0]] <= _LOST_TO_ROUNDING:  # Empty levels have no partners.
                turn = _towards_computational(bob[equal].conj().T)
            bob[equal] = turn.conj().T @ bob[equal]
    return alice.conj().T, bob.conj()


def to_schmidt_basis(vector: Complex) -> Complex:
    """Both of ``rotations``, as one d² by d² unitary."""
    return np.asarray(np.kron(*rotations(vector)), dtype=np.complex128)


def basis_of(matrix: Complex) -> Basis | None:
    """The Schmidt basis of the leading eigenvector, unless another suits the state far better.

    Under heavy loss that eigenvector is a product state, which says nothing of the entanglement
    beside it. So the other eigenvectors' bases are tried too, and the eigenbases of the two halves.
    One of them is taken if it halves the infidelity of von Neumann's round, or gains 0.05. The
    answer is None if no eigenvector leads and nothing beats the computational basis so.
    """
    vector = leading_vector(matrix)
    usual = None if vector is None else Basis(*rotations(vector), leading=True)
    values, vectors = np.linalg.eigh(matrix)
    levels = math.isqrt(len(matrix))
    alice, bob = (np.linalg.eigh(half)[1].conj().T[::-1] for half in marginals(matrix))
    others = [(alice, bob), (alice, bob[::-1])]
    others += [rotations(vectors[:, k]) for k in range(-levels, 0) if values[k] > _DEGENERATE]
    best = max(
        (Basis(*both, leading=False) for both in others),
        key=lambda basis: round(_round_fidelity(basis.turn(matrix)), 9),
    )
    before = _round_fidelity(usual.turn(matrix) if usual else matrix)
    needed = max(0.5, before + min(_CLEAR_GAIN, (1 - before) / 2))
    return best if _round_fidelity(best.turn(matrix)) > needed + _DEGENERATE else usual


def marginals(matrix: Complex) -> tuple[Complex, Complex]:
    """Alice's and Bob's own density matrices."""
    parts = matrix.reshape([math.isqrt(len(matrix))] * 4)
    return np.einsum("abcb->ac", parts), np.einsum("abad->bd", parts)


def _round_fidelity(matrix: Complex) -> float:
    """Of the pair that two inputs give when both parties find the same two unequal levels."""
    levels = math.isqrt(len(matrix))
    chances = matrix.diagonal().real.reshape(levels, levels)
    in_step = np.outer(chances.diagonal(), chances.diagonal())
    coherences = np.abs(matrix[:: levels + 1, :: levels + 1]) ** 2
    unequal = ~np.eye(levels, dtype=bool)
    passed = (in_step + chances * chances.T)[unequal].sum()
    overlap = (in_step + coherences)[unequal].sum() / 2
    return float(overlap / passed) if passed > _LOST_TO_ROUNDING else 0.0


def nearest_product(vector: Complex) -> Complex:
    """The unentangled unit vector closest to ``vector``."""
    alice, _, bob = np.linalg.svd(_square(vector))
    return np.asarray(np.kron(alice[:, 0], bob[0]), dtype=np.complex128)


def _square(vector: Complex) -> Complex:
    return vector.reshape(math.isqrt(len(vector)), -1)


def _towards_computational(basis: Complex) -> Complex:
    """The unitary that turns these columns into the shadows of computational states on their span.

    The shadows are made orthogonal in turn, the longest first.
    """
    shadows = basis.conj().T
    columns = []
    for _ in range(len(shadows)):
        lengths = np.linalg.norm(shadows, axis=0)
        first = np.argmax(lengths > lengths.max() - 1e-6)
        columns.append(shadows[:, first] / lengths[first])
        shadows = shadows - np.outer(columns[-1], columns[-1].conj() @ shadows)
    return np.array(columns).T
