"""A circuit that takes its inputs one step at a time, and the plainest: Schur sampling."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ebitstream.circuits.costs import Cost
from ebitstream.circuits.gates import GateCount, Part, total
from ebitstream.circuits.layout import Layout, build, lay_out
from ebitstream.circuits.limits import MAX_BUDGET, MAX_GATES, TOO_LONG, check_whole_run
from ebitstream.circuits.tables import steps
from ebitstream.errors import InputError, optional_module, shown, whole_number

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class Side(NamedTuple):
    """One party's share of a whole circuit."""

    layout: Layout
    bits: Sequence[Any]
    """Where the measurements that it makes along the way go."""
    axis: str = "Z"
    """Along which it measures an output."""

    @property
    def qubits(self) -> range:
        """Those that a step takes."""
        return range(self.layout.head.start, self.layout.work.stop)


class SteppedCircuit(ABC):
    """One party's steps, which can be counted, built one by one, or run as a dynamic circuit."""

    pairs: int
    """The number of steps, one for each input."""

    def __init__(
        self, name: str, pairs: int, sizes: dict[str, int], record: tuple[str, int]
    ) -> None:
        """``record`` is the name and size of the classical register of ``circuit``."""
        self.pairs = pairs
        self._name, self._record = name, record
        self._sizes = {register: size for register, size in sizes.items() if size}
        self._layout = lay_out(sizes)

    def __repr__(self) -> str:
        return f"<{self._name}: {self.pairs:,} inputs on {self.qubits:,} qubits>"

    @property
    def qubits(self) -> int:
        """All of one party's qubits."""
        return sum(self._sizes.values())

    @cached_property
    def cost(self) -> Cost:
        """The registers, and the exact gates of the steps. Counting needs no Qiskit."""
        counts = [_count(parts) for parts in self._steps(1)]
        return Cost(dict(self._sizes), counts[-1], total(counts))

    def step(self, n: int) -> "QuantumCircuit":
        """The unitary for input ``n``, counted from 1, in the gates ``x``, ``cx`` and ``ry``.

        Every step has the same registers. Put the input on ``head``, and reset that qubit after
        the step. All the others start in |0>.
        """
        n = whole_number("n", n, 1, self.pairs)
        parts = next(self._steps(n))
        if _size(parts) > MAX_GATES:
            raise InputError(f"step {n:,} has over {MAX_GATES:,} gates, too many to build")
        return build(f"{self._name}_{n}", self._sizes, parts)

    def circuit(self, source: "QuantumCircuit | None" = None) -> "QuantumCircuit":
        """One party's whole run, with its resets and measurements.

        It may have at most 2,048 steps and four million gates.

        Args:
            source: A circuit on one qubit that makes an input from |0>. Without it, a barrier
                on ``head`` marks each place where an input must arrive.
        """
        qiskit = optional_module("qiskit", "circuits")
        if source is not None and not (
            isinstance(source, qiskit.QuantumCircuit) and source.num_qubits == source.width() == 1
        ):
            raise InputError(
                f"source must be a QuantumCircuit of one qubit and no bits; got {shown(source)}"
            )
        built = self._built_steps(copies=1)
        circuit, head = build(self._name, self._sizes, []), list(self._layout.head)
        name, size = self._record
        if size:
            circuit.add_register(qiskit.ClassicalRegister(size, name))

        def feed() -> None:
            if source is None:
                circuit.barrier(head)
            else:
                circuit.compose(source, head, inplace=True)

        self._run(circuit, built, [Side(self._layout, circuit.clbits)], feed)
        return circuit

    def _built_steps(self, copies: int) -> "list[QuantumCircuit]":
        """Every step, unless so many copies of them would be too large."""
        check_whole_run(self.pairs)
        listed, gates = [], 0
        for parts in self._steps(1):
            if (gates := gates + copies * _size(parts)) > MAX_GATES:
                raise InputError(
                    f"the whole run has over {MAX_GATES // copies:,} gates; {TOO_LONG}"
                )
            listed.append(parts)
        return [build(self._name, self._sizes, parts) for parts in listed]

    def _run(
        self,
        circuit: "QuantumCircuit",
        built: "Sequence[QuantumCircuit]",
        sides: Sequence[Side],
        feed: Callable[[], None],
    ) -> None:
        for n, step in enumerate(built, 1):
            if n > 1:
                circuit.reset([side.layout.head[0] for side in sides])
            feed()
            for side in sides:
                self._take_step(circuit, side, n, step)

    @abstractmethod
    def _steps(self, first: int) -> Iterator[list[Part]]:
        """The parts of each step from ``first`` on."""

    @abstractmethod
    def _take_step(
        self, circuit: "QuantumCircuit", side: Side, n: int, step: "QuantumCircuit"
    ) -> None:
        """Add step ``n`` to a whole circuit, with the measurements that follow it."""


def _count(parts: list[Part]) -> GateCount:
    return total(part.count() for part in parts)


def _size(parts: list[Part]) -> int:
    count = _count(parts)
    return count.cx + count.one_qubit


class SchurSampler(SteppedCircuit):
    """The steps of ``schur_sampling``. Its ``circuit`` measures path bit i into ``path[i]``."""

    def __init__(self, qubits: int) -> None:
        flat = steps.register_sizes(qubits, "universal", elias=False)
        sizes = {"head": 1, **{name: flat[name] for name in ("type", "spin", "work")}}
        super().__init__("schur_sampling", qubits, sizes, ("path", qubits))

    def _steps(self, first: int) -> Iterator[list[Part]]:
        return (steps.schur_step(n, self._layout) for n in range(first, self.pairs + 1))

    def _take_step(
        self, circuit: "QuantumCircuit", side: Side, n: int, step: "QuantumCircuit"
    ) -> None:
        circuit.compose(step, side.qubits, inplace=True)
        circuit.measure(side.layout.head[0], side.bits[n - 1])


def schur_sampling(qubits: int) -> SchurSampler:
    """Weak Schur sampling of a stream of at most 2,048 qubits, on O(log N) qubits.

    It is ``schur_transform`` with every input on ``head``. A step leaves its path bit there, to be
    measured and reset. The ones among those bits number T = N/2 - j, which names the Young diagram.
    ``type`` ends as T, and ``spin`` keeps the state of the spin j, as U = j - m.
    """
    return SchurSampler(whole_number("qubits", qubits, 1, MAX_BUDGET))
