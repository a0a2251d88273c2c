"""One party's registers: the numbers of their qubits, and a Qiskit circuit on them."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from ebitstream.circuits.gates import Part
from ebitstream.errors import optional_module

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class Layout(NamedTuple):
    """The qubits of each register, in the circuit's order.

    A flat circuit has ``tape``, and the others have ``head`` and ``window`` in its place. Only the
    on-demand form has ``done``, and only the arithmetic form ``log_size``.
    """

    tape: range
    head: range
    window: range
    done: range
    length: range
    type: range
    spin: range
    log_size: range
    work: range

    def input(self, n: int) -> int:
        """The qubit of input ``n``, counted from 1."""
        return self.head[0] if self.head else self.tape[n - 1]

    def slot(self, j: int) -> int:
        """The qubit of output ``j``. A window is a ring, so later slots reuse its qubits."""
        slots = self.window or self.tape
        return slots[j % len(slots)]


def lay_out(sizes: dict[str, int], start: int = 0) -> Layout:
    ranges = {}
    for name in Layout._fields:
        ranges[name] = range(start, start + sizes.get(name, 0))
        start = ranges[name].stop
    return Layout(**ranges)


def build(name: str, sizes: dict[str, int], parts: Iterable[Part]) -> "QuantumCircuit":
    """The parts in Qiskit. ``sizes`` has the registers in the order of ``Layout``."""
    qiskit = optional_module("qiskit", "circuits")
    wires = [qiskit.QuantumRegister(size, register) for register, size in sizes.items() if size]
    circuit = qiskit.QuantumCircuit(*wires, name=name.replace("-", "_"))
    qubits = list(circuit.qubits)
    library = optional_module("qiskit.circuit.library", "circuits")
    fixed = {"x": library.XGate(), "cx": library.CXGate(), "ccx": library.CCXGate()}
    instruction = qiskit.circuit.CircuitInstruction
    for part in parts:
        for gate in part.gates():
            operation = fixed.get(gate.name) or library.RYGate(gate.angle * math.pi)
            # Qiskit documents this as the fast way to append what needs no checking.
            circuit._append(instruction(operation, [qubits[number] for number in gate.qubits]))
    return circuit
