"""One run of a streaming protocol on an imperfect machine, scored as the parties experience it.

Up to 5 pairs the circuit is the compact block, whose inputs all wait for the last. Longer runs use
the streaming circuit with tables, where the registers and the outputs wait.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream import analysis, circuits
from ebitstream.analysis.leading_bits import longest_tape
from ebitstream.lattice import PROTOCOL_LATTICES
from ebitstream.quantum import Pair, State, as_state, schmidt
from ebitstream.quantum.concentration import concentrate_each
from ebitstream.quantum.repair import Complex
from ebitstream.worth.methods import RAREST, Machine

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

BLOCK_GATES = {"known-basis": {2: 1, 3: 1, 4: 23, 5: 39}, "universal": {2: 2, 3: 6, 4: 24, 5: 47}}
"""The CX gates of ``block_concentrator``, which it takes Qiskit to count. A test compares them."""

Rotations = tuple[Complex, Complex] | None
"""What Alice and Bob apply to each input; None for the Schmidt basis."""
Heralds = Sequence[str | None]


class RunFigures(NamedTuple):
    """What a run gives under one herald."""

    pairs: int
    slots: dict[int, Pair]
    """Those that have a fidelity. Without a herald, an output with no partner counts as 0 in it."""
    sampled: bool
    bound: bool = False
    """Whether the probabilities and fidelities are only lower bounds."""


@cache
def two_qubit_gates(protocol: str, pairs: int) -> int:
    """One party's, in a whole run."""
    if pairs in BLOCK_GATES[protocol]:
        return BLOCK_GATES[protocol][pairs]
    total = circuits.cost(pairs, protocol).total
    assert total is not None  # Tables are counted to 1,024 pairs.
    return total.cx + 6 * total.ccx


def qubits_held(protocol: str, pairs: int) -> int:
    """What one party stores besides the arriving qubit. No slot can be taken before the end."""
    if pairs in BLOCK_GATES[protocol]:
        return pairs - 1
    registers = sum(analysis.memory_qubits(pairs, protocol).values())
    return registers + longest_tape(PROTOCOL_LATTICES[protocol], pairs)


def faultless(protocol: str, pairs: int, machine: Machine) -> float:
    """The chance that none of either party's gates fails in a run."""
    if not machine.gate_error:
        return 1.0
    return (1 - machine.gate_error) ** (2 * two_qubit_gates(protocol, pairs))


def simulate(
    state: State,
    pairs: int,
    protocol: str,
    heralds: Heralds,
    machine: Machine,
    rotations: Rotations = None,
    samples: int | None = None,
    seed: int = 0,
) -> dict[str | None, RunFigures]:
    """The run under each herald. It is exact unless ``samples`` are given, or it is a bound."""
    block = pairs in BLOCK_GATES[protocol]
    noisy_block = block and machine.gate_error > 0 and find_spec("qiskit") is not None
    basis_matters = machine.memory_error > 0 or noisy_block
    if basis_matters and "memory" in heralds and len(heralds) > 1:
        # Parties who know nothing cannot turn their basis to suit the machine's errors.
        return {
            herald: tape
            for some in ([each for each in heralds if each != "memory"], ["memory"])
            for herald, tape in simulate(
                state, pairs, protocol, some, machine, rotations, samples, seed
            ).items()
        }
    if basis_matters and not rotations and (protocol != "universal" or "memory" in heralds):
        found = schmidt.basis_of(state.matrix)
        rotations = (found.alice, found.bob) if found else None
    if rotations:
        state = as_state(schmidt.Basis(*rotations, leading=False).turn(state.matrix))

    source: State | list[State] = state
    if block and basis_matters:
        source = [as_state(machine.dephased(state.matrix, pairs - 1 - n)) for n in range(pairs)]
        if noisy_block:
            inputs = [each.matrix for each in source]
            return _noisy_block(inputs, protocol, heralds, machine.gate_error)
    runs = concentrate_each(
        source,
        pairs,
        protocol,
        heralds,
        samples,
        seed,
        basis="computational" if rotations or basis_matters else "schmidt",
        memory_error=0 if block else machine.memory_error,
    )
    clean = faultless(protocol, pairs, machine)
    return {
        herald: RunFigures(
            pairs,
            {
                slot: scored(pair, clean)
                for slot, pair in enumerate(map(run.pair, range(run.slots)))
                if pair.fidelity is not None
            },
            sampled=bool(run.samples),
            bound=machine.gate_error > 0,
        )
        for herald, run in runs.items()
    }


def scored(pair: Pair, clean: float) -> Pair:
    """A slot with 0 for each output that has no partner, and with the worst of any failed gate.

    That worst is to fill the slot with something worthless, and to pass the herald.
    """
    partnered, fidelity = 1 - pair.unpartnered, pair.fidelity or 0
    held = clean * pair.probability / partnered
    trusted = held / (held + 1 - clean) if clean < 1 else 1.0
    error = math.hypot(
        partnered * pair.standard_error,
        fidelity * pair.unpartnered_error,
        fidelity * (1 - trusted) * pair.probability_error / pair.probability,
    )
    return replace(
        pair,
        probability=clean * pair.probability,
        probability_error=clean * pair.probability_error,
        fidelity=trusted * partnered * fidelity,
        standard_error=trusted * error,
        state=None,
    )


def _noisy_block(
    inputs: Sequence[Complex], protocol: str, heralds: Heralds, gate_error: float
) -> dict[str | None, RunFigures]:
    """Exactly, by pulling each party's observables back through its circuit."""
    pairs, size = len(inputs), 1 << len(inputs)
    block = circuits.block_concentrator(pairs, protocol)
    # Qubit 0 is the least significant. Tr[(A x B) rho] is A, flattened, times this, times B.
    factors: list[NDArray[Any]] = [each.reshape(2, 2, 2, 2) for each in reversed(inputs)]
    joint = reduce(np.kron, factors).transpose(2, 0, 3, 1).reshape(size**2, -1)
    ends, memory = np.arange(size), np.array(block.memory)
    tapes = {}
    for herald in heralds:
        compared = {None: [], "type": [0, 2], "memory": [0, 1, 2]}[herald]
        messages = np.unique(memory[:, compared], axis=0) if herald else memory[:1, :0]
        agreeing = np.array([(memory[:, compared] == each).all(axis=1) for each in messages])
        slots = {}
        for slot, qubit in enumerate(block.outputs):
            zeros = ends[(memory[:, 2] > slot) & (((ends >> qubit) & 1) == 0)]
            observables = np.zeros((len(messages), 2, 2, size, size), np.complex128)
            for row, column in np.ndindex(2, 2):  # |row><column| on the slot, for each message.
                places = zeros + (row << qubit), zeros + (column << qubit)
                observables[:, row, column, *places] = agreeing[:, zeros]
            each = _pulled_back(observables, block.circuit, gate_error).reshape(-1, 2, 2, size**2)
            filled, anything = each[:, 0, 0] + each[:, 1, 1], np.eye(size).ravel()
            overlap = float(np.sum(each @ joint * each).real / 2)
            held = both = float(np.sum(filled @ joint * filled).real)
            if not herald:
                held = max((filled[0] @ joint @ anything).real, (anything @ joint @ filled[0]).real)
            if both > RAREST:
                slots[slot] = Pair(both, min(1.0, overlap / float(held)))
        tapes[herald] = RunFigures(pairs, slots, sampled=False)
    return tapes


def _pulled_back(observables: Complex, circuit: "QuantumCircuit", gate_error: float) -> Complex:
    """Observables at the end of a circuit of CX and single-qubit gates, as seen from its start."""
    states = np.arange(1 << circuit.num_qubits)
    for gate in reversed(circuit.data):
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if len(qubits) == 1:
            above, below = np.eye(len(states) >> (qubits[0] + 1)), np.eye(1 << qubits[0])
            unitary = np.kron(np.kron(above, gate.matrix), below)
            observables = unitary.conj().T @ observables @ unitary
            continue
        mixed = observables
        for qubit in qubits:
            flipped, bits = states ^ (1 << qubit), (states >> qubit) & 1
            mixed = (bits[:, None] == bits) * (mixed + mixed[..., flipped[:, None], flipped]) / 2
        observables = (1 - gate_error) * observables + gate_error * mixed
        moved = states ^ (((states >> qubits[0]) & 1) << qubits[1])
        observables = observables[..., moved[:, None], moved]
    return observables
