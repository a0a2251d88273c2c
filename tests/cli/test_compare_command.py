import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from ebitstream import InputError
from ebitstream.cli.main import app
from ebitstream.quantum import schmidt_state


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        return CliRunner().invoke(app, f"compare {arguments}", catch_exceptions=False).stdout

    return run


def flowing(text):
    return " ".join(text.split())


def test_one_screen_with_the_winners_and_the_bounds(run):
    report = run("--p 0.8 --longest 16")
    assert len(report.splitlines()) <= 28
    assert max(map(len, report.splitlines())) <= 80
    for part in (
        "Verdict Joint filter (N=8): 0.5488 pairs for each pair in, the most of those tried",
        "No short circuit for it is known; next is Known basis (N=16, keep 13): 0.4940",
        "Without the weights: Known basis (N=16, keep 13): 0.4940",
        "Knowing nothing: Universal (N=",
        "which is more but takes endless blocks",
        "0.6138 from 16 pairs at a time (Jonathan-Plenio)",
    ):
        assert part in flowing(report)
    assert "Best two filters" not in report


@pytest.mark.slow
def test_a_streaming_winner_comes_with_its_length_and_slots(run):
    assert "Known basis (restart every 32, keep slots 0 to 28): 0.58" in flowing(
        run("--p 0.8 --longest 32")
    )


@pytest.mark.slow
def test_every_row_on_an_imperfect_machine_with_its_bounds_marked(run):
    report = run("--p 0.8 --longest 7 --fidelity 0.95 --gate-error 1e-6 --memory-error 1e-4 --all")
    assert max(map(len, report.splitlines())) <= 80
    assert len(report.split("\n\n")[1].splitlines()) == 1 + 19
    assert re.search(r"Known basis \+ type +N=7, keep 5 +>0\.3\d+ +>0\.99", report)
    assert "> is a lower bound" in flowing(report)
    assert "the joint filter is left out" in flowing(report)


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ("--p 0.5", "do nothing"),
        pytest.param(
            "--noise 0.02 --fidelity 1", "no method tried reaches", marks=pytest.mark.slow
        ),
    ],
)
def test_targets_that_need_no_method_or_that_none_meets(run, options, verdict):
    assert verdict in run(f"{options} --longest 2")


@pytest.mark.slow
def test_heavy_loss(run):
    np.save("lossy", np.diag([0.6, 0.2, 0.2, 0]) + np.fliplr(np.diag([0, 0.2, 0.2, 0])))
    report = json.loads(run("lossy.npy --fidelity 0.99 --longest 4 --json"))
    rows = {method["name"]: method for method in report["methods"]}
    assert (rows["epl"]["rate"], rows["known-basis-type"]["fidelity"]) == pytest.approx(
        (0.04, 1), rel=0.05
    )
    assert not any(row["reaches"] for row in rows.values() if row["messages"] == "never")
    assert "heavy loss" in report["notes"][0]


@pytest.mark.slow
def test_a_small_bound_is_not_rounded_below_the_rates(run):
    assert "can pass 2.1e-05" in " ".join(run("--p 0.999999 --longest 2").split())


@pytest.mark.slow
def test_the_repair_line_has_the_digits_of_the_table(run):
    np.save("fit", schmidt_state(0.8).matrix + np.diag([0, 0.02, -0.02, 0]))
    text = " ".join(run("fit.npy --longest 2 --fidelity 0.89").split())
    assert "Nothing [1.0000] 0.8823" in text
    assert "fidelity 0.8910 and the winner above gives 1.0000. The verdict is then: do no" in text


@pytest.mark.slow
def test_json_gives_the_answer_under_both_repairs(run):
    psi = schmidt_state(0.8).matrix
    np.savez("fit", rho=psi + np.diag([0, 0.02, -0.02, 0]), ideal=psi)
    report = json.loads(run("fit.npz --variable rho --longest 3 --fidelity 0.95 --json"))
    assert report["input"]["fidelity"] == pytest.approx(0.9 / 1.02)
    assert report["other_repair"]["input"]["fidelity"] == pytest.approx(0.9 * 0.99)
    assert report["best"] == report["other_repair"]["best"] == "joint-filter"
    assert len(report["methods"]) == 19
    assert all(method["source"] for method in report["methods"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("qutrits.npy", "qubits only"),
        ("qutrits.npy --p 0.8", "not both"),
        ("qutrits.npy --plot qutrits.npy", "overwrite"),
        ("drift.npy", "holds 2"),
        ("--variable rho", "give the file too"),
        ("--fidelity 98", "--fidelity must be"),
        ("--fidelity 0.999999999999", "give 1, or at most 0.999999999"),
        ("--gate-error 2", "--gate-error must be"),
        ("--memory-error -1", "--memory-error must be"),
        ("--longest 1", "--longest must be"),
    ],
)
def test_refusals(run, arguments, message):
    np.save("qutrits", np.eye(9)[0])
    np.save("drift", np.eye(4)[:2])
    with pytest.raises(InputError, match=message):
        run(arguments)
