import itertools
import math
from collections import Counter

import numpy as np
import pytest
from alarms import alarm
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_sources import coin, oversampled
from scipy import signal

import ebitstream as eb
from ebitstream.extraction.model import Model
from ebitstream.health import Monitor, SourceError
from ebitstream.health.checks import ceiling
from ebitstream.health.readings import Origin, Readings
from ebitstream.health.statistics.residuals import surprises
from ebitstream.health.trial import run


def low_bits(readings, bits, **model):
    samples = (readings % (1 << bits)).astype(np.uint8)
    return run(samples, Model(1 << bits, **model), readings=Readings(readings))


def white(size, seed=0):
    return np.random.default_rng(seed).normal(0, 3000, size).astype(np.int64)


@pytest.mark.parametrize(
    "model", [Model(3), Model(2, 1), Model(2, 2), Model(2, 1, 2), Model(3, 1, 1, 4)], ids=str
)
def test_no_stream_is_likelier_than_its_surprises_allow(model):
    """Streams with the same counts are equally likely, which bounds the chance of each."""
    streams = list(itertools.product(range(model.symbols), repeat=7 if model.symbols > 2 else 10))

    def counts(stream):
        step, block = model.channels, model.restart or len(stream)
        rows = [stream[c::step] for c in range(step)]
        parts = [row[i : i + block] for row in rows for i in range(0, len(row), block)]
        spans = [[p[i : i + model.order + 1] for i in range(len(p) - model.order)] for p in parts]
        return str([(p[: model.order], sorted(s)) for p, s in zip(parts, spans, strict=True)])

    alike = Counter(map(counts, streams))
    slack = [
        math.log2(alike[counts(stream)]) - surprises(model, np.uint8(stream), 0).sum()
        for stream in streams
    ]
    assert min(slack) > -1e-5
    assert model.order or max(slack) < 1e-5


@pytest.mark.parametrize(
    "model", [{}, {"symbols": 6, "channels": 3}, {"restart": 64}, {"order": 2}], ids=str
)
def test_the_surprises_add_up_to_about_what_is_extracted(model):
    samples = np.random.default_rng(0).binomial(model.get("symbols", 2) - 1, 0.3, 30_000)
    total = surprises(Model(**model), samples.astype(np.uint8), 0).sum()
    assert 0.999 < total / eb.extract(samples, **model).size < 1.04


def test_the_stakes_on_words_add_up_to_at_most_one():
    for later in itertools.product(range(3), repeat=5):
        total = 0
        for word in range(4):
            shares = np.zeros(6, np.float32)
            ceiling._second_comings(np.uint64([word, *later]), np.zeros(16, np.int32), shares)
            total += shares[0]
        once = [later.count(word) == 1 for word in later]
        assert total == pytest.approx(any(once) / 2 + once[0] / 2)


@pytest.mark.parametrize("model", [{}, {"restart": 256}, {"order": 1}, {"channels": 2}], ids=str)
def test_low_bits_that_earlier_readings_predict_are_stopped_under_any_model(model):
    readings = oversampled(20_000)
    assert alarm(readings % 8, symbols=8, **model) is None
    assert low_bits(readings, 3, **model).kind == "predictable"
    assert low_bits(readings, 1, **model).passed


def test_a_noiseless_sine_gives_not_even_one_bit():
    sine = np.rint(1800 * np.sin(np.arange(5000) * 0.0612347)).astype(int)
    assert low_bits(sine, 1).kind == "predictable"


@pytest.mark.parametrize(
    ("before", "after"),
    [(50_000, 0), (50_000, 50_000), pytest.param(1_200_000, 0, marks=pytest.mark.slow)],
)
def test_a_short_predictable_stretch_is_not_outweighed_by_the_rest(before, after):
    error = low_bits(np.r_[white(before), oversampled(16_000), white(after, 1)], 4).error
    assert error.kind == "predictable"
    assert int(str(error).split("samples ")[1].split()[0].replace(",", "")) > 0.95 * before


def test_a_dropped_byte_still_predicts_the_one_that_is_kept():
    resonance = signal.lfilter([1], [1, -1.2345, 0.9999], white(5000) / 100)
    data = np.rint(resonance).astype("<i2").view(np.uint8)
    outcome = run(data[::2], Model(256), readings=Readings(data, Origin(every=2)))
    assert "16-bit words" in str(outcome.error)


@pytest.mark.parametrize("channels", [2, 100])
def test_dropped_channels_do_not_raise_the_ceiling(channels):
    shots = white(5000 * channels).reshape(-1, channels)
    shots[:, 1] = oversampled(5000)
    readings = Readings(shots.ravel(), Origin(channels, kept=(1,)))
    assert run(np.uint8(shots[:, 1] % 8), Model(8), readings=readings).kind == "predictable"


@pytest.mark.parametrize("bits", [1, 4])
def test_high_bits_that_foretell_sound_low_bits_raise_no_alarm(bits):
    """The samples fit the model, so the bound must hold, however well they are predicted."""
    fair = np.random.default_rng(0).integers(1 << bits, size=70_001)
    readings = (fair[1:] << 20) + fair[:-1]
    outcome = run(np.uint8(fair[:-1]), Model(1 << bits), 0.5, Readings(readings))
    assert outcome.passed


@pytest.mark.slow
def test_sound_low_bits_on_the_ceiling_pass_a_loose_bound():
    alarms = 0
    for seed in range(60):
        rng, bits = np.random.default_rng(seed), 1 + seed % 6
        readings = np.arange(9000) ** 2 // (1 + seed) + rng.integers(1 << bits, size=9000)
        samples, model = np.uint8(readings % (1 << bits)), Model(1 << bits, 0, 1 + seed % 4)
        alarms += not run(samples, model, 0.1, Readings(readings)).passed
    assert alarms <= 6


@settings(max_examples=4)
@given(st.lists(st.integers(0, 30_000), max_size=6))
def test_chunks_do_not_move_the_alarm(cuts):
    readings = np.r_[white(6000), oversampled(24_000)]
    monitor = Monitor(symbols=8)

    def feed():
        for chunk in np.split(readings.copy(), sorted(cuts)):
            monitor.update_readings(chunk)
            monitor.update(chunk % 8)
            chunk[:] = 0

    with pytest.raises(SourceError) as caught:
        feed()
    whole = low_bits(readings, 3).error
    assert (str(caught.value), caught.value.position) == (str(whole), whole.position)


def faulty_words(fault, dtype):
    rng = np.random.default_rng(0)
    words = np.frombuffer(rng.bytes(160_000), dtype)
    stale = np.cumsum(rng.random(words.size) > 0.006) - 1
    return words[stale if fault == "stale" else rng.integers(4096, size=words.size)].view(np.uint8)


@pytest.mark.parametrize("fault", ["stale", "pool"])
@pytest.mark.parametrize(("dtype", "restart"), [("u2", None), ("u4", 16), ("u8", 256)])
def test_no_restart_hides_repeated_words(fault, dtype, restart):
    data = np.r_[np.uint8([7]), faulty_words(fault, dtype)]
    error = alarm(data, packed=True, restart=restart)
    assert (error.kind, error._finding.exact) == ("repeats", True)
    assert f"words of {8 * int(dtype[1])} bits" in str(error)


def test_a_header_that_comes_in_every_frame_is_no_repeat():
    frames = np.random.default_rng(0).integers(256, size=(400, 256), dtype=np.uint8)
    frames[:, :4] = 1, 2, 3, 4
    assert alarm(frames.ravel(), symbols=256).kind == "channels"


@pytest.mark.parametrize("restart", [None, 16])
@pytest.mark.parametrize("before", [0, 70_000])
def test_a_shift_register_is_named(restart, before):
    bits = np.r_[coin(0.5, before), signal.max_len_seq(32, coin(0.5, 32), 20_000)[0]]
    assert "a shift register of 32 bits makes it" in str(alarm(bits, restart=restart))


def generated(step, state, count=3000):
    states = itertools.accumulate(range(count), lambda x, _: step(x), initial=state)
    return np.array(list(states)[1:], np.uint64)


def xorshift(x):
    x ^= (x << 13) % 2**64
    x ^= x >> 7
    return x ^ (x << 17) % 2**64


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (generated(xorshift, 12345678910), "shift register"),
        (generated(xorshift, 12345678910) * np.uint64(2685821657736338717), "shift register of 64"),
        (generated(lambda x: x * 48271 % (2**31 - 1), 5).astype("u4"), "modulus 2,147,483,647"),
    ],
    ids=["xorshift", "xorshift*", "minstd"],
)
def test_simple_generators_are_named_however_they_are_read(words, name):
    assert name in str(low_bits(words, 8).error)
    assert name in str(alarm(words.view(np.uint8), packed=True, channels=8 * words.itemsize))
