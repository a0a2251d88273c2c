"""The codes must be real ones, and short; the references are enumeration, theory and SciPy."""

import itertools
import lzma
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_sources import coin, echo, oversampled
from scipy import signal, stats

from ebitstream.health.statistics import recurrences
from ebitstream.health.statistics.descriptions import shortest
from ebitstream.health.statistics.prediction import code_lengths, predict

N = 20_000
TIMES = np.arange(N)


def normal(spread, seed=0):
    return np.random.default_rng(seed).normal(0, spread, N)


@pytest.mark.parametrize("spread", [0, 0.1, 0.3, 0.5, 3, 300])
@pytest.mark.parametrize("centre", [0, 0.2, 0.5])
def test_the_code_lengths_obey_krafts_inequality(spread, centre):
    errors = np.arange(-60_000, 60_000) - centre
    lengths = code_lengths(errors, np.full(errors.size, float(spread))).astype(float)
    assert 0.99 < np.exp2(-lengths).sum() < 0.9995


@pytest.mark.parametrize("channels", [1, 2, 20])
def test_a_prediction_uses_no_later_reading(channels):
    values = oversampled(6000) + np.resize(oversampled(333, 1) % 99, 6000)  # It has an echo.
    errors, spreads = predict(values, channels)
    for place in (0, 1, 17, 40, 1100, 2047, 5000):
        changed = np.r_[values[:place], np.random.default_rng(0).integers(9999, size=6000 - place)]
        other_errors, other_spreads = predict(changed, channels)
        known = slice(place + 1)
        assert (changed - other_errors)[known] == pytest.approx((values - errors)[known], abs=1e-6)
        assert other_spreads[known] == pytest.approx(spreads[known])


@pytest.mark.parametrize("spread", [2, 1000, 1e12])
@pytest.mark.parametrize("poles", [[], [0.99], [0.999j, -0.999j]], ids=str)
def test_a_gaussian_process_takes_about_its_entropy(spread, poles):
    process = signal.lfilter([1], np.atleast_1d(np.poly(poles)).real, normal(spread))
    bits = shortest(np.rint(process).astype(np.int64) + (1 << 62)).bits / N
    assert -0.02 < bits - stats.norm(0, spread).entropy() / math.log(2) < 0.15


SIGNALS = {
    "20 tones": (sum(500 * np.sin(TIMES * w**1.1 / 9) for w in range(1, 21)), 1, 2),
    "sawtooth": (9000 * signal.sawtooth(TIMES * 0.01234), 1, 1.5),
    "overflowing": (oversampled(N) * 1.0 % 256, 1, 2.2),
    "shifted left": (oversampled(N) * 256.0, 1, 2.2),
    "a common signal": (np.c_[normal(3000), normal(3000) / 2 + normal(1, 1)].ravel(), 1, 8.1),
    "an echo": (np.c_[normal(3000), np.roll(normal(1500), 700) + normal(1, 1)].ravel(), 2, 9.3),
    "24 channels": (np.array([oversampled(2000, seed) for seed in range(24)]).T.ravel(), 24, 2.4),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_signals_are_described_more_briefly_than_by_a_compressor(name):
    values, channels, most = SIGNALS[name]
    values = np.rint(values).astype(np.int32)
    packed = lzma.compress(values.tobytes(), preset=1)
    assert shortest(values, channels).bits < min(most * values.size, 8 * len(packed))


@pytest.mark.parametrize(("dtype", "size"), [("<i2", 2), (">i2", 2), ("<i4", 3), (">i8", 8)])
@pytest.mark.parametrize("bitorder", [None, "big", "little"])
def test_words_are_found_in_bytes_and_bits(dtype, size, bitorder):
    words = oversampled(4000).astype(dtype).view(np.uint8).reshape(4000, -1)[:, :size]
    data = np.r_[np.frombuffer(b"hdr", np.uint8), words.ravel()]
    found = shortest(np.unpackbits(data, bitorder=bitorder) if bitorder else data)
    assert found.bits < 2.6 * 4000
    assert f"{8 * size}-bit words" in found.name


def test_a_sticky_coin_takes_about_its_entropy():
    bits = shortest(echo(coin(0.5, N), 1, 0.6)).bits / N
    assert bits == pytest.approx(stats.entropy([1, 4], base=2), abs=0.015)


@pytest.mark.parametrize("width", [1, 8, 16, 64])
def test_fair_bits_cannot_be_shortened(width):
    values = np.random.default_rng(0).integers(1 << width, size=5000, dtype=np.uint64)
    assert 0 < shortest(values).bits - 5000 * width < 200


@settings(max_examples=40)
@given(
    st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 1), min_size=1, max_size=5),
    st.integers(1, 400),
    st.integers(1, 20),
)
def test_any_readings_have_a_description(pattern, size, channels):
    assert 0 < shortest(np.resize(pattern, size), channels).bits < 64 * size + 200


def test_berlekamp_massey_finds_the_shortest_register():
    def obeys(bits, taps):
        return np.array_equal(recurrences.feedback(bits, np.array(taps)), bits[len(taps) :])

    for number in range(1 << 7):
        bits = np.unpackbits(np.uint8([number]))[1:]
        registers = (t for n in range(8) for t in itertools.product([0, 1], repeat=n))
        least = next(len(taps) for taps in registers if obeys(bits, taps))
        assert recurrences._berlekamp_massey(bits, np.zeros((4, 2), np.uint64)) == least


@pytest.mark.parametrize(("length", "tap"), [(31, 28), (127, 126), (521, 32)])
def test_a_shift_register_is_recovered(length, tap):
    bits = coin(0.5, 2000)
    for i in range(length, bits.size):
        bits[i] = bits[i - length] ^ bits[i - tap]
    assert (np.flatnonzero(recurrences.shift_register(bits)) + 1).tolist() == [tap, length]
    assert recurrences.shift_register(coin(0.5, 2000)) is None
