"""The paper's claims, each beside a value computed afresh.

Unless a claim says otherwise, the Schmidt weight is p = 0.8.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ebitstream import analysis, quantum, rule
from ebitstream.extraction import baselines
from ebitstream.lattice import LATTICES, PROTOCOL_LATTICES, Lattice, bins_of
from ebitstream.quantum import comparisons

__all__ = ["Claim", "check_claims"]

_P = 0.8
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, reduced to a number that must lie in a range."""

    source: str
    """Where the paper makes it."""
    quantity: str
    """What was computed."""
    paper: str
    """What the paper says of that."""
    computed: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def holds(self) -> bool:
        """Whether ``computed`` lies from ``low`` to ``high``. NaN does not."""
        return self.low <= self.computed <= self.high


def check_claims() -> list[Claim]:
    """Compute every claim. Nothing is cached; it takes a second or two."""
    return [*_earlier_protocols(), *_elias(), *_perfect_pairs(), *_scaling()]


def _equals(
    source: str, quantity: str, value: float, computed: float, within: float = _ROUNDING
) -> Claim:
    return Claim(source, quantity, f"{value:.6g}", computed, value - within, value + within)


def _at_most(source: str, quantity: str, limit: float, computed: float) -> Claim:
    return Claim(source, quantity, f"<= {limit:.6g}", computed, high=limit)


def _grows(source: str, quantity: str, order: str, slope: float, computed: float) -> Claim:
    return Claim(source, quantity, f"{order}: {slope}", computed, 0.98 * slope, 1.02 * slope)


def _fidelity(pair: quantum.Pair) -> float:
    return math.nan if pair.fidelity is None else pair.fidelity


def _earlier_protocols() -> Iterator[Claim]:
    huffman = _fidelity(comparisons.huffman())
    yield _equals("Sec. I", "Huffman code: squared fidelity", (1 + 2**0.5) / 8**0.5, huffman)
    both = _P * (1 - _P)
    rate = comparisons.von_neumann(quantum.schmidt_state(_P)).success.probability / 2
    yield _equals("Sec. II A", "Von Neumann: pairs per input", both, rate)
    wait = sum(analysis.yield_distribution(_P, n, "von-neumann").fewer_than(1) for n in range(200))
    yield _equals("Sec. II A", "Von Neumann: mean wait", 1 / both, wait)


def _elias() -> Iterator[Claim]:
    sizes = {
        each.size(n, t) for each in LATTICES.values() for n in range(65) for t in each.types(n)
    }
    yield _at_most("Thm. 2", "Largest H(L|T), N <= 64", 2, max(map(_entropy_of_bins, sizes)))

    cases = product([0, 0.001, 0.1, 0.5, _P], [*range(65), 10**3, 10**4, 10**6])
    excess = max(_shortfall(p, n) - math.log2(n + 1) for p, n in cases)
    yield _at_most("Thms. 2, 3", "Largest N*E - yield - log2(N+1), known basis", 2, excess)

    wrong = sum(not _streams_as_block(each, n) for each in LATTICES.values() for n in range(13))
    yield _equals("Thm. 4", "Values of N <= 12 where streaming is not block", 0, wrong, within=0)

    state = _random_states()[0]
    gaps = []
    for protocol, n in product(PROTOCOL_LATTICES, range(1, 8)):
        runs = quantum.concentrate(state, n, protocol), comparisons.elias_block(state, n, protocol)
        gaps += [runs[0].pair(k).probability - runs[1].pair(k).probability for k in range(n)]
    gap = float(np.abs(gaps).max())
    yield _equals("Thm. 4", "Coherent streaming - block, slot by slot, N <= 7", 0, gap)


def _entropy_of_bins(size: int) -> float:
    shares = [(1 << length) / size for length in bins_of(size)]
    return -sum(share * math.log2(share) for share in shares)


def _shortfall(p: float, n: int) -> float:
    return n * analysis.entropy(p) - analysis.expected_yield(p, n, "known-basis")


def _streams_as_block(lattice: Lattice, n: int) -> bool:
    """Whether, over all inputs of each type, both protocols give the same set of outputs."""
    paths: list[tuple[int, ...]] = [()]
    for row in range(1, n + 1):
        paths = [
            (*path, b) for path in paths for b in (0, 1) if sum(path) + b in lattice.types(row)
        ]
    streamed = Counter((sum(path), *rule.run(path, lattice)[1]) for path in paths)
    ranked = Counter(
        (sum(path), *baselines.elias_block(path, lattice=lattice).tolist()) for path in paths
    )
    return streamed == ranked


def _random_states() -> list[quantum.State]:
    """Pure states with complex amplitudes, and so with Schmidt bases unlike the computational."""
    vectors = np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j]
    return [quantum.as_state(vector / np.linalg.norm(vector)) for vector in vectors]


def _perfect_pairs() -> Iterator[Claim]:
    states = _random_states()
    runs = [quantum.concentrate(state, n, "universal") for state in states for n in (3, 8, 24)]
    worst = np.min([_fidelity(run.pair(k)) for run in runs for k in range(run.slots)])
    yield _equals("Thm. 1 (3)", "Unknown basis, universal: least squared fidelity", 1, float(worst))
    blind = [
        quantum.concentrate(state, 6, "known-basis", basis="computational") for state in states
    ]
    best = float(np.max([_fidelity(run.pair(0)) for run in blind]))
    quantity = "Wrong basis, known-basis: best squared fidelity"
    yield Claim("Sec. III D", quantity, "< 1", best, high=1 - 1e-6)


def _scaling() -> Iterator[Claim]:
    """Each order of growth is read off between two sizes of the universal protocol.

    The slopes follow from the paper's H(T) = log2(N) / 2 + O(1) and its three registers.
    """
    small, large = 2**12, 2**26
    doublings = math.log2(large / small)
    before, after = (analysis.yield_distribution(_P, n) for n in (small, large))
    entanglement = analysis.entropy(_P)

    slope = ((large - small) * entanglement - (after.mean - before.mean)) / doublings
    yield _grows("Thm. 1 (1)", "Shortfall from N*E, per doubling of N", "O(log N)", 0.5, slope)
    lags = [entanglement * analysis.expected_wait(_P, k) - k for k in (2**8, 2**16)]
    slope = (lags[1] - lags[0]) / 8
    yield _grows(
        "Thm. 1 (2)", "Lag E*wait - k of pair k, per doubling of k", "O(log N)", 0.5, slope
    )
    qubits = {n: sum(analysis.memory_qubits(n).values()) for n in (1000, small, large)}
    slope = (qubits[large] - qubits[small]) / doublings
    yield _grows("Thm. 1 (4)", "Qubits of memory, per doubling of N", "O(log N)", 3, slope)
    yield _at_most("Sec. III D", "Qubits of memory for N = 1,000", 30, qubits[1000])
    power = math.log2(after.std / before.std) / doublings
    yield _grows("Sec. III C", "Spread of the yield, as a power of N", "O(sqrt N)", 0.5, power)
    quantity = "Purity: clean qubits per input, N = 2^26"
    yield _equals("Sec. III C", quantity, 1 - entanglement, 1 - after.mean / large, within=1e-6)
