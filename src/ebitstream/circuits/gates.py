"""The three gates that every streaming circuit is made of, as plain tuples.

Qubits are numbered, and a register is a sequence of them, least significant first. Nothing here
needs Qiskit, so circuits can be counted without it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Gate(NamedTuple):
    """``cx`` on (control, target), ``x``, or ``ry`` through ``angle`` times pi."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0


def cx(control: int, target: int) -> Gate:
    return Gate("cx", (control, target))


def x(target: int) -> Gate:
    return Gate("x", (target,))


def ry(angle: float, target: int) -> Gate:
    return Gate("ry", (target,), angle)


def inverse(gates: list[Gate]) -> list[Gate]:
    return [gate._replace(angle=-gate.angle) for gate in reversed(gates)]


@dataclass(frozen=True)
class GateCount:
    """Numbers of gates, before any transpiling."""

    cx: int = 0
    """CX gates."""
    one_qubit: int = 0
    """One-qubit gates."""

    def __add__(self, other: "GateCount") -> "GateCount":
        return GateCount(self.cx + other.cx, self.one_qubit + other.one_qubit)


def tally(gates: Iterable[Gate]) -> GateCount:
    names = [gate.name for gate in gates]
    return GateCount(names.count("cx"), len(names) - names.count("cx"))
