import threading

import numpy as np
import pytest
from alarms import alarm
from noise_sources import coin, echo

from ebitstream.health import Monitor, SourceError
from ebitstream.health.checks.uniformity import LAGS, sign_products

N = 1 << 18
TIME = np.arange(N)


def faint_echoes():
    rng = np.random.default_rng(0)
    taps = np.r_[1, rng.choice([-1, 1], 1000) * 0.0025]
    noise = rng.normal(size=N)
    return np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(taps, N)) > 0


def uneven_bytes():
    """Bytes of even parity are commoner, which no correlation shows."""
    bits = coin(0.5, N).reshape(-1, 8)
    bits[:, 0] = (bits[:, 1:].sum(axis=1) + coin(0.45, N // 8, 1)) % 2
    return bits.ravel()


FLAWED = {
    "are ones": lambda: coin(0.509, N),
    "at lag 777": lambda: echo(coin(0.5, N), 777, 0.02),
    "many lags": faint_echoes,
    "bytes": uneven_bytes,
    "wanders": lambda: coin(0.5 + 0.025 * np.sin(TIME / 3183), N),
    "or so predict": lambda: coin(0.44 + 0.12 * (coin(0.03, N, 1).cumsum() % 2), N),
    "are biased": lambda: np.r_[coin(0.5, N - 1024), coin(0.7, 1024, 1)],
    "repeat after 99,001": lambda: np.r_[coin(0.5, 99_001), coin(0.5, 2000)],
}


@pytest.mark.parametrize("words", FLAWED)
def test_each_flaw_of_the_output_is_caught(words):
    error = alarm(coin(0.3, 2000), output=[FLAWED[words]()])
    assert (error.kind, error.position, error.options) == ("output", 2000, None)
    assert words in str(error)


def test_fair_bits_pass_a_loose_bound():
    found = [alarm(output=[coin(0.5, 50 * seed**2, seed)], false_alarm=0.2) for seed in range(60)]
    assert sum(map(bool, found)) <= 2


def test_a_looser_bound_sees_more():
    bits = coin(0.5045, N)
    assert alarm(output=[bits]) is None
    assert alarm(output=[bits], false_alarm=0.01).kind == "output"


def test_chunks_and_packing_do_not_move_the_alarm():
    bits, monitor = coin(0.53, N), Monitor()
    monitor.update_output(bits[:3])
    monitor.finish()
    with pytest.raises(SourceError) as caught:
        monitor.update_output_packed(np.packbits(bits[3:], bitorder="little"), bitorder="little")
    assert str(caught.value) == str(alarm(output=[bits]))


def test_the_output_of_a_faulty_input_takes_its_name():
    samples = coin(0.5 + 0.1 * np.sin(TIME[:60_000] / 3183) * (TIME[:60_000] > 16_384), 60_000)
    error = alarm(samples, output=[samples, samples])
    assert error.kind == "drift"
    assert "extracted bits" in str(error)


def test_two_threads_can_share_a_monitor():
    monitor, samples = Monitor(), coin(0.3, N)
    pieces = np.array_split(coin(0.5, N, 1), 200)
    worker = threading.Thread(target=lambda: [monitor.update_output(piece) for piece in pieces])
    worker.start()
    for piece in np.array_split(samples, 200):
        monitor.update(piece)
    worker.join()
    monitor.finish()
    with pytest.raises(SourceError, match="not uniform"):
        monitor.update_output(np.ones(3 * N, np.uint8))


@pytest.mark.parametrize("words", [1, 15, 16, 17, 100])
def test_the_lag_sums_are_those_of_the_signs(words):
    data = np.random.default_rng(words).integers(256, size=8 * words, dtype=np.uint8)
    signs = 2 * np.unpackbits(data).astype(int) - 1
    expected = np.r_[np.correlate(signs, signs, "full")[signs.size - 1 :], np.zeros(LAGS)]
    assert np.array_equal(sign_products(data.view(np.uint64)), expected[: LAGS + 1])
