"""The flat circuits, which hold every input on a tape of N qubits, and their steps, in Qiskit."""

from collections import deque
from itertools import chain
from typing import TYPE_CHECKING

from ebitstream.circuits import limits
from ebitstream.circuits.arithmetic.bound import RunPrecision
from ebitstream.circuits.arithmetic.party import Party
from ebitstream.circuits.layout import build, lay_out
from ebitstream.circuits.limits import MAX_ARITHMETIC, MAX_STEP
from ebitstream.circuits.tables import steps
from ebitstream.circuits.tables.sizes import parents
from ebitstream.circuits.tables.steps import register_sizes
from ebitstream.errors import InputError, one_of, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate


def concentrator(
    pairs: int,
    protocol: str = "universal",
    *,
    bins: int | None = None,
    epsilon: float | None = None,
) -> "QuantumCircuit":
    """One party's circuit for ``pairs`` inputs, at most 128, in the gates ``cx``, ``ry`` and ``x``.

    Input i goes on ``tape[i]`` and every other qubit starts in |0>. At the end the outputs are on
    ``tape[0:L]``, the rest of ``tape`` and all of ``work`` are |0>, and ``length``, ``type`` and
    ``spin`` hold L, T and U, least significant qubit first. Only the universal protocol has
    ``spin``. The other two run in the computational basis, so turn the Schmidt basis to it first.
    Von Neumann's ``type`` is its waste, a qubit for each input.

    Args:
        pairs: The number of inputs, N.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        bins: Keep only this many of each type's largest bins from one step to the next. The
            circuit is cheaper, and fails with ``leaving_probability``; see ``kept_bins``.
        epsilon: Build the arithmetic form, for at most 16 inputs, with at most this error in the
            whole run. It has the gates and registers of ``arithmetic_step``, and a flat tape.
    """
    pairs, bins = _buildable("pairs", pairs, epsilon), limits.checked_bins(protocol, bins)
    if epsilon is not None:
        return _whole(protocol, limits.checked_plan(pairs, protocol, epsilon, bins))
    sizes = register_sizes(pairs, protocol)
    parts = chain(*steps.steps(pairs, protocol, bins, lay_out(sizes)))
    return build(protocol, sizes, parts)


def schur_transform(
    qubits: int, *, compressed: bool = False, epsilon: float | None = None
) -> "QuantumCircuit":
    """The Schur transform of ``qubits`` inputs, at most 128, with the Condon-Shortley phases.

    ``tape[i]`` turns from input i into path bit i, ``type`` into T = N/2 - j and ``spin`` into
    U = j - m. With ``compressed`` the path is packed into ``tape[0:L]``, which makes the circuit
    the universal ``concentrator``. ``epsilon`` selects the arithmetic form, as it does there.
    """
    qubits = _buildable("qubits", qubits, epsilon)
    if compressed:
        return concentrator(qubits, epsilon=epsilon)
    if epsilon is not None:
        return _whole("schur", limits.checked_plan(qubits, "schur", epsilon))
    sizes = register_sizes(qubits, "universal", elias=False)
    return build("schur", sizes, chain(*steps.schur_steps(qubits, lay_out(sizes))))


def registers(pairs: int, protocol: str = "universal") -> "QuantumCircuit":
    """An empty circuit with the registers of ``concentrator``, to append steps to."""
    limits.checked_bins(protocol, None)
    sizes = register_sizes(whole_number("pairs", pairs, 1, MAX_STEP), protocol)
    return build(protocol, sizes, [])


def clebsch_gordan_step(n: int, *, pairs: int | None = None) -> "Gate":
    """The gate that couples input ``n``, counted from 1, to the spin in ``type`` and ``spin``.

    It updates both, and leaves the path bit on ``tape[n - 1]``. It takes all the qubits of
    ``registers(pairs)`` in order; ``pairs`` is ``n`` unless given, and at most 256.
    """
    n, sizes = _step_sizes(n, pairs, "universal")
    return build(f"clebsch_gordan_{n}", sizes, steps.schur_step(n, lay_out(sizes))).to_gate()


def elias_step(
    n: int, protocol: str = "universal", *, pairs: int | None = None, bins: int | None = None
) -> "Gate":
    """The gate that runs Protocol 1 on ``tape[n - 1]``, clears it, and extends ``tape[0:L]``.

    For ``"known-basis"`` it first adds that qubit to ``type``. For ``"universal"`` it follows
    ``clebsch_gordan_step(n)``, which has done so. It takes all the qubits of
    ``registers(pairs, protocol)`` in order; ``pairs`` is ``n`` unless given, and at most 256.
    ``bins`` is as for ``concentrator``.
    """
    lattice = PROTOCOL_LATTICES[one_of("protocol", protocol, PROTOCOL_LATTICES)]
    n, sizes = _step_sizes(n, pairs, protocol)
    (row,) = deque(parents(lattice, n, limits.checked_bins(protocol, bins)), maxlen=1)
    layout = lay_out(sizes)
    counting = [] if lattice.young else [steps.counting(n, steps.types_by_one(row), layout)]
    parts = [*counting, steps.fusion(n, row, layout)]
    return build(f"elias_{lattice.name}_{n}", sizes, parts).to_gate()


def arithmetic_step(
    n: int,
    protocol: str = "universal",
    *,
    pairs: int | None = None,
    epsilon: float = limits.EPSILON,
) -> "QuantumCircuit":
    """Step ``n`` of the arithmetic form without its tape, in ``x``, ``cx``, ``ccx`` and ``ry``.

    The input is on ``head``, which ends in |0>, or as the path bit of a plain Schur transform.
    ``length``, ``type`` and ``spin`` hold L, T and U, and ``log_size`` holds log2 of the type's
    size, rounded up, in fixed point with as many whole digits as ``length`` has. All are 0 before
    step 1. ``window`` stands for the slots of the tape up to number floor(``log_size``), as the
    step leaves that register. ``work`` starts and ends in |0>.

    Args:
        n: The number of the input, counted from 1.
        protocol: ``"universal"``, ``"known-basis"``, or ``"schur"`` for the plain transform.
        pairs: The inputs of the whole run, at most 10^18; ``n`` unless given.
        epsilon: The error allowed for the whole run, as a trace distance from 1e-9 to 0.5.
    """
    one_of("protocol", protocol, [*PROTOCOL_LATTICES, "schur"])
    n, pairs = _numbered(n, pairs, limits.MAX_SIZED)
    party = Party(limits.checked_plan(pairs, protocol, epsilon), flat=False)
    return build(f"{protocol}_{n}", party.registers, party.step(n))


def _whole(name: str, plan: RunPrecision) -> "QuantumCircuit":
    party = Party(plan, flat=True)
    parts = chain.from_iterable(map(party.step, range(1, plan.pairs + 1)))
    return build(name, party.registers, parts)


def _buildable(name: str, value: int, epsilon: float | None) -> int:
    value = whole_number(name, value, 1)
    if epsilon is not None and value > MAX_ARITHMETIC:
        raise InputError(
            f"the arithmetic form is built whole for at most {MAX_ARITHMETIC} {name}; "
            "build one step, with arithmetic_step or the command's --step"
        )
    if value > limits.MAX_BUILT:
        raise InputError(
            f"circuits are built for at most {limits.MAX_BUILT} {name}; their gates can be "
            f"counted without building up to {limits.MAX_COUNTED:,}"
        )
    return value


def _numbered(n: int, pairs: int | None, most: int) -> tuple[int, int]:
    n = whole_number("n", n, 1, most)
    return n, n if pairs is None else whole_number("pairs", pairs, n, most)


def _step_sizes(n: int, pairs: int | None, protocol: str) -> tuple[int, dict[str, int]]:
    n, pairs = _numbered(n, pairs, MAX_STEP)
    return n, register_sizes(pairs, protocol)
