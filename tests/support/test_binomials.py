"""Balls around binomial coefficients, against whole numbers and mpmath."""

import sys
import threading
from math import comb

import mpmath
import numpy as np
import pytest
from flint import arb, ctx, fmpz
from hypothesis import given
from hypothesis import strategies as st

import ebitstream as eb
from ebitstream._support import binomials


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


@pytest.mark.parametrize(
    ("whole", "stirling", "used"),
    [(2**18, 0, {"pos"}), (0, 2**13, {"lgamma", "sub", "exp"}), (0, 0, {"mul"})],
)
def test_past_each_limit_a_method_with_shorter_calls_takes_over(monkeypatch, whole, stirling, used):
    """FLINT's own binomial takes time as the square of the precision, with the GIL held."""
    for name, bits in {"_ONE_CALL": 1024, "_STIRLING": stirling, "_WHOLE": whole}.items():
        monkeypatch.setattr(binomials, name, bits)
    at, calls = binomials._at, []
    monkeypatch.setattr(binomials, "_at", lambda *a: calls.append(a[1].__name__) or at(*a))
    assert_holds(binomials.binomial(200_000, 50_000, 4000), fmpz.bin_uiui(200_000, 50_000), 4000)
    assert set(calls) == used


def test_no_other_thread_sees_the_precision_change():
    bits, seen, interval = np.repeat([0, 1], 300), set(), sys.getswitchinterval()
    eb.extract(bits)
    worker = threading.Thread(target=lambda: [eb.extract(bits) for _ in range(2)])
    sys.setswitchinterval(1e-6)
    try:
        worker.start()
        while worker.is_alive():
            seen.add(ctx.prec)
    finally:
        sys.setswitchinterval(interval)
    assert seen == {ctx.prec}


def test_the_precision_is_restored_after_a_failure():
    precision = ctx.prec
    with pytest.raises(OverflowError):
        binomials.binomial(2**70, 5, 64)
    assert ctx.prec == precision
