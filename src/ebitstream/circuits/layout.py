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

    Only the arithmetic form has ``head``, ``window`` and ``log_size``.
    """

    tape: range
    head: range
    window: range
    length: range
    type: range
    spin: range
    log_size: range
    work: range


def lay_out(sizes: dict[str, int]) -> Layout:
    ranges, start = {}, 0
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
