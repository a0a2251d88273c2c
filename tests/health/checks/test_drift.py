import numpy as np
import pytest
from alarms import alarm
from noise_sources import coin, converter, echo

from ebitstream.health.checks import drift

N = 1 << 18
TIME = np.arange(N)
SHOTS = TIME[: N // 32, None]


def two_states(rate):
    return coin(rate, N, 7).cumsum() % 2


def readings(mean, spread):
    return np.random.default_rng(0).normal(mean, spread, N).astype(np.uint16)


DRIFTING = {
    "fast hum": (lambda: coin(0.4 + 0.03 * np.sin(TIME / 1.17), N), {}, "about 7.35 samples"),
    "hum": (lambda: coin(0.4 + 0.03 * np.sin(TIME * np.pi / 50), N), {}, "about 100"),
    "slow swing": (lambda: coin(0.4 + 0.03 * np.sin(TIME / 50_000), N), {}, ""),
    "two states": (lambda: coin(0.45 + 0.1 * two_states(0.003), N), {}, "wanders"),
    "two far states": (lambda: coin(0.2 + 0.6 * two_states(0.001), N), {}, ""),
    "rare events": (lambda: coin(0.01 + 0.005 * np.sin(TIME / 3000), N), {}, ""),
    "under order 16": (lambda: coin(0.5 + 0.06 * np.sin(TIME / 2000), N), {"order": 16}, ""),
    "stickiness": (
        lambda: coin(0.2 + 0.03 * np.sin(TIME / 2000), N).cumsum() % 2,
        {"order": 1},
        "",
    ),
    "gain": (lambda: readings(512, 20 + np.sin(TIME / 5000)), {"symbols": 1024}, ""),
    "mains": (lambda: readings(512 + 40 * np.sin(TIME / 30.6), 4), {"symbols": 1024}, "oscillates"),
    "level in a chain": (
        lambda: readings(512 + 2 * np.sin(TIME / 700), 30),
        {"symbols": 1024, "order": 1},
        "",
    ),
    "each qubit its own way": (
        lambda: coin((0.5 + 0.05 * np.sin(SHOTS / (99 + 9 * np.arange(32)))).ravel(), N),
        {"channels": 32},
        "",
    ),
    "one qubit": (
        lambda: coin((0.5 + 0.2 * np.sin(SHOTS / 300) * (np.arange(32) == 9)).ravel(), N),
        {"channels": 32},
        "channel 9",
    ),
    "2,000 channels": (lambda: coin(0.5 + 0.03 * np.sin(TIME / 20_000), N), {"channels": 2000}, ""),
    "inside blocks": (
        lambda: coin(0.5 + 0.1 * np.sin(TIME / 3183), N),
        {"restart": 4096},
        "within blocks",
    ),
}


@pytest.mark.parametrize("name", DRIFTING)
def test_drift_is_caught_and_named(name):
    draw, model, words = DRIFTING[name]
    error = alarm(draw(), **model)
    assert (error.kind, error.options) == ("drift", None)
    assert words in str(error)


@pytest.mark.parametrize("restart", [7, 64, 1000])
@pytest.mark.parametrize(
    ("symbols", "order", "channels"), [(2, 0, 1), (2, 2, 1), (2, 0, 3), (9, 0, 1)]
)
def test_the_law_may_change_at_every_restart(symbols, order, channels, restart):
    rng, shots = np.random.default_rng(restart), 60_000
    biases = rng.uniform(0.02, 0.98, (shots // restart + 1, channels)).repeat(restart, axis=0)
    samples = rng.binomial(symbols - 1, biases[:shots])
    samples = (samples.cumsum(axis=0) % 2 if order else samples).ravel()
    model = {"symbols": symbols, "order": order, "channels": channels}
    assert alarm(samples, **model, restart=restart, false_alarm=0.5) is None
    assert alarm(samples, **model)


def test_drift_that_starts_late_in_a_long_stream_is_caught():
    data = np.frombuffer(np.random.default_rng(0).bytes(20 << 20), np.uint8).copy()
    data[17 << 20 :][:N] = np.packbits(coin(0.5 + 0.04 * np.sin(np.arange(8 * N) / 9000), 8 * N))
    error = alarm(data, packed=True)
    assert (error.kind, error.position) == ("drift", 20 << 23)


@pytest.mark.parametrize(
    "model", [{"order": 2}, {"channels": 3}, {"symbols": 1024, "order": 1}], ids=str
)
def test_a_step_shows_across_the_gaps_of_a_thinned_check(model, monkeypatch):
    monkeypatch.setattr(drift, "_WHOLE", 1 << 16)
    monkeypatch.setattr("ebitstream.health.checks.windows.search", lambda *_: [])
    if "symbols" in model:
        before, after = converter(4 * N), converter(2 * N, 530, 1)
    else:
        before, after = coin(0.3, 4 * N), coin(0.36, 2 * N, 1)
    assert alarm(before, before[::-1][: 2 * N], **model, false_alarm=0.1) is None
    assert alarm(before, after, **model).kind == "drift"


def test_a_faint_dependence_shows_in_the_end():
    error = alarm(echo(coin(0.5, 1 << 22), 1, 0.005))
    assert error.kind == "dependence"
    assert error.position > 1 << 20
