from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from ebitstream import InputError, circuits, concentrate, plots
from ebitstream.plots.trade_off import FAMILY_STYLES
from ebitstream.quantum import schmidt_state
from ebitstream.worth import compare, runs
from ebitstream.worth.methods import STREAMING, Machine
from ebitstream.worth.streaming import Lengths, at_target

NOISY = schmidt_state(0.8).with_noise(0.02)


@pytest.fixture(scope="module")
def short():
    return compare(NOISY, 0.98, longest=5)


def held(pair):
    return (pair.fidelity or 0) * (1 - pair.unpartnered)


def test_streaming_rows_are_the_best_of_every_length_and_slot(short):
    for protocol, methods in STREAMING.items():
        for herald, method in methods.items():
            best = max(
                sum(p.probability for p in map(run.pair, range(5)) if held(p) >= 0.98) / run.pairs
                for run in (concentrate(NOISY, n, protocol, herald) for n in range(2, 6))
            )
            assert short.settings[method.name].sure_rate == pytest.approx(best)
    assert not short.settings["universal"].reaches


def test_the_winners_by_what_they_need(short):
    winners = short.best, short.best_with_circuit, short.best_without_weights
    assert [each.method.name for each in winners] == ["filters-parity", "filters-parity", "checks"]
    assert short.best_without_knowledge.method.name == "universal-type"
    assert short.families["parity"] is short.settings["filters-parity"]


def test_filters_never_make_a_family_worse(short):
    for name in "dejmps", "parity", "code", "checks":
        assert short.settings[f"filters-{name}"].sure_rate >= short.settings[name].sure_rate - 1e-9


def test_a_run_is_charged_its_outputs_and_its_gates():
    (silent, _) = Lengths(schmidt_state(0.8), "known-basis", Machine(), None, 0, str).search(1, 16)
    assert (silent.length, len(silent.slots), silent.memory_qubits) == (16, 13, 5 + 4 + 13)
    assert silent.gates * 16 == circuits.concentrator(16, "known-basis").count_ops()["cx"]


@pytest.mark.slow
def test_errors_can_reverse_the_verdict():
    state = schmidt_state(0.8)
    perfect, faulty = (compare(state, 0.999, longest=16, gate_error=g) for g in (0, 1e-5))
    assert perfect.best_with_circuit.method.name == "known-basis"
    assert (faulty.best.method.name, faulty.settings["joint-filter"].reaches) == ("filters", False)


@pytest.mark.parametrize(("longest", "wins"), [(13, False), (14, True)])
def test_the_universal_protocol_first_beats_filtering_at_14_pairs(longest, wins):
    lengths = Lengths(schmidt_state(0.8), "universal", Machine(), None, 0, str)
    assert (lengths.search(1, longest)[0].rate > 0.4) == wins


def test_reported_figures_never_come_from_the_survey(monkeypatch):
    calls = []

    def watched(*arguments):
        calls.append((arguments[1], *arguments[-2:], tapes := real(*arguments)))
        return tapes

    real = runs.simulate
    monkeypatch.setattr(runs, "simulate", watched)
    best = Lengths(NOISY, "known-basis", Machine(), 800, 0, str).search(0.9, 12)[1]
    assert len({seed for _, _, seed, _ in calls}) == len(calls)
    (final,) = [
        found for pairs, samples, _, found in calls if (pairs, samples) == (best.length, 800)
    ]
    assert best.rate == at_target(best.method, final["type"], 0.9).rate


@pytest.mark.slow
def test_a_dephased_pair_is_streamed_in_the_basis_that_catches_its_noise():
    matrix = schmidt_state(0.51).matrix * np.where(np.eye(4), 1, 0.9)
    found = compare(matrix, 0.98, longest=5).settings["known-basis-type"]
    both = np.kron(*found.operators)
    turned = both @ matrix @ both.conj().T
    run = concentrate(turned, found.length, "known-basis", "type", basis="computational")
    assert min(run.pair(slot).fidelity for slot in found.slots) >= 0.98
    assert found.rate == pytest.approx(
        sum(run.pair(k).probability for k in found.slots) / run.pairs
    )
    assert concentrate(matrix, found.length, "known-basis", "type").pair(0).fidelity < 0.95


def test_sampling_neither_passes_a_bad_slot_nor_rules_out_a_good_one():
    method = STREAMING["known-basis"][None]
    run = NOISY, 7, "known-basis", [None], Machine()
    exact = runs.simulate(*run)[None]
    target = exact.slots[1].fidelity + 1e-4
    truth = at_target(method, exact, target)
    for seed in range(20):
        found = at_target(method, runs.simulate(*run, None, 400, seed)[None], target)
        assert set(found.slots) <= set(truth.slots)
        assert found.sure_rate <= truth.rate <= found.possible_rate


def test_a_lucky_estimate_does_not_win(short):
    winner = short.best
    lucky = replace(
        short.settings["known-basis-type"],
        rate=winner.rate + 0.01,
        rate_error=0.01,
        possible_rate=winner.rate + 0.04,
    )
    result = replace(short, settings=short.settings | {"known-basis-type": lucky})
    assert (result.best, result.contenders) == (winner, [lucky])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("state", [np.eye(4) / 4, [1, 0, 0, 0], np.diag([0.5, 0, 0, 0.5])])
def test_no_method_entangles_an_unentangled_state(state):
    result = compare(state, 0.51, longest=3)
    assert (result.best, result.contenders, result.hashing) == (None, [], 0)


def test_refusals():
    for state, options, message in [
        (schmidt_state([0.5, 0.3, 0.2]), {}, "compare is for qubits only"),
        ([NOISY, NOISY], {}, "one steady state"),
        (NOISY, {"fidelity": 99}, "fidelity must be"),
        (NOISY, {"longest": 257}, "from 2 to 256"),
        (NOISY, {"gate_error": -1}, "gate_error must be"),
        (NOISY, {"memory_error": 2}, "memory_error must be"),
        (NOISY, {"samples": 1}, "samples must be"),
    ]:
        with pytest.raises(InputError, match=message):
            compare(state, **options)


@pytest.mark.slow
def test_the_picture_has_every_family_and_passes_through_the_rows(short, monkeypatch):
    monkeypatch.setattr("ebitstream.plots.trade_off._POINTS", 3)
    plots.rate_against_fidelity(ax := Figure().subplots(), short)
    curves = {line.get_label(): dict(line.get_xydata().tolist()) for line in ax.lines}
    for family, setting in short.families.items():
        drawn = curves[FAMILY_STYLES[family][0]][0.98]
        assert drawn == setting.rate if setting.reaches else np.isnan(drawn)
    assert curves["Filters"][NOISY.fidelity] == pytest.approx(1)


@pytest.mark.slow
def test_a_little_dephasing_takes_streaming_below_a_plain_filter():
    state, machine = schmidt_state(0.8), Machine(memory_error=0.001)
    perfect = Lengths(state, "known-basis", Machine(), None, 0, str).search(0.99, 32)
    faulty = Lengths(state, "known-basis", machine, 4000, 0, str).search(0.99, 32)
    assert perfect[0].rate > 0.58
    assert 0.1 < faulty[0].rate < 0.499
    assert faulty[0].possible_rate < 0.499


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("gate_error", "memory_error", "target"), [(1, 0, 0), (0, 0.5, 0.95)])
def test_a_useless_machine_leaves_only_what_needs_none(gate_error, memory_error, target):
    options = {"gate_error": gate_error, "memory_error": memory_error}
    assert compare(NOISY, target, longest=8, samples=200, **options).best.gates == 0


def test_the_default_target_can_be_reached_on_an_imperfect_machine():
    result = compare(schmidt_state(0.8), longest=2, gate_error=1e-6)
    assert result.target == 0.99
    assert result.best_without_weights.gates > 0
