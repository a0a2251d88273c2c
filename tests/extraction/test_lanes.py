"""The fast route (lanes, seams, quiet stretches, threads) against the simple certified loop."""

import multiprocessing
import os
import re

import numba
import numpy as np
import pytest
from extraction_reference import biased

import ebitstream as eb
from ebitstream.extraction.kernel import lanes, precise, step, stream
from ebitstream.extraction.kernel.pieces import PIECE, quiet_stretch
from ebitstream.extraction.kernel.walks import Walks
from ebitstream.lattice import PASCAL
from ebitstream.sizes import enclose, leading

SMALLEST_TILE = lanes.LANES * stream.MIN_SPAN * PIECE


def walks_at(n, t, rank=0):
    """One walk at (n, t), that many bins below the top."""
    mantissa, top = leading(PASCAL, n, t)
    digits = enclose(PASCAL, n, t, top - 99)[0]
    depth = [i for i in range(90) if digits >> 99 - i & 1][rank]
    walks = Walks(PASCAL)
    walks.table[0] = (n, t, top - depth, mantissa * 2.0**depth, 2, 0, 0)
    return walks


def assert_routes_agree(bits, start=None):
    simple, fast = (walks_at(*start) if start else Walks(PASCAL) for _ in range(2))
    simple.run(bits.astype(np.int64))
    stream.run_packed(fast, np.packbits(bits, bitorder="little"), len(bits), 1)
    assert fast.node() == simple.node()
    assert np.array_equal(fast.tape.peek(), simple.tape.peek())


def record_from(walks, bits):
    (record,) = stream._records(walks, np.packbits(bits, bitorder="little").view(np.uint32), 1)
    return record[1]


@pytest.mark.parametrize("p", [1e-5, 0.3, 0.49, 0.499, 0.4999, 0.5, 0.97])
def test_several_tiles(p):
    bits, simple = biased(p, 17_000_001), Walks(PASCAL)
    for block in np.array_split(bits, 100):
        simple.run(block.astype(np.int64))
    assert np.array_equal(eb.extract(bits, threads=2), simple.tape.peek())


def test_seams_at_every_offset():
    bits = biased(0.45, 3 * SMALLEST_TILE)
    simple = Walks(PASCAL)
    simple.run(bits.astype(np.int64))
    for offset in range(stream.MIN_SPAN * PIECE + 1):
        extractor = eb.Extractor()
        parts = [extractor.feed(part) for part in np.split(bits, [offset, offset + SMALLEST_TILE])]
        assert np.array_equal(np.concatenate(parts), simple.tape.peek())


@pytest.mark.parametrize("rank", [1, 2, 6])
def test_seams_that_never_heal(rank, monkeypatch):
    """So near the middle, no lane's guess ever meets a walk that is below the top bin."""
    monkeypatch.setattr(stream, "FAIR", 0)
    start, bits = (10**12, 5 * 10**11 + 10**4, rank), biased(0.5, 8 * SMALLEST_TILE)
    walks = walks_at(*start)
    anchors, _, widths = record_from(walks, bits)
    walks.run(bits.astype(np.int64))
    assert (widths == PIECE).all()
    assert walks.node().length < anchors[-1]["length"]
    assert_routes_agree(bits, start)


def test_fall_backs_inside_a_lane(monkeypatch):
    """A burst of ones in each of several lanes sends the walk too deep for floats."""
    start, bits = (10**9, 10**6), biased(0.001, 32 * SMALLEST_TILE)
    for burst, position in enumerate(range(5000, len(bits), 70_001)):
        bits[position : position + 3 + 2 * burst] = 1
    assert (record_from(walks_at(*start), bits)[2] < 0).any()
    calls, deep_steps = [], precise.deep_steps
    monkeypatch.setattr(precise, "deep_steps", lambda *a: calls.append(a) or deep_steps(*a))
    assert_routes_agree(bits, start)
    assert calls


def test_nothing_is_adopted_from_a_piece_in_doubt(monkeypatch):
    def spoiled(pieces, anchors, outputs, widths):
        lanes.run_lanes(pieces, anchors, outputs, widths)
        chosen = biased(0.1, len(widths)).view(bool) & (widths >= 0)
        widths[chosen], outputs[chosen] = ~widths[chosen], -1

    monkeypatch.setattr(stream, "run_lanes", spoiled)
    assert_routes_agree(biased(0.3, 20 * SMALLEST_TILE))


def test_lanes_doubt_what_the_bound_cannot_decide():
    """With x off by as much as its bound allows, every piece called certain is still right."""
    walks, bits = walks_at(10**9, 10**5), biased(0.0005, 128 * SMALLEST_TILE)
    pieces = np.packbits(bits, bitorder="little").view(np.uint32)
    records = []
    for error, roundings in [(0, 2), (2.0**-24, 2**29 + 3)]:
        anchors = np.repeat(walks.table, lanes.LANES + 1)
        anchors["x"] *= 1 + error
        anchors["roundings"] = roundings
        outputs, widths = np.zeros(len(pieces), np.int64), np.zeros(len(pieces), np.int16)
        lanes.run_lanes(pieces, anchors, outputs, widths)
        widths = widths.reshape(lanes.LANES, -1)
        steps = np.maximum(widths, ~widths)
        lengths = anchors["length"][:-1, None] + steps.cumsum(axis=1) - steps
        records.append((lengths.ravel(), widths.ravel(), outputs))
    (lengths, widths, outputs), (rough_lengths, rough_widths, rough_outputs) = records
    comparable = (lengths == rough_lengths) & (widths >= 0)
    differ = (outputs != rough_outputs) | (widths != np.maximum(rough_widths, ~rough_widths))
    assert (comparable & differ).any()
    assert (rough_widths[comparable & differ] < 0).all()


@pytest.mark.parametrize("seed", range(4))
def test_quiet_stretches_really_copy_their_input(seed):
    """Inputs that push x straight at an integer, or let it sink there."""
    rng, copied = np.random.default_rng(seed), 0
    for _ in range(60):
        n = int(10 ** rng.uniform(4.8, 8))
        start = n, n // 2 + int(rng.normal() * n * 10 ** rng.uniform(-5, -2.3)), rng.integers(3)
        p = rng.choice([0, 0.4, 0.5, 0.6, 1, np.nan])
        bits = np.tile(np.uint8([0, 1]), 2**15) if np.isnan(p) else biased(p, 2**16, n)
        pieces = np.packbits(bits, bitorder="little").view(np.uint32)
        walks = walks_at(*start)
        stop, ones = quiet_stretch(walks.table[0], pieces, 0, len(pieces))
        walks.run(bits[: PIECE * stop].astype(np.int64))
        assert np.array_equal(walks.tape.peek(), bits[: PIECE * stop])
        assert ones == bits[: PIECE * stop].sum()
        copied += stop
    assert copied > 1000


@pytest.mark.parametrize("p", [0.2, 0.4995])
def test_any_thread_count_and_chunk_size(p, monkeypatch):
    monkeypatch.setattr(stream, "SPAN", 24)
    bits = biased(p, 1_000_000)
    expected = eb.extract(bits, threads=1)
    for threads, size in [(2, len(bits)), (3, 333_333), (7, 100_003), (1, 4099)]:
        extractor = eb.Extractor(threads=threads)
        parts = [extractor.feed(bits[i : i + size]) for i in range(0, len(bits), size)]
        assert np.array_equal(np.concatenate(parts), expected)


def _threaded_count():
    return len(eb.extract(biased(0.3, 17_000_000), threads=2))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_work_after_a_fork():
    expected = _threaded_count()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(_threaded_count() != expected), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_the_lanes_vectorise():
    fresh = numba.njit(error_model="numpy")(lanes._run_lanes.py_func)  # Cached code has no listing.
    record = np.repeat(step.FRESH, lanes.LANES + 1), np.zeros(0, np.int64), np.zeros(0, np.int16)
    fresh(np.zeros(1, lanes._REGISTERS), np.zeros(0, np.uint32), *record)
    listing = fresh.inspect_llvm(fresh.signatures[0])
    assert re.search(r"fdiv <\d+ x double>", listing)
    assert re.search(r"llvm\.ctpop\.v\d+i64", listing)
