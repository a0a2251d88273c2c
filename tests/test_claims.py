import json
import math
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from ebitstream import analysis, claims, quantum, rule
from ebitstream.cli.main import app
from ebitstream.quantum import comparisons


def run(*options):
    return CliRunner().invoke(app, ["claims", *options], catch_exceptions=False)


def test_every_claim_holds():
    result = run("--json")
    report = json.loads(result.stdout)
    assert [claim["quantity"] for claim in report["claims"] if not claim["holds"]] == []
    assert (result.exit_code, report["holds"], len(report["claims"])) == (0, True, 15)


def test_one_wrong_value_fails_the_command(monkeypatch):
    monkeypatch.setattr(comparisons, "huffman", lambda: quantum.Pair(1.0, 0.8535))
    result = run()
    assert result.exit_code == 1
    assert ["Huffman" in line for line in result.stdout.splitlines() if "OFF" in line] == [True]
    assert "14 of 15" in result.stdout


def test_every_claim_can_fail(monkeypatch):
    """Damage what the claims are computed from, and none of them may survive."""

    def damage(module, name, change):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, **kw: change(original, *args, **kw))

    def poorer_law(original, p, n, protocol="universal"):
        law = original(0.9 * p, n, protocol)
        return replace(law, std=law.std**1.1)

    def poorer_run(original, state, n, protocol, basis="schmidt"):
        if basis == "computational":
            return original(state, n, protocol)
        return original(state, min(n, 6), "von-neumann", basis="computational")

    damage(comparisons, "huffman", lambda original: quantum.Pair(1.0))
    damage(comparisons, "von_neumann", lambda original, _: original(quantum.schmidt_state(0.7)))
    damage(analysis, "yield_distribution", poorer_law)
    damage(analysis, "expected_yield", lambda original, *args: 0.999 * original(*args))
    damage(analysis, "expected_wait", lambda original, *args: 1.001 * original(*args))
    damage(analysis, "memory_qubits", lambda original, n, *rest: {"block": n})
    damage(quantum, "concentrate", poorer_run)
    damage(rule, "run", lambda original, *args: (None, sorted(original(*args)[1])))
    damage(claims, "_entropy_of_bins", lambda original, size: 1.05 * original(size))
    result = run("--json")
    assert [
        claim["quantity"] for claim in json.loads(result.stdout)["claims"] if claim["holds"]
    ] == []
    assert result.exit_code == 1


def test_erratum_theorem_2_does_not_bound_the_universal_protocol():
    shortfall = analysis.yield_distribution(0.5, 16, "universal").shortfall
    assert shortfall == pytest.approx(6.256, abs=5e-4)
    assert shortfall > math.log2(17) + 2


def test_erratum_a_terabit_in_100_qubits_needs_a_classical_n_and_a_known_basis():
    def qubits(protocol, **mode):
        return sum(analysis.memory_qubits(10**12, protocol, **mode).values())

    assert qubits("known-basis") == 80
    assert (qubits("known-basis", on_demand=True), qubits("universal")) == (120, 119)
