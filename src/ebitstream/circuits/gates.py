"""The four gates that every streaming circuit is made of, as plain tuples, and their counts.

Qubits are numbered, and a register is a sequence of them, least significant first. Nothing here
needs Qiskit, so circuits can be counted without it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import NamedTuple


class Gate(NamedTuple):
    """``x``, ``cx`` or ``ccx`` with the target last, or ``ry`` through ``angle`` times pi."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    share: float = 0.0
    """How much of a Toffoli gate an ``ry`` stands for, if it helps to spell one."""


def ccx(first: int, second: int, target: int) -> Gate:
    return Gate("ccx", (first, second, target))


def cx(control: int, target: int) -> Gate:
    return Gate("cx", (control, target))


def x(target: int) -> Gate:
    return Gate("x", (target,))


def ry(angle: float, target: int) -> Gate:
    return Gate("ry", (target,), angle)


def move(source: int, target: int) -> list[Gate]:
    """Exchange a qubit with a target that is |0>."""
    return [cx(source, target), cx(target, source)]


def inverse(gates: Iterable[Gate]) -> list[Gate]:
    return [gate._replace(angle=-gate.angle) if gate.angle else gate for gate in gates][::-1]


def as_toffolis(gates: list[Gate], toffolis: int) -> list[Gate]:
    """The same gates, with their rotations marked as the spelling of so many Toffoli gates."""
    share = toffolis / sum(gate.name == "ry" for gate in gates)
    return [gate._replace(share=share) if gate.name == "ry" else gate for gate in gates]


@dataclass(frozen=True)
class GateCount:
    """Numbers of gates, before any transpiling.

    The first three are the gates as built, and two counts are equal if those are. The last two
    count the same circuit as a fault-tolerant machine pays for it.
    """

    cx: int = 0
    """CX gates."""
    one_qubit: int = 0
    """One-qubit gates."""
    ccx: int = 0
    """CCX gates, which only the arithmetic form has."""
    toffolis: int = field(default=0, compare=False)
    """Toffoli gates: the CCX gates, and those spelled in CX and one-qubit gates."""
    rotations: int = field(default=0, compare=False)
    """Rotations of one qubit that are no part of a Toffoli gate."""

    def __add__(self, other: "GateCount") -> "GateCount":
        return total([self, other])

    def __mul__(self, times: int) -> "GateCount":
        return GateCount(*(number * times for number in _numbers(self)))


_numbers = attrgetter("cx", "one_qubit", "ccx", "toffolis", "rotations")


def total(counts: Iterable[GateCount]) -> GateCount:
    return GateCount(*map(sum, zip(*map(_numbers, counts), strict=True)))


def tally(gates: Iterable[Gate]) -> GateCount:
    listed = list(gates)
    names = [gate.name for gate in listed]
    shares = [gate.share for gate in listed if gate.name == "ry"]
    built = names.count("cx"), names.count("x") + len(shares), names.count("ccx")
    return GateCount(*built, built[-1] + round(sum(shares)), shares.count(0))


@dataclass(frozen=True)
class Part:
    """A stretch of a circuit, which can be made or merely counted."""

    gates: Callable[[], Iterable[Gate]]
    count: Callable[[], GateCount]

    @staticmethod
    def of(gates: list[Gate]) -> "Part":
        return Part(gates.copy, partial(tally, gates))

    def inverse(self) -> "Part":
        return Part(lambda: inverse(self.gates()), self.count)
