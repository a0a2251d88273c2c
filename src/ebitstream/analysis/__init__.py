"""Yield, lag and memory of the three protocols, computed from the lattice with no simulation."""

from ebitstream.analysis.baseline_means import baseline_yields
from ebitstream.analysis.distribution import YieldDistribution, expected_yield, yield_distribution
from ebitstream.analysis.error_bars import Estimate
from ebitstream.analysis.memory import WeightEstimate, memory_qubits, weight_estimate
from ebitstream.analysis.planning import inputs_needed, safe_slots
from ebitstream.analysis.sampling import sample_run
from ebitstream.analysis.waiting import expected_wait
from ebitstream.analysis.weights import entropy

__all__ = [
    "Estimate",
    "WeightEstimate",
    "YieldDistribution",
    "baseline_yields",
    "entropy",
    "expected_wait",
    "expected_yield",
    "inputs_needed",
    "memory_qubits",
    "safe_slots",
    "sample_run",
    "weight_estimate",
    "yield_distribution",
]
