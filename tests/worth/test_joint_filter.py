import itertools
from functools import reduce

import numpy as np
import pytest
from scipy.optimize import linprog
from two_parties import random_matrix

from ebitstream.quantum import schmidt_state
from ebitstream.worth.joint_filter import JointFilter


def majorisation(p, pairs):
    """The most whole EPR pairs for each input: no tail of the weights may grow on average."""
    weights = np.sort(reduce(np.kron, [[p, 1 - p]] * pairs))
    sizes, tail = 2 ** np.arange(pairs + 1), np.arange(1, 2**pairs + 1)[:, None]
    tails = np.maximum(tail - (2**pairs - sizes), 0) / sizes
    return -linprog(-np.log2(sizes), tails, weights.cumsum()).fun / pairs


@pytest.mark.parametrize("p", [0.55, 0.8, 0.97])
@pytest.mark.parametrize("pairs", [3, 6, 8])
def test_on_pure_pairs_it_is_the_best_that_any_method_can_do(p, pairs):
    found = JointFilter(schmidt_state(p).matrix, pairs).best(1)
    assert found.rate == pytest.approx(majorisation(p, pairs), abs=1e-6)
    assert found.fidelity == pytest.approx(1, abs=1e-12)


def test_known_rates():
    pure = schmidt_state(0.8)
    assert JointFilter(pure.matrix, 6).best(1).rate == pytest.approx(0.5212352)
    assert JointFilter(pure.matrix, 6).best(0.99).rate > 0.5975
    assert JointFilter(pure.with_noise(0.002).matrix, 7).best(0.99).rate > 0.571


@pytest.mark.parametrize("target", [0.96, 0.985])
def test_its_outcomes_are_a_measurement_that_gives_its_figures(target):
    pairs, size = 4, 16
    matrix = 0.99 * schmidt_state(0.75).matrix + 0.01 * random_matrix(1)
    found = JointFilter(matrix, pairs).best(target)
    joint = reduce(np.kron, [matrix.reshape(2, 2, 2, 2)] * pairs)
    orders = [
        np.arange(size).reshape([2] * pairs).transpose(order).ravel()
        for order in itertools.permutations(range(pairs))
    ]
    effects, (filled, overlaps) = np.zeros((size, size)), np.zeros((2, pairs))
    for share, outcome in found.outcomes:
        bob = np.eye(size)[outcome.strings]
        alice = share**0.5 * outcome.factors[:, None] * bob
        effects += sum(alice[:, order].T @ alice[:, order] for order in orders) / len(orders)
        after = np.einsum("ia,jb,abcd,kc,ld->ijkl", alice, bob, joint, alice, bob, optimize=True)
        for output in range(outcome.pairs):
            split = after.reshape([1 << output, 2, len(bob) >> (output + 1)] * 4)
            pair = np.einsum("aibcjdakbcld->ijkl", split).reshape(4, 4)
            filled[: outcome.pairs] += pair.trace().real / outcome.pairs
            overlaps[: outcome.pairs] += pair[::3, ::3].sum().real / 2 / outcome.pairs
    assert np.linalg.eigvalsh(effects).max() <= 1 + 1e-12
    assert found.rate == pytest.approx(filled.sum() / pairs)
    assert found.fidelity == pytest.approx(overlaps.sum() / filled.sum())
    assert found.rate > 0.4
    assert (overlaps >= (target - 1e-12) * filled).all()
