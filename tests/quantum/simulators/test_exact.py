import numpy as np
import pytest
from two_parties import brute_force, projector, random_matrix, random_vector, with_weight

from ebitstream import analysis
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS
from ebitstream.quantum import clebsch_gordan
from ebitstream.quantum.simulators import dense, pure_pairs, rounds
from ebitstream.quantum.slots import ROUNDING


def assert_agrees_with_brute_force(run, matrices, protocol, herald=None):
    states, lengths, passed = brute_force(matrices, protocol, herald)
    for slot, state in zip(run.slots, states, strict=True):
        assert slot.probability == pytest.approx(state.trace().real, abs=1e-14)
        np.testing.assert_allclose(slot.state, state / state.trace(), atol=1e-12)
        overlap = state[::3, ::3].sum().real / 2
        assert slot.fidelity == pytest.approx(overlap / slot.probability, abs=1e-12)
    shorter = np.minimum(*np.indices(lengths.shape))
    expected = np.bincount(shorter.ravel(), passed.ravel())
    expected[0] += 1 - passed.sum()
    assert run.herald_probability == pytest.approx(passed.sum(), abs=1e-13)
    np.testing.assert_allclose(run.probabilities, expected, atol=1e-14)
    assert run.length_mismatch == pytest.approx(1 - lengths.trace(), abs=1e-13)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("pairs", range(1, 6))
def test_dense_on_differing_mixed_states(pairs, protocol):
    matrices = [random_matrix(seed) for seed in range(pairs)]
    assert_agrees_with_brute_force(dense.simulate(matrices, protocol), matrices, protocol)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("herald", ["type", "memory"])
def test_dense_with_a_herald(protocol, herald):
    matrices = [random_matrix(seed) for seed in range(4)]
    run = dense.simulate(matrices, protocol, herald)
    assert_agrees_with_brute_force(run, matrices, protocol, herald)


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize("herald", [None, "type", "memory"])
def test_dense_on_qutrits(protocol, herald):
    matrices = [random_matrix(seed, levels=3) for seed in range(3)]
    run = dense.simulate(matrices, protocol, herald)
    assert_agrees_with_brute_force(run, matrices, protocol, herald)


@pytest.mark.parametrize("herald", [None, "type"])
@pytest.mark.parametrize("pairs", [1, 4, 5])
@pytest.mark.parametrize("drifting", [False, True])
def test_rounds_on_mixed_states(pairs, herald, drifting):
    matrices = [random_matrix(seed * drifting) for seed in range(pairs)]
    run = rounds.simulate(matrices if drifting else matrices[:1], pairs, herald)
    assert_agrees_with_brute_force(run, matrices, "von-neumann", herald)


@pytest.mark.parametrize(
    "matrix",
    [
        random_matrix(0),
        0.999 * projector(np.sqrt([0.6, 0, 0, 0.4])) + 0.001 * np.eye(4) / 4,
        projector(np.sqrt([0.6, 0, 0, 0.4])),
        np.diag([0.5, 0.5, 0, 0]),
        np.diag([0.5, 0, 0.5, 0]),
        np.diag([0, 1.0, 0, 0]),
    ],
)
def test_the_two_ways_to_join_many_rounds_agree(matrix):
    steady, listed = rounds.simulate([matrix], 200), rounds.simulate([matrix] * 200, 200)
    assert (steady.mean, steady.std) == pytest.approx((listed.mean, listed.std), abs=1e-10)
    assert steady.length_mismatch == pytest.approx(listed.length_mismatch, abs=1e-13)
    for one, other in zip(steady.slots, listed.slots, strict=False):
        assert one.probability == pytest.approx(other.probability, abs=2e-12)
        if one.fidelity is not None:
            assert np.abs(one.state - other.state).max() <= one.fidelity_error


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("pairs", range(1, 6))
def test_memory_on_pure_states(pairs, protocol):
    vector = random_vector(pairs) if protocol == "universal" else np.array([0.6j, 0, 0, -0.8])
    run = pure_pairs.simulate(vector, pairs, protocol)
    assert_agrees_with_brute_force(run, [projector(vector)] * pairs, protocol)


@pytest.mark.parametrize("q", [0.5, 0.2, 1e-2, 1e-4, 1e-7])
def test_dense_rounding_stays_within_its_estimate(q):
    """Pure pairs in a rotated basis cancel the most, and their right answers are known."""
    run = dense.simulate([projector(with_weight(q, 1))] * 9, "universal")
    law = analysis.yield_distribution(q, 9)
    assert run.length_mismatch == 0
    for k, slot in enumerate(run.slots):
        assert slot.probability == pytest.approx(law.at_least(k + 1), abs=ROUNDING)
        assert (slot.fidelity is None) == (law.at_least(k + 1) < 1e-9)
        if slot.fidelity is not None:
            assert np.abs(2 * slot.state[::3, ::3] - 1).max() <= slot.fidelity_error


@pytest.mark.parametrize("q", [0.5, 0.3, 1e-3, 1e-9])
def test_memory_keeps_relative_accuracy_in_rare_slots(q):
    run = pure_pairs.simulate(with_weight(q, 2), 48, "universal")
    law = analysis.yield_distribution(q, 48)
    for k, slot in enumerate(run.slots):
        if law.at_least(k + 1) > 1e-199:
            assert slot.probability == pytest.approx(law.at_least(k + 1), rel=1e-9, abs=0)
            assert 1 - slot.fidelity < 1e-12
        else:
            assert (slot.probability, slot.fidelity) == (0, None)


def test_memory_withholds_fidelities_that_rounding_swamps():
    slot = pure_pairs.simulate(with_weight(1e-31, 3), 8, "universal").slots[0]
    assert slot.probability < 1e-28
    assert "barely above rounding" in slot.withheld
    assert slot.fidelity is None


@pytest.mark.parametrize(("angle", "withheld"), [(1e-5, False), (0.1, True)])
def test_memory_notices_a_faulty_clebsch_gordan_step(monkeypatch, angle, withheld):
    right = clebsch_gordan.rotation

    def tilted(n, t):
        cos, sin = right(n, t)
        turned = np.arctan2(sin, cos) + angle * (cos * sin > 0)
        return np.cos(turned), np.sin(turned)

    monkeypatch.setattr(clebsch_gordan, "rotation", tilted)
    slot = pure_pairs.simulate(random_vector(0), 6, "universal").slots[0]
    if withheld:
        assert slot.fidelity is None
    else:
        truth = dense.simulate([projector(random_vector(0))] * 6, "universal").slots[0]
        assert 1e-12 < abs(truth.fidelity - slot.fidelity) < slot.fidelity_error
