"""The on-demand form, from its built gates."""

from itertools import product

import numpy as np
import pytest
from circuit_simulation import images, qubits_of
from qiskit import qasm3, qpy
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from stepped_runs import MPS, BothParties, assert_counts_are_built_ones, bits_at, pair_matrix

from ebitstream import circuits, rule
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOL_LATTICES
from ebitstream.quantum import modes, schmidt_state

slow = pytest.mark.slow


def finishing_chances(machine, pair):
    """The chance that both are done after each step. Measuring that must leave perfect pairs."""
    parties, chances = BothParties(machine, pair), []
    for n in range(1, machine.pairs + 1):
        parties.step(n)
        assert not any(waste[-1] for _, _, waste in parties.labels)
        done = parties.split(parties.qubits["done"][0])
        chances.append(done.weight())
        if done.labels:
            assert done.perfect(lambda _: parties.qubits["window"]) == pytest.approx(done.weight())
        assert sum(chances) + parties.weight() == pytest.approx(1)  # They never disagree.
    assert machine.finishing_steps == tuple(np.flatnonzero(chances) + 1)
    return chances


@pytest.mark.parametrize(
    ("protocol", "seed", "success"),
    [("known-basis", None, 0.83091456), ("universal", 1, 0.78618624)],
)
def test_two_perfect_pairs_within_nine_inputs(protocol, seed, success):
    machine = circuits.on_demand(2, protocol, budget=9)
    assert sum(finishing_chances(machine, pair_matrix(0.8, seed))) == pytest.approx(success, 1e-12)
    assert machine.success(0.8) == pytest.approx(success, 1e-12)


@pytest.mark.parametrize(("protocol", "seed"), [("known-basis", None), ("universal", 2)])
@pytest.mark.parametrize(("count", "budget"), [(1, 3), (1, 10), (3, 9), (5, 10)])
def test_each_step_finishes_as_often_as_the_simulated_mode(count, budget, protocol, seed):
    chances = finishing_chances(
        circuits.on_demand(count, protocol, budget=budget), pair_matrix(0.65, seed)
    )
    short = min(budget, 8)
    expected = modes.on_demand(schmidt_state(0.65), count, protocol, budget=short).success
    np.testing.assert_allclose(np.cumsum(chances)[:short], expected[1:], atol=1e-12)


@pytest.mark.parametrize(("protocol", "seed"), [("known-basis", None), ("universal", 3)])
def test_one_pair_stays_perfect_through_long_waits(protocol, seed):
    machine = circuits.on_demand(1, protocol, budget=33)
    chances = finishing_chances(machine, pair_matrix(0.97, seed))
    assert sum(chances) == pytest.approx(machine.success(0.97))
    assert chances[30] + chances[31] > 0.001


@pytest.mark.parametrize("count", [1, 2, 4])
def test_every_input_gives_the_rules_first_outputs_with_no_sign(count):
    machine = circuits.on_demand(count, "known-basis", budget=10)
    qubits = qubits_of(machine.step(1))
    waiting, signs = {(): 0}, {(): 1}
    for n in range(1, 11):
        paths = [(*path, bit) for path, bit in product(waiting, (0, 1))]
        inputs = [waiting[path[:-1]] | (path[-1] << qubits["head"][0]) for path in paths]
        _, states, amplitudes = images(machine.step(n), inputs)
        signs = {path: signs[path[:-1]] * a for path, a in zip(paths, amplitudes, strict=True)}
        waiting = {}
        for path, state in zip(paths, states.tolist(), strict=True):
            outputs = rule.run(path)[1]
            assert bits_at(state, qubits["done"]) == (len(outputs) >= count,)
            if len(outputs) < count:
                waiting[path] = state
            else:
                assert list(bits_at(state, qubits["window"])) == outputs[:count]
                assert signs[path] == pytest.approx(1)


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize(("count", "budget"), [(1, 3), (1, 20), (2, 18), (7, 16)])
def test_declared_counts_are_built_ones(count, budget, protocol):
    machine = circuits.on_demand(count, protocol, budget=budget)
    assert_counts_are_built_ones(machine)


def test_the_width_is_the_count_and_a_few_logarithms():
    assert circuits.on_demand(40, budget=1000).qubits <= 40 + 4 * 10
    smallest = circuits.on_demand(1, "known-basis", budget=2)
    assert (smallest.qubits, smallest.cost.total.cx) == (4, 6)


def on_aer(programs, shots, **options):
    simulator = AerSimulator(max_parallel_threads=1, seed_simulator=1, **options)
    return simulator.run(programs, shots=shots).result().get_counts()


@pytest.mark.parametrize(
    ("count", "protocol", "budget", "shots"),
    [
        (1, "known-basis", 4, 100),
        pytest.param(1, "universal", 3, 100, marks=slow),
        pytest.param(2, "known-basis", 9, 50, marks=slow),
        pytest.param(2, "universal", 9, 10, marks=slow),
    ],
)
def test_the_dynamic_experiment_on_aer(count, protocol, budget, shots):
    machine = circuits.on_demand(count, protocol, budget=budget)
    experiment = machine.experiment(pair_matrix(0.8, seed=4).ravel())
    slots = experiment.analyze(on_aer(experiment.circuits, shots, **MPS))
    assert [slot.fidelity for slot in slots] == [1] * count
    for slot in slots:
        assert abs(slot.probability - machine.success(0.8)) < 4 * slot.probability_error


def test_a_herald_drops_the_runs_in_which_the_parties_stopped_apart():
    experiment = circuits.on_demand(1, "known-basis", budget=4).experiment(
        schmidt_state(0.8), herald="type"
    )
    # A party's bits, from the right: the slot, the last flag, the first flag, and T.
    early, late = "01110", "01010"
    counts = [{early + early: 1, early + late: 3}] * 3
    assert experiment.analyze(counts)[0].probability == 0.25
    assert experiment.analyze(counts, herald=None)[0].probability == 1
    (noise := NoiseModel()).add_all_qubit_quantum_error(depolarizing_error(0.02, 2), ["cx"])
    counts = on_aer(experiment.circuits, 400, noise_model=noise)
    assert experiment.analyze(counts)[0].fidelity > experiment.analyze(counts, None)[0].fidelity


@slow
def test_dynamic_circuits_run_the_same_from_files(tmp_path):
    experiment = circuits.on_demand(1, "known-basis", budget=4).experiment([0.8, 0.36j, 0, 0.48])
    loaded = []
    for circuit in experiment.circuits:
        circuits.export(circuit, tmp_path / "c.qasm3")
        loaded.append(qasm3.load(tmp_path / "c.qasm3"))
        circuits.export(circuit, tmp_path / "c.qpy")
        with (tmp_path / "c.qpy").open("rb") as stream:
            assert qpy.load(stream) == [circuit]
    assert on_aer(loaded, 20) == on_aer(experiment.circuits, 20)
    for format in "qasm2", "braket", "pennylane":
        with pytest.raises(InputError, match="use qasm3 or qpy"):
            circuits.export(circuit, tmp_path / "c", format=format)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count must be"),
        ({"count": 10**30}, "9 inputs give at most 5 pairs"),
        ({"count": 1, "budget": 2}, "raise the budget"),
        ({"budget": 10**6}, "from 1 to 2,048"),
        ({"protocol": "von-neumann"}, "repeat its block"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        circuits.on_demand(**{"count": 2, "budget": 9} | arguments)
