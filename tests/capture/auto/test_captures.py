"""From captures with the faults of real ones to clean bits, through the command."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from noise_sources import coin, converter, die, echo
from typer.testing import CliRunner
from uniformity import flaws

from ebitstream.capture.auto.candidates import formats
from ebitstream.capture.plan import Plan
from ebitstream.cli.main import app

N = 1 << 18
TIME = np.arange(N)


def rng():
    return np.random.default_rng(7)


def lines(values):
    return "\n".join(map(str, values)).encode() + b"\n"


def shots(columns):
    return lines("".join(map(str, shot)) for shot in np.column_stack(columns))


def packed(bits, order="big"):
    return np.packbits(bits, bitorder=order).tobytes()


def hum(count):
    return np.rint(300 + 50 * np.sin(TIME[:count] / 17) + rng().normal(0, 2.5, count)).astype(int)


def entangled(count, width):
    return [coin(0.45, count) ^ coin(0.05, count, seed) for seed in range(1, width + 1)]


def dumps():
    return packed((rng().normal(0, 6, 1 << 13) + rng().normal(size=(6, 1 << 13)) > 0).ravel())


def loose_qubits():
    return [coin(0.3 + seed / 50, 8000, seed) for seed in range(10, 28)]


CURABLE = {
    "a slow swing": (lambda: packed(coin(0.5 + 0.1 * np.sin(TIME / 2000), N)), "--restart", 0.9),
    "two states": (
        lambda: packed(coin(0.42 + 0.16 * (coin(3e-4, N, 1).cumsum() % 2), N)),
        "--restart",
        0.8,
    ),
    "drift and memory": (
        lambda: packed(coin(np.linspace(0.1, 0.3, N // 4), N // 4).cumsum() % 2),
        "--order 1 --restart",
        0.65,
    ),
    "memory, low bit first": (
        lambda: packed(echo(coin(0.5, N // 4), 1, 0.5), "little"),
        "--bit-order little --order 1;",
        0.8,
    ),
    "memory that looks like drift": (
        lambda: lines(coin(0.1, 7 << 13).reshape(-1, 7).cumsum(axis=0).cumsum() % 2),
        "--order 8;",
        0.44,
    ),
    "unequal channels": (lambda: packed(coin([0.2, 0.5, 0.7], N // 4)), "--channels 3;", 0.85),
    "bytes": (lambda: (converter(30_000) // 4).astype("u1").tobytes(), "--symbols 256;", 4.3),
    "hum": (lambda: lines(hum(20_000)), "--low-bits 2;", 1.99),
    "hum in volts, with an offset": (
        lambda: lines(f"{(count - 300.45) * 3.3 / 1024:.6f}" for count in hum(12_000)),
        "--step 0.00161",
        1.99,
    ),
    "time tags": (
        lambda: (900 + rng().exponential(30_000, 40_000)).astype("<i8").cumsum().tobytes(),
        "--differences",
        8,
    ),
    "entangled shots": (lambda: shots(entangled(10_000, 4)), "--channels 4 --whole-shots;", 2),
    "entangled shots, run together": (
        lambda: packed(np.column_stack(entangled(16_000, 3)).ravel()),
        "--channels 3 --whole-shots;",
        1.7,
    ),
    "five bits and their parity": (
        lambda: packed(
            (coin(0.5, 80_000).reshape(-1, 5) @ np.c_[np.eye(5), np.ones(5)] % 2)
            .astype(int)
            .ravel()
        ),
        "--channels 6 --whole-shots;",
        4.9,
    ),
    "two of twenty qubits entangled": (
        lambda: shots(entangled(8000, 2) + loose_qubits()),
        "--channels 20 --drop-channels",
        0.85,
    ),
    "long memory": (
        lambda: lines(1 + np.repeat(die(20_000), rng().integers(2, 5, 20_000))),
        "--every",
        2,
    ),
}
HOPELESS = {
    "a replayed buffer": (lambda: rng().bytes(3001) * 20, "repeats"),
    "a replay, biased": (lambda: packed(np.tile(coin(0.2, 100_003), 3)), "repeats"),
    "a replay of readings": (lambda: lines(np.tile(converter(5000), 4)), "repeats"),
    "a replay in the low bit": (
        lambda: lines(converter(40_000) & ~np.uint16(1) | np.resize(coin(0.5, 8000), 40_000)),
        "repeats",
    ),
    "a replay, inverted": (
        lambda: packed(np.r_[coin(0.3, 60_000), 1 - coin(0.3, 60_000)]),
        "inverted",
    ),
    "dumps of one memory": (dumps, "repeats"),
    "a stuck stretch": (
        lambda: rng().bytes(20_000) + bytes(50) + rng().bytes(30_000)[20_000:],
        "stuck",
    ),
}
SOUND = {
    "fair": (lambda: packed(coin(0.5, N)), "no options"),
    "sparse": (lambda: packed(coin(0.002, N)), "no options"),
    "a lone one": (lambda: packed(np.arange(4 * N) == 2 * N + 1234), "--format packed"),
    "long runs": (lambda: lines(coin(0.005, N // 4).cumsum() % 2), "--order 1"),
    "alternating, a bit a byte": (
        lambda: (coin(0.995, 20_000).cumsum() % 2).astype("u1").tobytes(),
        "--order 1",
    ),
    "a die with a rare face": (
        lambda: rng().binomial(5, 0.2, 20_000).astype("u1").tobytes(),
        "--symbols 6",
    ),
    "a die": (lambda: lines(1 + die(20_000)), "--symbols 6"),
    "digits run together": (
        lambda: "".join(map(str, rng().binomial(9, 0.5, 5000))).encode(),
        "--format digits --symbols 10",
    ),
    "a few rolls": (lambda: lines(1 + die(90)), "--symbols 6"),
    "a converter": (lambda: lines(converter(50_000)), "--symbols 1024"),
    "small words": (
        lambda: (converter(9000) // 3).astype("<u2").tobytes(),
        "--format uint16le --symbols 256",
    ),
    "shots": (lambda: shots(loose_qubits()), "--channels 18"),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(data, *options):
    """The status, the messages and the bits."""
    Path("a capture").write_bytes(data)
    Path("out").unlink(missing_ok=True)
    result = CliRunner().invoke(app, ["extract", "a capture", "-o", "out", *options])
    written = Path("out").exists()
    return (
        result.exit_code,
        result.stderr,
        np.unpackbits(np.fromfile("out", "u1")) if written else None,
    )


def test_the_tests_of_uniformity_can_fail():
    assert flaws(coin(0.5, N)) == []
    assert "mean" in flaws(coin(0.485, N))
    assert flaws(echo(coin(0.5, N), 700, 0.018)) == ["one lag"]
    assert "running mean of 256" in flaws(coin(0.5 + 0.04 * np.sin(TIME / 500), N))
    assert "xz" in flaws(np.tile(coin(0.5, N // 2), 2))


@pytest.mark.parametrize(("make", "chosen", "least"), CURABLE.values(), ids=CURABLE)
def test_a_fault_is_cured_and_the_printed_command_does_the_same(make, chosen, least):
    data = make()
    assert run(data)[0] != 0
    status, messages, bits = run(data, "--auto")
    assert (status, flaws(bits)) == (0, [])
    assert chosen in messages
    assert float(messages.partition("bits (")[2].split()[0]) > least
    again = shlex.split(next(line for line in messages.splitlines() if "ebitstream" in line))
    Path("out").unlink()
    assert CliRunner().invoke(app, again[1:]).exit_code == 0
    assert Path("out").read_bytes() == packed(bits)


@pytest.mark.parametrize(("make", "fault"), HOPELESS.values(), ids=HOPELESS)
def test_what_cannot_be_cured_is_named(make, fault):
    status, messages, bits = run(make(), "--auto")
    assert (status, bits) == (3, None)
    assert fault in messages
    assert "no options can cure that" in messages


@pytest.mark.parametrize(("make", "chosen"), SOUND.values(), ids=SOUND)
def test_nothing_needless_is_added(make, chosen):
    status, messages, _ = run(make(), "--auto")
    assert status == 0
    assert f"chose {chosen};" in messages


def test_the_low_bits_of_calibrated_readings_are_not_taken_for_noise():
    status, messages, _ = run(lines(np.rint(3000 * np.log(hum(20_000))).astype(int)), "--auto")
    assert status == 3
    assert "save the raw counts" in messages


def test_readings_that_are_held_for_two_are_thinned():
    held = np.repeat(np.rint(rng().normal(0, 30, 10_000)), 2).astype("<i2").tobytes()
    status, messages, bits = run(held, "--auto", "--format", "int16le", "--channels", "1")
    assert (status, flaws(bits), "--every" in messages) == (0, [], True)


def test_the_bytes_of_a_smooth_signal_are_not_tried_apart():
    data = hum(4000).astype("<u2").tobytes()
    likely, others = formats(data, True, Plan({}))
    assert [way.fields for way in likely + others] == [{"format": "uint16le"}]


def test_an_oscillators_bits_are_not_taken_for_scaled_readings():
    phases = np.cumsum(1 / 3.31 + rng().normal(0, 0.001, N // 4))
    assert "--step" not in run(packed(phases % 1 < 0.5), "--auto")[1]


def test_a_short_sticky_source_gets_an_order_and_a_short_counter_nothing():
    status, messages, _ = run(lines(coin(0.1, 800).cumsum() % 2), "--auto")
    assert (status, "chose --order 1;" in messages, "too short" in messages) == (0, True, True)
    assert run(lines(range(1, 31)), "--auto")[0] == 3


def test_too_few_shots_to_test_a_cure_are_named():
    assert "1,024 shots" in run(shots(entangled(1000, 2)), "--auto")[1]


def test_given_options_are_kept_even_if_they_are_the_defaults():
    sticky = packed(echo(coin(0.5, 1 << 14), 1, 0.9))
    assert (
        "chose --order 3 --restart 999;"
        in run(sticky, "--auto", "--order", "3", "--restart", "999")[1]
    )
    assert run(sticky, "--auto", "--order", "0")[0] == 3


def test_a_fault_after_the_opening_of_a_file_is_met(monkeypatch):
    monkeypatch.setattr("ebitstream.capture.auto.choosing.OPENING", 1 << 16)
    status, messages, bits = run(
        coin(np.r_[[0.5] * N, np.linspace(0.5, 0.65, N)], 2 * N).tobytes(), "--auto"
    )
    assert (status, flaws(bits)) == (0, [])
    assert "--restart" in messages


def test_a_pipe_gives_what_its_file_gives():
    data = CURABLE["memory, low bit first"][0]()
    command = [sys.executable, "-m", "ebitstream", "extract", "--auto"]
    piped = subprocess.run(command, input=data, capture_output=True, check=True)
    assert piped.stdout == packed(run(data, "--auto")[2])
