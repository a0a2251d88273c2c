"""One sample: draw both paths, then find the state that they give each chosen slot."""

import math
from typing import NamedTuple

import numpy as np

from ebitstream._support.compiled import compiled
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.sampled.loops.memories import (
    Couplings,
    Memories,
    follow,
    gram,
)
from ebitstream.quantum.simulators.sampled.loops.paths import Bits, Integers, Sizes, run, unrun
from ebitstream.quantum.slots import Real

MATRICES = 6
"""Three for the paths with a bit flipped, and three for the drawn paths."""


class Batch(NamedTuple):
    """Some samples, indexed first by sample. The last five arrays are filled in."""

    kets: Complex
    """[sample, input, Alice's level, Bob's level]"""
    uniforms: Real
    """[sample, input]"""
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
    sizes: Sizes,
    couplings: Couplings,
    batch: Batch,
    slots: Integers,
    heralded: bool,
    memories: Memories,
    position: int,
    work: int,
) -> int:
    """Go on with the batch until about ``work`` entries have been handled.

    ``position`` counts the slots done, in all its samples. Returns the position to go on from, or
    -1 when the batch is done.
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
        lengths, states = batch.lengths[sample], batch.states[sample]
        which[0] = last = _draw(
            ends, couplings, kets, batch.uniforms[sample], paths, memories, final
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
            follow(couplings, kets, paths[0], paths[1], before, n, memories, partway, partway)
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
                follow(couplings, kets, alice, bob, zero, n, memories, each, each)
            gram(memories, which, states[0, index], spare)
            if heralded and agreed:  # Later steps change the slot only through the herald.
                for each in range(3):
                    follow(couplings, kets, paths[0], paths[1], n, pairs, memories, each, each)
                which[drawn] = last
                gram(memories, which, states[1, index], states[2, index])
            if memories.counts[-1] > work:
                return sample * (len(slots) + 1) + index + 1
        if memories.counts[-1] > work:
            return (sample + 1) * (len(slots) + 1)
    return -1


@compiled
def _draw(
    ends: Integers,
    couplings: Couplings,
    kets: Complex,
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
                follow(couplings, kets, alice, bob, n, n + 1, memories, now, after)
                left -= math.exp(memories.log_weights[after] - memories.log_weights[now])
                if left < 0:
                    break
            if choice > 2 * levels * levels:
                raise ArithmeticError("the Clebsch-Gordan step does not preserve the norm")
        alice_type, bob_type = ends[alice[n]], ends[bob[n]]
        now, after = after, now
    return now
