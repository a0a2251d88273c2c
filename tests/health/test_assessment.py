import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_sources import coin, die, echo, oversampled
from scipy.stats import entropy

from ebitstream import InputError
from ebitstream.extraction.model import Model
from ebitstream.health import assess
from ebitstream.health.assessment import Figures
from ebitstream.health.estimates import has_memory
from ebitstream.health.fitting import Fitting
from ebitstream.health.trial import run

N = 1 << 17


def test_the_figures_of_a_known_chain():
    report = assess([echo(coin(0.5, N), 1, 0.6)])
    assert (report.verdict, report.period, report.samples) == ("dependence", None, N)
    assert report.recommended == {"symbols": 2, "order": 1, "channels": 1}
    assert report.frequencies == pytest.approx({0: 0.5, 1: 0.5}, abs=0.01)
    assert report.entropy_rates[:4] == pytest.approx([1, *[entropy([1, 4], base=2)] * 3], abs=0.01)
    assert report.correlations == pytest.approx({d: 0.6**d for d in range(1, 5)}, abs=0.015)


def test_a_sound_die_needs_nothing_more():
    report = assess([die(N)], symbols=6, order=1)
    assert (report.verdict, report.message) == ("passed", None)
    assert report.recommended == {"symbols": 6, "order": 0, "channels": 1}
    assert report.entropy_rates[0] == pytest.approx(entropy([2, 2, 3, 3, 4, 6], base=2), abs=0.01)


def test_channels_and_order_are_found_together():
    report = assess([echo(coin([0.2, 0.5, 0.6, 0.9, 0.4], N), 5, 0.2)])
    assert report.recommended == {"symbols": 2, "order": 1, "channels": 5}
    assert report.period == 5


def test_a_far_echo_is_the_strongest_lag():
    assert assess([echo(coin(0.5, N), 777, 0.2)]).correlations[777] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("lag", "channels", "lower", "order", "expected"),
    [(1, 1, 0, 2, True), (1, 1, 1, 3, False), (300, 1, 0, 2, False), (6, 3, 1, 2, True)],
)
def test_an_order_counts_only_if_it_reaches_the_memory(lag, channels, lower, order, expected):
    bits = echo(coin(0.4, N), lag, 0.05)
    assert has_memory(bits, Model(2, order, channels), lower) == expected


def test_a_chain_that_alternates_has_no_period():
    bits = echo(coin(0.5, N), 1, 0.99) ^ (np.arange(N) % 2)
    assert assess([bits]).period is None


def test_drift_is_not_a_period_and_is_met_with_a_restart():
    report = assess([coin(np.linspace(0.3, 0.7, N), N)])
    assert (report.verdict, report.period) == ("drift", None)
    assert report.recommended["restart"] <= 4096
    assert assess([coin(np.linspace(0.3, 0.7, N), N)], restart=128).verdict == "passed"


@pytest.mark.slow
def test_a_recommendation_must_hold_to_the_end(monkeypatch):
    monkeypatch.setattr("ebitstream.health.assessment._SEARCHED", 1 << 20)
    samples = np.r_[coin(0.5, 1_200_000), coin(0.6, 100_000, 1)]
    report = assess(np.array_split(samples, 7))
    assert (report.verdict, report.recommended, report.examined) == ("drift", None, 1 << 20)
    assert report.frequencies[1] == samples.mean()
    assert report == assess([samples])


def test_one_array_is_not_taken_for_chunks():
    with pytest.raises(InputError, match=r"\[samples\]"):
        assess(coin(0.5, 100))


@settings(max_examples=30)
@given(
    st.sampled_from([(2, 0), (2, 1), (2, 9), (3, 2), (17, 1), (300, 0)]),
    st.sampled_from([1, 2, 7, 500]),
    st.lists(st.integers(0, 299), max_size=20),
    st.integers(0, 200),
)
def test_any_short_stream_gets_a_report(alphabet, channels, pattern, repeats):
    symbols, order = alphabet
    samples = [value % symbols for value in pattern] * repeats
    report = assess([samples], symbols=symbols, order=order, channels=channels)
    assert json.loads(json.dumps(asdict(report), allow_nan=False))["samples"] == len(samples)
    assert report.verdict != "passed" or len(samples) >= 1024


@pytest.mark.parametrize("size", [144, 800])
def test_a_short_sticky_source_is_given_its_order(size):
    samples = np.uint8(np.cumsum(coin(0.1, size)) % 2)
    best = Fitting(samples, Model()).best()
    assert (best.model, best.error, best.too_short) == (Model(order=1), None, True)
    assert assess([samples]).recommended == {"symbols": 2, "order": 1, "channels": 1}
    assert assess([coin(0.3, size)]).recommended is None
    assert assess([echo(die(size), 1, 0.7)], symbols=6).recommended["order"] == 1


@pytest.mark.parametrize(
    ("p", "symbols", "fair"), [(0.5, 2, True), (0.48, 2, False), (0.5, 16, True), (0.48, 16, False)]
)
def test_fair_bits_are_told_from_nearly_fair_ones(p, symbols, fair):
    digits = (symbols - 1).bit_length()
    samples = coin(p, N).reshape(-1, digits) @ (1 << np.arange(digits))
    report = assess([samples], symbols=symbols)
    assert report.looks_fair == fair
    assert report.ceiling == pytest.approx(digits * entropy([p, 1 - p], base=2), abs=0.005)


def test_the_ceiling_is_that_of_the_whole_readings():
    readings, figures = oversampled(20_000), Figures(2)
    for chunk in np.split(readings, 4):
        figures.update_readings(chunk)
        figures.update(np.uint8(chunk % 2))
    report = figures.assessment(run(np.uint8(readings % 2), Model()), None, Model())
    assert report.ceiling == pytest.approx(1.9, abs=0.1)
    assert "prediction" in report.ceiling_by
    assert not report.looks_fair
