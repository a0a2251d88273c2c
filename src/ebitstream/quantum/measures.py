"""What a two-party density matrix holds: entanglement, and fidelity with an EPR pair."""

import math

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis import entropy
from ebitstream.quantum import schmidt
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.schmidt import marginals

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / math.sqrt(2)
"""Columns whose real combinations are, up to a phase, the maximally entangled two-qubit states."""
_ASCENT_STEPS = 200
"""A cap on the time. Every step raises the fidelity, so stopping early only understates it."""


def von_neumann_entropy(matrix: Complex) -> float:
    """S(ρ) in bits."""
    values = np.linalg.eigvalsh(matrix).tolist()
    return -math.fsum(value * math.log2(value) for value in values if 0 < value < 1)


def formation(matrix: Complex) -> float:
    """The entanglement of formation: Wootters' formula for qubits, an upper bound for qudits.

    The bound is the least of either party's entropy and the cost of one way to make the state:
    as much white noise as it holds, which is free, and its eigenvectors for the rest.
    """
    values, vectors = np.linalg.eigh(matrix)
    values = values.clip(0)
    if len(matrix) > 4:
        costs = [entropy(schmidt.weights(vector)) for vector in vectors.T]
        return min(
            float((values - values[0]) @ costs), *map(von_neumann_entropy, marginals(matrix))
        )
    root = vectors * np.sqrt(values)
    spin_flip = np.fliplr(np.diag([-1, 1, 1, -1]))
    sizes = np.linalg.svd(root.T @ spin_flip @ root, compute_uv=False)
    squared = float(np.clip(sizes[0] - sizes[1:].sum(), 0, 1)) ** 2
    return entropy(squared / (2 + 2 * math.sqrt(1 - squared)))


def bell_weights(matrix: Complex) -> NDArray[np.float64]:
    """A two-qubit state's weights on the Bell states, rising, in the local bases that suit it best.

    The last is its fully entangled fraction. Leading axes of ``matrix`` are kept.
    """
    weights = np.linalg.eigvalsh((_MAGIC.conj().T @ matrix @ _MAGIC).real)
    return np.asarray(weights.clip(0, 1), dtype=np.float64)


def best_fidelity(matrix: Complex) -> float:
    """The fidelity with an EPR pair after the best local rotations; see ``State.fidelity``."""
    if len(matrix) == 4:
        return float(bell_weights(matrix)[-1])
    levels = math.isqrt(len(matrix))
    # Level 2j + b is the qubit b beside a part j that is thrown away.
    keep = np.eye(levels + levels % 2)[:levels].reshape(levels, -1, 2)
    targets = np.einsum("ajq,bkq->abjk", keep, keep).reshape(len(matrix), -1)
    score = targets @ targets.T / 2
    starts = np.linalg.eigh(matrix)[1].T[-levels:]
    return min(1.0, max(_ascend(matrix, score, *schmidt.rotations(start)) for start in starts))


def _ascend(matrix: Complex, score: Complex, alice: Complex, bob: Complex) -> float:
    """Raise tr(score ρ) over local unitaries, one party at a time.

    It is convex in each unitary, so a move to the unitary nearest its gradient never lowers it.
    """
    best, same = -1.0, np.eye(len(alice), dtype=np.complex128)
    for _ in range(_ASCENT_STEPS):
        for party in (0, 1):
            both = np.kron(alice, bob)
            matrix = both @ matrix @ both.conj().T
            gradient = marginals(score @ matrix)[party]
            left, _, right = np.linalg.svd(gradient + 1e-9 * same)
            alice, bob = (same, left @ right) if party else (left @ right, same)
        best, before = float(gradient.trace().real), best
        if best - before < 1e-12:
            break
    return best
