"""No more bits than the source holds: oversampled, noiseless and wide readings, end to end."""

import io
import lzma

import numpy as np
import pytest
from sample_files import SlowPipe, npy
from scipy import linalg, signal
from uniformity import flaws

from ebitstream import capture
from ebitstream.capture.auto.low_bits import Forecast
from ebitstream.capture.options import ReadOptions
from ebitstream.health import SourceError

N = 40_000
TIME = np.arange(N)


def noise(spread, size=N, seed=0):
    return np.random.default_rng(seed).normal(0, spread, size)


def low_passed(size=N):
    return signal.sosfilt(signal.butter(8, 0.05, output="sos"), noise(9000, size, 1))


def ringing():
    """Its high bits scramble its low ones, which alone show nothing."""
    return 30_000 * np.sin(0.7 * TIME + noise(3e-5).cumsum()) + noise(2, seed=1)


def saved(values):
    return io.BytesIO(npy(np.rint(values).astype(np.int32)))


def compressed_bits(values):
    """The length under a compressor that shares no code with ours: Yule-Walker, then xz."""
    columns = np.rint(values).reshape(len(values), -1).T.copy()
    columns[1:] -= columns[:-1].copy()
    total = 0
    for x in columns:
        past = linalg.toeplitz(x[31:-1], x[31::-1])
        errors = x[32:] - np.rint(past @ linalg.lstsq(past, x[32:])[0])
        total += 8 * len(lzma.compress(errors.astype("<i2").tobytes(), preset=1))
    return total


OVERSAMPLED = {
    "low-passed, with white noise": (lambda: low_passed() + noise(3), 1.9),
    "low-passed": (low_passed, 0.2),
    "a resonance": (lambda: signal.lfilter([1], [1, -1.9, 0.9999], noise(2.5)), 1.9),
    "resampled": (lambda: signal.resample(noise(3000, N // 4), N) + noise(1.5, seed=1), 0.9),
    "a common signal": (lambda: noise(3000, (N, 1)) + noise(2, (N, 2), 1), 1.9),
}
NOISELESS = {
    "a sine": lambda t: 30_000 * np.sin(0.0612347 * t),
    "a sweep": lambda t: 20_000 * np.sin(0.02 * t + 3e-6 * t**2),
    "a sawtooth": lambda t: (t * 37.7281) % 4096,
    "a clipped sine": lambda t: np.clip(3000 * np.sin(0.0312347 * t), -2048, 2047),
}


@pytest.mark.slow
@pytest.mark.parametrize(("make", "least"), OVERSAMPLED.values(), ids=OVERSAMPLED)
def test_the_output_is_shorter_than_the_compressed_input(make, least):
    values = make()
    bits = capture.extract_file(saved(values), auto=True).bits
    assert least * values.size < len(bits) < compressed_bits(values)
    assert flaws(bits) == []


@pytest.mark.parametrize("length", [64, 900, pytest.param(N, marks=pytest.mark.slow)])
@pytest.mark.parametrize("shape", NOISELESS.values(), ids=NOISELESS)
def test_a_noiseless_signal_is_refused_at_any_length(shape, length):
    with pytest.raises(SourceError):
        capture.extract_file(saved(shape(TIME[:length])), auto=True)


@pytest.mark.slow
def test_many_harmonics_are_not_taken_for_noise():
    wave = sum(9000 / k * np.sin(0.0312347 * k * TIME + k * k) for k in range(1, 80))
    with pytest.raises(SourceError, match="predict even the lowest bit"):
        capture.extract_file(saved(wave), auto=True)


def as_bytes(values, dtype, width):
    return np.rint(values).astype(dtype).view("u1").reshape(len(values), -1)[:, :width].ravel()


def delayed():
    loud = noise(3000, N // 4 + 100)
    return np.column_stack([loud[100:], 0.7 * loud[:-100]]) + noise(1, (N // 4, 2), 1)


def wide_band():
    return signal.sosfilt(signal.butter(8, 0.3, output="sos"), noise(14_000, N // 4))


HIDDEN = {
    "16 bits at full scale": (lambda: as_bytes(wide_band(), "<i2", 2).tobytes(), 7),
    "signed bytes": (lambda: as_bytes(low_passed(N // 4) / 70 + noise(1, N // 4), "i1", 1), 1),
    "24 bits": (lambda: as_bytes(300 * low_passed(N // 4), "<i4", 3).tobytes(), 2),
    "bytes as numbers": (lambda: npy(as_bytes(wide_band(), ">i2", 2)), 7),
    "a delayed copy": (lambda: saved(delayed()).getvalue(), 1),
}


@pytest.mark.slow
@pytest.mark.parametrize(("make", "most"), HIDDEN.values(), ids=HIDDEN)
def test_a_signal_is_found_however_it_is_stored(make, most):
    run = capture.extract_file(io.BytesIO(bytes(make())), auto=True)
    assert run.options["low_bits"] <= most
    assert run.samples_read <= N // 4 * (1 + (make is HIDDEN["a delayed copy"][0]))


def test_low_bits_under_the_ceiling_that_are_predicted_get_a_warning():
    values = low_passed(5000) + noise(3, 5000)
    for bits, warned in (2, False), (4, True):
        notes = capture.extract_file(saved(values), low_bits=bits).notes
        assert any("partly predict" in note for note in notes) == warned
        assert capture.check_file(saved(values), low_bits=bits).notes == notes


@pytest.mark.parametrize("count", [None, 20_000])
@pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])
@pytest.mark.parametrize(
    "options",
    [{"low_bits": 6}, {"low_bits": 6, "restart": 4096}, {"low_bits": 8, "every": 2}],
    ids=["low bits", "restarts", "thinned"],
)
def test_given_options_cannot_pass_the_ceiling(options, piped, count):
    data = saved(ringing()).getvalue()
    source = SlowPipe(data, [7, 3000, 50_001]) if piped else io.BytesIO(data)
    with pytest.raises(SourceError):
        capture.extract_file(source, count=count, **options)


def test_a_quiet_channel_cannot_hide_behind_a_loud_one():
    shots = np.column_stack([noise(3000), ringing()])
    with pytest.raises(SourceError) as error:
        capture.extract_file(saved(shots), channels=2, keep_channels=[1], low_bits=6)
    assert error.value.kind == "predictable"


def test_a_reference_tone_is_left_out():
    shots = np.column_stack([noise(20, 10_000), NOISELESS["a sine"](TIME[:10_000])])
    options = capture.extract_file(saved(shots), auto=True).options
    assert options.get("keep_channels", options.get("column")) in ("0", "1")


def test_noise_that_dies_after_the_opening_is_noticed(monkeypatch):
    monkeypatch.setattr("ebitstream.capture.auto.choosing.OPENING", 1 << 16)
    monkeypatch.setattr("ebitstream.capture.formats.binary.Words.block", 1 << 16)
    values = low_passed() + noise(1) * np.where(TIME < N // 2, 12, 3)
    assert capture.extract_file(saved(values), auto=True).options["low_bits"] <= 3


@pytest.mark.parametrize("spread", [0.4, 1.5, 5, 300])
def test_the_bet_loses_on_independent_readings_however_uneven_their_low_bits(spread):
    forecast = Forecast(np.rint(noise(spread) + 0.3).astype(int), ReadOptions(low_bits=1))
    assert not any(forecast.predicted(bits).any() for bits in range(1, 9))


def test_the_bet_wins_where_the_noise_is_only_sometimes_small():
    spreads = np.where(TIME % 5000 < 600, 2, 12)
    readings = np.rint(900 * np.sin(TIME / 20) + spreads * noise(1)).astype(int)
    forecast = Forecast(readings, ReadOptions(low_bits=1))
    assert [bool(forecast.predicted(bits)[0]) for bits in (2, 3)] == [False, True]


@pytest.mark.parametrize(
    ("low", "high", "least", "most"),
    [(0, 2**32, 31, 32), (-(2**23), 2**23, 23, 24), (0, 2**63, 62, 63), (0, 10**9, 20, 24)],
)
def test_wide_readings_keep_what_is_random(low, high, least, most):
    words = np.random.default_rng(1).integers(low, high, 3000)
    run = capture.extract_file(io.BytesIO("\n".join(map(str, words)).encode() + b"\n"), auto=True)
    assert (run.samples_read, flaws(run.bits)) == (3000, [])
    assert least < len(run.bits) / 3000 < most


def test_a_wide_reading_is_cut_into_hex_digits_from_the_lowest():
    samples = capture.read_samples(io.BytesIO(b"1193046\n-1\n"), low_bits=22, format="decimal")
    assert samples.tolist() == [6, 5, 4, 3, 2, 1, 15, 15, 15, 15, 15, 3]


def test_too_few_readings_to_judge_keep_one_bit():
    text = " ".join(f"{byte:02x}" for byte in np.random.default_rng(0).bytes(304))
    run = capture.extract_file(io.BytesIO(text.encode()), auto=True)
    assert run.options["low_bits"] == 1
    assert any("too short" in note for note in run.notes)
