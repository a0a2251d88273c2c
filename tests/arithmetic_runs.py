"""The arithmetic form's gates run on many basis states, for its tests and its benchmark."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, product
from operator import sub
from typing import NamedTuple

import mpmath
import numpy as np
from circuit_simulation import follow, sliced

from ebitstream import rule
from ebitstream.circuits.arithmetic import integer_twin
from ebitstream.circuits.arithmetic.party import Party
from ebitstream.circuits.layout import lay_out
from ebitstream.lattice import Node, bins_of
from ebitstream.support.sizes import enclose

TURN = np.array([[0.6, 0.8j], [0.8, -0.6j]])
"""A basis that the universal protocol is not told."""


class Case(NamedTuple):
    """The registers before a step, its input, and the path bit of the branch to follow."""

    t: int
    u: int
    length: int
    log_size: int
    qubit: int
    bit: int


def gates_of(party, *steps):
    for n in steps:
        for part in party.step(n):
            yield from ((gate.name, gate.qubits, [gate.angle * math.pi]) for gate in part.gates())


def load(registers, lanes):
    """Every qubit's value, from each lane's values of some registers."""
    return [
        value
        for name, size in registers.items()
        for value in sliced([lane.get(name, 0) for lane in lanes], size)
    ]


@lru_cache(1)
def log_sizes(sizes, n):
    """The register's true value for each T: along the lattice's edge, then across row ``n``."""
    across = (
        integer_twin.gain(sizes, n + 1, t, 0) - integer_twin.gain(sizes, n + 1, t, 1)
        for t in sizes.lattice.types(n)[1:]
    )
    edge = sum(integer_twin.gain(sizes, i, 0, 0) for i in range(1, n + 1))
    return list(accumulate(across, sub, initial=edge))


def some_log_size(sizes, n, t, draw):
    """The register's true value, or past 2,000 inputs any from the range that its bound gives."""
    if n < 2000:
        return log_sizes(sizes, n)[t]
    with mpmath.workprec(2 * sizes.bits + 128):
        size = mpmath.binomial(n, t)
        if sizes.lattice.young:
            size = size * (n - 2 * t + 1) / (n - t + 1)
        least = int(mpmath.ceil(mpmath.log(size, 2) * 2**sizes.bits))
    return least + int(draw.random() * sizes.excess * 2**sizes.bits)


def case_at(plan, n, t, u, qubit, bit, draw, *, likely=True):
    """A case for step ``n``, in a bin drawn by its size or else evenly."""
    if not (sizes := plan.sizes):
        return Case(t, u, 0, 0, qubit, bit)
    log_size = some_log_size(sizes, n - 1, t, draw)
    lowest = (log_size >> sizes.bits) - sizes.bits
    places = [j for j in bins_of(integer_twin.leading(sizes, log_size, lowest)) if j + lowest >= 0]
    (place,) = draw.choices(places, [2.0**j for j in places] if likely else None)
    return Case(t, u, lowest + place, log_size, qubit, bit)


def likely_cases(plan, n, count, draw):
    """Nodes drawn as a source would reach them, each for a Schmidt weight of its own."""
    for _ in range(count):
        p = draw.uniform(0.01, 0.49 if plan.angles else 0.99)
        t = min(max(round(draw.gauss(n * p, math.sqrt(n * p * (1 - p)))), 0), n - 1)
        qubit = bit = int(draw.random() < p)
        u = 0
        if plan.angles:  # In an unknown basis, U can be anywhere.
            t = min(t, n // 2 - 2)
            u, qubit = draw.randrange(1, n - 2 * t - 1), draw.getrandbits(1)
        yield case_at(plan, n, t, u, qubit, bit, draw)


def edge_cases(plan, n, draw):
    """The ends of T's range and of U's, and any bin however small."""
    last = (n - 1) // 2 if plan.angles else n - 1
    for t in {0, min(1, last), min(2, last), last // 2, max(last - 1, 0), last}:
        top = n - 1 - 2 * t if plan.angles else 0
        for u, qubit, bit in product({0, min(1, top), top // 2, top}, (0, 1), (0, 1)):
            if 0 <= u + qubit - bit <= top + 1 - 2 * bit if plan.angles else qubit == bit:
                for _ in range(3):
                    yield case_at(plan, n, t, u, qubit, bit, draw, likely=False)


def check_step(plan, n, cases, gates=None):
    """Run step ``n`` on each case, and count or measure what could go wrong."""
    party, sizes, cases = Party(plan, flat=False), plan.sizes, list(cases)
    before, after, found = [], [], Counter()
    for t, u, length, log_size, qubit, bit in cases:
        before.append({"head": qubit, "length": length, "type": t, "spin": u, "log_size": log_size})
        after.append({"head": bit, "type": t + bit, "spin": u + qubit - bit})
        if sizes:
            node = Node(n - 1, t, length)
            child, log_size, output = integer_twin.step(sizes, node, log_size, bit)
            first = (log_size >> sizes.bits) + 1 - party.registers["window"]
            # The slots already written hold ones, which the step has to leave alone.
            old = before[-1]["window"] = (1 << length - first) - 1
            new = sum(each << length - first + i for i, each in enumerate(output))
            after[-1] |= {"head": 0, "length": child.length, "log_size": log_size}
            after[-1]["window"] = old | new
            found["unlike the exact rule"] += output != _exact_output(sizes, node, bit)
    flips = sliced([case.qubit ^ case.bit for case in cases], 1)
    gates = gates or gates_of(party, n)
    values, _, rotations = follow(gates, load(party.registers, before), len(cases), flips)
    wrong = [a ^ b for a, b in zip(values, load(party.registers, after), strict=True)]
    work = lay_out(party.registers).work.start
    for name, qubits in (("unlike the model", wrong[:work]), ("dirty", wrong[work:])):
        found[name] = int(np.bitwise_or.reduce(np.array(qubits, object))).bit_count()
    # Floats are too coarse here. Each gate's angle is pi over a power of two, so add fractions.
    turns = [(Fraction(angle / math.pi), backwards) for angle, backwards in rotations]
    for lane, case in enumerate(cases if plan.angles else ()):
        total, dimension = case.u + case.qubit, n - 2 * case.t
        angle = sum(turn if backwards >> lane & 1 else -turn for turn, backwards in turns)
        found["unlike the model"] += angle != integer_twin.angle(plan.angles, total, dimension)
        with mpmath.workprec(200):
            true = mpmath.asin(mpmath.sqrt(mpmath.mpf(total) / dimension))
            error = abs(mpmath.pi / 2 * angle.numerator / angle.denominator - true)
        found["worst angle"] = max(found["worst angle"], float(error))
    return found


def _exact_output(sizes, node, bit):
    """``rule.fuse`` on the true sizes, cut 128 places below the path's bin."""
    lattice, shift, t = sizes.lattice, max(node.length - 128, 0), node.t + bit
    parents = [
        enclose(lattice, node.n, each, shift)[1] if each in lattice.types(node.n) else 0
        for each in (t, t - 1)
    ]
    if parents[bit] >> node.length - shift & 1:
        return rule.fuse(*parents, bit, node.length - shift)
    return None


def whole_map(gates, registers):
    """A whole circuit's map: for each final value of the registers, its amplitude by input."""
    pairs = registers["tape"]
    branches = 1 << pairs if registers.get("spin") else 1
    lanes = np.arange(branches << pairs)
    values = sliced(lanes.tolist(), 2 * pairs)
    start = values[:pairs] + [0] * (sum(registers.values()) - pairs)
    values, amplitudes, _ = follow(gates, start, len(lanes), values[pairs:])
    (kept,) = np.nonzero(abs(amplitudes) > 1e-13)
    places = lay_out(registers)._asdict()
    finals = {name: sliced([values[q] for q in places[name]] or [0], len(lanes)) for name in places}
    rows = defaultdict(lambda: np.zeros(1 << pairs))
    for lane in kept:
        final = tuple((name, finals[name][lane]) for name in places)
        rows[final][lane % (1 << pairs)] += amplitudes[lane]
    return [(dict(final), row) for final, row in rows.items()]


def distance_from_perfect_pairs(rows, pair):
    """Both parties run a map on copies of a pair: the trace distance to the nearest state in which
    they have the same L and all L slots hold perfect pairs."""
    joint = np.ones((1, 1))
    while len(joint) < len(rows[0][1]):
        joint = np.kron(joint, pair)
    matrix = np.array([row for _, row in rows])
    both, sums = matrix @ joint @ matrix.T, defaultdict(complex)
    outputs = defaultdict(list)
    for index, (final, _) in enumerate(rows):
        assert final["work"] == final["head"] == final["window"] == 0
        assert final["tape"] >> final["length"] == 0
        memory = final["type"], final["spin"], final["log_size"]
        outputs[final["length"], final["tape"]].append((index, memory))
    for (length, _), states in outputs.items():
        for (alice, hers), (bob, his) in product(states, states):
            sums[length, hers, his] += both[alice, bob] / 2 ** (length / 2)
    return math.sqrt(max(1 - sum(abs(each) ** 2 for each in sums.values()), 0))
