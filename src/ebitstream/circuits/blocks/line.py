"""The block experiment on a line of qubits: Alice's, and then Bob's in the same order."""

from functools import partial
from typing import TYPE_CHECKING

from ebitstream.circuits.blocks.block import (
    Block,
    append,
    block_concentrator,
    block_of,
    found,
    opening,
    signed_toffoli,
)
from ebitstream.errors import optional_module

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_ROUTINGS = 24
"""Seeds to try. Qiskit's routing is random, and so many tries take well under a second."""


def line_block(pairs: int, protocol: str, same_bits: bool = False) -> Block:
    """The block that is cheapest to route, which may have slots and a code of its own.

    If the parties hold the ``same_bits``, it may give some inputs a sign, since the two cancel.
    """
    block = block_concentrator(pairs, protocol)
    circuit = optional_module("qiskit", "circuits").QuantumCircuit(*block.circuit.qregs)
    if protocol == "known-basis" and pairs > 3:
        return block_of(circuit, _known_basis(circuit, stray_signs=same_bits), protocol)
    if (pairs, protocol) == (3, "universal"):
        append(circuit, found("three_on_a_line"))
    elif (pairs, protocol) == (4, "universal"):  # For the line 1, 0, 2, 3.
        opening(circuit)
        append(circuit, found("fourth_on_a_line"))
    else:
        return block
    return block_of(circuit, block.outputs, protocol)


def routed(circuit: "QuantumCircuit") -> "tuple[QuantumCircuit, tuple[int, ...]]":
    """The circuit with gates that join only neighbours, and the place where each qubit ends.

    It may take its inputs in any order, which does no harm if both parties' is the same.
    """
    qiskit = optional_module("qiskit", "circuits")
    joined = ([circuit.find_bit(qubit).index for qubit in gate.qubits] for gate in circuit.data)
    if all(max(qubits) - min(qubits) <= 1 for qubits in joined):
        return circuit, tuple(range(circuit.num_qubits))
    tries = (
        qiskit.transpile(
            circuit,
            coupling_map=qiskit.transpiler.CouplingMap.from_line(circuit.num_qubits),
            basis_gates=["cx", "u3"],
            optimization_level=2,
            seed_transpiler=seed,
            qubits_initially_zero=False,
        )
        for seed in range(_ROUTINGS)
    )
    best = min(tries, key=lambda each: each.count_ops().get("cx", 0))
    plain = qiskit.QuantumCircuit(*circuit.qregs).compose(best)
    return plain, tuple(best.layout.final_index_layout())


def _known_basis(circuit: "QuantumCircuit", stray_signs: bool) -> tuple[int, ...]:
    """Four or five inputs. Qubit 2 takes their parity and qubit 0 the rest of T.

    With ``stray_signs`` some inputs get a minus sign, and a Toffoli gate takes 3 CX for 6.
    """
    toffoli = partial(signed_toffoli, circuit) if stray_signs else circuit.ccx
    circuit.cx([1, 3, 0], [0, 2, 2])
    toffoli(2, 3, 1)
    circuit.x([0, 1])
    toffoli(0, 1, 3)
    circuit.x([0, 1])
    toffoli(2, 3, 0)
    circuit.cx(0, 1, ctrl_state=0)
    if circuit.num_qubits == 4:
        return 1, 3
    # A fifth input of 1 moves each bin of two outputs to the code of the next type's.
    circuit.x(2)
    toffoli(2, 4, 0)
    circuit.x(2)
    circuit.cx(4, 2)
    return 1, 3, 4


def share_pairs(circuit: "QuantumCircuit", pairs: int, angle: float) -> None:
    """Make cos(angle/2)|00> + sin(angle/2)|11> on each i and ``pairs`` + i, in N² + N - 1 CX.

    The pairs are made side by side and then sorted. Two CX swap two qubits but leave one added to
    the other, so each of Bob's arrives with all the later ones added, and one CX undoes that.
    """
    for pair in range(pairs):
        circuit.ry(angle, 2 * pair)
        circuit.cx(2 * pair, 2 * pair + 1)
    for sweep in range(1, pairs):
        for left in range(sweep, 2 * pairs - sweep, 2):
            circuit.cx([left, left + 1], [left + 1, left])
    for qubit in range(pairs, 2 * pairs - 1):
        circuit.cx(qubit + 1, qubit)
