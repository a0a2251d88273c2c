"""The input pairs as the machines see them."""

from collections.abc import Sequence

import numpy as np

from ebitstream.quantum import schmidt
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.states import State, schmidt_state

_SAME = 1e-14
"""Some tens of units in the last place: what reading and rotating a state can change."""


def in_schmidt_basis(matrices: Sequence[Complex]) -> list[Complex] | None:
    """The matrices in the basis that suits their mean, if there is one."""
    basis = schmidt.basis_of(np.mean(matrices, axis=0))
    return [basis.turn(matrix) for matrix in matrices] if basis else None


def identical(states: Sequence[State]) -> bool:
    """Whether the states differ by nothing but rounding."""
    return all(np.allclose(each.matrix, states[0].matrix, _SAME, 0) for each in states[1:])


def alices_weights(state: State, matrix: Complex, protocol: str) -> tuple[float, ...]:
    """The weights that decide Alice's type, when her machine sees ``state`` as ``matrix``."""
    if protocol == "universal" and state.schmidt_weights:
        return state.schmidt_weights
    half = np.trace(matrix.reshape([state.levels] * 4), axis1=1, axis2=3)
    weights = np.linalg.eigvalsh(half) if protocol == "universal" else half.diagonal().real
    weights = np.where(weights > _SAME, weights, 0)
    return tuple((weights / weights.sum()).tolist())


def steady_vector(states: Sequence[State], basis: str | None) -> Complex | None:
    """The pair as the machines see it, if they get pure copies that keep them in step.

    ``basis`` is None if the parties stay in step in every basis.
    """
    vector = states[0].vector
    if vector is None or any(each.vector is None for each in states) or not identical(states):
        return None
    if basis == "schmidt" or (basis is None and not schmidt.smaller_weight(vector)):
        weights = schmidt.weights(vector)
        return schmidt_state(weights[1] if len(weights) == 2 else weights).vector
    if basis is None:
        return vector
    sizes = np.abs(vector).reshape(states[0].levels, -1)
    diagonal = sizes.diagonal()
    return vector if (sizes - np.diag(diagonal)).max() <= _SAME * np.sort(diagonal)[-2] else None
