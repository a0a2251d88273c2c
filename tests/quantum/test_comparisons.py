import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_qubits import random_vector

from ebitstream import rule
from ebitstream.errors import InputError
from ebitstream.quantum import as_state, comparisons, concentrate, schmidt_state

LOPSIDED = as_state(random_vector(2, seed=5))
each_protocol = pytest.mark.parametrize("protocol", ["universal", "known-basis"])


def filled(result):
    return [result.pair(slot).probability for slot in range(8)]


def assert_perfect(tapes):
    assert_allclose([tapes.pair(slot).fidelity for slot in range(tapes.slots)], 1, atol=1e-12)


def test_huffman_coding_leaves_the_papers_imperfect_pair():
    pair = comparisons.huffman()
    expected = np.zeros((4, 4))
    expected[::3, ::3] = [[1 / 2, 8**-0.5], [8**-0.5, 1 / 2]]
    assert_allclose(pair.state, expected, atol=1e-15)
    assert round(pair.fidelity, 4) == 0.8536


def test_von_neumanns_round_has_the_papers_two_branches():
    p, q = LOPSIDED.schmidt_weights
    success, failure = comparisons.von_neumann(LOPSIDED)
    assert (success.probability, success.fidelity) == pytest.approx((2 * p * q, 1))
    leftover = np.array([p, 0, 0, q])
    assert_allclose(failure.probability * failure.state, np.outer(leftover, leftover), atol=1e-14)


def test_von_neumanns_round_with_noise_and_without_entanglement():
    noisy = LOPSIDED.with_noise(0.1)
    success, failure = comparisons.von_neumann(noisy)
    assert_allclose(success.state, concentrate(noisy, 2, "von-neumann").pair(0).state, atol=1e-13)
    assert success.probability + failure.probability < 0.95
    assert comparisons.von_neumann(schmidt_state(1)).success.fidelity is None


@each_protocol
@pytest.mark.parametrize("pairs", range(9))
def test_the_block_protocol_fills_the_same_slots_as_the_streaming_one(pairs, protocol):
    block = comparisons.elias_block(LOPSIDED, pairs, protocol)
    assert_allclose(filled(block), filled(concentrate(LOPSIDED, pairs, protocol)), atol=1e-13)
    assert_perfect(block)


@each_protocol
def test_the_block_protocol_needs_no_fusion_rule_and_feels_noise(protocol, monkeypatch):
    monkeypatch.delattr(rule, "fuse")
    assert comparisons.elias_block(LOPSIDED.with_noise(0.05), 5, protocol).pair(0).fidelity < 0.97


@each_protocol
def test_blocks_add_their_yields_and_fall_short_of_streaming(protocol):
    def streamed(pairs):
        return concentrate(LOPSIDED, pairs, protocol).expected_yield

    fixed = comparisons.fixed_blocks(LOPSIDED, 7, protocol, size=3)
    growing = comparisons.growing_blocks(LOPSIDED, 7, protocol)
    assert fixed.expected_yield == pytest.approx(2 * streamed(3))
    assert growing.expected_yield == pytest.approx(streamed(2) + streamed(4))
    for tapes in (fixed, growing):
        assert tapes.expected_yield < streamed(6)
        assert_perfect(tapes)


def test_an_unfinished_block_gives_nothing():
    assert comparisons.fixed_blocks(LOPSIDED, 5, size=6).expected_yield == 0
    assert comparisons.growing_blocks(LOPSIDED, 1, "known-basis").expected_yield == 0
    assert comparisons.growing_blocks(LOPSIDED, 2, "known-basis").slots == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: comparisons.elias_block(LOPSIDED, 11), "from 0 to 10"),
        (lambda: comparisons.elias_block(LOPSIDED, 4, "von-neumann"), "protocol"),
        (lambda: comparisons.fixed_blocks(LOPSIDED, 4, size=0), "size"),
        (lambda: comparisons.von_neumann([1, 0]), "shape"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
