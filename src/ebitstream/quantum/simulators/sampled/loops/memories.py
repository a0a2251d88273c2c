"""The two memories along a pair of paths: a sparse matrix of amplitudes, Alice's U by Bob's U.

In the Schmidt basis a run with few errors keeps the matrix close to one diagonal, and its entries
fall away geometrically along it. A matrix is kept with norm 1, beside the logarithm of its weight,
so that nothing underflows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.sampled.loops.paths import Integers
from ebitstream.quantum.slots import Real

NEGLIGIBLE = 1e-20
"""Entries with less than this share of the weight before their step are dropped. The steps are
isometries, so what is dropped cannot grow."""


class Couplings(NamedTuple):
    """The Clebsch-Gordan step of every edge, as sparse columns."""

    offsets: Integers
    """The column for an edge, an old U and an input level is ``offsets[edge] + U * d + level``."""
    starts: Integers
    """Where each column begins in ``targets`` and ``values``."""
    targets: Integers
    """The new U."""
    values: Real


class Memories(NamedTuple):
    """Room for several matrices. An entry's place is ``Alice's U << shift | Bob's U``."""

    shift: int
    places: NDArray[np.int32]
    amplitudes: Complex
    counts: Integers
    """The entries in each matrix. One more number, at the end, counts the work done."""
    log_weights: Real
    sums: Complex
    """Zeros, one for each place, for adding up a step."""
    seen: NDArray[np.bool_]
    touched: NDArray[np.int32]


@compiled
def follow(
    couplings: Couplings,
    kets: Complex,
    alice: Integers,
    bob: Integers,
    start: int,
    stop: int,
    memories: Memories,
    source: int,
    target: int,
) -> None:
    """Take matrix ``source`` along the two paths through ``kets[start:stop]``, into ``target``.

    From the start, the source is made afresh as the matrix of no inputs.
    """
    offsets, starts, targets, values = couplings
    shift, places, amplitudes, counts, log_weights, sums, seen, touched = memories
    levels = kets.shape[1]
    if not start:
        counts[source], places[source, 0], amplitudes[source, 0], log_weights[source] = 1, 0, 1, 0
    for n in range(start, stop):
        found = 0
        for a in range(levels):
            for b in range(levels):
                ket = kets[n, a, b]
                if ket == 0:
                    continue
                counts[-1] += counts[source] + 1
                for entry in range(counts[source]):
                    place = places[source, entry]
                    left = offsets[alice[n]] + (place >> shift) * levels + a
                    right = offsets[bob[n]] + (place & (1 << shift) - 1) * levels + b
                    term = ket * amplitudes[source, entry]
                    for i in range(starts[left], starts[left + 1]):
                        for j in range(starts[right], starts[right + 1]):
                            new = np.uint64(targets[i] << shift | targets[j])
                            factor = values[i] * values[j]
                            sums[new] += complex(factor * term.real, factor * term.imag)
                            touched[found] = new
                            found += not seen[new]
                            seen[new] = True
        kept, weight = 0, 0.0
        for entry in range(found):
            place = touched[entry]
            term = sums[place]
            sums[place], seen[place] = 0, False
            square = term.real * term.real + term.imag * term.imag
            if square > NEGLIGIBLE:
                places[target, kept], amplitudes[target, kept] = place, term
                kept += 1
                weight += square
        counts[target] = kept
        if not kept:
            log_weights[target] = -math.inf
            return
        log_weights[target] = log_weights[source] + math.log(weight)
        scale = 1 / math.sqrt(weight)
        for entry in range(kept):
            amplitudes[target, entry] *= scale
        source = target


@compiled
def gram(memories: Memories, which: Integers, whole: Complex, diagonal: Complex) -> None:
    """The Gram matrix of some matrices with trace 1, and the part from where the two U agree."""
    shift, places, amplitudes, counts, log_weights, sums, _, _ = memories
    largest, total = -math.inf, 0.0
    for each in which:
        largest = max(largest, log_weights[each])
    for each in which:
        total += math.exp(log_weights[each] - largest)
    for i, ket in enumerate(which):
        for entry in range(counts[ket]):
            sums[places[ket, entry]] = amplitudes[ket, entry]
        for j, bra in enumerate(which):
            overlap = agreed = 0j
            for entry in range(counts[bra]):
                place = places[bra, entry]
                term = sums[place] * amplitudes[bra, entry].conjugate()
                overlap += term
                if place >> shift == place & (1 << shift) - 1:
                    agreed += term
            scale = math.exp((log_weights[ket] + log_weights[bra]) / 2 - largest) / total
            whole[i, j], diagonal[i, j] = overlap * scale, agreed * scale
        for entry in range(counts[ket]):
            sums[places[ket, entry]] = 0
