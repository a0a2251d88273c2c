"""The whole experiment: prepare the pairs, run both parties, measure, and analyse the counts."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np

from ebitstream.analysis.leading_bits import longest_tape
from ebitstream.circuits.blocks.block import block_concentrator
from ebitstream.circuits.blocks.line import line_block, routed, share_pairs
from ebitstream.circuits.devices.counts import (
    Measurement,
    Readout,
    ShotCounts,
    SlotEstimate,
    estimate,
    far_better,
    read_runs,
)
from ebitstream.circuits.flat import concentrator
from ebitstream.circuits.layout import lay_out
from ebitstream.circuits.tables.steps import register_sizes
from ebitstream.errors import InputError, one_of, optional_module
from ebitstream.lattice import PROTOCOL_LATTICES
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.schmidt import BASES, to_schmidt_basis
from ebitstream.quantum.simulators.outcome import HERALDS
from ebitstream.quantum.states import as_qubit_state

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

BIT_ORDERS = ("little", "big")


@dataclass(frozen=True, eq=False)
class Experiment:
    """Circuits to run on a device, and the analysis of their counts. See ``experiment``."""

    circuits: "list[QuantumCircuit]" = field(repr=False)
    """The circuits to run, each measuring into one register ``meas``."""
    unmeasured: "QuantumCircuit" = field(repr=False)
    """Their common start: the pairs and both concentrators. Its registers are ``alice_tape``,
    ``bob_tape`` and so on. A rolling machine's outputs are moved to those two, in slot order, and
    an on-demand machine's ``done`` is still measured."""
    _settings: tuple[Measurement, ...] = field(repr=False)
    _readout: Readout = field(repr=False)
    _herald: str | None = field(default=None, repr=False)
    _heralds: tuple[str, ...] = field(default=(), repr=False)
    """Every herald that the counts can serve."""

    def analyze(
        self,
        counts: Iterable[Mapping[Any, float]],
        herald: str | EllipsisType | None = ...,
        *,
        bit_order: str = "little",
        shots: int | Iterable[int] | None = None,
        overhead: float | Iterable[float] | None = None,
    ) -> list[SlotEstimate]:
        """Each slot's probability and squared fidelity, from the counts of ``circuits`` in order.

        Args:
            counts: For each circuit, the shots of each outcome. An outcome is a string of bits, an
                integer or a string ``0x...``. Readout-mitigated counts may be fractional or
                negative, and may be scaled to sum to 1.
            herald: None, ``"type"`` or ``"memory"``, as for ``concentrate``; by default the one
                given to ``experiment``. A herald takes a classical message between the parties,
                which the protocols themselves do not.
            bit_order: ``"little"`` if ``meas[0]`` is an outcome's last or least significant bit, as
                in Qiskit; ``"big"`` if it is the first, as in Braket, Cirq and PennyLane.
            shots: The shots behind mitigated counts: one number, or one for each circuit.
            overhead: Likewise their mitigation's overhead, the squared 1-norm of the inverse
                readout matrix. Both are taken from mthree's results if not given.

        It warns if the other bit order fits far better, or if the errors lack what they need.
        """
        herald = self._herald if herald is ... else herald
        if herald is not None and one_of("herald", herald, HERALDS) not in self._heralds:
            raise InputError(
                f"these circuits do not measure what the {herald} herald compares, in the basis "
                f"that it needs; run those of experiment(..., herald={herald!r})"
            )
        width = 2 * len(self._readout.qubits)
        runs = read_runs(counts, len(self._settings), width, shots, overhead)
        others, other = [run.reversed(width) for run in runs], "big"
        if one_of("bit_order", bit_order, BIT_ORDERS) == "big":
            runs, others, other = others, runs, "little"
        doubts = _doubts(runs)
        if far_better(self._estimate(others, None), self._estimate(runs, None)):
            doubts.append(
                f"the counts fit the other bit order far better; give bit_order={other!r}"
            )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return self._estimate(runs, herald)

    def _estimate(self, runs: list[ShotCounts], herald: str | None) -> list[SlotEstimate]:
        return estimate(runs, self._settings, self._readout, herald)


def _doubts(runs: list[ShotCounts]) -> list[str]:
    if any(math.isnan(run.number) for run in runs):
        return ["the counts are probabilities, so the errors are NaN; give shots and overhead"]
    if any(run.overhead is None for run in runs):
        return [
            "the counts are not whole shots, and the errors leave out the noise that mitigation "
            "adds; give its overhead, or overhead=1 if there was none"
        ]
    return []


def experiment(
    state: object,
    pairs: int,
    protocol: str = "universal",
    *,
    block: bool = False,
    basis: str = "schmidt",
    herald: str | None = None,
    line: bool = False,
) -> Experiment:
    """The two-party experiment on ``pairs`` copies of a pure state.

    Once the pairs are prepared, no gate joins the parties. The streaming form
    needs three circuits, which measure both lengths and every output in X, Y or Z. The block form
    needs three for each slot, since a qubit that is no output must be read as memory.

    Args:
        state: A pure two-qubit state, in any form that ``concentrate`` takes.
        pairs: The number of input pairs.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        block: Run ``block_concentrator`` in place of ``concentrator``.
        basis: Where the last two protocols and the memory herald run, as for ``concentrate``:
            ``"schmidt"`` or ``"computational"``.
        herald: ``"type"`` or ``"memory"``: measure what that herald compares, and let ``analyze``
            apply it. It takes a classical message, which the protocols themselves do not.
        line: With ``block``, let gates join only qubits i and i + 1, so that a device needs no
            further routing. Its bits have a code of their own, so analyse its counts only with
            an experiment that has ``line=True``.
    """
    vector = input_pair(state, protocol, basis, herald)
    if line and not block:
        raise InputError("only the block form is laid out for a line; give block=True too")
    same_bits = np.allclose(vector[1:3], 0, atol=1e-12)
    if line:
        whole = line_block(pairs, protocol, same_bits)
        party, places = routed(whole.circuit)  # The bits keep their order, whatever the routing.
        readout = Readout(places, whole.outputs, code=whole.memory)
    elif block:
        whole = block_concentrator(pairs, protocol)
        party = whole.circuit
        readout = Readout(tuple(range(pairs)), whole.outputs, code=whole.memory)
    else:
        party, readout = _streaming_party(pairs, protocol, herald)
    slots = range(len(readout.outputs))
    if not slots:
        raise InputError(f"the {protocol} protocol has no output at N = {pairs}; use more pairs")
    groups = [range(slot, slot + 1) for slot in slots] if block else [slots]
    settings = tuple(Measurement(axis, group) for group in groups for axis in "XYZ")
    start = _both_parties(party, vector, line)
    heralds: tuple[str, ...] = HERALDS if block or herald else ()
    if protocol == "universal" and herald != "memory":  # U must be read, and in the right basis.
        heralds = heralds if block and (same_bits or basis != "schmidt") else heralds[:1]
    measured = [_measured(start, each, readout) for each in settings]
    return Experiment(measured, start, settings, readout, herald, heralds)


def input_pair(state: object, protocol: str, basis: str, herald: str | None) -> Complex:
    """The amplitudes to prepare, in the basis that the protocol and the herald need."""
    vector = as_qubit_state(state, "a circuit").vector
    if vector is None:
        raise InputError(
            "a circuit prepares only pure states; give as_state(state).nearest_pure(), "
            "and put the noise in the device's model"
        )
    if herald is not None:
        one_of("herald", herald, HERALDS)
    schmidt = one_of("basis", basis, BASES) == "schmidt"
    if schmidt and (protocol != "universal" or herald == "memory"):
        vector = to_schmidt_basis(vector) @ vector
    return vector


def _streaming_party(
    pairs: int, protocol: str, herald: str | None
) -> "tuple[QuantumCircuit, Readout]":
    circuit, lattice = concentrator(pairs, protocol), PROTOCOL_LATTICES.get(protocol)
    slots = tuple(range(longest_tape(lattice, int(pairs)) if lattice else pairs // 2))
    layout = lay_out(register_sizes(int(pairs), protocol))
    length = layout.length[: len(slots).bit_length()]
    compared = (*(layout.type if herald else ()), *(layout.spin if herald == "memory" else ()))
    widths = len(length), len(layout.type)
    return circuit, Readout((*slots, *length, *compared), slots, widths=widths)


def side_by_side(sizes: Mapping[str, int]) -> "QuantumCircuit":
    """An empty circuit with these registers for Alice, and then for Bob."""
    qiskit = optional_module("qiskit", "circuits")
    wires = (
        qiskit.QuantumRegister(size, f"{party}_{name}")
        for party in ("alice", "bob")
        for name, size in sizes.items()
        if size
    )
    return qiskit.QuantumCircuit(*wires, name="unmeasured")


def prepare(
    circuit: "QuantumCircuit", vector: Complex, alices: range, bobs: range, line: bool = False
) -> None:
    """Make a pair in the state ``vector`` on each of Alice's qubits and the same one of Bob's."""
    euler = optional_module("qiskit.synthesis", "circuits").OneQubitEulerDecomposer("U3")
    left, roots, right = np.linalg.svd(vector.reshape(2, 2))
    angle = 2 * math.atan2(roots[1], roots[0])
    if line:
        share_pairs(circuit, len(alices), angle)
    for alice, bob in zip(alices, bobs, strict=True):
        if not line:
            circuit.ry(angle, alice)
            circuit.cx(alice, bob)
        circuit.compose(euler(left), [alice], inplace=True)
        circuit.compose(euler(right.T), [bob], inplace=True)


def turn(circuit: "QuantumCircuit", axis: str, qubits: list[int]) -> None:
    """Make the next measurement of the qubits one along a Pauli axis."""
    if axis == "Y":
        circuit.sdg(qubits)
    if axis != "Z":
        circuit.h(qubits)


def _both_parties(party: "QuantumCircuit", vector: Complex, line: bool) -> "QuantumCircuit":
    circuit = side_by_side({register.name: register.size for register in party.qregs})
    half, pairs = party.num_qubits, party.qregs[0].size
    prepare(circuit, vector, range(pairs), range(half, half + pairs), line)
    for start in (0, half):
        circuit.compose(party, range(start, start + half), inplace=True)
    return circuit


def _measured(start: "QuantumCircuit", setting: Measurement, readout: Readout) -> "QuantumCircuit":
    circuit = start.copy("_".join([setting.axis.lower(), *map(str, setting.slots)]))
    offsets = (0, start.num_qubits // 2)
    slots = [readout.qubits[readout.outputs[slot]] for slot in setting.slots]
    turn(circuit, setting.axis, [offset + qubit for offset in offsets for qubit in slots])
    measured = [offset + qubit for offset in offsets for qubit in readout.qubits]
    bits = optional_module("qiskit", "circuits").ClassicalRegister(len(measured), "meas")
    circuit.add_register(bits)
    circuit.measure(measured, bits)
    return circuit
