"""Circuits as files: OpenQASM 2 and 3, QPY, and the OpenQASM 3 of Braket and PennyLane."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ebitstream.errors import InputError, one_of, optional_module, shown
from ebitstream.support.atomic import replacing

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SAME = {name: name for name in ("cx", "ccx", "ry", "rz", "x", "h", "sdg", "id")}
DIALECTS = {
    "braket": _SAME | {"cx": "cnot", "ccx": "ccnot", "sdg": "si", "id": "i"},
    "pennylane": _SAME,
}
"""The gates' names, for each reader that does not take OpenQASM 3's standard library."""
SUFFIXES = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy"}
FORMATS = ("qasm2", "qasm3", "qpy", *DIALECTS)
_PORTABLE = ["cx", "ccx", "ry", "x", "u3", "h", "sdg"]
"""Gates that every OpenQASM reader knows. Qiskit's ``u`` is not among them."""
_DYNAMIC = ["barrier", "measure", "reset", "if_else"]
_LONG = 100_000
"""With more gates than this, Qiskit's writers would keep Ctrl-C waiting if left to themselves."""


def export(
    circuit: "QuantumCircuit", path: str | os.PathLike[str], *, format: str | None = None
) -> None:
    """Write a circuit as OpenQASM 2, OpenQASM 3 or QPY. A failure leaves ``path`` as it was.

    ``format`` is ``"qasm2"``, ``"qasm3"`` or ``"qpy"``; without it the suffix decides: ``.qasm``
    (OpenQASM 2), ``.qasm3`` or ``.qpy``. For OpenQASM, step gates are written out in standard
    gates, and the global phase is dropped. ``"braket"`` and ``"pennylane"`` give the OpenQASM 3
    that Amazon Braket and PennyLane read.
    """
    with exporting(path, format) as write:
        write(circuit)


@contextmanager
def exporting(
    path: str | os.PathLike[str], format: str | None
) -> Iterator[Callable[[object], object]]:
    """``export`` for a circuit yet to be built, so that a bad name costs no long build."""
    chosen = file_format(path, format)
    with replacing(path) as stream:
        yield lambda circuit: stream.write(encoded(circuit, chosen))


def encoded(circuit: object, format: str) -> bytes:
    qiskit = optional_module("qiskit", "circuits")
    if not isinstance(circuit, qiskit.QuantumCircuit):
        raise InputError(f"circuit must be a Qiskit QuantumCircuit; got {shown(circuit)}")
    if format == "qpy":
        writer = optional_module("qiskit.qpy", "circuits")
        # The oldest version is written by Python code, which can be interrupted.
        version = writer.QPY_COMPATIBILITY_VERSION if len(circuit) > _LONG else writer.QPY_VERSION
        writer.dump(circuit, buffer := io.BytesIO(), version=version)
        return buffer.getvalue()
    if format != "qasm3" and _branches_on_a_bit(circuit):
        raise InputError(f"the {format} format cannot branch on one bit; use qasm3 or qpy")
    plain = circuit
    if circuit.count_ops().keys() - {*_PORTABLE, *_DYNAMIC}:  # Transpiling cannot be interrupted.
        plain = qiskit.transpile(
            circuit, basis_gates=_PORTABLE, optimization_level=0, qubits_initially_zero=False
        )
    if format in DIALECTS:
        return "".join(f"{line};\n" for line in dialect_lines(plain, format)).encode()
    writer = optional_module(f"qiskit.{format}", "circuits")
    # Qiskit writes an angle under 1e-9 as 0, and the arithmetic form has many.
    angles = (gate.params[0] for gate in plain.data if gate.name == "ry")
    text = "".join(_qasm_pieces(plain, writer.dumps))
    text = re.sub(r"(?m)^ry\((.*?)\) ", lambda found: _ry(found[1], next(angles)), text)
    return f"{text.rstrip()}\n".encode()


def _branches_on_a_bit(circuit: "QuantumCircuit") -> bool:
    """OpenQASM 2 can test only a whole register."""
    bit = optional_module("qiskit.circuit", "circuits").Clbit
    tests = (gate.operation.condition for gate in circuit.get_instructions("if_else"))
    return any(isinstance(test, tuple) and isinstance(test[0], bit) for test in tests)


def _qasm_pieces(circuit: "QuantumCircuit", dumps: Callable[[object], str]) -> Iterator[str]:
    if len(circuit) <= _LONG or circuit.parameters:
        yield dumps(circuit)
        return
    yield (declarations := dumps(circuit.copy_empty_like()))
    for start in range(0, len(circuit), _LONG):
        piece = circuit.copy_empty_like()
        piece.data = circuit.data[start : start + _LONG]
        yield dumps(piece).removeprefix(declarations)


def _ry(written: str, angle: float) -> str:
    return f"ry({float(angle):.16e}) " if written == "0" and angle else f"ry({written}) "


def file_format(path: str | os.PathLike[str], format: str | None) -> str:
    if format is not None:
        return one_of("format", format, FORMATS)
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(
            f"cannot tell the format of {os.fspath(path)}; end the name in .qasm, .qasm3 or .qpy, "
            "or give the format"
        )
    return SUFFIXES[suffix]


def dialect_lines(circuit: "QuantumCircuit", dialect: str) -> Iterator[str]:
    """The statements for a circuit of portable gates. Qubit i is ``q[i]``, or ``q_i`` in PennyLane.

    PennyLane cannot measure one qubit of a register, and hands back only the bits that are declared
    as outputs. Braket drops a qubit that no gate uses, so such a qubit gets an identity gate.
    """
    if circuit.parameters:
        raise InputError(f"the {dialect} format has no free parameters; assign them first")
    names, braket = DIALECTS[dialect], dialect == "braket"
    qubits = {bit: f"q[{n}]" if braket else f"q_{n}" for n, bit in enumerate(circuit.qubits)}
    bits = {bit: f"meas[{n}]" if braket else f"meas_{n}" for n, bit in enumerate(circuit.clbits)}
    yield "OPENQASM 3.0"
    if braket:
        yield from [f"bit[{len(bits)}] meas"] * bool(bits)
        yield f"qubit[{len(qubits)}] q"
    else:
        yield from (f"output bit {name}" for name in bits.values())
        yield from (f"qubit {name}" for name in qubits.values())
    used = {qubit for gate in circuit.data if gate.name in {*names, "u3"} for qubit in gate.qubits}
    yield from (f"{names['id']} {name}" for qubit, name in qubits.items() if qubit not in used)
    measured: dict[Any, Any] = {}
    for gate in circuit.data:
        if gate.name == "barrier":
            continue
        if not measured.keys().isdisjoint(gate.qubits):
            raise InputError(f"the {dialect} format measures only at the end; use qasm3 or qpy")
        if gate.name == "measure":
            measured[gate.qubits[0]] = gate.clbits[0]
            continue
        for name, *angles in _spelled(gate):
            if name not in names:
                raise InputError(f"the {dialect} format has no {name}; use qasm3 or qpy")
            argument = "".join(f"({float(angle)!r})" for angle in angles)
            yield f"{names[name]}{argument} {', '.join(qubits[qubit] for qubit in gate.qubits)}"
    sources = {bit: qubit for qubit, bit in measured.items()}
    # Braket orders an outcome's bits by these statements, whatever their targets.
    yield from (f"{bits[bit]} = measure {qubits[sources[bit]]}" for bit in bits if bit in sources)


def _spelled(gate: Any) -> list[tuple[Any, ...]]:
    if gate.name != "u3":
        return [(gate.name, *gate.params)]
    theta, phi, lam = gate.params
    return [("rz", lam)] * bool(lam) + [("ry", theta)] + [("rz", phi)] * bool(phi)
