import json
import re
import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from ebitstream import analysis
from ebitstream.cli.main import app
from ebitstream.cli.yields import command as yields
from ebitstream.cli.yields import report as yield_report
from ebitstream.errors import InputError


def run(line):
    return CliRunner().invoke(app, ["yield", *line.split()], catch_exceptions=False)


def test_json_report():
    line = "--p 0.8 --pairs 4 --protocol known-basis --want 1 --epsilon 0.5 --distribution --json"
    report = json.loads(run(line).stdout)
    assert report["expected_yield"] == pytest.approx(1.1264)
    assert report["shortfall"] == pytest.approx(report["bound"] - 1.1264)
    assert report["purity"] == pytest.approx(4 - 1.1264)
    assert report["distribution"]["lengths"] == [0, 1, 2]
    assert report["distribution"]["probabilities"] == pytest.approx([0.4112, 0.0512, 0.5376])
    assert report["quantiles"]["0.5"] == report["safe_slots"] == 2
    assert report["wait"]["inputs_needed"] == report["wait"]["median"] == 4
    assert report["memory_qubits"] == {"T": 3, "L": 2}


def test_the_planning_question_needs_no_pairs():
    # Each two inputs succeed half the time, and 2^-10 is the first power under 0.001.
    line = "--p 0.5 --want 1 --protocol von-neumann --epsilon 0.001"
    report = json.loads(run(f"{line} --json").stdout)
    assert report["wait"] == {"slots": 1, "inputs_needed": 20, "median": 2, "mean": 4}
    assert report["memory_qubits"] == {"L": 4}
    assert "pairs" not in report
    assert "20, with risk at most 0.001" in run(line).stdout


def test_runs_use_consecutive_seeds():
    report = json.loads(run("--p 0.8 --pairs 300 --runs 2 --seed 7 --json").stdout)
    expected = [analysis.sample_run(0.8, 300, seed=seed).length for seed in (7, 8)]
    assert [each["yield"] for each in report["runs"]] == expected


def test_a_mean_wait_out_of_reach_is_left_out_and_said_so():
    result = run("--p 1e-9 --pairs 10 --want 100")
    assert "too long a sum" in result.stderr
    assert "mean " not in result.stdout
    assert "median" in result.stdout


def test_weights_stand_in_for_p():
    report = json.loads(run("--weights 1/2,0.3,0.2 --pairs 3 --want 1 --runs 1 --json").stdout)
    assert report["expected_yield"] == pytest.approx(0.56)
    # The shapes (3), (2, 1) and (1, 1, 1) have the probabilities 0.41, 0.56 and 0.03.
    assert report["weight_estimate"]["mean"] == pytest.approx([2.38 / 3, 0.59 / 3, 0.01])
    assert sum(report["runs"][0]["weight_estimate"]) == pytest.approx(1)
    assert (report["estimated"], report["standard_errors"]) == (False, {})


def test_rounded_weights_are_rescaled_with_a_note():
    result = run("--weights 0.333,0.333,0.333 --pairs 3 --json")
    assert json.loads(result.stdout)["weights"] == pytest.approx([1 / 3] * 3)
    assert "add up to 0.999" in result.stderr


def test_estimates_are_marked(tmp_path):
    line = "--weights 0.5,0.3,0.2 --pairs 3000 --protocol known-basis --seed 5 --distribution"
    report = json.loads(run(f"{line} --json --plot {tmp_path / 'a.svg'}").stdout)
    errors = report["standard_errors"]
    assert report["estimated"]
    assert report["expected_yield"] == analysis.expected_yield(
        [0.5, 0.3, 0.2], 3000, "known-basis", seed=5
    )
    assert errors.keys() >= {"expected_yield", "yield_std", "quantiles", "safe_slots"}
    assert len(errors["distribution"]["probabilities"]) == len(report["distribution"]["lengths"])
    assert "Estimated yield" in (tmp_path / "a.svg").read_text("utf-8")
    assert re.search(r"seed 5\n.*\nMean yield +4,44\d\.\d+ ± 0\.0", run(line).stdout)


@pytest.mark.parametrize(
    ("line", "stages"),
    [
        ("--p 0.8 --want 1000 --epsilon 1e-300", ["inputs needed", "median", "mean wait"]),
        ("--p 0.8 --pairs 9 --runs 1 --protocol von-neumann", ["run 1 of 1", "law", "safe"]),
        ("--weights 0.5,0.3,0.2 --pairs 9 --want 2", ["needed", "wait", "law", "safe", "shape"]),
        ("--weights 0.5,0.3,0.2 --pairs 30 --plot a.png --picture growth", ["drawing"]),
    ],
)
def test_every_stage_shows_progress(tmp_path, monkeypatch, line, stages):
    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(yield_report, "progress", lambda: nullcontext(lambda *a: shown.append(a)))
    run(line)
    assert all(any(stage in what for what, _ in shown) for stage in stages)
    shares = [share for what, share in shown if "mean wait" in what and share is not None]
    assert shares == sorted(shares)
    assert "--want" not in line or shares[-1] > 0.9


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_long_question_shows_life_and_stops_on_a_signal():
    line = "-m ebitstream yield --p 0.8 --want 100000000 --epsilon 1e-300"
    with subprocess.Popen([sys.executable, *line.split()], stderr=subprocess.PIPE) as process:
        first = process.stderr.readline()
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert b" s in all)" in first


@pytest.mark.parametrize("picture", yields.PICTURES)
def test_each_picture_is_drawn(tmp_path, picture):
    path = tmp_path / "picture.svg"
    assert run(f"--p 0.8 --pairs 4 --plot {path} --picture {picture}").exit_code == 0
    label = {
        "distribution": "Probability",
        "growth": "Mean yield (EPR pairs)",
        "efficiency": "Mean yield / N·E",
        "lattice": "Young",
        "noise": "Squared fidelity",
    }
    assert label[picture] in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--p nan --pairs 4", "--p must"),
        ("--pairs 4", "give either --p"),
        ("--p 0.5 --weights 0.5,0.5 --pairs 4", "give either --p"),
        ("--weights 0.5;0.5 --pairs 4", "a list like"),
        ("--weights 1/0,1 --pairs 4", "a list like"),
        ("--weights 1 --pairs 4", "2 to 8"),
        ("--weights 0.5,0.3,0.1 --pairs 4", "add up to 1, not 0.9"),
        ("--weights 0.6,0.6,-0.2 --pairs 4", "from 0 to 1"),
        ("--weights 0.5,0.5,nan --pairs 4", "from 0 to 1"),
        ("--weights 0.5,0.3,0.2 --pairs 1000000001", "--pairs must"),
        ("--weights 0.5,0.3,0.2 --want 1000000000000", "even 10.9 inputs"),
        ("--weights 0.5,0.3,0.2 --pairs 4 --protocol von-neumann", "for qubits"),
        ("--weights 0.5,0.3,0.2 --pairs 4 --plot a.png --picture lattice", "for qubits"),
        ("--weights 0.5,0.3,0.2 --pairs 4 --plot a.png --picture noise", "for qubits"),
        ("--weights 0.5,0.3,0.2 --pairs 2001 --plot a.png --picture growth", "2 to 2,000"),
        ("--p 0.5", "give --pairs N, .* or --want K"),
        ("--p 0.5 --want 4 --plot a.png", "need --pairs"),
        ("--p 0.5 --want 4 --runs 1", "need --pairs"),
        ("--p 0.5 --want 4 --distribution", "need --pairs"),
        ("--p 0.5 --pairs 4 --seed 0", "--seed needs --runs"),
        ("--p 0.5 --pairs 1000000000 --runs 11", "fewer runs"),
        ("--p 0.5 --pairs 1000000000001", "--pairs must"),
        ("--p 0.5 --pairs 4 --protocol elias", "--protocol must"),
        ("--p 0.5 --pairs 4 --epsilon 0", "--epsilon must"),
        ("--p 0.5 --pairs 4 --want -1", "--want must"),
        ("--p 0.5 --pairs 4 --runs 1001", "--runs must"),
        ("--p 0.5 --pairs 1000000000000 --runs 1", "1,000,000,000;"),
        ("--p 1 --pairs 4 --want 1", "further from 0 and 1"),
        ("--p 0.5 --pairs 4 --picture noise", "needs --plot"),
        ("--p 0.5 --pairs 4 --plot a.png --picture pie", "--picture must"),
        ("--p 0.5 --pairs 4 --plot a.txt", "must end in"),
        ("--p 0.5 --pairs 4 --plot missing/a.png", "cannot write"),
        ("--p 0.5 --pairs 9 --plot a.png --picture noise", "from 3 to 8"),
        ("--p 0 --pairs 4 --plot a.png --picture noise", "no entanglement"),
        ("--p 0 --pairs 4 --plot a.png --picture efficiency", "the bound is 0"),
        ("--p 0.5 --pairs 4 --plot a.png --picture lattice --protocol von-neumann", "no lattice"),
        ("--p 0.8 --pairs 100 --distribution", "lists at most"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(yield_report, "MAX_LISTED", 10)
    with pytest.raises(InputError, match=message):
        run(line)
    assert not list(tmp_path.iterdir())
