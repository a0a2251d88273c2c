"""The Clebsch-Gordan step: couple one more qubit to the spin held in T and U.

After n qubits, T counts the boxes in the Young diagram's second row, so the spin is
j = n/2 - T, and U = j - m runs from 0 to n - 2T. The qubit |0> is spin up. With the
Condon-Shortley phases, the step on input qubit s is

    U += s;    |0> -> cos|0> - sin|1>,  |1> -> sin|0> + cos|1>;    U -= p;  T += p

where the rotated qubit p is the path bit: 0 adds a box to the first row, 1 to the second.
"""

import numpy as np
from numpy.typing import NDArray


def rotation(n: int, t: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The cos and sin for the qubit that follows ``n`` others, indexed by U + s."""
    dimension = n - 2 * t + 1
    total = np.arange(dimension + 1)
    return np.sqrt((dimension - total) / dimension), np.sqrt(total / dimension)


def coefficients(n: int, t: int, path_bit: int) -> NDArray[np.float64]:
    """One branch of the step after ``n`` qubits, indexed [new U, old U, input qubit]."""
    cos, sin = rotation(n, t)
    dimension = n - 2 * t + 1
    u = np.arange(dimension)
    branch = np.zeros((dimension + 1, dimension, 2))
    branch[u, u, 0] = -sin[:-1] if path_bit else cos[:-1]
    branch[u + 1, u, 1] = cos[1:] if path_bit else sin[1:]
    return branch[1:-1] if path_bit else branch
