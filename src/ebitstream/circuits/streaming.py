"""The streaming circuits and their steps, in Qiskit."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

from ebitstream.circuits import steps
from ebitstream.circuits.layout import lay_out, register_sizes
from ebitstream.circuits.tables import parents
from ebitstream.errors import InputError, one_of, optional_module, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate

MAX_STEP = 256


def concentrator(
    pairs: int, protocol: str = "universal", *, bins: int | None = None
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
    """
    pairs, bins = _buildable("pairs", pairs), steps.checked_bins(protocol, bins)
    sizes = register_sizes(pairs, protocol)
    parts = chain(*steps.steps(pairs, protocol, bins, lay_out(sizes)))
    return _circuit(protocol.replace("-", "_"), sizes, parts)


def schur_transform(qubits: int, *, compressed: bool = False) -> "QuantumCircuit":
    """The Schur transform of ``qubits`` inputs, at most 128, with the Condon-Shortley phases.

    ``tape[i]`` turns from input i into path bit i, ``type`` into T = N/2 - j and ``spin`` into
    U = j - m. With ``compressed`` the path is packed into ``tape[0:L]``, which makes the circuit
    the universal ``concentrator``.
    """
    qubits = _buildable("qubits", qubits)
    if compressed:
        return concentrator(qubits)
    sizes = register_sizes(qubits, "universal", elias=False)
    return _circuit("schur", sizes, chain(*steps.schur_steps(qubits, lay_out(sizes))))


def registers(pairs: int, protocol: str = "universal") -> "QuantumCircuit":
    """An empty circuit with the registers of ``concentrator``, to append steps to."""
    steps.checked_bins(protocol, None)
    sizes = register_sizes(whole_number("pairs", pairs, 1, MAX_STEP), protocol)
    return _circuit(protocol.replace("-", "_"), sizes, [])


def clebsch_gordan_step(n: int, *, pairs: int | None = None) -> "Gate":
    """The gate that couples input ``n``, counted from 1, to the spin in ``type`` and ``spin``.

    It updates both, and leaves the path bit on ``tape[n - 1]``. It takes all the qubits of
    ``registers(pairs)`` in order; ``pairs`` is ``n`` unless given, and at most 256.
    """
    n, sizes = _step_sizes(n, pairs, "universal")
    part = steps.clebsch_gordan_part(n, lay_out(sizes))
    return _circuit(f"clebsch_gordan_{n}", sizes, [part]).to_gate()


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
    (row,) = deque(parents(lattice, n, steps.checked_bins(protocol, bins)), maxlen=1)
    parts = steps.elias_parts(n, lattice, row, lay_out(sizes))
    return _circuit(f"elias_{lattice.name}_{n}", sizes, parts).to_gate()


def _circuit(name: str, sizes: dict[str, int], parts: Iterable[steps.Part]) -> "QuantumCircuit":
    qiskit = optional_module("qiskit", "circuits")
    wires = [qiskit.QuantumRegister(size, register) for register, size in sizes.items() if size]
    circuit = qiskit.QuantumCircuit(*wires, name=name)
    qubits = list(circuit.qubits)
    for part in parts:
        for gate in part.gates():
            angles = [gate.angle * math.pi] if gate.name == "ry" else []
            getattr(circuit, gate.name)(*angles, *(qubits[number] for number in gate.qubits))
    return circuit


def _buildable(name: str, value: int) -> int:
    if whole_number(name, value, 1) > steps.MAX_BUILT:
        raise InputError(
            f"circuits are built for at most {steps.MAX_BUILT} {name}; their gates can be "
            f"counted without building up to {steps.MAX_COUNTED:,}"
        )
    return int(value)


def _step_sizes(n: int, pairs: int | None, protocol: str) -> tuple[int, dict[str, int]]:
    n = whole_number("n", n, 1, MAX_STEP)
    pairs = n if pairs is None else whole_number("pairs", pairs, n, MAX_STEP)
    return n, register_sizes(pairs, protocol)
