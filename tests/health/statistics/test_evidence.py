"""The statistics are e-values: checked by enumeration, and against the exact mixtures."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import logsumexp
from scipy.stats import binom, dirichlet_multinomial, multinomial

from ebitstream.health.statistics import evidence as ev


def test_the_weights_add_up_to_less_than_one():
    head = sum(math.exp(-ev.price(n)) for n in range(1, 10_001))
    assert 0.6 < head + math.log(2) / math.log(10_002) < 1  # The rest is below its integral.
    assert sum(math.exp(-ev.horizon_price(n)) for n in range(1, 1 << 14)) < 14 / 64


@given(st.integers(1, 2**51))
def test_a_rounded_horizon_is_near_and_cheap(position):
    assert position * 15 / 16 < ev.rounded(position) <= position
    assert ev.horizon_price(ev.rounded(position)) < 10


def bets(winnings, variance):
    return [s * r * winnings - (math.expm1(r) - r) * variance for r in ev.RATES for s in (1, -1)]


@given(st.floats(-1e4, 1e4), st.floats(0, 1e7))
def test_a_bet_is_one_term_of_the_mixture_and_nearly_the_best(winnings, variance):
    terms = np.array(bets(winnings, variance)) - math.log(96)
    evidence = ev.bet_evidence(winnings, variance)
    assert np.isclose(terms, evidence, rtol=1e-9).any()
    assert evidence > 0.85 * terms.max() - 1


@pytest.mark.parametrize("p", [1e-4, 0.02, 0.5, 0.97])
def test_bets_and_tables_have_mean_at_most_one(p):
    ones = np.arange(41)
    chances, winnings, variance = binom.pmf(ones, 40, p), ones - 40 * p, 40 * p * (1 - p)
    assert chances @ np.exp(ev.bet_evidence(winnings, variance)) <= 1
    tables = [
        ev.table_evidence(np.array(pair), np.full(2, variance))
        for pair in itertools.product(winnings, repeat=2)
    ]
    assert np.outer(chances, chances).ravel() @ np.exp(tables) <= 1


@given(arrays(float, 5, elements=st.floats(-30, 30)), arrays(float, 5, elements=st.floats(1, 50)))
def test_a_table_is_below_its_exact_mixture(winnings, variances):
    cells = np.array([bets(*cell) for cell in zip(winnings, variances, strict=True)])
    few = np.logaddexp(math.log(5 / 6), logsumexp(cells, axis=1) - math.log(96 * 6)).sum()
    many = logsumexp((logsumexp(cells.reshape(5, 48, 2), axis=2) - math.log(2)).sum(axis=0))
    assert ev.table_evidence(winnings, variances) <= max(few, many - math.log(48)) - 0.69


@given(arrays(np.int64, (2, 2), elements=st.integers(1, 40) | st.integers(0, 2**40)))
def test_a_split_is_just_below_the_exact_mixture(rows):
    def likelihood(*counts):
        return sum(n * mpmath.log(mpmath.mpf(n) / sum(counts)) for n in counts if n)

    def mixture(*counts):  # Krichevsky and Trofimov's probability of a string.
        half, gamma = mpmath.mpf(1) / 2, mpmath.loggamma
        return sum(gamma(n + half) - gamma(half) for n in counts) - gamma(sum(counts) + 1)

    with mpmath.workdps(50):
        exact = sum(mixture(*row) for row in rows.tolist()) - likelihood(*rows.sum(0).tolist())
    bound, slack = max(float(exact), 0) - 1, 1e-3 + 1e-9 * abs(float(exact))
    assert bound - 2 * math.log(2) - slack <= ev.split_evidence(rows[:1], rows[1:]) <= bound + slack


@pytest.mark.parametrize("p", [0.01, 0.5, 0.9])
def test_guessing_a_copy_has_mean_at_most_one(p):
    mean = 0
    for string in itertools.product([False, True], repeat=8):
        chances = np.where(string, p, 1 - p)
        mean += chances.prod() * math.exp(ev.copy_evidence(np.array(string), chances))
    assert mean <= 1


def test_a_copy_earns_its_improbability():
    agrees = np.r_[[False] * 9, [True] * 300, [False] * 9]
    evidence = ev.copy_evidence(agrees, np.full(agrees.size, 0.25))
    assert 300 * math.log(4) - 17 < evidence < 300 * math.log(4) - 14


@given(st.integers(0, 2**32), st.floats(0.5, 0.8))
def test_lags_are_below_their_exact_normal_mixture(seed, stay):
    rng = np.random.default_rng(seed)
    signs = np.where(rng.random(300) < stay, 1.0, -1.0).cumprod()
    past = np.array([np.r_[np.zeros(lag), signs[:-lag]] for lag in range(1, 7)])
    gram, sums, weights = past @ past.T, past @ signs, rng.normal(size=6)
    products = np.r_[signs.size, sums]
    assert weights @ gram @ weights <= ev.filter_variance(weights, products) + 1e-9
    exact = max(
        sums @ np.linalg.solve(gram + tau * np.eye(6), sums) / 2
        - np.linalg.slogdet(np.eye(6) + gram / tau)[1] / 2
        for tau in signs.size / 2.0 ** np.arange(-3, 5)
    )
    assert 0.5 * exact - 4 < ev.lags_evidence(products) <= exact - math.log(8)


def test_counts_are_one_term_of_their_exact_mixture():
    counts = np.array([40, 3, 21, 8])
    fair = multinomial.logpmf(counts, 72, [0.25] * 4)
    terms = [dirichlet_multinomial.logpmf(counts, [2.0**k] * 4, 72) for k in range(-8, 20)]
    assert np.isclose(np.array(terms) - fair, ev.counts_evidence(counts) + math.log(64)).any()
    assert ev.counts_evidence(counts) > max(terms) - fair - math.log(64) - 1
