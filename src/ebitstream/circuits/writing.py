"""Circuits as files."""

import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ebitstream._support.atomic import replacing
from ebitstream.circuits.dialects import DIALECTS, dialect_lines
from ebitstream.errors import InputError, one_of, optional_module, shown

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

SUFFIXES = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy"}
FORMATS = ("qasm2", "qasm3", "qpy", *DIALECTS)
_PORTABLE = ["cx", "ccx", "ry", "x", "u3", "h", "sdg"]
"""Gates that every OpenQASM reader knows. Qiskit's ``u`` is not among them."""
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
    format = file_format(path, format)
    with replacing(path) as stream:
        stream.write(encoded(circuit, format))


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
    plain = circuit
    if circuit.count_ops().keys() - {*_PORTABLE}:  # Transpiling cannot be interrupted.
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
