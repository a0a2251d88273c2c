"""The urns give the exact law of each sample, read backwards: checked by enumeration."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from ebitstream.extraction.model import Model
from ebitstream.health.statistics.residuals import Urns, draw_groups, hints
from ebitstream.support.compiled import frozen

MODELS = [
    (Model(), 9),
    (Model(2, 1), 10),
    (Model(2, 2), 11),
    (Model(3, 1), 7),
    (Model(2, 0, 2, 3), 10),
    (Model(2, 1, 2), 10),
    (Model(2, 1, 1, 6), 11),
]


def strings(model, size):
    """Every string, with its chance under some law that fits, and what the urns are told of it."""
    rng, channels, order = np.random.default_rng(0), model.channels, model.order
    laws = defaultdict(lambda: rng.dirichlet([1] * model.symbols))
    for string in itertools.product(range(model.symbols), repeat=size):
        chance, counts, firsts = 1.0, Counter(), {}
        for t, symbol in enumerate(string):
            before = string[t % channels : t : channels]
            place = (t % channels, t // model.block)
            chance *= laws[place, before[max(len(before) - order, 0) :]][symbol]
            if t % model.block // channels >= order:
                gram = (*before[len(before) - order :], symbol)
                counts[place, gram] += 1
                firsts.setdefault((place, gram[1:]), gram[0] if order else None)
            else:
                firsts[t] = symbol
        yield (
            np.array(string, np.uint8),
            chance,
            (frozenset(counts.items()), frozenset(firsts.items())),
        )


@pytest.mark.parametrize(("model", "size"), MODELS, ids=str)
def test_residuals_have_mean_zero_and_their_stated_variance(model, size):
    sums, wealth = defaultdict(lambda: np.zeros(3)), 0
    for samples, chance, told in strings(model, size):
        values, variances, _ = Urns(model, 0).add(samples, samples & 1)
        values, variances = values.T.ravel(), variances.T.ravel()
        for t, (r, v) in enumerate(zip(values.tolist(), variances.tolist(), strict=True)):
            sums[told, t, samples[t + 1 :].tobytes()] += chance * np.array([r, r * r - v, 1])
        stakes = hints(values[1:])
        wealth += chance * math.exp(
            stakes @ values[:-1] / 2 - (math.exp(0.5) - 1.5) * stakes**2 @ variances[:-1]
        )
    table = np.array([*sums.values()])
    assert np.abs(table[:, :2] / table[:, 2:]).max() < 1e-6
    assert 0.98 < wealth < 1


@given(st.integers(0, 2**32), st.integers(0, 90), st.sampled_from(MODELS))
def test_urns_go_on_where_they_stopped(seed, cut, case):
    model = case[0]
    samples = np.random.default_rng(seed).integers(0, model.symbols, 100 * model.channels, "u1")
    urns = Urns(model, 0)
    pieces = [samples[: (cut + model.order) * model.channels], samples[cut * model.channels :]]
    joined = np.hstack([urns.add(piece, piece & 1).values for piece in pieces])
    assert (joined == Urns(model, 0).add(samples, samples & 1).values).all()


def runs_moments(ones):
    """By counting the words of 64 bits that have each number of runs of ones."""
    runs = np.arange(1, ones + 1)
    ways = [math.comb(ones - 1, j - 1) * math.comb(65 - ones, j) for j in runs.tolist()]
    assert sum(ways) == math.comb(64, ones) or not ones
    chances = np.array(ways, float) / math.comb(64, ones)
    return chances @ runs, chances @ runs**2 - (chances @ runs) ** 2


@pytest.mark.parametrize(("size", "block"), [(1, 10**9), (4, 10**9), (1, 200), (2, 512), (1, 50)])
def test_words_are_drawn_as_by_hand(size, block):
    rng, first, length = np.random.default_rng(0), 1024, 64 * size
    groups = (rng.random((24, length)) < rng.random((24, 1)) ** 2).astype(np.uint8)
    sums, urns, runs = np.empty((2, 24), np.float32), defaultdict(list), np.zeros(2)
    words = frozen(np.packbits(groups).view(np.uint64))
    found = draw_groups(np.zeros(2), words, size, first, block, sums)
    for number, group in enumerate(groups):
        start, expected = first + number * length, (0, 0)
        if start // block == (start + length - 1) // block:
            urn = urns[start // block]
            urn.extend(group.tolist())
            law = hypergeom.pmf(np.arange(length + 1), len(urn), sum(urn), length)
            mean = law @ np.arange(length + 1)
            expected = (int(group.sum()) - mean, law @ (np.arange(length + 1) - mean) ** 2)
            for word in group.reshape(-1, 64)[: max(size // 4, 1)].astype(int):
                mean, variance = runs_moments(int(word.sum()))
                runs += (np.diff(word, prepend=0) == 1).sum() - mean, variance
        assert sums[:, number] == pytest.approx(expected, abs=1e-4)
    assert found == pytest.approx(runs)
