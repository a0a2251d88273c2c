"""Checks on the state vectors that users give."""

import math
from typing import Any

import numpy as np

from ebitstream.errors import InputError
from ebitstream.quantum.schur.coupling import Amplitudes

MAX_INPUTS = {2: 24, 3: 15, 4: 12, 5: 10, 6: 8, 7: 7, 8: 6}
"""By the number of levels. The state's size sets the first few, and the step's table the rest."""
NORM_TOLERANCE = 1e-6  # Admits amplitudes that were rounded to single precision.


def weight(amplitudes: Amplitudes) -> float:
    """The squared norm."""
    return float(np.vdot(amplitudes, amplitudes).real)


def noun(levels: int) -> str:
    """What one input is called."""
    return {2: "qubit", 3: "qutrit", 4: "ququart"}.get(levels, f"{levels}-level qudit")


def as_register(state: Any, levels: int) -> Amplitudes:
    """A user's state vector as a new array of norm 1, with one axis for each input."""
    if hasattr(state, "reverse_qargs"):  # Qiskit's qubit 0 is the least significant.
        state = state.reverse_qargs().data
    elif getattr(state, "isket", False):  # QuTiP
        state = state.full().ravel()
    vector = as_amplitudes(state)
    if vector.shape[1:] == (1,):  # A ket, written as a column.
        vector = vector.ravel()
    inputs = round(math.log(vector.size or 1, levels))
    if vector.shape != (levels**inputs,):
        raise InputError(
            f"a state vector of {noun(levels)}s is a row of {levels}^N amplitudes; got the shape "
            f"{vector.shape}. For inputs of d levels, pass levels=d"
        )
    check_size(inputs, levels)
    total = weight(vector)
    check_norm(total)
    return np.reshape(vector / np.sqrt(total), [levels] * inputs)


def as_amplitudes(values: Any) -> Amplitudes:
    """An array of complex numbers, copied only if it must be."""
    try:
        return np.asarray(values).astype(np.complex128, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError("amplitudes must be an array of real or complex numbers") from None


def check_size(inputs: int, levels: int) -> None:
    """Refuse more inputs than fit."""
    if inputs > (most := MAX_INPUTS[levels]):
        raise InputError(f"the Schur transform holds at most {most} {noun(levels)}s; got {inputs}")


def check_norm(total: float) -> None:
    """Refuse a squared norm that is not 1."""
    if not abs(total - 1) <= NORM_TOLERANCE:
        raise InputError(f"the squared amplitudes must sum to 1; got {total:.7g}. Normalise them")
