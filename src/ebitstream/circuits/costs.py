"""What a streaming circuit costs, without building it."""

from collections.abc import Iterable
from dataclasses import dataclass

from ebitstream.circuits import steps
from ebitstream.circuits.gates import GateCount
from ebitstream.circuits.layout import lay_out, register_sizes
from ebitstream.errors import whole_number

MAX_SIZED = 10**18


@dataclass(frozen=True)
class Cost:
    """The qubits and gates of one party's circuit."""

    registers: dict[str, int]
    """The qubits in each register."""
    last_step: GateCount | None
    """The gates that process the last input; None past 1,024 inputs."""
    total: GateCount | None
    """All the gates; None past 1,024 inputs."""

    @property
    def tape_qubits(self) -> int:
        """The qubits that hold the inputs and the outputs."""
        return self.registers["tape"]

    @property
    def memory_qubits(self) -> int:
        """Everything off the tape, scratch included."""
        return sum(self.registers.values()) - self.tape_qubits


def cost(pairs: int, protocol: str = "universal", *, bins: int | None = None) -> Cost:
    """The exact cost of ``concentrator`` with the same arguments. It needs no Qiskit.

    Gates are counted up to 1,024 pairs, and qubits up to 10^18.
    """
    pairs, bins = whole_number("pairs", pairs, 1, MAX_SIZED), steps.checked_bins(protocol, bins)
    sizes = register_sizes(pairs, protocol)
    return _cost(sizes, steps.steps(pairs, protocol, bins, lay_out(sizes)))


def schur_cost(qubits: int) -> Cost:
    """The exact cost of the plain ``schur_transform``, with the limits of ``cost``."""
    qubits = whole_number("qubits", qubits, 1, MAX_SIZED)
    sizes = register_sizes(qubits, "universal", elias=False)
    return _cost(sizes, steps.schur_steps(qubits, lay_out(sizes)))


def _cost(sizes: dict[str, int], circuit: Iterable[list[steps.Part]]) -> Cost:
    registers = {name: size for name, size in sizes.items() if size}
    if sizes["tape"] > steps.MAX_COUNTED:
        return Cost(registers, None, None)
    counts = [sum((part.count() for part in step), GateCount()) for step in circuit]
    return Cost(registers, counts[-1], sum(counts, GateCount()))
