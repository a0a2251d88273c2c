"""The rolling form, from its built gates."""

import pickle
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from circuit_simulation import images, qubits_of
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from stepped_runs import (
    MPS,
    BothParties,
    assert_counts_are_built_ones,
    bits_at,
    cleared,
    pair_matrix,
    value_at,
)

from ebitstream import circuits, rule
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOL_LATTICES, bins_of
from ebitstream.quantum import clebsch_gordan, schmidt_state

slow = pytest.mark.slow


def kept_sizes(machine):
    return [{0: 1}, *(after for _, _, after in machine._walk.steps())]


def run_both(machine, pair):
    parties = BothParties(machine, pair)
    for n in range(1, machine.pairs + 1):
        parties.step(n, machine.released(n))
    assert parties.weight() == pytest.approx(1)
    return parties


@pytest.mark.parametrize(
    ("protocol", "pairs", "p", "risk", "true"),
    [
        ("universal", 10, 0.55, 0.3, 0.55),
        ("universal", 10, (0.5, 0.6), 0.3, 0.45),
        ("known-basis", 11, 0.4, 0.2, 0.4),
        ("known-basis", 10, 0.5, 0.1, 0.7),
        pytest.param("universal", 12, 0.6, 0.2, 0.6, marks=slow),
        pytest.param("known-basis", 14, 0.6, 0.05, 0.6, marks=slow),
    ],
)
def test_the_pairs_handed_out_and_harvested_are_as_good_as_promised(protocol, pairs, p, risk, true):
    machine = circuits.rolling(pairs, protocol, p=p, risk=risk)
    parties = run_both(machine, pair_matrix(true, seed=1 if protocol == "universal" else None))
    assert len(machine.departures) >= 2
    assert 0 < machine.risk <= risk

    def harvest(state):
        indices = machine.harvest(value_at(state, parties.qubits["length"]))
        return [parties.qubits["window"][index] for index in indices]

    assert 1 > parties.perfect() >= 1 - machine.risk_at(true)
    assert parties.perfect(harvest) >= 1 - machine.risk_at(true) - 1e-12


def follow_samples(machine, samples):
    """Check each step's gates against ``rule.fuse`` on the kept sizes. Returns the runs kept."""
    sizes, qubits = kept_sizes(machine), qubits_of(machine.step(1))
    window, handed = qubits["window"], 0
    runs = [(bits, 0, 0, []) for bits in samples.tolist()]
    for n in range(1, machine.pairs + 1):
        before, leaving, going_on = sizes[n - 1], [window[i] for i in machine.released(n)], []
        for bits, state, t, tape in runs:
            bit, t = bits[n - 1], t + bits[n - 1]
            tape = tape + rule.fuse(before.get(t, 0), before.get(t - 1, 0), bit, len(tape))
            if (sizes[n].get(t, 0) >> len(tape)) & 1:
                going_on.append((bits, state | (bit << qubits["head"][0]), t, tape))
        origins, states, amplitudes = images(machine.step(n), [run[1] for run in going_on])
        assert origins.tolist() == list(range(len(going_on)))
        np.testing.assert_allclose(amplitudes, 1, atol=1e-9)
        runs = []
        for (bits, _, t, tape), state in zip(going_on, states.tolist(), strict=True):
            expected = sum(tape[j] << window[j % len(window)] for j in range(handed, len(tape)))
            for name, value in ("type", t), ("length", len(tape)):
                expected += (value % 2 ** len(qubits[name])) << qubits[name][0]
            assert state == expected
            assert list(bits_at(state, leaving)) == tape[handed : handed + len(leaving)]
            runs.append((bits, cleared(state, leaving), t, tape))
        handed += len(leaving)
    for _, state, _, tape in runs:
        held = [window[index] for index in machine.harvest(value_at(state, qubits["length"]))]
        assert list(bits_at(state, held)) == tape[handed:]
    return len(runs)


@pytest.mark.parametrize(
    ("pairs", "p", "risk"),
    [(28, 0.6, 0.1), (24, 0.15, 0.3), pytest.param(256, 0.6, 0.01, marks=slow)],
)
def test_sampled_inputs_give_the_rules_output_on_the_kept_sizes(pairs, p, risk):
    machine, runs = circuits.rolling(pairs, "known-basis", p=p, risk=risk), 500
    samples = (np.random.default_rng(pairs).random((runs, pairs)) > p).astype(int)
    dropped = 1 - follow_samples(machine, samples) / runs
    assert abs(dropped - machine.risk) < 4 * (machine.risk / runs) ** 0.5


@pytest.mark.parametrize("n", [33, 64, 65, 70])
def test_a_universal_step_once_its_registers_have_wrapped(n):
    """Every kept node, at the ends of U's range and within it."""
    machine = circuits.rolling(70, p=0.6, risk=0.3)
    (before, after), qubits = kept_sizes(machine)[n - 1 : n + 1], qubits_of(machine.step(n))
    window, draw = qubits["window"], np.random.default_rng(n)
    handed = sum(step < n for step in machine.departures)
    assert max(kept_sizes(machine)[-1]) > 2 ** len(qubits["type"])

    def state(t, u, tape):
        slots = sum(tape[j] << window[j % len(window)] for j in range(handed, len(tape)))
        values = {"type": t, "spin": u, "length": len(tape)}.items()
        return slots + sum((v % 2 ** len(qubits[name])) << qubits[name][0] for name, v in values)

    inputs, expected = [], {}
    for t, size in before.items():
        for length, u, s in product(bins_of(size), {0, (n - 1) // 2 - t, n - 1 - 2 * t}, (0, 1)):
            tape = draw.integers(2, size=length).tolist()
            for bit in (0, 1) if 0 < u + s < n - 2 * t else (0,):
                sizes = before.get(t + bit, 0), before.get(t + bit - 1, 0)
                longer = tape + rule.fuse(*sizes, bit, length)
                if (after.get(t + bit, 0) >> len(longer)) & 1:
                    amplitude = clebsch_gordan.coefficients(n - 1, t, bit)[u + s - bit, u, s]
                    expected[len(inputs), state(t + bit, u + s - bit, longer)] = amplitude
            inputs.append(state(t, u, tape) | (s << qubits["head"][0]))
    origins, states, amplitudes = images(machine.step(n), inputs)
    found = dict(zip(zip(origins.tolist(), states.tolist(), strict=True), amplitudes, strict=True))
    assert len(expected) > len(inputs)
    assert {key: found.get(key, 0) for key in expected} == pytest.approx(expected)


@settings(max_examples=20)
@given(
    st.integers(1, 40),
    st.sampled_from(list(PROTOCOL_LATTICES)),
    st.lists(st.integers(0, 20), min_size=2, max_size=2).map(sorted),
    st.sampled_from([1e-12, 1e-3, 0.05, 0.5]),
    st.integers(0, 20),
)
def test_the_risk_is_that_of_exact_fractions(pairs, protocol, twentieths, risk, true):
    low, high = (each / 20 for each in twentieths)
    machine = circuits.rolling(pairs, protocol, p=(low, high), risk=risk)
    sizes, p = kept_sizes(machine), Fraction(true / 20)
    for before, after in pairwise(sizes):
        assert all(
            size & ~(before.get(t, 0) + before.get(t - 1, 0)) == 0 for t, size in after.items()
        )
    kept = sum(
        size * p ** (pairs - ones) * (1 - p) ** ones
        for t, size in sizes[-1].items()
        for ones in (range(t, pairs - t + 1) if protocol == "universal" else [t])
    )
    assert machine.risk_at(float(p)) == pytest.approx(float(1 - kept), rel=1e-11, abs=0)
    worst = max(map(machine.risk_at, np.linspace(low, high, 23)))
    assert worst <= machine.risk <= risk


def test_a_ranges_risk_is_its_true_maximum_even_between_its_ends():
    machine = circuits.rolling(40, "known-basis", p=(0.3, 0.7), risk=0.05)
    risks = [machine.risk_at(p) for p in np.linspace(0.3, 0.7, 2001)]
    assert max(risks) <= machine.risk <= max(risks) * 1.00021


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize(("pairs", "p"), [(1, 0.5), (6, 1), (6, 0), (24, 0.8), (35, 0.5)])
def test_declared_counts_are_built_ones(pairs, p, protocol):
    assert_counts_are_built_ones(circuits.rolling(pairs, protocol, p=p, risk=0.3))


@pytest.mark.parametrize(("protocol", "gates"), [("universal", 30e6), ("known-basis", 10e6)])
@slow
def test_a_kilobit_meets_its_targets(protocol, gates):
    machine = circuits.rolling(1024, protocol, p=0.6, risk=0.01)
    assert sum(len(machine.released(n)) for n in range(1, 1025)) == len(machine.departures) >= 925
    assert machine.risk <= 0.01
    assert machine.cost.total.cx <= gates
    last = machine.step(1024)
    assert last.num_qubits <= 125
    assert last.count_ops()["cx"] == machine.cost.last_step.cx


def test_a_step_is_the_same_in_any_order_and_after_pickling():
    machine = circuits.rolling(70, "known-basis", p=0.6)
    late = machine.step(66)
    machine.step(2)
    assert pickle.loads(pickle.dumps(machine)).step(66) == machine.step(66) == late


def test_the_whole_circuit_on_aer_measures_the_rules_outputs_in_order():
    machine = circuits.rolling(7, "known-basis", p=0.5, risk=0.3)
    circuit, sizes, bits = machine.circuit(), kept_sizes(machine), [0, 1, 1, 0, 1, 0, 0]
    assert circuit.count_ops()["cx"] == machine.cost.total.cx
    assert circuit.count_ops()["reset"] == 6 + len(machine.departures) == 10
    fed, arriving, tape = circuit.copy_empty_like(), iter(bits), []
    for gate in circuit:
        fed.append(gate)
        if gate.name == "barrier" and next(arriving):
            fed.x(gate.qubits)
    for before, bit, t in zip(sizes, bits, np.cumsum(bits), strict=False):
        tape += rule.fuse(before.get(t, 0), before.get(t - 1, 0), bit, len(tape))
    counts = AerSimulator(max_parallel_threads=1).run(fed, shots=2).result().get_counts()
    assert counts == {"".join(map(str, tape[3::-1])): 2}
    (source := QuantumCircuit(1)).h(0)
    assert machine.circuit(source).count_ops()["h"] == 7


@slow
def test_the_experiment_on_aer():
    machine, shots = circuits.rolling(4, "known-basis", p=0.5, risk=0.2), 30
    experiment = machine.experiment(pair_matrix(0.5, seed=2).ravel(), herald="type")
    simulator = AerSimulator(**MPS, max_parallel_threads=1)
    counts = simulator.run(experiment.circuits, shots=shots, seed_simulator=1).result().get_counts()
    slots = experiment.analyze(counts, herald=None)
    early = len(machine.departures)
    assert 0 < early < len(slots)
    for slot in slots[:early]:
        assert slot.probability == 1
        assert slot.fidelity > 1 - machine.risk - 3 * slot.fidelity_error
    assert slots[early].fidelity == 1


@pytest.mark.parametrize("p", [0.4, 0.6])
def test_the_unmeasured_experiment_is_the_simulated_one(p):
    machine = circuits.rolling(4, "known-basis", p=p, risk=0.5)
    circuit = machine.experiment(schmidt_state(p)).unmeasured
    qubits = qubits_of(circuit)
    circuit.save_density_matrix([*qubits["alice_tape"], *qubits["bob_tape"]])
    simulator = AerSimulator(**MPS, max_parallel_threads=1)
    state = simulator.run(circuit, shots=1).result().data()["density_matrix"].data
    perfect = np.eye(2 ** len(machine.departures)).ravel()
    fidelity = (perfect @ state @ perfect).real / perfect.sum()
    assert fidelity == pytest.approx(run_both(machine, pair_matrix(p)).perfect())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": 0}, "pairs must be"),
        ({"pairs": 10**6}, "from 1 to 8,192"),
        ({"protocol": "von-neumann"}, "repeat its block"),
        ({"protocol": "other"}, "protocol must be"),
        ({"p": 1.5}, "p must be"),
        ({"p": "0.6"}, "p must be"),
        ({"p": (0.6, 0.4)}, "the lowest and then the highest"),
        ({"p": (0.5, 0.3, 0.2)}, "qubits only"),
        ({"p": (0.5, 1), "pairs": 8000}, "narrow it to under 0.06"),
        ({"risk": 0}, "risk must be"),
        ({"risk": float("nan")}, "risk must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        circuits.rolling(**{"pairs": 8, "p": 0.6} | arguments)


def test_bad_requests(monkeypatch):
    machine = circuits.rolling(8, p=0.6)
    for request, message in (
        (lambda: machine.step(9), "from 1 to 8"),
        (lambda: machine.released(0), "from 1 to 8"),
        (lambda: machine.harvest(99), "length must be"),
        (lambda: machine.risk_at(-1), "p must be"),
        (lambda: machine.circuit(QuantumCircuit(2)), "one qubit"),
        (lambda: circuits.rolling(2, p=0.6).experiment(schmidt_state(0.6)), "no pair comes out"),
    ):
        with pytest.raises(InputError, match=message):
            request()
    monkeypatch.setattr("ebitstream.circuits.machines.stepped.MAX_GATES", 300)
    with pytest.raises(InputError, match="one step at a time"):
        machine.circuit()
    assert machine.step(3).size() < 300
