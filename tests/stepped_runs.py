"""Both parties of a stepped circuit, simulated from its gates with no knowledge of the protocol."""

from collections import defaultdict

import numpy as np
from circuit_simulation import images, qubits_of
from scipy import sparse

MPS = {"method": "matrix_product_state", "matrix_product_state_truncation_threshold": 1e-10}
"""Aer's options for both parties. At its default threshold, rounding errors fill the memory."""


def bits_at(state, qubits):
    return tuple((state >> qubit) & 1 for qubit in qubits)


def value_at(state, qubits):
    return sum(bit << place for place, bit in enumerate(bits_at(state, qubits)))


def cleared(state, qubits):
    return state & ~sum(1 << qubit for qubit in qubits)


def pair_matrix(p, seed=None):
    """A pair's amplitudes [Alice, Bob]; with a seed, in local bases drawn at random."""
    matrix = np.diag(np.sqrt([p, 1 - p]))
    if seed is None:
        return matrix
    parts = np.random.default_rng(seed).normal(size=(2, 2, 2, 2))
    (left, _), (right, _) = map(np.linalg.qr, parts[0] + 1j * parts[1])
    return left @ matrix @ right


class BothParties:
    """The joint state, as a matrix over one list of a party's labels.

    A label is the machine's basis state, the outputs taken from it, and what each reset of
    ``head`` threw away. A reset is thus a swap with a fresh qubit, and nothing is left out.
    """

    def __init__(self, machine, pair):
        self.machine, self.pair = machine, pair
        self.qubits = qubits_of(machine.step(1))
        self.labels, self.state = [(0, (), ())], sparse.csr_array([[1.0]])

    def step(self, n, taken=()):
        """Feed a pair, run step ``n`` on both sides, and take these indices from the windows."""
        (head,), leaving = self.qubits["head"], [self.qubits["window"][index] for index in taken]
        inputs = [state | (bit << head) for state, _, _ in self.labels for bit in (0, 1)]
        origins, states, amplitudes = images(self.machine.step(n), inputs)
        numbers, rows = {}, []
        for origin, state in zip(origins.tolist(), states.tolist(), strict=True):
            _, outputs, waste = self.labels[origin // 2]
            outputs, waste = outputs + bits_at(state, leaving), waste + bits_at(state, [head])
            label = cleared(state, [head, *leaving]), outputs, waste
            rows.append(numbers.setdefault(label, len(numbers)))
        party = sparse.csr_array((amplitudes, (rows, origins)), shape=(len(numbers), len(inputs)))
        self.labels = list(numbers)
        self.state = party @ sparse.kron(self.state, self.pair, format="csr") @ party.T

    def weight(self):
        return (abs(self.state.data) ** 2).sum()

    def perfect(self, held=lambda state: []):
        """The probability that the outputs taken, and those on the qubits ``held``, are all Phi+.

        Both parties must hold as many.
        """
        rests, by_outputs = {}, defaultdict(list)
        for row, (state, outputs, waste) in enumerate(self.labels):
            rest = rests.setdefault((cleared(state, held(state)), waste), len(rests))
            by_outputs[outputs + bits_at(state, held(state))].append((rest, row))
        overlap = sparse.csr_array((len(rests), len(rests)))
        for outputs, places in by_outputs.items():
            shape = len(rests), len(self.labels)
            pick = sparse.csr_array((np.ones(len(places)), np.transpose(places)), shape=shape)
            overlap += pick @ self.state @ pick.T / 2 ** (len(outputs) / 2)
        return (abs(overlap.data) ** 2).sum()

    def split(self, qubit):
        """Measure a qubit on both sides. Keep the part where both saw 0; return that for both 1."""
        seen = np.array([bits_at(state, [qubit])[0] for state, _, _ in self.labels])
        other = BothParties(self.machine, self.pair)
        labels, whole = self.labels, self.state
        for part, rows in (self, np.flatnonzero(1 - seen)), (other, np.flatnonzero(seen)):
            part.labels, part.state = [labels[row] for row in rows], whole[rows][:, rows]
        return other


def assert_counts_are_built_ones(machine):
    steps = [machine.step(n) for n in range(1, machine.pairs + 1)]
    counts = [(step.count_ops().get("cx", 0), step.size()) for step in steps]
    for declared, built in (machine.cost.last_step, counts[-1:]), (machine.cost.total, counts):
        assert [declared.cx, declared.cx + declared.one_qubit] == np.sum(built, axis=0).tolist()
    for step in steps:
        assert step.count_ops().keys() <= {"x", "cx", "ry"}
        assert {register.name: register.size for register in step.qregs} == machine.cost.registers
        assert step.num_qubits == machine.qubits == machine.cost.qubits
