"""A circuit with tables as a list of steps, each of which can be made or merely counted."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ebitstream.analysis import memory_qubits
from ebitstream.circuits.gates import Part
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables import clebsch_gordan, elias, von_neumann
from ebitstream.circuits.tables.counters import increment, increment_scratch, selector_scratch
from ebitstream.circuits.tables.elias import ELIAS_FLAGS, StepTables
from ebitstream.circuits.tables.sizes import Parents, parents
from ebitstream.lattice import PROTOCOL_LATTICES, YOUNG, Lattice


def register_sizes(pairs: int, protocol: str, *, elias: bool = True) -> dict[str, int]:
    """The registers of the flat form. Without ``elias``, for the Schur transform."""
    memory = memory_qubits(pairs, protocol)
    if protocol == "von-neumann":
        memory["T"] = pairs
        work = max(increment_scratch(memory["L"]), selector_scratch(memory["L"] + 1))
    else:
        work = increment_scratch(max(memory["T"], memory.get("U", 0)))
        if elias:
            work = max(work, ELIAS_FLAGS + selector_scratch(memory["L"]))
    return {
        "tape": pairs,
        "length": max(memory["L"], 1) if elias else 0,
        "type": max(memory["T"], 1),
        "spin": memory.get("U", 0),
        "work": max(work, 1),
    }


def steps(pairs: int, protocol: str, bins: int | None, layout: Layout) -> Iterator[list[Part]]:
    """The parts that each input of a flat circuit goes through, in order."""
    if protocol not in PROTOCOL_LATTICES:
        for n in range(1, pairs + 1):
            yield [
                Part(partial(von_neumann.gates, n, layout), partial(von_neumann.count, n, layout))
            ]
        return
    lattice = PROTOCOL_LATTICES[protocol]
    for n, row in enumerate(parents(lattice, pairs, bins), 1):
        yield step(n, lattice, row, layout)


def step(n: int, lattice: Lattice, row: Parents, layout: Layout) -> list[Part]:
    """One input of any form, for the paths that ``row`` counts."""
    coupled = [coupling(n, types_before(row), layout)] if lattice.young else []
    return [*coupled, counting(n, types_by_one(row), layout), fusion(n, row, layout)]


def schur_steps(qubits: int, layout: Layout) -> Iterator[list[Part]]:
    return (schur_step(n, layout) for n in range(1, qubits + 1))


def schur_step(n: int, layout: Layout) -> list[Part]:
    return [coupling(n, YOUNG.types(n - 1), layout), counting(n, YOUNG.types(n)[1:], layout)]


def coupling(n: int, types: Sequence[int], layout: Layout) -> Part:
    """Turn the input into a path bit, for these values of T."""
    arguments = n, types, layout
    return Part(
        partial(clebsch_gordan.gates, *arguments), partial(clebsch_gordan.count, *arguments)
    )


def counting(n: int, reached: Iterable[int], layout: Layout) -> Part:
    """Add the path bit to T, where a 1 leads to one of the values ``reached``."""
    changing = max((t ^ (t - 1) for t in reached), default=0).bit_length()
    wraps = changing > len(layout.type)
    return Part.of(increment(layout.type[:changing], layout.input(n), layout.work, wraps=wraps))


def fusion(n: int, row: Parents, layout: Layout) -> Part:
    """The Elias step, once T is updated. On demand, it stops at the end of the window."""
    tables = StepTables(row, len(layout.window) if layout.done else None)
    return Part(partial(elias.gates, n, tables, layout), partial(elias.count, tables, layout))


def types_by_one(row: Parents) -> list[int]:
    """The values of T that a path bit of 1 leads to."""
    return [t for t, (_, via_one) in row.items() if via_one]


def types_before(row: Parents) -> list[int]:
    """The values of T that the step's paths come from."""
    by_zero = {t for t, (via_zero, _) in row.items() if via_zero}
    return sorted(by_zero.union(t - 1 for t in types_by_one(row)))
