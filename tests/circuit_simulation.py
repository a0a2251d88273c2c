"""Simulators for circuits too wide for a state vector. They read only Qiskit's gate list."""

from itertools import groupby

import numpy as np


def gate_list(circuit):
    numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    return [(gate.name, [numbers[q] for q in gate.qubits], gate.params) for gate in circuit.data]


def qubits_of(circuit):
    """The numbers of each register's qubits."""
    return {
        register.name: [circuit.find_bit(qubit).index for qubit in register]
        for register in circuit.qregs
    }


def basis_state(qubits, tape=(), **values):
    """The number of the basis state with these bits on the tape and values in the registers."""
    state = sum(int(bit) << qubit for bit, qubit in zip(tape, qubits["tape"], strict=False))
    for name, value in values.items():
        assert value < 1 << len(qubits.get(name, ()))
        state += value << qubits[name][0] if value else 0
    return state


def digits(number, width):
    """Most significant first, as the simulator's map orders inputs and outputs."""
    return [number >> place & 1 for place in reversed(range(width))]


def _runs(circuit):
    """Each stretch of gates on one target: it, the controls, and a 2x2 matrix per control value."""
    for target, run in groupby(gate_list(circuit), key=lambda gate: gate[1][-1]):
        gates = list(run)
        controls = sorted({qubits[0] for name, qubits, _ in gates if name == "cx"})
        values = np.arange(1 << len(controls))
        matrices = np.tile(np.eye(2), (len(values), 1, 1))
        for name, qubits, angles in gates:
            if name == "ry":
                cos, sin = np.cos(angles[0] / 2), np.sin(angles[0] / 2)
                matrices = np.array([[cos, -sin], [sin, cos]]) @ matrices
            else:
                assert name in ("x", "cx")
                on = values >> controls.index(qubits[0]) & 1 == 1 if name == "cx" else values >= 0
                matrices[on] = matrices[on, ::-1]
        yield target, controls, matrices


def columns(circuit, inputs):
    """What the circuit makes of each basis state in ``inputs``: {basis state: amplitudes}."""
    assert circuit.global_phase == 0
    state = dict(zip(inputs, np.eye(len(inputs)), strict=True))
    for target, controls, matrices in _runs(circuit):
        after = {}
        for basis, amplitudes in state.items():
            value = sum((basis >> qubit & 1) << i for i, qubit in enumerate(controls))
            for bit, factor in enumerate(matrices[value, :, basis >> target & 1].tolist()):
                if abs(factor) > 1e-13:
                    image = basis & ~(1 << target) | bit << target
                    after[image] = after.get(image, 0) + factor * amplitudes
        state = {basis: row for basis, row in after.items() if row @ row > 1e-26}
    return state


def images(circuit, states):
    """What a circuit of at most 63 qubits makes of many basis states, as a sparse matrix.

    Returns three arrays: each entry's place in ``states``, its basis state, and its amplitude.
    """
    assert circuit.num_qubits < 64
    origin, basis, amplitude = np.arange(len(states)), np.array(states), np.ones(len(states))
    for target, controls, matrices in _runs(circuit):
        value = sum(((basis >> qubit) & 1) << i for i, qubit in enumerate(controls))
        factors = matrices[value, :, (basis >> target) & 1]
        entry, bit = np.nonzero(abs(factors) > 1e-12)
        branched = len(entry) > len(basis)
        origin, amplitude = origin[entry], amplitude[entry] * factors[entry, bit]
        basis = (basis[entry] & ~(1 << target)) | (bit << target)
        if branched:
            order = np.lexsort((basis, origin))
            origin, basis = origin[order], basis[order]
            starts = np.flatnonzero(np.diff(origin, prepend=-1) | np.diff(basis, prepend=-1))
            sums = np.add.reduceat(amplitude[order], starts)
            left = abs(sums) > 1e-12
            origin, basis, amplitude = origin[starts][left], basis[starts][left], sums[left]
    return origin, basis, amplitude


class Classical:
    """A circuit that only permutes basis states and flips their signs, run on many at once.

    A qubit's value is an integer with one bit for each state; 0 and -1 are the constants.
    """

    def __init__(self, circuit):
        self._runs = []
        for target, controls, matrices in _runs(circuit):
            whole = np.rint(matrices)
            assert abs(matrices - whole).max() < 1e-9, "these gates are not classical"
            # For each value of (target, controls): whether the target flips, and the sign does.
            flips = np.repeat(whole[:, 0, 0] == 0, 2)
            signs = whole.sum(axis=1).ravel() < 0
            wires = [target, *controls]
            self._runs.append((target, _tree(flips.tolist(), wires), _tree(signs.tolist(), wires)))

    def run(self, values):
        """The qubits' final values, and the states whose sign changed."""
        values, negative = list(values), 0
        for target, flips, signs in self._runs:
            negative ^= _evaluate(signs, values)
            if change := _evaluate(flips, values):
                values[target] ^= change
        return values, negative


def _tree(table, wires):
    if len(set(table)) == 1:
        return -table[0]
    half = len(table) // 2
    return wires[-1], _tree(table[:half], wires[:-1]), _tree(table[half:], wires[:-1])


def _evaluate(tree, values):
    while type(tree) is tuple:
        wire, low, high = tree
        value = values[wire]
        if value not in (0, -1):
            low, high = _evaluate(low, values), _evaluate(high, values)
            return low if low == high else low ^ (low ^ high) & value
        tree = high if value else low
    return tree


def sliced(numbers, width):
    """For each of a register's qubits, an integer whose bit i is its value in ``numbers[i]``."""
    size = width // 8 + 1
    rows = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), np.uint8)
    bits = np.unpackbits(rows.reshape(-1, size), axis=1, count=width, bitorder="little")
    return [int.from_bytes(row, "little") for row in np.packbits(bits.T, 1, "little").copy()]


def follow(gates, values, lanes, flips=()):
    """Take many basis states through ``x``, ``cx``, ``ccx`` and ``ry``, each along one branch.

    ``values`` has an integer for each qubit, with a bit for each lane. At each stretch of gates
    that rotates a qubit, the next of ``flips`` says in which lanes to follow the branch that flips
    it. Returns the final values, each lane's amplitude, and the last stretch's rotations, each as
    its angle and the lanes in which it is reversed.
    """
    values, flips, amplitudes = list(values), iter(flips), np.ones(lanes)
    every, rotations = (1 << lanes) - 1, []

    def signs(bits):
        packed = np.frombuffer(bits.to_bytes(lanes // 8 + 1, "little"), np.uint8)
        return 1.0 - 2 * np.unpackbits(packed, count=lanes, bitorder="little")

    for target, run in groupby(gates, key=lambda gate: gate[1][-1]):
        change, turns = 0, []
        for name, qubits, angles in run:
            if name == "cx":
                change ^= values[qubits[0]]
            elif name == "ccx":
                change ^= values[qubits[0]] & values[qubits[1]]
            elif name == "x":
                change ^= every
            else:
                assert name == "ry"
                turns.append((angles[0], change))
        if turns:
            flip, rotations = next(flips), turns
            turn = sum(angle / 2 * signs(backwards) for angle, backwards in turns)
            across = np.sin(turn) * signs(values[target])
            amplitudes *= np.where(signs(flip) < 0, across, np.cos(turn))
            change ^= flip
        values[target] ^= change
    return values, amplitudes, rotations


def all_inputs(circuit, pairs):
    """The basis states with each input on the tape, in the order of the simulator's columns."""
    qubits = qubits_of(circuit)
    return [basis_state(qubits, digits(column, pairs)) for column in range(1 << pairs)]


def assert_same_map(found, expected):
    assert found.keys() == expected.keys()
    np.testing.assert_allclose([found[key] for key in expected], [*expected.values()], atol=1e-12)
