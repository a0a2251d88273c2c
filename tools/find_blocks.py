"""Search for the gates in src/ebitstream/circuits/blocks/found_gates.json.

    python tools/find_blocks.py [NAME ...]

It searches for the tables named, or for all, and stores those that come out shorter.
"""

import json
import sys
import time

import numpy as np
from circuit_search import search
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from ebitstream.circuits.blocks import block

LINE = [(0, 1), (0, 2), (2, 3)]
"""At five inputs, keeping to these links costs about one CX and saves about thirty in routing."""


def whole_map(pairs, protocol):
    """The map in the code that users rely on: by parity, and then the largest bin first."""
    rows, memories = block.machine_rows(pairs, protocol)
    keys = [((t + u) % 2, -length, t, u) for t, u, length in memories]
    rows = rows[sorted(range(len(rows)), key=keys.__getitem__)]
    if (pairs, protocol) == (5, "known-basis"):  # Flipping the inputs flips the parity and slots.
        rows[np.arange(16) ^ 0b10111] = rows[:16, ::-1]
    return rows


def built(width, gates):
    block.append(circuit := QuantumCircuit(width), gates)
    return circuit


def undo(circuit):
    return Operator(circuit).data.conj().T


def cost(circuit):
    return circuit.num_nonlocal_gates() if circuit else np.inf


def known_fourth(seed):
    """Make the two top bits by hand, search for the rest, and then shorten both together."""
    wanted, parity, top = whole_map(4, "known-basis"), QuantumCircuit(4), QuantumCircuit(4)
    parity.cx([2, 0, 1], [0, 3, 3])
    top.cx([1, 0], [2, 2])
    block.signed_toffoli(top, 0, 2, 1)
    top.x([1, 2])
    block.signed_toffoli(top, 3, 1, 2)
    rest = search(wanted @ undo(parity) @ undo(top), [2, 3], 18, 500, seed)
    rest = rest and search(wanted @ undo(parity), [3], top.compose(rest), 1500, seed)
    return rest and parity.compose(rest)


def known_fifth(seed):
    """What a fifth input adds, on qubits 1 to 4."""
    four = np.kron(np.eye(2), whole_map(4, "known-basis"))
    wanted, last = (whole_map(5, "known-basis") @ four.T)[::2, ::2], QuantumCircuit(4)
    last.cx([2, 1, 3], [3, 2, 1])
    rest = search(undo(last) @ wanted, [2, 3], 18, 600, seed)
    return rest and QuantumCircuit(5).compose(rest.compose(last), range(1, 5))


def fourth(seed):
    """The opening with qubits 1 and 2 exchanged, so that qubit 2 holds 1 - T, and the rest."""
    wanted, parity, triple = whole_map(4, "universal"), QuantumCircuit(4), QuantumCircuit(4)
    parity.cx([0, 2, 1, 1], [2, 1, 0, 3])
    triple.unitary(block.TRIPLE[:, [0, 3, 2, 1]], [0, 2])
    rest = search(wanted @ undo(parity) @ undo(triple), [2, 3], 20, 600, seed)
    rest = rest and search(wanted @ undo(parity), [3], triple.compose(rest), 500, seed)
    return rest and parity.compose(rest)


def fifth(seed):
    """What the universal block must do to qubits 0 to 3, between its opening and its closing."""
    block.opening(opening := QuantumCircuit(5))
    block.closing(closing := QuantumCircuit(5))
    wanted = undo(closing) @ whole_map(5, "universal") @ undo(opening)
    return search(wanted[:16, :16], [1], 46, 900, seed, LINE)


def on_a_line(gates, flags, links):
    """A search from the stored gates, which keeps their code."""
    start = built(len(links) + 1, gates)
    return lambda seed: search(Operator(start).data, flags, start, 500, seed, links)


SEARCHES = {
    "known_four": known_fourth,
    "known_fifth": known_fifth,
    "four": fourth,
    "fifth": fifth,
    "three_on_a_line": on_a_line(block.found("three_on_a_line"), [], [(0, 1), (1, 2)]),
    "fourth_on_a_line": on_a_line(block.found("fourth_on_a_line"), [1, 3], LINE),
}


def table(circuit):
    return [
        (gate.name, *map(float, gate.params), *(circuit.find_bit(q).index for q in gate.qubits))
        for gate in circuit
    ]


def main(names, seeds=range(4)):
    tables = {name: block.found(name) for name in SEARCHES}
    for name in names:
        for seed in seeds:
            started, found = time.process_time(), SEARCHES[name](seed)
            print(f"{name}: {cost(found)} CX in {time.process_time() - started:.0f} s", flush=True)
            if cost(found) < cost(built(5, tables[name])):
                tables[name] = table(found)
    lists = (
        f'"{name}": [\n' + ",\n".join(f"  {json.dumps(gate)}" for gate in gates) + "\n]"
        for name, gates in tables.items()
    )
    block.FOUND_GATES.write_text("{\n" + ",\n".join(lists) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or SEARCHES)
