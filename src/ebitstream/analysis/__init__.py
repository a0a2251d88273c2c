"""Yield, lag and memory of the three protocols, computed from the lattice with no simulation."""

from ebitstream.analysis.distribution import YieldDistribution, expected_yield, yield_distribution
from ebitstream.analysis.memory import memory_qubits
from ebitstream.analysis.weights import entropy

__all__ = [
    "YieldDistribution",
    "entropy",
    "expected_yield",
    "memory_qubits",
    "yield_distribution",
]
