"""What the rolling and on-demand forms share: the kept sizes, and the two-party experiment."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from ebitstream.circuits.devices.counts import Measurement, Readout
from ebitstream.circuits.devices.two_party import (
    Experiment,
    input_pair,
    prepare,
    side_by_side,
    turn,
)
from ebitstream.circuits.layout import lay_out
from ebitstream.circuits.machines.stepped import Side, SteppedCircuit
from ebitstream.circuits.tables.sizes import Kept, grown
from ebitstream.errors import InputError, one_of, optional_module
from ebitstream.lattice import PROTOCOL_LATTICES, Lattice
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.outcome import HERALDS

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SAVED_EVERY = 64
"""Steps between saved sizes. Walking so far again is quick beside building one step."""


def lattice_for(protocol: str) -> Lattice:
    if protocol == "von-neumann":
        raise InputError(
            "von Neumann's protocol needs no memory between rounds; repeat its block of 2 pairs"
        )
    return PROTOCOL_LATTICES[one_of("protocol", protocol, PROTOCOL_LATTICES)]


class KeptWalk:
    """The sizes kept after each step, which can be taken up again at any step."""

    def __init__(self, lattice: Lattice, pairs: int, keep: Callable[[int, Kept], Kept]) -> None:
        self.lattice, self.pairs, self._keep = lattice, pairs, keep
        self._saved = {0: {0: 1}}

    def steps(self, first: int = 1) -> Iterator[tuple[int, Kept, Kept]]:
        """From step ``first`` on: its number, and the sizes kept before it and after it."""
        start = max(n for n in list(self._saved) if n < first)
        return islice(self._after(start), first - 1 - start, None)

    def last(self) -> Kept:
        return next(self.steps(self.pairs))[2]

    def _after(self, start: int) -> Iterator[tuple[int, Kept, Kept]]:
        before = self._saved[start]
        for n in range(start + 1, self.pairs + 1):
            after = self._keep(n, grown(self.lattice, n, before))
            if n % _SAVED_EVERY == 0:
                self._saved[n] = after
            yield n, before, after
            before = after


class Outputs(NamedTuple):
    """Where an experiment finds a party's outputs, and how many there are."""

    early: Sequence[int]
    """The qubit of each slot that leaves during the run."""
    late: Sequence[int]
    """The qubit of each later slot, which is read at the end."""
    counter: Sequence[int]
    """The qubits that tell how many slots are filled."""
    lengths: tuple[int, ...]
    """The slots filled, for each value of those qubits."""
    flags: int = 0
    """How often the counter is measured during the run. The last time then stands for the end."""


class Concentrating(SteppedCircuit):
    """A stepped circuit that runs one of the two Elias protocols."""

    protocol: str
    """``"universal"`` or ``"known-basis"``."""

    def experiment(
        self, state: object, *, basis: str = "schmidt", herald: str | None = None
    ) -> Experiment:
        """Both parties as three dynamic circuits, which measure the outputs in X, Y or Z.

        Before each step a new pair is made on the two heads, and no other gate joins the parties.
        ``analyze`` reports every slot, for a rolling machine those still held at the end too. The
        arguments are as for ``circuits.experiment``. On demand, a herald also compares the steps
        at which the parties stopped. The steps may have half a million gates in all.
        """
        vector, outputs = self._input_pair(state, basis, herald), self._outputs()
        slots = range(len(outputs.early) + len(outputs.late))
        if not slots:
            raise InputError(f"no pair comes out of {self.pairs} inputs like these; use more pairs")
        built = self._built_steps(copies=8)  # Two parties, in three circuits and ``unmeasured``.
        types = self._layout.type if herald else range(0)
        spin = self._layout.spin if herald == "memory" else range(0)
        # On demand the flags stand latest first, so the earlier ones are compared along with T.
        counters = [*outputs.counter] * max(outputs.flags, 1)
        readout = Readout(
            (*outputs.early, *outputs.late, *counters, *types, *spin),
            tuple(slots),
            widths=(len(outputs.counter), len(counters) - len(outputs.counter) + len(types)),
            lengths=outputs.lengths,
        )
        heralds = HERALDS[:1] if herald == "type" and self._layout.spin else HERALDS
        return Experiment(
            [self._measured(built, vector, axis, readout) for axis in "XYZ"],
            self._unmeasured(built, vector),
            tuple(Measurement(axis, slots) for axis in "XYZ"),
            readout,
            herald,
            heralds if herald else (),
        )

    def _measured(
        self, built: "list[QuantumCircuit]", vector: Complex, axis: str, readout: Readout
    ) -> "QuantumCircuit":
        outputs, width, slots = self._outputs(), len(readout.qubits), len(readout.outputs)
        circuit = side_by_side(self._sizes)
        circuit.name = axis.lower()
        circuit.add_register(
            optional_module("qiskit", "circuits").ClassicalRegister(2 * width, "meas")
        )
        on_the_way = [*range(len(outputs.early)), *reversed(range(slots, slots + outputs.flags))]
        halves = [(0, circuit.clbits[:width]), (self.qubits, circuit.clbits[width:])]
        sides = [
            Side(lay_out(self._sizes, start), [bits[place] for place in on_the_way], axis)
            for start, bits in halves
        ]
        self._run_both(circuit, built, sides, vector)
        for start, bits in halves:
            for place, qubit in enumerate(readout.qubits):
                if place not in on_the_way:
                    turn(circuit, axis if place < slots else "Z", [start + qubit])
                    circuit.measure(start + qubit, bits[place])
        return circuit

    def _unmeasured(self, built: "list[QuantumCircuit]", vector: Complex) -> "QuantumCircuit":
        outputs = self._outputs()
        sizes = {"tape": len(outputs.early), **self._sizes}
        circuit, sides = side_by_side(sizes), []
        for party, start in ("alice", 0), ("bob", sum(sizes.values())):
            qiskit = optional_module("qiskit", "circuits")
            flags = qiskit.ClassicalRegister(outputs.flags, f"{party}_flags")
            if outputs.flags:
                circuit.add_register(flags)
            sides.append(Side(lay_out(sizes, start), flags))
        self._run_both(circuit, built, sides, vector)
        return circuit

    def _run_both(
        self,
        circuit: "QuantumCircuit",
        built: "list[QuantumCircuit]",
        sides: list[Side],
        vector: Complex,
    ) -> None:
        alice, bob = sides
        feed = partial(prepare, circuit, vector, alice.layout.head, bob.layout.head)
        self._run(circuit, built, sides, feed)

    def _input_pair(self, state: object, basis: str, herald: str | None) -> Complex:
        return input_pair(state, self.protocol, basis, herald)

    @abstractmethod
    def _outputs(self) -> Outputs: ...
