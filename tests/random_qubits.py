import numpy as np


def random_vector(qubits, seed):
    """A Haar-random complex state vector."""
    vector = np.random.default_rng(seed).normal(size=(2**qubits, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)
