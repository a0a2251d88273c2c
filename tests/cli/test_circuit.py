import json
import re
import subprocess
import sys
from collections import Counter

import pytest
from qiskit import qasm2, qasm3
from typer.testing import CliRunner

from ebitstream import circuits
from ebitstream.cli.main import app
from ebitstream.errors import InputError

WITHOUT_QISKIT = (
    "import sys; sys.modules['qiskit'] = None; from ebitstream.cli.main import main; main()"
)


def run(arguments, *more):
    result = CliRunner().invoke(
        app, ["circuit", *arguments.split(), *map(str, more)], catch_exceptions=False
    )
    assert result.exit_code == 0
    return result.stdout


@pytest.mark.parametrize(
    "options", ["", "--protocol von-neumann", "--form block", "--form schur", "--bins 1"]
)
def test_the_report_describes_the_file(options, tmp_path):
    report = json.loads(run(f"--pairs 5 --json {options} -o", tmp_path / "c.qasm"))
    circuit = qasm2.load(tmp_path / "c.qasm")
    assert report["memory_qubits"] + report["tape_qubits"] == circuit.num_qubits
    assert report["total"]["cx"] == circuit.count_ops()["cx"]
    assert sum(report["total"].values()) == circuit.size()


def test_format_overrides_the_suffix(tmp_path):
    run("--pairs 3 --format qasm3 -o", tmp_path / "c.qasm")
    assert qasm3.load(tmp_path / "c.qasm").num_qubits == 10


def test_leaving_probability():
    report = json.loads(run("--pairs 20 --bins 3 --p 0.8 --json"))
    assert report["leaving_probability"] == circuits.leaving_probability(0.8, 20, bins=3)


def test_huge_sizes_give_qubits_alone():
    report = run("--pairs 1000000000000 --bins 50")
    assert "not counted past" in report
    assert "top 50 bins, left with probability under N/2^50" in report


def test_a_bad_name_is_refused_before_the_build(tmp_path, monkeypatch):
    monkeypatch.delattr(circuits, "concentrator")
    with pytest.raises(InputError, match="cannot write"):
        run("--pairs 128 -o", tmp_path / "missing" / "c.qasm")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--pairs 0", "--pairs must be"),
        ("--pairs 129 -o c.qasm", "at most 128"),
        ("--pairs 4 -o c.txt", "cannot tell the format"),
        ("--pairs 4 -o - --format qasm2", "standard output carries the report"),
        ("--pairs 6 --form block", "at most 5"),
        ("--pairs 9 --draw", "at most 8"),
        ("--pairs 4 --form block --bins 2", "--bins needs"),
        ("--pairs 4 --form schur --protocol known-basis", "no --protocol"),
        ("--pairs 4 --p 0.8", "--p needs"),
        ("--pairs 4 --format qpy", "--format needs"),
        ("--pairs 4 --weights 0.5,0.3,0.2", "qubits only"),
        ("--pairs 4 --weights 0.5,0.5", "leave out --weights"),
        ("--pairs 4 --epsilon 0.1", "--epsilon needs"),
        ("--pairs 4 --step 1 -o c.qasm", "--step needs --form"),
        ("--pairs 4 --form arithmetic --step 1", "--step needs -o"),
        ("--pairs 4 --form arithmetic --step 5 -o c.qasm", "--step must be"),
        ("--pairs 4 --form arithmetic --epsilon nan", "epsilon must be"),
        ("--pairs 4 --form arithmetic --draw", "too wide"),
        ("--pairs 4 --form arithmetic --protocol schur", "is --form schur"),
        ("--pairs 4 --form arithmetic --protocol von-neumann", "no arithmetic form"),
        ("--pairs 8 --form rolling", "needs --p"),
        ("--pairs 8 --form rolling --p 0.7,0.6", "the lowest and the highest"),
        ("--pairs 8 --form rolling --p 0,6", "--p must be"),
        ("--pairs 8 --form rolling --p nan", "--p must be"),
        ("--pairs 8 --form rolling --p 0.6 --risk 2", "risk must be"),
        ("--pairs 8 --form rolling --p 0.6 --actual 2", "--actual must be"),
        ("--pairs 8 --form rolling --p 0.6 --want 2", "--want needs"),
        ("--pairs 8 --form rolling --p 0.6 --epsilon 0.1", "--epsilon needs"),
        ("--pairs 8 --form rolling --weights 0.6,0.4", "as --p"),
        ("--pairs 100000 --form rolling --p 0.6", "from 1 to 8,192"),
        ("--pairs 8000 --form rolling --p 0.6 -o c.qpy", "one step at a time"),
        ("--pairs 8 --risk 0.1", "--risk needs"),
        ("--pairs 8 --bins 2 --p 0.5,0.6", "--p must be"),
        ("--pairs 8 --form on-demand", "needs --want"),
        ("--pairs 8 --form on-demand --want 8", "raise the budget"),
        ("--pairs 8 --form on-demand --want 1 -o c.qasm", "use qasm3 or qpy"),
        ("--pairs 8 --form schur-sampling --protocol known-basis", "no --protocol"),
        ("--pairs 17 --form arithmetic -o c.qasm", "--step"),
    ],
)
def test_refusals_write_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run(arguments)
    assert not list(tmp_path.iterdir())


def test_without_qiskit_counting_works_and_building_says_what_to_install():
    command = [sys.executable, "-c", WITHOUT_QISKIT, "circuit", "--pairs", "8"]
    assert "Total" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    drawn = subprocess.run([*command, "--draw"], capture_output=True, text=True)
    assert drawn.returncode == 2
    (line,) = drawn.stderr.splitlines()
    assert "pip install qiskit" in line


def test_a_drawing_survives_a_legacy_encoding():
    arguments = ["circuit", "--pairs", "2", "--draw"]
    result = CliRunner(charset="ascii").invoke(app, arguments, catch_exceptions=False)
    assert "┤ X ├" in result.stdout_bytes.decode()


@pytest.mark.parametrize("options", ["--form arithmetic --protocol known-basis", "--form schur"])
def test_the_arithmetic_report_describes_a_step_and_a_whole_file(options, tmp_path):
    for more, span in (("--pairs 1000 --step 1000", "last_step"), ("--pairs 2", "total")):
        report = json.loads(run(f"{options} {more} --epsilon 0.5 --json -o", tmp_path / "c.qasm"))
        circuit, declared = qasm2.load(tmp_path / "c.qasm"), Counter(report[span])
        if span == "total":
            declared += report["tape_access"]["flat_array"]["total"]
        else:
            assert report["step_toffolis"] == circuit.count_ops()["ccx"]
            assert report["memory_qubits"] == circuit.num_qubits
        assert declared["ccx"] == circuit.count_ops()["ccx"]
        assert declared.total() == circuit.size()
        assert 0 < report["error"] <= 0.5


def test_the_error_allowed_is_a_thousandth_unless_given():
    report = json.loads(run("--pairs 100 --form arithmetic --protocol known-basis --json"))
    assert 0.0005 < report["error"] <= report["epsilon"] == 0.001


@pytest.mark.parametrize(("pairs", "pays"), [(2, False), (4, True)])
def test_a_block_pays_only_for_gates_that_are_not_clifford(pairs, pays):
    report = json.loads(run(f"--pairs {pairs} --form block --protocol known-basis --json"))
    assert (report["fault_tolerant"]["total"]["t_gates"] > 0) == pays


@pytest.mark.parametrize(
    "options",
    [
        "rolling --p 0.5,0.51 --risk 0.3 --protocol known-basis",
        "on-demand --want 1 --p 0.8",
        "schur-sampling",
    ],
)
def test_a_stepped_report_describes_a_step_and_a_whole_file(options, tmp_path):
    for more, span in (("--step 5", "last_step"), ("", "total")):
        report = json.loads(
            run(f"--form {options} --pairs 5 {more} --json -o", tmp_path / "c.qasm3")
        )
        text = (tmp_path / "c.qasm3").read_text()
        assert report["qubits"] == sum(map(int, re.findall(r"qubit\[(\d+)\]", text)))
        assert report[span]["cx"] == text.count("cx ")
    if "released" in report:
        assert report["released"] == text.count("measure") == len(report["departures"]) > 0
        assert 0 < report["risk"] <= 0.3


def test_the_risk_at_another_weight():
    report = json.loads(run("--form rolling --pairs 64 --p 0.6 --actual 0.8 --json"))
    (other,) = report["other_weights"]
    assert other == {"p": 0.8, "risk": circuits.rolling(64, p=0.6).risk_at(0.8)}
    assert other["risk"] > 10 * report["risk"]


@pytest.mark.parametrize(
    ("options", "times", "more"),
    [
        ("--form arithmetic", 3, 0),
        ("--form arithmetic --protocol known-basis", 1, 0),
        ("--form schur --epsilon 0.01", 2, 0),
        ("", 0, 0.002),
        ("--form schur", 0, 0.001),
        ("--protocol von-neumann", 0, 0),
    ],
)
def test_the_error_beside_the_t_count_includes_each_partys_synthesis(options, times, more):
    report = json.loads(run(f"--pairs 10 {options} --json"))
    total = times * report.get("error", 0) + more
    assert report["fault_tolerant_error"] == pytest.approx(total)
    printed = re.findall(r"at most (\S+) in T gates", run(f"--pairs 10 {options}"))
    assert [float(each) for each in printed] == pytest.approx([total] * bool(total), rel=0.01)
