"""Balls around binomial coefficients, against whole numbers and mpmath."""

from itertools import product
from math import comb, inf, log2, sqrt

import mpmath
import numpy as np
import pytest
from flint import arb, ctx, fmpz
from hypothesis import given
from hypothesis import strategies as st

from ebitstream.support import binomials


@pytest.fixture(autouse=True)
def nothing_remembered():
    binomials._recent.clear()


def assert_holds(ball, size, bits):
    assert ball.contains(arb(fmpz(size)))
    assert ball.rel_accuracy_bits() > bits


@given(st.integers(2, 3000), st.floats(0, 1), st.integers(128, 4000))
def test_the_series_holds_the_whole_number(n, share, precision):
    t = min(max(round(share * n), 1), n - 1)
    assert_holds(binomials._by_series(n, t, precision), comb(n, t), precision - 40)


@given(st.integers(2, 3000), st.floats(0, 1), st.integers(128, 4000))
def test_the_primes_give_the_whole_number(n, share, precision):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(binomials, "_SEGMENT", 700)
        ball = binomials._by_primes(n, round(share * n), precision)
    assert_holds(ball, comb(n, round(share * n)), precision - 8)


@pytest.mark.parametrize(("n", "t"), [(10**7, 3 * 10**6), (10**12, 5000), (2**51, 2**51 - 9)])
def test_the_series_against_mpmath(n, t):
    mantissa, exponent = map(int, binomials._by_series(n, t, 1000).mid().man_exp())
    with mpmath.workprec(1200):
        assert abs(mpmath.ldexp(mantissa, exponent) / mpmath.binomial(n, t) - 1) < 2.0**-930


@pytest.mark.parametrize("n", [9000, 70_000])
def test_a_sinking_walk_is_followed_and_seldom_computed_afresh(n, monkeypatch):
    afresh, calls = binomials._afresh, []
    monkeypatch.setattr(binomials, "_afresh", lambda *a: calls.append(a) or afresh(*a))
    for k in range(60):
        for t in (1000 + 30 * k, 4000):  # Two walks, in turn.
            ball = binomials.binomial(n + 40 * k, t, 1024 + 120 * k)
            assert_holds(ball, fmpz.bin_uiui(n + 40 * k, t), 1024 + 120 * k)
    assert len(calls) <= 8


@given(st.integers(0, 3000), st.floats(0, 1), st.integers(128, 4000))
def test_the_factors_give_the_whole_number(n, share, precision):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(binomials, "_PRODUCT", 700)
        ball = binomials._by_factors(n, round(share * n), precision)
    assert_holds(ball, comb(n, round(share * n)), precision - 16)


def test_stirlings_series_holds_the_whole_number():
    assert_holds(binomials._by_stirling(20_000, 5000, 4096), comb(20_000, 5000), 4000)


def test_no_corner_is_left_to_a_method_that_would_stall_there():
    """Each method's work is counted in bits multiplied, by a reckoning apart from the choice's."""
    chosen = set()
    for n, share, bits in product(
        np.geomspace(2**10, 2**51, 60).astype(int).tolist(),
        [0, 1e-12, 1e-9, 1e-6, 1e-4, 0.003, 0.04, 0.05, 0.0624, 0.07, 0.3, 0.5, 0.96, 1],
        [2**k for k in range(11, 27)],
    ):
        t = round(share * n)
        rarer, method = min(t, n - t), binomials._quickest(n, t, bits)
        work = {
            binomials._in_one_call: bits**2 / 400 if bits <= 2**15 else inf,
            binomials._by_stirling: bits**2 / 400 if bits <= 2**17 else inf,
            binomials._by_factors: rarer * log2(n),
            binomials._by_primes: n / 4 + rarer * log2(n / max(rarer, 1)),
            binomials._by_series: 8 * sqrt(bits * rarer) * log2(n) + bits * log2(n),
        }
        assert work[method] <= 3 * min(work.values()) + 10**5, (n, t, bits)
        chosen.add(method)
    assert chosen == set(work)


@pytest.mark.parametrize(("n", "t"), [(2 * 10**7, 8 * 10**5), (10**9, 2 * 10**5)])
def test_a_rare_value_is_multiplied_in_short_products(n, t, monkeypatch):
    """FLINT's whole-number binomial takes many seconds here, in one call."""
    at, widths = binomials._at, []

    def measured(precision, operation, *operands):
        widths.extend(each.bit_length() for each in operands if isinstance(each, fmpz))
        return at(precision, operation, *operands)

    monkeypatch.setattr(binomials, "_at", measured)
    mantissa, exponent = map(int, binomials.binomial(n, t, 2**17).mid().man_exp())
    assert len(widths) > 2
    assert max(widths) <= 2**22
    with mpmath.workprec(300):
        assert abs(mpmath.ldexp(mantissa, exponent) / mpmath.binomial(n, t) - 1) < 2.0**-250


def test_the_precision_is_restored_after_a_failure():
    precision = ctx.prec
    with pytest.raises(OverflowError):
        binomials.binomial(2**70, 5, 64)
    assert ctx.prec == precision
