import json

import numpy as np
import pytest
from noise_sources import coin, die, echo
from typer.testing import CliRunner

from ebitstream.cli.main import app


@pytest.fixture
def run(tmp_path):
    def run(samples, *options, command="check"):
        path = tmp_path / "capture"
        path.write_bytes(np.asarray(samples, np.uint8).tobytes())
        return CliRunner().invoke(app, [command, str(path), *options])

    return run


def test_a_sound_source_passes(run):
    bits = coin(0.3, 80_000)
    result = run(np.packbits(bits), "--format", "packed")
    assert result.exit_code == 0
    assert f"the share of ones is {bits.mean():.6g}" in result.stdout
    assert "recommended options: none needed" in result.stdout


def test_following_the_recommendation_gives_good_bits(run, tmp_path):
    out = tmp_path / "out"
    bits = echo(coin(0.5, 40_000), 2, 0.7)
    stopped = run(bits, "-o", str(out), command="extract")
    assert (stopped.exit_code, out.exists()) == (3, False)
    checked = run(bits)
    assert checked.exit_code == 3
    assert checked.stdout.endswith("recommended options: --order 2\n")
    assert "--auto" in stopped.stderr
    assert run(bits, "--order", "2").exit_code == 0
    for options in (["--order", "2"], ["--auto"]):
        assert run(bits, *options, "-o", str(out), command="extract").exit_code == 0
        signs = 2.0 * np.unpackbits(np.fromfile(out, np.uint8)) - 1
        assert signs.size > 0.59 * bits.size
        for total in (signs.sum(), signs[1:] @ signs[:-1], signs[2:] @ signs[:-2]):
            assert abs(total) < 4 * signs.size**0.5


def test_json(run):
    result = run(coin([0.2, 0.5, 0.7], 30_000), "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["verdict"], report["period"]) == (3, "channels", 3)
    assert report["recommended"] == {"symbols": 2, "order": 0, "channels": 3}


def test_a_stuck_source_gets_no_recommendation(run):
    result = run([1] * 5000, "--format", "samples")
    assert result.exit_code == 3
    assert "stuck" in result.stdout
    assert "no model that was tried passed" in result.stdout


def test_a_few_rolls_are_too_short(run):
    result = run(die(100), "--format", "samples", "--symbols", "6")
    assert result.exit_code == 0
    assert "6 of 6 symbols occur; the commonest is 5" in result.stdout
    assert result.stdout.endswith("verdict: too short to judge\n")


def test_a_recommendation_keeps_the_low_bits(run):
    readings = 40 + die(5000)
    result = run(readings, "--format", "samples", "--low-bits", "2")
    options = result.stdout.partition("recommended options: ")[2].split()
    assert options == ["--low-bits", "2"]
    assert run(readings, "--format", "samples", *options).exit_code == 0


def test_readings_that_are_not_bits_get_a_command(run):
    result = run(1 + die(5000), "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["verdict"]) == (3, "unreadable")
    assert report["recommended_flags"] == ["--symbols", "6"]
    assert report["command"].endswith("capture --symbols 6 -o bits.bin")


def test_a_restart_is_heeded(run):
    drifting = coin(np.linspace(0.3, 0.6, 30_000), 30_000)
    assert json.loads(run(drifting, "--json").stdout)["verdict"] == "drift"
    assert run(drifting, "--restart", "256").exit_code == 0


def test_the_ceiling_is_printed_and_fair_input_is_named(run):
    biased, fair = run(coin(0.1, 50_000)).stdout, run(coin(0.5, 50_000)).stdout
    assert float(biased.partition("ceiling: ")[2].split()[0]) == pytest.approx(0.469, abs=0.02)
    assert ("already looks like fair" in biased, "already looks like fair" in fair) == (False, True)
    assert "already looks like fair" in run(coin(0.5, 50_000), command="extract").stderr


def test_a_signal_without_noise_is_blamed_on_that_and_not_on_its_range(run):
    result = run(np.rint(128 + 100 * np.sin(np.arange(3000) / 16.33)), "--format", "samples")
    assert result.exit_code == 3
    assert "verdict: failed: the readings follow a signal" in result.stdout


def test_a_picture_is_drawn_even_of_a_source_that_fails(run, tmp_path):
    picture = tmp_path / "look.svg"
    assert run(echo(coin(0.5, 5000), 1, 0.7), "--plot", str(picture)).exit_code == 3
    assert "Failed: samples depend" in picture.read_text()
    assert "must end in" in str(run([0, 1], "--plot", "look.txt").exception)


def test_a_picture_never_replaces_the_capture(run, tmp_path):
    (link := tmp_path / "look.png").symlink_to(tmp_path / "capture")
    bits = coin(0.3, 2000)
    assert "would overwrite the input" in str(run(bits, "--plot", str(link)).exception)
    assert link.read_bytes() == bits.astype(np.uint8).tobytes()


def test_the_command_never_names_its_input_as_its_output(tmp_path):
    coin(0.3, 2000).astype(np.uint8).tofile(path := tmp_path / "bits.bin")
    assert " -o extracted.bin\n" in CliRunner().invoke(app, ["check", str(path)]).stdout


def test_wide_readings_are_told_apart_from_their_hex_digits(run):
    words = np.random.default_rng(0).integers(0, 2**32, 3000, np.uint32).astype("<u4")
    result = run(words.view(np.uint8), "--format", "uint32le", "--low-bits", "32")
    assert "as 8 hex digits, each of which the checks call a sample" in result.stderr
    assert "all 3,000 readings passed, and gave 31." in result.stdout


def test_bare_hex_is_told_its_cure(run):
    data = np.packbits(coin(0.3, 24_000)).tobytes()
    text = list(data.hex("\n", -30).encode() + b"\n")
    assert "give --dump hex" in str(run(text, command="extract").exception)
    bits = run(text, "--dump", "hex", command="extract").stdout_bytes
    assert bits == run(list(data), command="extract").stdout_bytes != b""
