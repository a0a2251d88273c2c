"""The sampled simulator's compiled loops: the rule, the memories along two paths, and one sample.

The rule is ``ebitstream.rule``, forwards and backwards, on sizes that are too long for a machine
word. Types are numbered, and a path is a list of edges: ``type * d + row`` adds a box to that row.

The two memories are a sparse matrix of amplitudes, Alice's U by Bob's U. In the Schmidt basis a run
with few errors keeps it close to one diagonal, and its entries fall away geometrically along it. A
matrix is kept with norm 1, beside the logarithm of its weight, so that nothing underflows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum.repair import Complex
from ebitstream.quantum.slots import Real
from ebitstream.support.compiled import compiled, inlined

Integers = NDArray[np.int64]
Bits = NDArray[np.uint8]


class LatticeArrays(NamedTuple):
    """A lattice, as far as the run goes. Its last type stands for any that is off the lattice."""

    ends: Integers
    """The type that each edge leads to."""
    parents: Integers
    """[type, row] is the type with one box fewer in that row."""
    sums: Bits
    """[type, row] is the sum of the parents' sizes up to that row's, as little-endian bytes."""


@inlined
def _digit(sums: Bits, t: int, row: int, place: int) -> int:
    return (np.int64(sums[t, row, place >> 3]) >> (place & 7)) & 1  # type: ignore[return-value]


@inlined
def _ones(number: int) -> int:
    count = 0
    while number:
        number &= number - 1
        count += 1
    return count


@compiled
def run(sizes: LatticeArrays, path: Integers, tape: Bits, lengths: Integers) -> None:
    """Write a path's output to ``tape``, and L after each n inputs to ``lengths[n]``."""
    ends, parents, sums = sizes
    levels = parents.shape[1]
    length = lengths[0] = 0
    for n in range(len(path)):
        own = path[n] % levels
        t = ends[path[n]]
        for row in range(max(own, 1), levels):
            parent = parents[t, row]
            via_zero = _digit(sums, t, row - 1, length)
            other = via_zero if row == own else _digit(sums, parent, levels - 1, length)
            if other or not _digit(sums, t, row, length):
                tape[length] = row == own
                length += 1
                while _digit(sums, t, row - 1, length) != _digit(sums, parent, levels - 1, length):
                    tape[length] = _digit(sums, t, row - 1, length)
                    length += 1
        lengths[n + 1] = length


@compiled
def unrun(sizes: LatticeArrays, n: int, t: int, length: int, tape: Bits, path: Integers) -> None:
    """Write to ``path[:n]`` the one path that ends at (n, t, length) having emitted ``tape``."""
    _, parents, sums = sizes
    levels = parents.shape[1]
    for step in range(n - 1, -1, -1):
        own = 0
        for row in range(levels - 1, 0, -1):
            parent = parents[t, row]
            bit = _digit(sums, parent, levels - 1, length)
            if bit ^ _digit(sums, t, row - 1, length) ^ _digit(sums, t, row, length):
                while True:  # Follow the carry down to the fusion where this path joined it.
                    length -= 1
                    bit = tape[length]
                    via_one = _digit(sums, parent, levels - 1, length)
                    if via_one if bit else _digit(sums, t, row - 1, length):
                        break
            if bit:
                own = row
                break
        t = parents[t, own]
        path[step] = t * levels + own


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
    """Room for several matrices. An entry's place is ``(Alice's U << shift) | Bob's U``."""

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
    errors: Integers,
    alice: Integers,
    bob: Integers,
    start: int,
    stop: int,
    memories: Memories,
    source: int,
    target: int,
) -> None:
    """Take matrix ``source`` along the two paths through ``kets[start:stop]``, into ``target``.

    From the start, the source is made afresh as the matrix of no inputs. ``errors[n]`` has the bits
    of a place that suffer a Z before input n.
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
                    right = offsets[bob[n]] + (place & ((1 << shift) - 1)) * levels + b
                    term = ket * amplitudes[source, entry]
                    if errors[n] and _ones(place & errors[n]) % 2:
                        term = -term
                    for i in range(starts[left], starts[left + 1]):
                        for j in range(starts[right], starts[right + 1]):
                            new = np.uint64((targets[i] << shift) | targets[j])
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
                if (place >> shift) == (place & ((1 << shift) - 1)):
                    agreed += term
            scale = math.exp((log_weights[ket] + log_weights[bra]) / 2 - largest) / total
            whole[i, j], diagonal[i, j] = overlap * scale, agreed * scale
        for entry in range(counts[ket]):
            sums[places[ket, entry]] = 0


MATRICES = 6
"""Three for the paths with a bit flipped, and three for the drawn paths."""


class Batch(NamedTuple):
    """Some samples, indexed first by sample. The last five arrays are filled in."""

    kets: Complex
    """[sample, input, Alice's level, Bob's level]"""
    uniforms: Real
    """[sample, input]"""
    errors: Integers
    """[sample, input]: the qubits of the two U that suffer a Z while they wait for that input."""
    paths: Integers
    """[sample, party, input]"""
    tapes: Bits
    """[sample, party, slot]"""
    lengths: Integers
    """[sample, party, inputs read]"""
    passes: Real
    """[sample, herald]: the chance that it passes, for no herald, "type" and "memory"."""
    states: Complex
    """[sample, herald, chosen slot, 4, 4]: the slot's state, times that chance if it is filled."""


@compiled
def advance(
    sizes: LatticeArrays,
    couplings: Couplings,
    batch: Batch,
    slots: Integers,
    heralded: bool,
    coherence: float,
    memories: Memories,
    position: int,
    work: int,
) -> int:
    """Go on with the batch until about ``work`` entries have been handled.

    ``position`` counts the slots done, in all its samples. Returns the position to go on from, or
    -1 when the batch is done. ``coherence`` is what one wait leaves of a stored qubit's.
    """
    samples, pairs = batch.uniforms.shape
    ends = sizes.ends
    # Plain integers, since Numba would compile a callee again for each literal.
    zero, partway, final = int(np.int64(0)), int(np.int64(3)), int(np.int64(4))
    flipped = np.empty((2, pairs), np.int64)
    which = np.empty(4, np.int64)
    spare = np.empty((4, 4), np.complex128)
    memories.counts[-1] = 0
    first_sample, first_slot = divmod(position, len(slots) + 1)
    for sample in range(first_sample, samples):
        kets, paths, tapes = batch.kets[sample], batch.paths[sample], batch.tapes[sample]
        lengths, states, errors = batch.lengths[sample], batch.states[sample], batch.errors[sample]
        which[0] = last = _draw(
            ends, couplings, kets, errors, batch.uniforms[sample], paths, memories, final
        )
        for party in range(2):
            run(sizes, paths[party], tapes[party], lengths[party])
        agreed = lengths[0, -1] == lengths[1, -1] and ends[paths[0, -1]] == ends[paths[1, -1]]
        gram(memories, which[:1], spare, spare)
        batch.passes[sample, 0], batch.passes[sample, 1] = 1, agreed
        batch.passes[sample, 2] = agreed * spare[0, 0].real

        n = zero
        for index in range(first_slot if sample == first_sample else 0, len(slots)):
            slot, before = slots[index], n
            if slot >= min(lengths[0, -1], lengths[1, -1]):
                break
            while min(lengths[0, n], lengths[1, n]) <= slot:
                n += 1
            follow(
                couplings, kets, errors, paths[0], paths[1], before, n, memories, partway, partway
            )
            for party in range(2):
                t = ends[paths[party, n - 1]]
                tapes[party, slot] ^= 1
                unrun(sizes, n, t, lengths[party, n], tapes[party], flipped[party])
                tapes[party, slot] ^= 1
            drawn = 2 * tapes[0, slot] + tapes[1, slot]
            which[drawn] = partway
            for each in range(3):
                flips = each + 1
                which[drawn ^ flips] = each
                alice = flipped[0] if flips & 2 else paths[0]
                bob = flipped[1] if flips & 1 else paths[1]
                follow(couplings, kets, errors, alice, bob, zero, n, memories, each, each)
            gram(memories, which, states[0, index], spare)
            if heralded and agreed:  # Later steps change the slot only through the herald.
                for each in range(3):
                    follow(
                        couplings, kets, errors, paths[0], paths[1], n, pairs, memories, each, each
                    )
                which[drawn] = last
                gram(memories, which, states[1, index], states[2, index])
            if coherence < 1:
                for party in range(2):
                    apart = _waits_apart(sizes, paths[party, :n], flipped[party, :n], slot)
                    _dephase(states[:, index], party, coherence ** (apart + pairs - n))
            if memories.counts[-1] > work:
                return sample * (len(slots) + 1) + index + 1
        if memories.counts[-1] > work:
            return (sample + 1) * (len(slots) + 1)
    return -1


@compiled
def _waits_apart(sizes: LatticeArrays, one: Integers, other: Integers, slot: int) -> int:
    """The bits of T, L and the tape in which two qubit paths differ, added over their waits.

    The paths end at one node, with tapes that differ only in ``slot``. A Z on those bits gives each
    path a sign and does nothing else, so its effect is averaged exactly and not sampled.
    """
    steps = len(one)
    tapes, lengths = np.zeros((2, steps), np.uint8), np.zeros((2, steps + 1), np.int64)
    run(sizes, one, tapes[0], lengths[0])
    run(sizes, other, tapes[1], lengths[1])
    apart = one_type = other_type = 0
    for n in range(1, steps):
        one_type += one[n - 1] % 2
        other_type += other[n - 1] % 2
        longer = 0 if lengths[0, n] > lengths[1, n] else 1
        shared = lengths[1 - longer, n]
        apart += _ones(one_type ^ other_type) + _ones(lengths[0, n] ^ lengths[1, n])
        apart += slot < shared
        for place in range(shared, lengths[longer, n]):  # An empty slot holds 0.
            apart += tapes[longer, place] > 0
    return apart


@inlined
def _dephase(states: Complex, party: int, factor: float) -> None:
    """Shrink the coherence of one party's qubit, in each of some two-qubit states."""
    for herald in range(len(states)):
        for row in range(4):
            for column in range(4):
                if (row ^ column) & (2 - party):
                    states[herald, row, column] *= factor


@compiled
def _draw(
    ends: Integers,
    couplings: Couplings,
    kets: Complex,
    errors: Integers,
    uniforms: Real,
    paths: Integers,
    memories: Memories,
    now: int,
) -> int:
    """Draw both paths, using matrices ``now`` and ``now + 1``. Returns the one that they end in."""
    levels, outside = kets.shape[1], ends[-1]
    alice, bob = paths[0], paths[1]
    after, alice_type, bob_type = now + 1, 0, 0
    for n in range(len(uniforms)):
        left, choice = uniforms[n], 0
        while True:  # Equal rows come first. What rounding leaves over goes round again.
            row = choice % levels
            alice[n] = alice_type * levels + row
            bob[n] = bob_type * levels + (row + choice // levels) % levels
            choice += 1
            if max(ends[alice[n]], ends[bob[n]]) < outside:
                follow(couplings, kets, errors, alice, bob, n, n + 1, memories, now, after)
                left -= math.exp(memories.log_weights[after] - memories.log_weights[now])
                if left < 0:
                    break
            if choice > 2 * levels * levels:
                raise ArithmeticError("the Clebsch-Gordan step does not preserve the norm")
        alice_type, bob_type = ends[alice[n]], ends[bob[n]]
        now, after = after, now
    return now
