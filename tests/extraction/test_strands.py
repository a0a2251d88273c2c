"""The route for models against their plain twin: every way through it, and its error bounds."""

import os
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from extraction_reference import biased, ending_in_bin, modelled, protocol_one

import ebitstream as eb
from ebitstream import rule
from ebitstream._support.sizes import enclose, leading
from ebitstream.extraction.kernel import precise
from ebitstream.extraction.kernel.strands import abreast, forest, limbs, passes, rescue, sieve, tile
from ebitstream.extraction.kernel.strands.by_columns import columns
from ebitstream.extraction.kernel.strands.pipeline import pipeline
from ebitstream.extraction.model import Model
from ebitstream.lattice import PASCAL, Node


def sticky(leave, count):
    return biased(leave, count).cumsum(dtype=int) % 2


def bell(symbols, count):
    return np.random.default_rng(0).normal(symbols / 2, symbols / 20, count).astype(int)


SOURCES = {
    "sticky": ((2, 4, 1, None), sticky(0.07, 4000)),
    "nearly fair": ((2, 1, 1, None), biased(0.47, 3000)),
    "a context that comes late": ((2, 2, 1, 2500), np.r_[[0, 1] * 600, sticky(0.2, 2000)]),
    "bytes": ((256, 0, 1, None), bell(256, 500)),
    "a converter": ((4096, 0, 1, None), bell(4096, 300)),
    "channels": ((2, 0, 100, None), biased(np.tile(np.linspace(0, 1, 100), 70), 7000)),
    "long blocks": ((2, 0, 1, 1500), biased(0.2, 4000)),
    "deep in every block": ((2, 0, 1, 300), np.repeat([0, 1] * 8, 150)),
    "deep and back": ((2, 0, 2, None), np.r_[[0] * 1400, [1] * 60, biased(0.1, 3000)]),
    "all at once": ((3, 1, 2, 700), np.random.default_rng(0).binomial(2, 0.2, 3000)),
}


@cache
def expected(name):
    (symbols, order, channels, restart), samples = SOURCES[name]
    block = (restart or len(samples)) * channels
    blocks = np.split(samples, range(block, len(samples), block))
    return [bit for each in blocks for bit in modelled(each.tolist(), symbols, order, channels)]


@pytest.fixture
def miniature(monkeypatch):
    """Sizes at which a short stream takes every route of a long one."""
    monkeypatch.setattr("ebitstream.extraction.kernel.engine.STRETCH", 1024)
    monkeypatch.setattr(forest, "STEPS", 800)
    monkeypatch.setattr(forest, "STRANDS", 90)
    monkeypatch.setattr(abreast, "MIN_CUT", 2)
    monkeypatch.setattr(sieve, "SIEVE_FROM", 0)
    monkeypatch.setattr(rescue, "PATIENCE", 2)


def spy(monkeypatch, module, name):
    results, function = [], getattr(module, name)

    def recorded(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(module, name, recorded)
    return results


@pytest.mark.usefixtures("miniature")
@pytest.mark.parametrize("name", SOURCES)
def test_any_threads_and_chunks_give_the_twins_bits(name):
    model, samples = SOURCES[name]
    for threads, chunk in [(1, 10**6), (2, 10**6), (3, 2048), (8, 1999), (1, 64), (1, 37)]:
        stream = eb.Extractor(*model, threads=threads)
        parts = [stream.feed(samples[i : i + chunk]) for i in range(0, len(samples), chunk)]
        assert np.concatenate(parts).tolist() == expected(name)


@pytest.mark.usefixtures("miniature")
def test_those_sources_take_every_route(monkeypatch):
    sieved, cuts = spy(monkeypatch, forest, "sieve"), spy(monkeypatch, forest, "cut")
    threaded, wide = spy(monkeypatch, forest, "pipeline"), spy(monkeypatch, rescue, "run_limbs")
    for model, samples in SOURCES.values():
        eb.extract(samples, *model, threads=2)
    assert any(sieved)
    assert any(seams for _, seams in cuts)
    assert threaded
    assert any(wide)


def test_a_generic_cpu_gives_the_same_bits():
    test = f"{Path(__file__)}::test_any_threads_and_chunks_give_the_twins_bits"
    command = [sys.executable, "-m", "pytest", "-q", test, "-k", "sticky or bytes"]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assert "2 passed" in subprocess.check_output(command, env=environment, text=True)


def test_a_bin_too_deep_for_limbs(monkeypatch):
    monkeypatch.setattr(rescue, "PATIENCE", 0)
    monkeypatch.setattr(limbs, "_MAX_WIDTH", 700)
    taken = spy(monkeypatch, rescue, "run_limbs")
    samples, stream = np.repeat([0, 1, 0], [900, 700, 900]), eb.Extractor(restart=10**6)
    assert stream.feed(samples).tolist() == protocol_one(samples)[1]
    assert min(taken) == 0 < max(taken)
    assert stream._engine.referee.deep_steps > 500


@pytest.mark.parametrize("patience", [0, 99])
@pytest.mark.parametrize("rank", [0, 40])
def test_blocks_built_to_stay_in_the_lowest_bins(monkeypatch, patience, rank):
    monkeypatch.setattr(rescue, "PATIENCE", patience)
    block = ending_in_bin(1500, 600, rank)
    assert eb.extract([*block, *block], restart=1500).tolist() == 2 * protocol_one(block)[1]


@pytest.mark.parametrize("carry", [23, 24, 25, 28, 45])
def test_a_carry_longer_than_a_code_holds(monkeypatch, carry):
    monkeypatch.setattr(rescue, "PATIENCE", 0)
    node, bits = Node(2**carry - 1, 1, 0), [0, 0, 1, *[0] * 70]
    stream = eb.Extractor(restart=10**6)
    stream._engine._forest.keep(np.array([(*node, node.n, 0, 1, 0, 0)], tile.STRAND))
    assert len(rule.step(node, 0)[1]) == carry
    assert stream.feed(bits).tolist() == rule.run(bits, node=node)[1]


def one_piece(node, x, roundings, bits):
    """A tile with one strand, which stands at the node."""
    dealt = columns(np.array(bits, np.uint8), 0, Model(), 1)
    dealt.strands[0] = (*node, x, roundings, 1, 1, 1)
    return dealt


def exactly(node, bits):
    codes = []
    for bit in bits:
        output = precise.one_step(PASCAL, node, bit)
        count = output.bit_length() - 1
        node = Node(node.n + 1, node.t + bit, node.length + count)
        codes.append((output ^ 1 << count) << 8 | count)
    return codes


def deep_node(rng, n, depth):
    """A node in the first bin that is at least so far below the top, and its x."""
    t = int(n * rng.uniform(0.2, 0.8))
    shift = leading(PASCAL, n, t)[1] - depth - 80
    size = int(enclose(PASCAL, n, t, shift)[0])
    level = (size % 2**81).bit_length() - 1
    return Node(n, t, shift + level), size / 2**level if depth < 900 else np.inf


def test_the_lanes_are_right_or_in_doubt_with_the_worst_error_allowed():
    """So far down, a size is often within its error of deciding the step the other way."""
    rng, registers, certain = np.random.default_rng(0), passes.registers(), 0
    for _ in range(600):
        node, x = deep_node(rng, int(10 ** rng.uniform(3, 15)), int(rng.integers(21, 29)))
        x *= 1 + rng.choice([-1, 1]) * (passes.MAX_ROUNDINGS - 4) * 2.0**-53
        bits = rng.integers(2, size=2).tolist()
        dealt = one_piece(node, x, passes.MAX_ROUNDINGS, bits)
        if not len(abreast.run_abreast(dealt, np.arange(1), registers)):
            assert dealt.codes[dealt.places].tolist() == exactly(node, bits)
            certain += 1
    assert 100 < certain < 500


def test_too_many_roundings_are_a_doubt():
    dealt = one_piece(Node(4, 2, 2), 1.5, passes.MAX_ROUNDINGS + 1, [0])
    assert abreast.run_abreast(dealt, np.arange(1), passes.registers()).tolist() == [0]


def test_limbs_are_right_at_any_depth():
    rng = np.random.default_rng(0)
    for n, depth in [(700, 40), (9000, 300), (10**6, 30), (2 * 10**9, 1500)]:
        node, x = deep_node(rng, n, depth)
        bits = rng.integers(2, size=20).tolist()
        dealt = one_piece(node, x, 2, bits)
        assert limbs.run_limbs(dealt, 0)
        assert dealt.codes[dealt.places].tolist() == exactly(node, bits)


@pytest.mark.usefixtures("miniature")
def test_a_failure_on_a_worker_thread_ends_the_stream(monkeypatch):
    def fail(*_):
        raise MemoryError

    stream, before = eb.Extractor(restart=300, threads=3), threading.active_count()
    monkeypatch.setattr(rescue.Rescuer, "rescue", fail)
    with pytest.raises(MemoryError):
        stream.feed(np.r_[biased(0.3, 3000), SOURCES["deep in every block"][1]])
    assert threading.active_count() == before
    with pytest.raises(eb.InputError, match="interrupted"):
        stream.feed([0])


def test_no_item_overtakes_another():
    seen = [], [], []

    def stage(log):
        def run(item):
            threading.Event().wait(0.0005 * (item * (len(log) + 3) % 4))
            log.append(item)

        return run

    pipeline(iter(range(30)), [stage(log) for log in seen], 4, threading.Event())
    assert seen == ([*range(30)],) * 3


def test_each_worker_frees_the_caches_that_flint_keeps_for_it(monkeypatch):
    """They take a quarter of a megabyte a thread, and every long feed starts new threads."""
    worked, freed = set(), set()
    context = SimpleNamespace(cleanup=lambda: freed.add(threading.get_ident()))
    monkeypatch.setattr("ebitstream.extraction.kernel.strands.pipeline.ctx", context)
    pipeline(iter(range(9)), [lambda _: worked.add(threading.get_ident())], 2, threading.Event())
    assert worked
    assert worked <= freed
