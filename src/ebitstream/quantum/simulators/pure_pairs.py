"""Both parties on identical pure qubit pairs, carrying only their memory registers.

If the protocol works, every path to a type T leaves the memories in the same state: one matrix
of amplitudes, Alice's U by Bob's U. Each step computes what could spoil that. The parties may
take different path bits, or the two branches that meet at a type may disagree. A slot is written
where two branches fuse, and nothing later touches it, so its state is their Gram matrix.

The rule is never run. That the fused paths fill the slot with 0 and with 1, and agree on the rest
of the tape, is taken from the theorem, as is the share of each type's paths in each bin.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.analysis.leading_bits import longest_tape
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice
from ebitstream.quantum import clebsch_gordan
from ebitstream.quantum.machine import isometry
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.outcome import Simulation
from ebitstream.quantum.slots import EMPTY, simulated_pair

MAX_PAIRS = 256
"""The time grows as the fourth power, and this many take seconds."""
_FAINTEST_PATH = 1e-290
"""Paths less likely than this are dropped before they underflow."""
_FAINTEST_RESULT = 1e-200
"""The 2^MAX_PAIRS paths that might be dropped are negligible beside this."""
_ROUNDING = 1e-15
"""A few units in the last place of a Gram matrix's entries."""
_DOUBT = (
    "the memories' branches do not agree closely enough for the theorem to apply, as happens when "
    "the entanglement is barely above rounding"
)


class _Branch(NamedTuple):
    """The memories after one path."""

    amplitudes: Complex
    weight: float
    """The path's probability."""
    defect: float
    """The relative amplitudes left over on the way here, added up."""


def simulate(vector: Complex, pairs: int, protocol: str) -> Simulation:
    """Run the protocol on copies of ``vector``, in the basis that it is written in."""
    pair = vector.reshape(2, 2)
    if protocol == "von-neumann":
        return _von_neumann(pair, pairs)
    lattice = PROTOCOL_LATTICES[protocol]
    longest = longest_tape(lattice, pairs)
    grams = np.zeros((longest, 2, 2), dtype=np.complex128)
    errors = np.zeros(longest)
    memories = {0: _Branch(np.ones((1, 1), dtype=np.complex128), 1.0, 0.0)}
    for n in range(pairs):
        arrivals: dict[int, dict[int, _Branch]] = {}
        for t, memory in memories.items():
            for path_bit, branch in _branches(memory, pair, n, t, lattice):
                arrivals.setdefault(t + path_bit, {})[path_bit] = branch
        memories = {}
        for t, branches in arrivals.items():
            if len(branches) == 1:
                (memories[t],) = branches.values()
                continue
            memories[t], gram = _meet(branches[0], branches[1])
            via_zero, via_one = lattice.size(n, t), lattice.size(n, t - 1)
            carries = (via_zero + via_one) ^ via_zero ^ via_one
            fused = _bins(carries >> 1, longest)
            grams += np.multiply.outer(fused, gram)
            errors += fused * gram.trace().real * memories[t].defect ** 2

    probabilities = np.zeros(longest + 1)
    for t, memory in memories.items():
        probabilities += _bins(lattice.size(pairs, t), longest + 1) * memory.weight
    return _run(probabilities, grams, errors)


def _branches(
    memory: _Branch, pair: Complex, n: int, t: int, lattice: Lattice
) -> Iterator[tuple[int, _Branch]]:
    """Read one more pair: the branches in which both parties take the same path bit."""
    if lattice.young:
        blocks = _couple(memory.amplitudes, pair, n, t)
    else:
        blocks = [[memory.amplitudes * amplitude for amplitude in row] for row in pair]
    apart = _weight(blocks[0][1]) + _weight(blocks[1][0])
    for path_bit in (0, 1):
        amplitudes = blocks[path_bit][path_bit]
        weight = _weight(amplitudes)
        if weight > _FAINTEST_PATH:
            yield path_bit, _Branch(amplitudes, weight, memory.defect + (apart / weight) ** 0.5)


def _couple(amplitudes: Complex, pair: Complex, n: int, t: int) -> list[list[Complex]]:
    """Both parties' Clebsch-Gordan steps, indexed [Alice's path bit][Bob's path bit]."""
    cos, sin = clebsch_gordan.rotation(n, t)

    def rotate(zero: Complex, one: Complex, a: complex, b: complex) -> tuple[Complex, Complex]:
        """The step on the rows of a |zero>|0> + b |one>|1>, for path bits 0 and 1."""
        longer = np.empty((len(cos), zero.shape[1]), dtype=np.complex128)
        np.multiply(zero, a * cos[:-1, None], out=longer[:-1])
        longer[-1] = 0
        longer[1:] += one * (b * sin[1:, None])
        return longer, one[:-1] * (b * cos[1:-1, None]) - zero[1:] * (a * sin[1:-1, None])

    # Bob's step for each value of Alice's qubit, then hers.
    if_zero, if_one = (rotate(amplitudes.T, amplitudes.T, *row) for row in pair)
    by_bob = [rotate(if_zero[bit].T, if_one[bit].T, 1, 1) for bit in (0, 1)]
    return [[by_bob[bob][alice] for bob in (0, 1)] for alice in (0, 1)]


def _meet(zero: _Branch, one: _Branch) -> tuple[_Branch, Complex]:
    """The memory that goes on from two branches at one type, and their Gram matrix.

    The branch that kept its T goes on. The other is a difference of nearly equal terms when the
    pair is weakly entangled, and its rounding errors would compound.
    """
    overlap = np.vdot(one.amplitudes, zero.amplitudes)
    gram = np.array([[zero.weight, overlap], [overlap.conjugate(), one.weight]])
    disagreement = (_weight(zero.amplitudes - one.amplitudes) / zero.weight) ** 0.5
    return zero._replace(defect=max(zero.defect, one.defect) + disagreement), gram


def _von_neumann(pair: Complex, pairs: int) -> Simulation:
    """Each two inputs are a round of their own, so one round's amplitudes give every slot."""
    machine = isometry(2, "von-neumann")
    success = machine[0b01, 0, 1]
    joint = np.kron(pair, pair)
    output = np.asarray(success @ joint @ success.T, dtype=np.complex128).ravel()
    failure = np.concatenate([rows for memory, rows in machine.items() if not memory[2]])
    odds = [float(np.linalg.norm(failure @ joint @ failure.T)) ** 2, _weight(output)]
    probabilities = np.ones(1)
    for _ in range(pairs // 2):
        probabilities = np.convolve(probabilities, odds)
    gram = np.outer(output[::3], output[::3].conj())
    return _run(probabilities, np.tile(gram, (pairs // 2, 1, 1)), np.zeros(pairs // 2))


def _run(
    probabilities: NDArray[np.float64], grams: Complex, errors: NDArray[np.float64]
) -> Simulation:
    """A slot's Gram matrix is its state on 00 and 11, with ``errors`` on the same scale."""
    reached = np.cumsum(probabilities[::-1])[::-1][1:]
    slots = []
    for probability, gram, error in zip(reached, grams, errors, strict=True):
        if probability < _FAINTEST_RESULT:
            slots.append(EMPTY)
            continue
        state = np.zeros((4, 4), dtype=np.complex128)
        state[::3, ::3] = gram
        defect = _ROUNDING + error / gram.trace().real
        slots.append(simulated_pair(probability, state, defect, _DOUBT))
    resolved = np.where(probabilities < _FAINTEST_RESULT, 0, np.minimum(probabilities, 1))
    return Simulation(resolved, tuple(slots))


def _bins(size: int, count: int) -> NDArray[np.float64]:
    """The first ``count`` terms of the binary expansion of ``size``: 2^L or 0."""
    digits = np.frombuffer(size.to_bytes(count // 8 + 1, "little"), dtype=np.uint8)
    bits = np.unpackbits(digits, count=count, bitorder="little")
    return np.ldexp(bits.astype(np.float64), np.arange(count))


def _weight(amplitudes: Complex) -> float:
    flat = amplitudes.ravel("K")
    return float(np.vdot(flat, flat).real)
