import math
import warnings
from functools import reduce

import numpy as np
import pytest
from exact_counts import LOPSIDED, as_counts, assert_agree, exact_laws
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, Operator
from qiskit.result import QuasiDistribution
from qiskit_aer import AerSimulator

from ebitstream import circuits, concentrate
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum import schmidt_state

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def three():
    return circuits.experiment(LOPSIDED, 3, block=True)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_heralds_on_noisy_pairs_agree_with_concentrate(protocol):
    noisy = schmidt_state(0.8).with_noise(0.1)
    experiment = circuits.experiment(schmidt_state(0.8), 4, protocol, block=True)
    party = Operator(circuits.block_concentrator(4, protocol).circuit).data
    order = [2 * pair + side + 8 * bra for bra in (0, 1) for side in (0, 1) for pair in range(4)]
    pairs = reduce(np.kron, [noisy.matrix] * 4).reshape([2] * 16).transpose(order).reshape(256, -1)
    start, laws = DensityMatrix(pairs).evolve(np.kron(party, party)), []
    for circuit in experiment.circuits:
        turns = circuit.copy_empty_like()
        turns.data = circuit.data[len(experiment.unmeasured) : -8]
        laws.append(start.evolve(turns).probabilities())
    for herald in None, "type", "memory":
        estimates = experiment.analyze(as_counts(laws), herald)
        assert_agree(estimates, concentrate(noisy, 4, protocol, herald))


@pytest.mark.parametrize(
    ("protocol", "pairs", "herald", "basis"),
    [
        ("universal", 3, "memory", "schmidt"),
        ("universal", 3, "memory", "computational"),
        ("known-basis", 3, "type", "computational"),
        ("von-neumann", 3, "type", "computational"),
    ],
)
def test_the_streaming_form_measures_what_its_herald_needs(protocol, pairs, herald, basis):
    experiment = circuits.experiment(LOPSIDED, pairs, protocol, herald=herald, basis=basis)
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    counts = simulator.run(experiment.circuits, shots=2000, seed_simulator=1).result().get_counts()
    assert experiment.analyze(counts) == experiment.analyze(counts, herald)
    for each in None, "type", herald:
        (slot,) = experiment.analyze(counts, each)
        pair = concentrate(LOPSIDED, pairs, protocol, each, basis=basis).pair(0)
        assert abs(slot.probability - pair.probability) < 4 * slot.probability_error < 0.03
        assert abs(slot.fidelity - pair.fidelity) < 4 * slot.fidelity_error


@pytest.mark.parametrize(
    ("form", "herald"), [({}, "type"), ({"herald": "type"}, "memory"), ({"block": True}, "memory")]
)
def test_a_herald_that_the_circuits_cannot_serve(form, herald):
    with pytest.raises(InputError, match=f"experiment\\(..., herald='{herald}'"):
        circuits.experiment(LOPSIDED, 3, **form).analyze([], herald)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.dictionaries(st.integers(0, 63), st.integers(1, 9), min_size=1), min_size=3))
def test_every_spelling_of_the_keys_means_the_same(three, runs):
    def spelled(key_of, **options):
        counts = [{key_of(key): count for key, count in run.items()} for run in runs[:3]]
        with warnings.catch_warnings(action="ignore"):
            return three.analyze(counts, **options)

    expected = spelled("{:06b}".format)
    assert spelled(int) == spelled(np.int64) == spelled(hex) == expected
    assert spelled(lambda key: f"{key:06b}"[::-1], bit_order="big") == expected
    assert spelled(lambda key: int(f"{key:06b}"[::-1], 2), bit_order="big") == expected


@pytest.mark.parametrize(
    ("protocol", "pairs", "block"),
    [*((each, 4, True) for each in PROTOCOLS), ("known-basis", 3, True), ("von-neumann", 2, False)],
)
def test_the_wrong_bit_order_draws_a_warning_and_the_right_one_none(protocol, pairs, block):
    experiment = circuits.experiment(schmidt_state(0.8), pairs, protocol, block=block)
    rng = np.random.default_rng(1)
    laws = [0.9 * law + 0.1 / len(law) for law in exact_laws(experiment)]
    counts = [dict(enumerate(rng.multinomial(4000, law))) for law in laws]
    assert experiment.analyze(counts)[0].fidelity > 0.8
    with pytest.warns(UserWarning, match="give bit_order='little'"):
        experiment.analyze(counts, bit_order="big")


def test_pairs_that_are_truly_bad_draw_no_warning():
    experiment = circuits.experiment(
        [0, 0.6, 0.8, 0], 4, "known-basis", block=True, basis="computational"
    )
    assert experiment.analyze(as_counts(exact_laws(experiment)))[0].fidelity < 0.3


def test_mitigated_counts_are_unbiased_and_their_errors_cover_the_scatter(three):
    readout = reduce(np.kron, [np.array([[0.99, 0.04], [0.01, 0.96]])] * 6)
    inverse, rng = np.linalg.inv(readout), np.random.default_rng(3)
    laws, overhead = [readout @ law for law in exact_laws(three)], np.linalg.norm(inverse, 1) ** 2
    draws = [[inverse @ rng.multinomial(4000, law) for law in laws] for _ in range(150)]
    assert np.min(draws) < 0
    draws = [[dict(enumerate(run)) for run in draw] for draw in draws]
    slots = [three.analyze(draw, overhead=overhead)[0] for draw in draws]
    for name in "probability", "fidelity":
        values = [getattr(slot, name) for slot in slots]
        truth = getattr(concentrate(LOPSIDED, 3).pair(0), name)
        assert np.mean(values) == pytest.approx(truth, abs=4 * np.std(values) / len(values) ** 0.5)
        assert 1 < getattr(slots[0], f"{name}_error") / np.std(values) < 7
    with pytest.warns(UserWarning, match="leave out the noise that mitigation adds"):
        assert three.analyze(draws[0])[0].fidelity_error < np.std(values)


def test_probabilities_have_errors_only_with_their_shots(three):
    laws = [dict(enumerate(law)) for law in exact_laws(three)]
    with pytest.warns(UserWarning, match="errors are NaN"):
        (slot,) = estimates = three.analyze(laws)
    assert_agree(estimates, concentrate(LOPSIDED, 3))
    assert math.isnan(slot.probability_error)
    assert math.isnan(slot.fidelity_error)
    (slot,) = three.analyze(laws, shots=1000, overhead=1)
    binomial = math.sqrt(slot.probability * (1 - slot.probability) / 3000)
    assert slot.probability_error == pytest.approx(binomial, rel=0.01)
    quasi = [QuasiDistribution(law, shots=1000) for law in laws]
    assert three.analyze(quasi, overhead=[1, 1, 1]) == [slot]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"herald": "T"}, "herald must be one of type, memory"),
        ({"bit_order": "qiskit"}, "bit_order must be one of little, big"),
        ({"shots": 0}, "shots must be a whole number"),
        ({"shots": [5, 5]}, "one for each of the 3 circuits"),
        ({"overhead": 0.5}, "at least 1"),
        ({"overhead": math.inf}, "finite real number"),
    ],
)
def test_bad_options(three, options, message):
    with pytest.raises(InputError, match=message):
        three.analyze([{0: 1}] * 3, **options)
