"""Slow, plain twins of the kernel and the source models, and the inputs that strain them."""

from collections import defaultdict

import numpy as np
import pytest
from flint import fmpz

import ebitstream as eb
from ebitstream import rule
from ebitstream.lattice import PASCAL, START, Node

EVERY_WIDTH = pytest.mark.usefixtures("register_bits")


def protocol_one(bits, lattice=PASCAL):
    """`rule.run`, but carrying the exact size from step to step, which long inputs need."""
    n = t = 0
    size, tape = fmpz(1), []
    for bit in np.asarray(bits).tolist():
        zeros = n - t
        grown = size * (n + 1)
        if lattice.young:
            grown = grown * (zeros - t + 2 - 2 * bit) // (zeros - t + 1)
        grown //= t + 1 if bit else zeros + 1 + lattice.young
        # Only the bits from L up matter, and whether those below carry into them.
        own, other = size >> len(tape), (grown - size) >> len(tape)
        carry = (grown >> len(tape)) - own - other
        own, other = int(2 * own + carry), int(2 * other + carry)
        tape += rule.fuse(*((other, own) if bit else (own, other)), bit, 1)
        n, t, size = n + 1, t + bit, grown
    assert size == lattice.size(n, t)
    return Node(n, t, len(tape)), tape


def modelled(samples, symbols=2, order=0, channels=1, *, root_first=False, hold_back=True):
    """The source models in dictionaries. The two keywords break the two ordering rules."""
    nodes, held, history, tape = defaultdict(lambda: START), {}, defaultdict(tuple), []
    digits = (symbols - 1).bit_length()
    for position, sample in enumerate(samples):
        channel = position % channels
        before = history[channel]
        after = history[channel] = (*before, sample)[-order:] if order else ()
        if len(before) == order:
            held[channel, before] = sample
        tree = channel, (after if hold_back else before)
        if tree in held:
            word = f"{held.pop(tree):0{digits}b}"
            for depth in range(digits) if root_first else reversed(range(digits)):
                walk = tree, word[:depth]
                nodes[walk], output = rule.step(nodes[walk], int(word[depth]))
                tape += output
    return tape


def biased(p, count, seed=0):
    return (np.random.default_rng(seed).random(count) < p).astype(np.uint8)


def ballot(bits):
    """`bits` with each 1 that would leave Young's lattice turned into a 0."""
    path, lead = [], 0
    for bit in np.asarray(bits).tolist():
        path.append(bit if lead else 0)
        lead += 1 - 2 * path[-1]
    return np.array(path, np.uint8)


def ending_in_bin(n, t, rank, lattice=PASCAL, seed=0):
    """An input that ends in the bin of (n, t) with that rank, counted from the deepest."""
    size = lattice.size(n, t)
    length = [i for i, digit in enumerate(reversed(f"{size:b}")) if digit == "1"][rank]
    return eb.restore(biased(0.5, length, seed), (n, t, length), lattice=lattice)
