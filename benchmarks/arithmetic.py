"""The figures of docs/internals/arithmetic.md, none of which is a timing.

``check`` simulates the gates at full size. ``costs [PICTURE]`` counts both forms, finds where they
cross, and draws them.
"""

import random
import sys
from bisect import bisect_left
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from ebitstream import circuits
from ebitstream.circuits.arithmetic.bound import plan
from ebitstream.circuits.arithmetic.party import Party
from ebitstream.circuits.gates import total
from ebitstream.circuits.layout import lay_out
from ebitstream.circuits.limits import MAX_COUNTED
from ebitstream.circuits.tables import steps
from ebitstream.circuits.tables.steps import register_sizes
from ebitstream.plots.figure import BLUE, GREEN, GREY, RED, frame, saving

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import arithmetic_runs as runs

EPSILON = 0.001
KINDS = {"universal": RED, "known-basis": BLUE, "schur": GREEN}
NODES = 4000
BINS = 32
"""With so many, the tables are left with probability under EPSILON^2 up to N = 4,294."""
CUT_ENDS = {"universal": 1600, "known-basis": 2800}


def row(*cells):
    texts = (f"{cell:,}" if isinstance(cell, int) else cell for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def check():
    counts = ("unlike the model", "dirty", "unlike the exact rule")
    header("Protocol", "N", *map(str.capitalize, counts), "Worst angle", "Its bound")
    for n in (2**10 + 1, 2**20 - 3, 2**40 + 7):
        for kind in KINDS:
            numbers, draw = plan(n, kind, EPSILON), random.Random(n)
            found = runs.check_step(numbers, n, runs.likely_cases(numbers, n, NODES, draw))
            angles = (found["worst angle"], numbers.angles.error) if numbers.angles else ()
            cells = [found[count] for count in counts[: 3 if numbers.sizes else 2]] + [""]
            row(kind, n, *cells[:3], *([f"{angle:.1e}" for angle in angles] or ["", ""]))
    coarse = plan(1025, "known-basis", 0.03)
    found = runs.check_step(coarse, 1025, runs.likely_cases(coarse, 1025, NODES, random.Random(1)))
    print(f"\nKnown basis, N = 1,025, ε = 0.03: {dict(found)}")
    weights = (0.5, 0.8, 0.99)
    header("Protocol", "N", "ε", "Bound", *(f"Distance at p = {p}" for p in weights))
    for kind, pairs, epsilon in (
        ("universal", 9, 0.5),
        ("universal", 9, 0.2),
        ("known-basis", 10, 0.5),
        ("known-basis", 10, 0.2),
    ):
        numbers = plan(pairs, kind, epsilon)
        party = Party(numbers, flat=True)
        rows = runs.whole_map(runs.gates_of(party, *range(1, pairs + 1)), party.registers)
        turn = runs.TURN if kind == "universal" else np.eye(2)
        states = (turn @ np.diag(np.sqrt([p, 1 - p])) for p in weights)
        distances = (runs.distance_from_perfect_pairs(rows, state) for state in states)
        row(kind, pairs, str(epsilon), *(f"{each:.3f}" for each in (numbers.error, *distances)))


@cache
def arithmetic(kind, pairs, epsilon=EPSILON):
    if kind == "schur":
        return circuits.schur_cost(pairs, epsilon=epsilon)
    return circuits.cost(pairs, kind, epsilon=epsilon)


@cache
def tables(kind, bins=None):
    """The cost of the form with tables, for each N in turn. A step does not depend on N."""
    end = CUT_ENDS[kind] if bins else MAX_COUNTED
    layout = lay_out(register_sizes(end, "universal" if kind == "schur" else kind))
    run = (
        steps.schur_steps(end, layout) if kind == "schur" else steps.steps(end, kind, bins, layout)
    )
    counts = [total(part.count() for part in step) for step in run]
    return [circuits.Cost({}, *both) for both in zip(counts, accumulate(counts), strict=True)]


def whole(cost, span="total"):
    """A count with the flat tape in it, as that of the tables is."""
    count = getattr(cost, span)
    return count + getattr(cost.tape_access, span) if cost.tape_access else count


def cx(count):
    return count.cx + 3 * count.ccx


def looked_up(cost):
    """T gates if each entry of a table took one Toffoli gate, in place of a rotation."""
    if cost.tape_access:
        return cost.t_gates(whole(cost))
    return 4 * (cost.total.toffolis + cost.total.rotations)


def crossing(kind, measure, bins=None):
    """Where the arithmetic form becomes the cheaper, to the next multiple of 10."""
    rival = tables(kind, bins)
    sizes = range(10, len(rival), 10)
    place = bisect_left(
        sizes, True, key=lambda n: measure(arithmetic(kind, n)) < measure(rival[n - 1])
    )
    return sizes[place] if place < len(sizes) else f"over {len(rival):,}"


def costs(picture=None):
    header("N", "Protocol", "Memory qubits", "Toffolis", "Rotations", "T", "Pushes", "Array")
    for pairs in (2**10, 2**20, 2**40):
        for kind in KINDS:
            cost = arithmetic(kind, pairs)
            step, access = cost.last_step, cost.tape_access
            counts = step.toffolis, step.rotations, cost.t_gates(step)
            reach = access.pushes, access.last_step.toffolis
            row(f"2^{pairs.bit_length() - 1}", kind, cost.memory_qubits, *counts, *reach)
    header("Crossing, by", *KINDS)
    for name, measure in (
        ("CX in the last step", lambda cost: cx(whole(cost, "last_step"))),
        ("CX in the whole run", lambda cost: cx(whole(cost))),
        ("T in the whole run", lambda cost: cost.t_gates(whole(cost))),
        ("T, at one Toffoli gate for a table's entry", looked_up),
    ):
        row(name, *(crossing(kind, measure) for kind in KINDS))
    cut = [crossing(kind, lambda cost: cx(whole(cost)), BINS) for kind in CUT_ENDS]
    row(f"CX in the whole run, against `--bins {BINS}`", *cut, "")
    header(
        "A megabit", "ε", "Memory qubits", "Toffolis", "T", "CX", "Array's Toffolis", "Tables' CX"
    )
    for kind, epsilon in [*((kind, EPSILON) for kind in KINDS), ("universal", 0.03)]:
        cost = arithmetic(kind, 10**6, epsilon)
        counts = cost.total.toffolis, cost.t_gates(cost.total), cx(cost.total)
        others = cost.tape_access.total.toffolis, tables(kind)[-1].total.cx * (10**6 / 1024) ** 3
        row(kind, str(epsilon), cost.memory_qubits, *(f"{n:.1e}" for n in (*counts, *others)))
    if picture:
        draw(picture)


def draw(path):
    sizes = [2**power for power in (2, 4, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 22)]
    measures = {
        "CX gates an input": lambda _, count: cx(count),
        "T gates an input": circuits.Cost.t_gates,
    }
    with saving(path) as figure:
        figure.set_size_inches(9, 4.4)
        axes = figure.subplots(1, 2, sharey=True)
        for ax, (label, measure) in zip(axes, measures.items(), strict=True):
            for kind, colour in KINDS.items():
                each = [measure(cost, cost.total) / n for n, cost in enumerate(tables(kind), 1)]
                ax.loglog(range(4, len(each) + 1), each[3:], "--", color=colour)
                found = [(n, arithmetic(kind, n)) for n in sizes]
                ax.loglog(sizes, [measure(c, whole(c)) / n for n, c in found], ":", color=colour)
                stack = [measure(c, c.total) / n for n, c in found]
                ax.loglog(sizes, stack, color=colour, label=kind.replace("schur", "Schur"))
            frame(ax, "Inputs, N", label)
        for style, name in (
            ("--", "tables"),
            ("-", "arithmetic, stack"),
            (":", "arithmetic, array"),
        ):
            axes[0].plot([], [], style, color=GREY, label=name)
        axes[0].legend(frameon=False, loc="lower right")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["check"]:
            check()
        case ["costs", *picture]:
            costs(*picture)
        case _:
            sys.exit(__doc__)
