import json
import math
import re
import sys

import numpy as np
import pytest
from two_parties import random_matrix
from typer.testing import CliRunner

from ebitstream import concentrate
from ebitstream.cli.main import app, main
from ebitstream.files.states import read_state
from ebitstream.quantum import as_state, schmidt_state


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    np.save("rho.npy", random_matrix(0))

    def run(arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["ebitstream", "concentrate", *arguments.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == status
        text = printed.err if status else printed.out
        return json.loads(text) if "--json" in arguments else text

    return run


def test_the_built_in_state_needs_the_universal_protocol_or_its_own_basis(run):
    for arguments in ("", "--protocol known-basis"):
        fidelities = [pair["fidelity"] for pair in run(f"{arguments} --json")["pairs_out"]]
        assert min(fidelities) > 1 - 1e-12
    wrong = run("--protocol known-basis --basis computational --json")
    assert wrong["pairs_out"][0]["fidelity"] < 0.5


def test_json_gives_a_slot_past_the_end_of_its_list(run):
    report = run("--p 0.5 --pairs 40000 --protocol von-neumann --slot 10001 --json")
    filled = sum(math.comb(20_000, 10_000 + k) for k in (0, 1)) - math.comb(20_000, 10_000) // 2
    assert len(report["pairs_out"]) == 10_000
    assert report["slot"]["index"] == 10_001
    assert report["slot"]["probability"] == pytest.approx(0.5 - filled / 2**20_000, rel=1e-9)


def test_json_holds_the_librarys_figures(run):
    report, result = run("rho.npy --pairs 5 --json"), concentrate(random_matrix(0), 5)
    assert report["expected_yield"] == result.expected_yield
    assert report["length_mismatch"] == result.length_mismatch
    assert [row["probability"] for row in report["yield_distribution"]] == [*result.probabilities]
    assert report["pairs_out"][1]["fidelity"] == result.pair(1).fidelity
    assert report["pairs_out"][1]["state"]["imag"] == result.pair(1).state.imag.tolist()


@pytest.mark.parametrize("protocol", ["universal", "known-basis"])
def test_a_basis_that_changes_nothing_is_remarked_on(protocol):
    arguments = ["concentrate", "--protocol", protocol, "--basis", "schmidt"]
    remarks = CliRunner().invoke(app, arguments, catch_exceptions=False).stderr
    assert ("--basis changes nothing" in remarks) == (protocol == "universal")


def test_noise(run):
    first = run("--p 0.8 --noise 0.01 --pairs 6 --json")["pairs_out"][0]
    assert (first["probability"], first["fidelity"]) == pytest.approx((0.534865575, 0.984471082))


def test_drift_from_options_and_from_files(run, tmp_path):
    for name, p in zip("abc", (0.9, 0.7, 0.5), strict=True):
        (tmp_path / name).write_text(f"{p**0.5} 0 0 {(1 - p) ** 0.5}")
    fidelity = run("a b c --json")["pairs_out"][0]["fidelity"]
    drifted = run("--p 0.9 --drift-to 0.5 --pairs 3 --json")
    assert drifted["pairs_out"][0]["fidelity"] == pytest.approx(fidelity)
    assert fidelity < 0.99


def test_an_empty_slot_has_no_fidelity(run):
    (pair,) = run("--p 1 --pairs 3 --json")["pairs_out"]
    assert pair["probability"] == 0
    assert {pair[key] for key in ("fidelity", "fidelity_error", "standard_error", "state")} == {
        None
    }
    assert "never filled" in pair["withheld"]
    assert "no slot is filled" in run("--p 1")


def test_the_table_prints_only_the_digits_that_rounding_leaves(run):
    rows = [line.split() for line in run("--p 0.9999 --noise 1e-6 --pairs 8").splitlines()]
    fidelities = [row[2] for row in rows if len(row) == 3 and row[0].isdigit()]
    assert [len(text) for text in fidelities] == [11, 11, 9, 9]
    text = run("--p 0.999999 --noise 1e-8 --pairs 8")
    assert " -\n" in text
    assert "- stands where the slot is filled so seldom that rounding" in text


@pytest.mark.parametrize("pairs", [8, 40, 10**5])
def test_the_printed_distribution_is_whole(run, pairs):
    text = run(f"--p 0.7 --pairs {pairs}")
    rows = text.split("\n\n")[1].splitlines()[2:]
    assert sum(float(row.split()[-1]) for row in rows) == pytest.approx(1, abs=1e-8)
    assert "Fidelity is squared" in text
    assert ("NOT SIMULATED" in text) == (pairs > 256)


def test_long_json_lists_are_cut_and_say_so(run):
    report = run("rho.npy --nearest-pure --pairs 1000000 --json")
    assert (report["simulated"], len(report["pairs_out"])) == (False, 10_000)
    assert "leading eigenvector" in report["notes"][0]
    assert "first 10,000" in report["notes"][-1]


def test_a_printed_slot_reads_back(run, tmp_path):
    (tmp_path / "slot").write_text(run("rho.npy --pairs 4 --slot 0").split("\n\n")[-1])
    expected = concentrate(random_matrix(0), 4).pair(0).state
    np.testing.assert_allclose(read_state("slot").matrix, expected, atol=2e-5)


def test_the_method_line_says_what_comes_from_the_theorem(run):
    assert "from the theorem: that the rule" in run("")
    assert "theorem" not in run("--noise 0.01 --pairs 4")


@pytest.mark.parametrize(
    ("arguments", "given", "outputs"),
    [
        ("--p 0.5 --noise 0.2 --pairs 2 --protocol von-neumann", 0.85, "better"),
        ("--p 0.5 --noise 0.2 --pairs 6", 0.85, "worse"),
        ("--p 0.8 --noise 0.02 --pairs 5", 0.887, "better"),
        ("--p 0.5", 1, "equal"),
        ("--p 0.5 --samples 100", 1, "undecided"),
        ("--p 1", 0.5, None),
    ],
)
def test_the_verdict(run, arguments, given, outputs):
    verdict = run(f"{arguments} --json")["verdict"]
    assert (verdict["input_fidelity"], verdict["outputs"]) == (pytest.approx(given), outputs)
    text = run(arguments)
    assert f"already has fidelity {given:.6f}" in text
    assert ("BETTER" in text, "WORSE" in text) == (outputs == "better", outputs == "worse")


def test_a_verdict_on_some_slots_says_so(run):
    text = run("--p 0.8 --noise 0.02 --pairs 24 --samples 500 --slots 0,12")
    assert "the outputs judged (2 of" in text
    assert "slots that clearly beat the input: 0\n" in text


def test_a_herald(run):
    report = run("--p 0.8 --noise 0.02 --pairs 5 --herald memory --json")
    assert (report["herald"], report["basis"]) == ("memory", "schmidt")
    assert report["pairs_out"][0]["fidelity"] == pytest.approx(0.989779990)
    assert "classical message" in run("--noise 0.02 --pairs 5 --herald type")


def test_sampled_figures_show_their_errors_and_no_other_digits(run):
    arguments = "--p 0.8 --noise 0.02 --pairs 16 --samples 300 --seed 4"
    pair = concentrate(schmidt_state(0.8).with_noise(0.02), 16, samples=300, seed=4).pair(0)
    first = run(f"{arguments} --json")["pairs_out"][0]
    assert (first["fidelity"], first["standard_error"]) == (pair.fidelity, pair.standard_error)
    assert f"{pair.fidelity:.3f} +/- {pair.standard_error:.3f}\n" in run(arguments)


def test_a_long_tape_is_sampled_where_it_is_shown(run):
    def sampled(arguments):
        report = run(f"--p 0.6 --noise 0.01 --pairs 90 --samples 20 {arguments} --json")
        return [k for k, pair in enumerate(report["pairs_out"]) if pair["fidelity"] is not None]

    assert 8 < len(sampled("")) <= 12
    assert sampled("--slots 7,3 --slot 5") == [3, 5, 7]
    assert len(sampled("--slots all")) > 64


def test_the_other_repair_is_run_too(run):
    matrix = [[0.5, 0, 0, 0.49], [0, 0.02, 0.035, 0], [0, 0.035, 0.01, 0], [0.49, 0, 0, 0.47]]
    np.save("measured.npy", matrix)
    state = as_state(matrix)
    one, two = (concentrate(each, 3).pair(0).fidelity for each in (state, state.other_repair))
    other = run("measured.npy --pairs 3 --json")["other_repair"]
    assert (other["fidelities"], other["fidelity_shift"]) == ([two], abs(one - two))
    text = run("measured.npy --pairs 3 --herald type --slot 0")
    results = [concentrate(each, 3, herald="type") for each in (state, state.other_repair)]
    row = [f"{result.pair(0).fidelity:.4f}" for result in results]
    assert row in [line.split()[2:] for line in text.splitlines()]
    outputs = text[text.index("Herald") : text.index("\n", text.index("# Slot"))]
    assert not re.search(r"\.\d{6}", outputs)  # The repair moves the third decimal.
    assert run("rho.npy --pairs 3 --json")["other_repair"] is None


def test_qudits(run):
    report = run("--weights 0.5,0.3,0.2 --json")
    assert (report["levels"], report["pairs"], report["method"]) == (3, 6, "dense")
    assert report["expected_yield"] == pytest.approx(2.295072)
    assert sum(report["weight_estimate"]["mean"]) == pytest.approx(1)
    assert "Fidelity (theorem)" in run("--weights 0.5,0.3,0.2 --pairs 30")
    product = run("--weights 1,0,0 --pairs 8")
    assert "Schmidt weights as 1, 0 and 0" in product
    assert "too little entanglement" in product


def test_plot(run, tmp_path):
    run("--plot yield.png")
    assert (tmp_path / "yield.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rho.npy --p 0.5", "not both"),
        ("rho.npy --pairs 513", "up to 512 pairs"),
        ("rho.npy rho.npy --pairs 3", "one state for each input pair"),
        ("rho.npy --plot rho.npy", "overwrite"),
        ("none.txt", "cannot read none.txt"),
        ("--p nan", "--p must be"),
        ("--noise -1", "--noise must be"),
        ("--slot -1", "--slot must be"),
        ("--drift-to 0.5", "needs --p"),
        ("--p 0.8 --drift-to 0.5 --pairs 99999999999", "from 2 to 512"),
        ("--herald both", "--herald must be one of type, memory"),
        ("--samples 0", "--samples must be"),
        ("--seed -1", "--seed must be"),
        ("--slots 1,x", "--slots takes a list"),
        ("--slots=-1", "each of --slots"),
        ("--weights 0.5,0.3,0.2 --protocol von-neumann", "for qubits only"),
        ("--weights 0.5,0.3,0.2 --noise 0.1 --pairs 25", "up to 24 pairs of 3 levels"),
        ("--weights 0.5,0.5 --drift-to 0.4", "needs --p"),
    ],
)
def test_bad_input_is_status_2(run, arguments, message):
    assert message in run(arguments, status=2)


def test_memory_errors_spoil_pure_pairs_and_are_named(run):
    options = "--p 0.8 --pairs 2 --protocol known-basis --memory-error 0.01"
    report = run(f"{options} --json")
    assert report["memory_error"] == 0.01
    assert report["pairs_out"][0]["fidelity"] == pytest.approx((1 + 0.98**2) / 2)
    assert "a Z with probability 0.01" in run(options)
    assert "--memory-error must be" in run("--memory-error 2", status=2)


def test_outputs_without_a_partner_are_counted(run):
    np.save("lossy.npy", np.diag([0.4, 0.3, 0.3, 0]) + np.fliplr(np.diag([0, 0.3, 0.3, 0])))
    options = "lossy.npy --pairs 2 --protocol von-neumann"
    assert "57% of a party's outputs have no partner" in run(options)
    assert "no partner" not in run(f"{options} --herald type")
