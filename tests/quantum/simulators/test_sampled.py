import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from two_parties import projector, random_matrix, random_vector, with_weight

from ebitstream import concentrate, expected_yield, rule
from ebitstream.lattice import PASCAL, PROTOCOL_LATTICES, YOUNG
from ebitstream.quantum import schmidt_state
from ebitstream.quantum.concentration import concentrate_each
from ebitstream.quantum.simulators.sampled import loops, sampler
from ebitstream.quantum.simulators.sampled.sampler import Tables

NOISY = schmidt_state(0.8).with_noise(0.02)


def scores(sampled, exact):
    """Each sampled figure's distance from the truth, in its own standard errors."""
    found = {
        name: (getattr(sampled, name) - getattr(exact, name)) / error
        for name, error in sampled.standard_errors.items()
    }
    for k in range(exact.slots):
        pair, truth = sampled.pair(k), exact.pair(k)
        found["probability", k] = (pair.probability - truth.probability) / pair.probability_error
        if pair.fidelity is not None:
            found["fidelity", k] = (pair.fidelity - truth.fidelity) / pair.standard_error
    mean, error = sampled.mean_fidelity()
    return found | {"mean_fidelity": (mean - exact.mean_fidelity()[0]) / error}


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize(
    ("states", "basis"),
    [
        ([random_matrix(0)] * 7, "schmidt"),
        ([random_matrix(seed) for seed in range(6)], "schmidt"),
        ([schmidt_state(p) for p in np.linspace(0.9, 0.4, 6)], "schmidt"),
        ([random_vector(1)] * 6, "computational"),
        ([random_matrix(seed // 2, levels=3) for seed in range(4)], "schmidt"),
        ([random_matrix(0, levels=4)] * 3, "schmidt"),
    ],
)
def test_it_agrees_with_the_dense_simulator(states, basis, protocol):
    exact = concentrate_each(states, None, protocol, basis=basis)
    for herald, run in concentrate_each(states, None, protocol, samples=3000, basis=basis).items():
        assert (run.method, exact[herald].method) == ("sampled", "dense")
        assert max(map(abs, scores(run, exact[herald]).values())) < 4
        spread = 0.5 / np.sqrt(3000 * run.pair(0).probability)
        assert np.abs(run.pair(0).state - exact[herald].pair(0).state).max() < 4 * spread


def test_the_state_has_the_right_phases_and_alice_on_the_left():
    states = [random_vector(2), random_vector(3)]
    exact, sampled = (
        concentrate(states, 2, "known-basis", samples=samples, basis="computational").pair(0).state
        for samples in (None, 200)
    )
    assert np.abs(exact.imag).max() > 0.1
    np.testing.assert_allclose(sampled, exact, atol=1e-12)


def test_error_bars_cover_at_their_nominal_rate():
    state = schmidt_state(0.7).with_noise(0.2)
    exact = concentrate_each(state, 6)
    found = {herald: [] for herald in exact}
    for seed in range(150):
        for herald, run in concentrate_each(state, 6, samples=384, seed=seed).items():
            found[herald].append(list(scores(run, exact[herald]).values()))
    sizes = np.abs(np.concatenate(list(found.values()), axis=1))
    assert 0.65 < np.mean(sizes < 1) < 0.75
    assert 0.94 < np.mean(sizes < 2) < 0.98
    assert np.mean(sizes < 2, axis=0).min() > 0.9


def test_error_bars_cover_errors_that_few_samples_see():
    """Most of these runs see no error at all, and so have no variance."""
    state = schmidt_state(0.7).with_noise(0.004)
    truth = concentrate(state, 4).pair(0).fidelity
    pairs = [concentrate(state, 4, samples=100, seed=seed).pair(0) for seed in range(60)]
    assert sum(pair.fidelity > 1 - 1e-12 for pair in pairs) > 30
    assert sum(abs(pair.fidelity - truth) < 2 * pair.standard_error for pair in pairs) >= 57


def test_a_rare_slot_has_no_fidelity_but_an_honest_probability():
    pair = concentrate(schmidt_state(0.9999).with_noise(1e-5), 6, samples=500).pair(0)
    assert (pair.fidelity, pair.state) == (None, None)
    assert "more samples" in pair.withheld
    assert abs(pair.probability - 5e-4) < 2 * pair.probability_error < 0.01


@pytest.mark.parametrize("lattice", [PASCAL, YOUNG])
@pytest.mark.parametrize(("rows", "pairs"), [(2, 100), (3, 14), (5, 8)])
def test_the_compiled_rule_is_the_rule(lattice, rows, pairs):
    lattice = lattice.with_rows(rows)
    tables, generator = Tables(lattice, pairs), np.random.default_rng(0)
    children = tables.sizes.ends.reshape(-1, rows)
    for _ in range(30):
        t, path = 0, []
        for _ in range(pairs):
            row = generator.choice(np.flatnonzero(children[t] < len(tables.shapes)))
            path.append(t * rows + row)
            t = children[t, row]
        path = np.array(path)
        tape, lengths = np.zeros(tables.longest, np.uint8), np.zeros(pairs + 1, np.int64)
        loops.run(tables.sizes, path, tape, lengths)
        node, expected = rule.run(path % rows, lattice)
        assert tape[: lengths[-1]].tolist() == expected
        tape = generator.integers(2, size=node.length, dtype=np.uint8)
        loops.unrun(tables.sizes, pairs, t, node.length, tape, path)
        assert (path % rows).tolist() == rule.unrun(node, tape, lattice)


@pytest.mark.parametrize("name", ["fuse", "unfuse"])
def test_a_broken_rule_stops_the_run(monkeypatch, name):
    fuse, unfuse = rule.fuse, rule.unfuse
    broken = {
        "fuse": lambda *arguments: [0 for _ in fuse(*arguments)],
        "unfuse": lambda a, b, length, tape: unfuse(a, b, length, [1 - bit for bit in tape]),
    }
    monkeypatch.setattr(rule, name, broken[name])
    with pytest.raises(ArithmeticError, match="disagrees"):
        concentrate(NOISY, 24, "known-basis", samples=1)


def figures(result):
    pairs = [result.pair(k) for k in range(result.slots)]
    return [(pair.probability, pair.fidelity, pair.standard_error) for pair in pairs]


def test_the_seed_alone_decides_the_answer(monkeypatch):
    found = []
    for cores, seed in [(1, 0), (3, 0), (3, 1)]:
        monkeypatch.setattr(sampler, "cores", lambda cores=cores: cores)
        found.append(figures(concentrate(NOISY, 14, samples=1200, seed=seed)))
    assert found[0] == found[1] != found[2]


def test_heralds_and_choices_of_slots_share_their_samples():
    together = concentrate_each(NOISY, 14, samples=300)
    for herald, result in together.items():
        alone = concentrate(NOISY, 14, "universal", herald, 300, slots=[3, 1, 10**30])
        assert figures(alone)[1:4:2] == pytest.approx(np.array(figures(result)[1:4:2]), abs=1e-12)
        assert alone.pair(2).probability == result.pair(2).probability
        assert "not among those chosen" in alone.pair(2).withheld


def test_work_that_is_cut_short_goes_on_where_it_stopped(monkeypatch):
    whole, advance, stops = figures(concentrate(NOISY, 14, samples=40)), loops.advance, []

    def briefly(*arguments):
        stops.append(advance(*arguments[:-1], 0))
        return stops[-1]

    monkeypatch.setattr(loops, "advance", briefly)
    assert figures(concentrate(NOISY, 14, samples=40)) == whole
    assert len(stops) > 100


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([(2, 20), (3, 7), (4, 5)]), st.booleans())
def test_every_sample_of_a_pure_state_is_an_epr_pair(seed, size, universal):
    protocol = "universal" if universal else "known-basis"
    result = concentrate(random_vector(seed, size[0]), size[1], protocol, samples=60, seed=seed)
    fidelities = [result.pair(k).fidelity for k in range(result.slots)]
    assert all(fidelity > 1 - 1e-10 for fidelity in fidelities if fidelity is not None)


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
def test_long_runs_do_not_underflow(protocol):
    """A pair of paths has a probability near 4^-512 here, which is below the normal doubles."""
    blank = concentrate(np.eye(4) / 4, 512, protocol, samples=12, slots=[480]).pair(480)
    np.testing.assert_allclose(blank.state.trace(), 1)
    assert abs(blank.fidelity - 0.25) < 3 * blank.standard_error


def test_256_pure_pairs_in_a_basis_that_fills_the_memories():
    lattice, matrices = YOUNG, [projector(with_weight(0.3, 0))] * 256
    (run,) = sampler.simulate(matrices, lattice, [None], 10, slots=[0, 50]).values()
    assert min(run.slots[0].fidelity, run.slots[50].fidelity) > 1 - 1e-10
    assert abs(run.mean - expected_yield(0.3, 256)) < 3 * run.std


def test_progress_rises_to_one_and_can_stop_the_run():
    shares = []
    concentrate(NOISY, 5, samples=1000, progress=shares.append)
    assert all(a < b for a, b in itertools.pairwise(shares))
    assert shares[-1] == 1

    def interrupt(share):
        if share > 1e-5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        concentrate(NOISY, 5, samples=10**8, progress=interrupt)


@pytest.mark.parametrize("pairs", [1, 2])
def test_runs_too_short_for_a_slot(pairs):
    result = concentrate(NOISY, pairs, "universal", "memory", samples=5)
    assert (result.expected_yield, result.slots, result.mean_fidelity()) == (0, 0, None)
