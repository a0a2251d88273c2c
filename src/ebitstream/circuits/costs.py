"""What a circuit costs, without building it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ebitstream.circuits import limits
from ebitstream.circuits.arithmetic.bound import RunPrecision
from ebitstream.circuits.arithmetic.party import Party, tape_gates
from ebitstream.circuits.blocks.block import BLOCK_GATES, block_concentrator
from ebitstream.circuits.gates import GateCount, Part, total
from ebitstream.circuits.layout import lay_out
from ebitstream.circuits.limits import EPSILON, MAX_SIZED
from ebitstream.circuits.tables import steps
from ebitstream.circuits.tables.steps import register_sizes
from ebitstream.errors import whole_number

_ROUNDING = 1e-9
"""Well above what the search and the transpiler leave on an angle that should be exact."""


@dataclass(frozen=True)
class TapeAccess:
    """What the arithmetic form pays to reach its tape, on top of its own gates."""

    pushes: int
    """On a stack: the conditional pushes in each step. They take no further gate."""
    last_step: GateCount
    """On a flat array: the gates that the last step adds."""
    total: GateCount
    """On a flat array: the gates that all the steps add."""


@dataclass(frozen=True)
class Cost:
    """The qubits and gates of one party's circuit."""

    registers: dict[str, int]
    """The qubits in each register."""
    last_step: GateCount | None
    """The gates that process the last input; None where tables pass 1,024 inputs."""
    total: GateCount | None
    """All the gates; None where tables pass 1,024 inputs."""
    error: float | None = None
    """The arithmetic form's bound on the whole run's error, as a trace distance."""
    tape_access: TapeAccess | None = None
    """The arithmetic form counts this apart. The other forms' gates include it."""

    @property
    def qubits(self) -> int:
        """All of the party's qubits."""
        return sum(self.registers.values())

    @property
    def tape_qubits(self) -> int:
        """The qubits that hold the inputs and the outputs; 0 for a form that has no tape."""
        return self.registers.get("tape", 0)

    @property
    def memory_qubits(self) -> int:
        """Everything off the tape, scratch included."""
        return self.qubits - self.tape_qubits

    @property
    def synthesis_error(self) -> float:
        """The trace distance that each party adds by making its rotations of ``t_gates``.

        It is ``error``, or 0.001 for the forms that have none, and 0 if nothing is rotated.
        """
        return 0.0 if self.total and not self.total.rotations else self.error or EPSILON

    def t_gates(self, count: GateCount) -> int:
        """An estimate of the T gates in one of this circuit's counts.

        A Toffoli gate takes 4, and a rotation 3 log2(R / E). The whole circuit's R rotations then
        add E, the ``synthesis_error``, for each party.
        """
        rotations = max((self.total or count).rotations, 1)
        each = math.ceil(3 * math.log2(rotations / (self.error or EPSILON)))
        return 4 * count.toffolis + each * count.rotations


def cost(
    pairs: int,
    protocol: str = "universal",
    *,
    bins: int | None = None,
    epsilon: float | None = None,
) -> Cost:
    """The exact cost of ``concentrator`` with the same arguments. It needs no Qiskit.

    Qubits are counted up to 10^18 pairs. So are the gates of the arithmetic form, which
    ``epsilon`` selects; those of the form with tables are counted up to 1,024.
    """
    pairs, bins = whole_number("pairs", pairs, 1, MAX_SIZED), limits.checked_bins(protocol, bins)
    if epsilon is not None:
        return _arithmetic_cost(limits.checked_plan(pairs, protocol, epsilon, bins))
    sizes = register_sizes(pairs, protocol)
    return _cost(sizes, steps.steps(pairs, protocol, bins, lay_out(sizes)))


def schur_cost(qubits: int, *, epsilon: float | None = None) -> Cost:
    """The exact cost of the plain ``schur_transform``, with the limits of ``cost``."""
    qubits = whole_number("qubits", qubits, 1, MAX_SIZED)
    if epsilon is not None:
        return _arithmetic_cost(limits.checked_plan(qubits, "schur", epsilon))
    sizes = register_sizes(qubits, "universal", elias=False)
    return _cost(sizes, steps.schur_steps(qubits, lay_out(sizes)))


def block_cost(pairs: int, protocol: str = "universal") -> Cost:
    """The cost of ``block_concentrator``, which it builds.

    Von Neumann's block pays for its Toffoli gate. The others pay a rotation for each of a gate's
    angles that is not a multiple of a right angle.
    """
    circuit, toffolis, rotations = block_concentrator(pairs, protocol).circuit, 0, 0
    if protocol != "von-neumann":
        quarters = [float(angle) * 2 / math.pi for gate in circuit.data for angle in gate.params]
        rotations = sum(abs(math.remainder(angle, 1)) > _ROUNDING for angle in quarters)
    else:
        BLOCK_GATES[protocol](written := circuit.copy_empty_like())
        toffolis = sum(len(gate.qubits) == 3 for gate in written.data)
    cx = circuit.count_ops().get("cx", 0)
    count = GateCount(cx, circuit.size() - cx, toffolis=toffolis, rotations=rotations)
    return Cost({"tape": circuit.num_qubits}, None, count)


def _cost(sizes: dict[str, int], circuit: Iterable[list[Part]]) -> Cost:
    if sizes["tape"] > limits.MAX_COUNTED:
        return Cost(_present(sizes), None, None)
    counts = [total(part.count() for part in step) for step in circuit]
    return Cost(_present(sizes), counts[-1], total(counts))


def _arithmetic_cost(plan: RunPrecision) -> Cost:
    party, pairs = Party(plan, flat=False), plan.pairs
    slots = party.registers["window"]
    access = TapeAccess(
        2 * slots or 1, tape_gates(slots, pairs, pairs), tape_gates(slots, 1, pairs)
    )
    registers = _present(party.registers | {"tape": pairs})
    return Cost(registers, party.count(pairs), party.count(1), plan.error, access)


def _present(sizes: dict[str, int]) -> dict[str, int]:
    return {name: size for name, size in sizes.items() if size}
