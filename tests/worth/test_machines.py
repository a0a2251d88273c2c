"""Imperfect machines, against Aer's density matrices of the built circuits."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, pauli_error
from two_parties import random_matrix

from ebitstream import circuits, concentrate
from ebitstream.quantum import as_state, schmidt_state
from ebitstream.worth import Check, checks, methods, runs
from ebitstream.worth.methods import Machine
from ebitstream.worth.rivals import Rivals

MACHINE = Machine(gate_error=0.01, memory_error=0.02)
STATE = as_state(0.9 * schmidt_state(0.7).matrix + 0.1 * random_matrix(2))
UNTURNED = (np.eye(2), np.eye(2))


def both_parties(matrix, party, machine, stored="Z"):
    """Aer's final state, as [Alice, Bob, Alice, Bob], when every input waits for the last."""
    pairs = party.num_qubits
    inputs = matrix.reshape(2, 2, 2, 2)
    for _ in range(pairs - 1):
        inputs = np.kron(inputs, matrix.reshape(2, 2, 2, 2))
    circuit = QuantumCircuit(2 * pairs)
    circuit.set_density_matrix(inputs.reshape(4**pairs, -1))
    flip = pauli_error([(stored, machine.memory_error), ("I", 1 - machine.memory_error)])
    for first in 0, pairs:
        for arrived in range(pairs):
            for qubit in range(arrived):
                circuit.append(flip, [first + qubit])
        for gate in party.data:
            qubits = [first + party.find_bit(qubit).index for qubit in gate.qubits]
            circuit.append(gate.operation, qubits)
            if len(qubits) == 2:
                circuit.append(depolarizing_error(machine.gate_error, 2), qubits)
    circuit.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
    return simulator.run(circuit).result().data()["density_matrix"].data.reshape([2**pairs] * 4)


def kept_pair(final, qubit, keeps):
    """One qubit's pair times its chance, over the ends [Alice, Bob] that ``keeps`` allows."""
    state = np.zeros((2, 2, 2, 2), complex)
    zeros = [end for end in range(len(final)) if not (end >> qubit) & 1]
    for alice in zeros:
        for bob in (each for each in zeros if keeps(alice, each)):
            ours, theirs = ([end, end + (1 << qubit)] for end in (alice, bob))
            state += final[np.ix_(ours, theirs, ours, theirs)]
    state = state.reshape(4, 4)
    return state.trace().real, state[::3, ::3].sum().real / 2, state


@pytest.mark.parametrize(("pairs", "kept"), [(2, 1), (3, 2), (4, 2)])
def test_checks(pairs, kept):
    party = QuantumCircuit(pairs)
    for control, target in checks.gates_of(pairs, kept):
        party.cx(control, target)
    if kept < pairs - 1:
        party.h(kept)
    final = both_parties(STATE.matrix, party, MACHINE, stored="X")
    outputs = [
        kept_pair(final, k, lambda a, b: (a >> kept) == (b >> kept))[:2] for k in range(kept)
    ]
    chance, overlap = np.mean(outputs, axis=0)
    bell = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5
    weights = np.diag(bell @ STATE.matrix @ bell.T).real
    check = Check(pairs, kept, tuple(np.argsort(np.argsort(weights[1:]))))
    rate, fidelity, _ = checks.run(np.sort(weights), np.array(1.0), [check], MACHINE)
    assert (rate, fidelity) == pytest.approx((chance * kept / pairs, overlap / chance))


@pytest.mark.parametrize("method", [methods.VON_NEUMANN, methods.EPL])
def test_von_neumanns_round(method):
    (ours,) = Rivals(STATE, MACHINE).von_neumann(method, np.ones(1))
    turn = np.kron(*ours.operators)
    party = circuits.block_concentrator(2, "von-neumann").circuit
    final = both_parties(turn @ STATE.matrix @ turn.conj().T, party, MACHINE)
    chance, _, state = kept_pair(final, 0, lambda alice, bob: alice == bob == 2)
    ends = np.einsum("abab->ab", final).real
    held = chance if method is methods.EPL else max(ends[2:].sum(), ends[:, 2:].sum())
    fidelity = as_state(state / chance).fidelity * chance / held
    assert (ours.rate, ours.fidelity) == pytest.approx((chance / 2, fidelity))


@pytest.mark.parametrize(
    ("protocol", "pairs", "herald"),
    [
        ("known-basis", 3, None),
        ("known-basis", 4, "type"),
        ("universal", 3, None),
        ("universal", 4, "type"),
        ("universal", 3, "memory"),
    ],
)
def test_small_blocks_are_exact_and_the_bound_never_flatters(protocol, pairs, herald, monkeypatch):
    block = circuits.block_concentrator(pairs, protocol)
    final = both_parties(STATE.matrix, block.circuit, MACHINE)
    ends, lengths = np.einsum("abab->ab", final).real, np.array(block.memory)[:, 2]
    told = [{None: 0, "type": (t, n), "memory": (t, u, n)}[herald] for t, u, n in block.memory]
    exact = runs.simulate(STATE, pairs, protocol, [herald], MACHINE, UNTURNED)[herald]
    monkeypatch.setattr(runs, "find_spec", lambda name: None)
    bound = runs.simulate(STATE, pairs, protocol, [herald], MACHINE, UNTURNED)[herald]
    assert (exact.bound, bound.bound) == (False, True)
    for slot, qubit in enumerate(block.outputs):
        fills = lengths > slot
        chance, overlap, _ = kept_pair(
            final, qubit, lambda a, b, fills=fills: fills[a] and fills[b] and told[a] == told[b]
        )
        held = chance if herald else max(ends[fills].sum(), ends[:, fills].sum())
        ours, least = exact.slots[slot], bound.slots[slot]
        assert (ours.probability, ours.fidelity) == pytest.approx((chance, overlap / held))
        assert 0 < least.probability < chance
        assert 0 < least.fidelity < overlap / held


def test_the_blocks_gates_are_those_built():
    for protocol, counts in runs.BLOCK_GATES.items():
        for pairs, count in counts.items():
            assert circuits.block_concentrator(pairs, protocol).circuit.count_ops()["cx"] == count


@pytest.mark.slow
@pytest.mark.parametrize(("protocol", "pairs"), [("known-basis", 3), ("universal", 3)])
def test_memory_errors_on_the_streaming_circuit(protocol, pairs):
    """Aer gives one party's channel, entry by entry, and the input pairs join two of them."""
    flip = pauli_error([("Z", 0.05), ("I", 0.95)])
    machine = circuits.concentrator(pairs, protocol).copy_empty_like()
    named = {register.name: list(register) for register in machine.qregs}
    stored = [qubit for name in ("type", "spin", "length") for qubit in named.get(name, [])]
    for n in range(1, pairs + 1):
        if protocol == "universal":
            machine.compose(circuits.clebsch_gordan_step(n, pairs=pairs).definition, inplace=True)
        machine.compose(circuits.elias_step(n, protocol, pairs=pairs).definition, inplace=True)
        for qubit in stored + named["tape"][:n] if n < pairs else ():
            machine.append(flip, [qubit])
    machine.save_density_matrix([named["tape"][0], *named["length"]])
    simulator, size = AerSimulator(method="density_matrix", max_parallel_threads=1), 2**pairs
    tape = [machine.find_bit(qubit).index for qubit in named["tape"]]

    def slot_after(vector):
        circuit = machine.copy_empty_like()
        circuit.unitary(np.linalg.qr(np.column_stack([vector, np.eye(size)]))[0], tape)
        final = simulator.run(circuit.compose(machine)).result().data()["density_matrix"].data
        return final[2:, 2:]

    # The circuit is real, so real inputs give the symmetric part, and one phase gives the rest.
    basis, channel = np.eye(size), np.zeros((size, size, 2, 2), complex)
    for i in range(size):
        channel[i, i] = slot_after(basis[i])
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        if int(i).bit_count() == int(j).bit_count():  # The memory tells any others apart.
            both = 2 * slot_after(basis[i] + np.exp(1j * np.pi / 4) * basis[j])
            both = (both - channel[i, i] - channel[j, j]) / 2**0.5
            channel[i, j], channel[j, i] = both.real - both.imag, both.real + both.imag
    one = STATE.matrix.reshape(2, 2, 2, 2)
    inputs = np.kron(np.kron(one, one), one)
    state = np.einsum("abcd,acik,bdjl->ijkl", inputs, channel, channel).reshape(4, 4)
    pair = concentrate(STATE, pairs, protocol, basis="computational", memory_error=0.05).pair(0)
    assert pair.probability * pair.state == pytest.approx(state, abs=1e-9)
