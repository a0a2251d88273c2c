"""The route for models against their plain twin: every way through it, and its error bounds."""

import os
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from extraction_reference import EVERY_WIDTH, biased, ending_in_bin, modelled, protocol_one

import ebitstream as eb
from ebitstream import rule
from ebitstream.extraction.extractor import slow_steps
from ebitstream.extraction.kernel.exact import fallback
from ebitstream.extraction.kernel.models import doubts, forest, lanes, limbs, passes, tile
from ebitstream.extraction.kernel.models.columns import by_columns
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.extraction.model import Model
from ebitstream.lattice import PASCAL, Node
from ebitstream.support.sizes import enclose, leading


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


def spy(monkeypatch, module, name):
    results, function = [], getattr(module, name)

    def recorded(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(module, name, recorded)
    return results


@EVERY_WIDTH
@pytest.mark.usefixtures("miniature")
@pytest.mark.parametrize("name", SOURCES)
def test_any_threads_and_chunks_give_the_twins_bits(name):
    model, samples = SOURCES[name]
    for threads, chunk in [(1, 10**6), (2, 10**6), (3, 2048), (8, 1999), (1, 64), (1, 37), (2, 3)]:
        stream = eb.Extractor(*model, threads=threads)
        parts = [stream.feed(samples[i : i + chunk]) for i in range(0, len(samples), chunk)]
        assert np.concatenate(parts).tolist() == expected(name)


@pytest.mark.usefixtures("miniature")
def test_those_sources_take_every_route(monkeypatch):
    masked, cuts = spy(monkeypatch, forest, "by_masks"), spy(monkeypatch, forest, "cut")
    threaded, wide = spy(monkeypatch, forest, "overlap"), spy(monkeypatch, doubts, "run_limbs")
    for model, samples in SOURCES.values():
        eb.extract(samples, *model, threads=2)
    assert any(masked)
    assert any(made for _, made in cuts)
    assert threaded
    assert any(wide)


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits():
    test = f"{Path(__file__)}::test_any_threads_and_chunks_give_the_twins_bits"
    command = [sys.executable, "-m", "pytest", "-q", test, "-k", "sticky or bytes"]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assert "4 passed" in subprocess.check_output(command, env=environment, text=True)


def test_a_bin_too_deep_for_limbs(monkeypatch):
    monkeypatch.setattr(doubts, "PATIENCE", 0)
    monkeypatch.setattr(limbs, "_MAX_WIDTH", 700)
    taken = spy(monkeypatch, doubts, "run_limbs")
    samples, stream = np.repeat([0, 1, 0], [900, 700, 900]), eb.Extractor(restart=10**6)
    assert stream.feed(samples).tolist() == protocol_one(samples)[1]
    assert min(taken) == 0 < max(taken)
    assert slow_steps(stream) > 500


@pytest.mark.parametrize("patience", [0, 99])
@pytest.mark.parametrize("rank", [0, 40])
def test_blocks_built_to_stay_in_the_lowest_bins(monkeypatch, patience, rank):
    monkeypatch.setattr(doubts, "PATIENCE", patience)
    block = ending_in_bin(1500, 600, rank)
    assert eb.extract([*block, *block], restart=1500).tolist() == 2 * protocol_one(block)[1]


@pytest.mark.parametrize("carry", [21, 22, 23, 28, 45])
def test_a_carry_longer_than_a_code_holds(monkeypatch, carry):
    monkeypatch.setattr(doubts, "PATIENCE", 0)
    node, bits = Node(2**carry - 1, 1, 0), [0, 0, 1, *[0] * 70]
    stream = eb.Extractor(restart=10**6)
    stream._engine._forest.keep(np.array([(*node, node.n, 0, 1, 0, 0)], tile.QUEUE), 0, 1)
    assert len(rule.step(node, 0)[1]) == carry
    assert stream.feed(bits).tolist() == rule.run(bits, node=node)[1]


def one_packet(node, x, roundings, bits):
    """A tile with one queue, which stands at the node."""
    dealt = by_columns(np.array(bits, np.uint8), 0, Model(), 1, tile.Tile)
    dealt.queues[0] = (*node, x, roundings, 1, 1, 1)
    return dealt


def exactly(node, bits):
    codes = []
    for bit in bits:
        output = fallback.one_step(PASCAL, node, bit)
        count = output.bit_length() - 1
        node = Node(node.n + 1, node.t + bit, node.length + count)
        codes.append(((output ^ (1 << count)) << tile.COUNT_BITS) | count)
    return codes


def deep_node(rng, n, depth):
    """A node in the first bin that is at least so far below the top, and its x."""
    t = int(n * rng.uniform(0.2, 0.8))
    shift = leading(PASCAL, n, t)[1] - depth - 80
    size = int(enclose(PASCAL, n, t, shift)[0])
    level = (size % 2**81).bit_length() - 1
    return Node(n, t, shift + level), size / 2**level if depth < 900 else np.inf


@EVERY_WIDTH
def test_the_lanes_are_right_or_in_doubt_with_the_worst_error_allowed():
    """So far down, a size is often within its error of deciding the step the other way."""
    rng, registers, certain = np.random.default_rng(0), passes.registers(), 0
    for _ in range(600):
        node, x = deep_node(rng, int(10 ** rng.uniform(3, 15)), int(rng.integers(21, 29)))
        x *= 1 + rng.choice([-1, 1]) * (passes.MAX_ROUNDINGS - 4) * 2.0**-53
        bits = rng.integers(2, size=2).tolist()
        dealt = one_packet(node, x, passes.MAX_ROUNDINGS, bits)
        if not len(lanes.walk_queues(dealt, np.arange(1), registers)):
            assert dealt.codes[dealt.places].tolist() == exactly(node, bits)
            certain += 1
    assert 100 < certain < 500


def test_too_many_roundings_are_a_doubt():
    dealt = one_packet(Node(4, 2, 2), 1.5, passes.MAX_ROUNDINGS + 1, [0])
    assert lanes.walk_queues(dealt, np.arange(1), passes.registers()).tolist() == [0]


def test_limbs_are_right_at_any_depth():
    rng = np.random.default_rng(0)
    for n, depth in [(700, 40), (9000, 300), (10**6, 30), (2 * 10**9, 1500)]:
        node, x = deep_node(rng, n, depth)
        bits = rng.integers(2, size=20).tolist()
        dealt = one_packet(node, x, 2, bits)
        assert limbs.run_limbs(dealt, 0)
        assert dealt.codes[dealt.places].tolist() == exactly(node, bits)


@pytest.mark.usefixtures("miniature")
def test_a_failure_on_a_worker_thread_ends_the_stream(monkeypatch):
    def fail(*_):
        raise MemoryError

    stream, before = eb.Extractor(restart=300, threads=3), threading.active_count()
    monkeypatch.setattr(doubts.DoubtSettler, "settle", fail)
    with pytest.raises(MemoryError):
        stream.feed(np.r_[biased(0.3, 3000), SOURCES["deep in every block"][1]])
    assert threading.active_count() == before
    with pytest.raises(eb.InputError, match="interrupted"):
        stream.feed([0])


def test_groups_of_outputs_too_long_for_a_word():
    counts = np.random.default_rng(0).choice([0, 1, 2, tile.WIDEST], 5000, p=[0.3, 0.4, 0.27, 0.03])
    counts[1000:1100] = tile.WIDEST
    outputs = np.random.default_rng(1).integers(1 << counts)
    dealt, tape = tile.Tile(1, len(counts)), Tape()
    dealt.dealt(len(counts), 1, len(dealt.packets), 1, -1)
    dealt.places[:] = np.random.default_rng(2).permutation(len(counts))
    dealt.codes[dealt.places] = (outputs << tile.COUNT_BITS) | counts
    tile.collect(tape, dealt)
    pairs = zip(outputs.tolist(), counts.tolist(), strict=True)
    assert tape.peek().tolist() == [(bits >> i) & 1 for bits, count in pairs for i in range(count)]


@pytest.mark.parametrize("model", [{"order": 1}, {"symbols": 6}, {"channels": 3}], ids=str)
def test_a_lone_sample_allocates_no_tile(model, monkeypatch):
    stream, samples = eb.Extractor(**model), biased(0.3, 300)
    expected, made = eb.extract(samples, **model).tolist(), spy(monkeypatch, forest, "Tile")
    assert [bit for sample in samples[:, None] for bit in stream.feed(sample)] == expected
    assert not made
