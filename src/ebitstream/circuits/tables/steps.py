"""A circuit with tables as a list of steps, each of which can be made or merely counted."""

from collections.abc import Iterator
from functools import partial

from ebitstream.analysis import memory_qubits
from ebitstream.circuits.gates import Part
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables import clebsch_gordan, elias, von_neumann
from ebitstream.circuits.tables.counters import increment, increment_scratch, selector_scratch
from ebitstream.circuits.tables.elias import ELIAS_FLAGS, StepTables
from ebitstream.circuits.tables.sizes import Parents, parents
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice


def register_sizes(pairs: int, protocol: str, *, elias: bool = True) -> dict[str, int]:
    """The registers of the form with tables. Without ``elias``, for the Schur transform."""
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
    """The parts that each input goes through, in order."""
    if protocol not in PROTOCOL_LATTICES:
        for n in range(1, pairs + 1):
            yield [
                Part(partial(von_neumann.gates, n, layout), partial(von_neumann.count, n, layout))
            ]
        return
    lattice = PROTOCOL_LATTICES[protocol]
    for n, row in enumerate(parents(lattice, pairs, bins), 1):
        coupling = [clebsch_gordan_part(n, layout)] if lattice.young else []
        yield coupling + elias_parts(n, lattice, row, layout)


def schur_steps(qubits: int, layout: Layout) -> Iterator[list[Part]]:
    return ([clebsch_gordan_part(n, layout)] for n in range(1, qubits + 1))


def clebsch_gordan_part(n: int, layout: Layout) -> Part:
    return Part(partial(clebsch_gordan.gates, n, layout), partial(clebsch_gordan.count, n, layout))


def elias_parts(n: int, lattice: Lattice, row: Parents, layout: Layout) -> list[Part]:
    """On Young's lattice the Clebsch-Gordan step has updated T. On Pascal's, that comes first."""
    tables = StepTables(row)
    sweep = Part(partial(elias.gates, n, tables, layout), partial(elias.count, tables))
    if lattice.young:
        return [sweep]
    add = increment(layout.type[: n.bit_length()], layout.tape[n - 1], layout.work)
    return [Part.of(add), sweep]
