"""The fast route (lanes, joins, whole stretches, threads) against the simple certified loop."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from extraction_reference import EVERY_WIDTH, biased
from hypothesis import given
from hypothesis import strategies as st

import ebitstream as eb
from ebitstream.extraction.kernel import vector
from ebitstream.extraction.kernel.exact import fallback
from ebitstream.extraction.kernel.plain import lanes, stream
from ebitstream.extraction.kernel.plain.pieces import PIECE, copied_stretch, silent_stretch, stride
from ebitstream.extraction.kernel.tape import put_many
from ebitstream.extraction.kernel.walker import Walker
from ebitstream.lattice import PASCAL
from ebitstream.support.sizes import enclose, leading

SMALLEST_TILE = stream.MIN_TILE


@pytest.fixture(autouse=True)
def fast_route_at_once(monkeypatch):
    monkeypatch.setattr("ebitstream.extraction.kernel.plain.stream.WORTH_COMPILING", 0)


def walker_at(n, t, rank=0):
    """One walk at (n, t), that many bins below the top."""
    mantissa, top = leading(PASCAL, n, t)
    digits = enclose(PASCAL, n, t, top - 99)[0]
    depth = [i for i in range(90) if digits >> 99 - i & 1][rank]
    walker = Walker(PASCAL)
    walker.table[0] = (n, t, top - depth, mantissa * 2.0**depth, 2, 0, 0)
    return walker


def tile_of(bits):
    return np.packbits(bits, bitorder="little").view(np.int64)


def run_simply(walker, bits):
    walker.run(bits)
    return walker.tape.peek()


def assert_routes_agree(bits, start=None, threads=1, size=None):
    simple, fast = (walker_at(*start) if start else Walker(PASCAL) for _ in range(2))
    for chunk in np.split(bits, range(size, len(bits), size)) if size else [bits]:
        stream.run_packed(fast, np.packbits(chunk), len(chunk), threads, "big")
    assert np.array_equal(run_simply(simple, bits), fast.tape.peek())
    assert fast.node() == simple.node()


def record_from(start, bits):
    ones = lanes.ones_by_lane(tile_of(bits), 16)
    return lanes.run_lanes(tile_of(bits), lanes.guessed(*start[:2], len(bits) // 16, ones))


@pytest.mark.parametrize("p", [1e-5, 2e-4, 0.3, 0.49, 0.499, 0.4999, 0.5, 0.97, 0.99995])
def test_several_tiles(p):
    bits = biased(p, 17_000_001)
    assert np.array_equal(eb.extract(bits, threads=2), run_simply(Walker(PASCAL), bits))


@EVERY_WIDTH
@given(
    scale=st.floats(18, 50),
    share=st.sampled_from([2**-13, 0.002, 0.05, 0.3, 0.49, 0.8, 0.9995]),
    surprise=st.sampled_from([1, 1, 1.001]),
    rank=st.integers(0, 4),
)
def test_lanes_anywhere_in_the_triangle(scale, share, surprise, rank):
    n = int(2**scale)
    assert_routes_agree(biased(share * surprise, 1 << 18, seed=n), (n, int(n * share) + 1, rank))


def test_the_lanes_settle_nearly_every_piece():
    """A bound that always failed would be exact too, but slow."""
    record = record_from((10**9, 3 * 10**8), biased(0.3, 1 << 22))
    assert len(record.doubts) < 10
    assert (np.diff(record.places, axis=0) > 0).all()


@EVERY_WIDTH
def test_joins_at_every_offset():
    bits, start = biased(0.45, 3 * SMALLEST_TILE), (10**7, 45 * 10**5)
    for offset in range(130):
        assert_routes_agree(bits, start, size=SMALLEST_TILE + 7 * offset)


@EVERY_WIDTH
@pytest.mark.parametrize("rank", [1, 2, 6])
def test_guesses_that_never_meet_the_walk(rank, monkeypatch):
    """So near the middle, no lane's guess ever meets a walk that is below the top bin."""
    monkeypatch.setattr(stream, "FAIR", 0)
    start, bits = (10**12, 5 * 10**11 + 10**4, rank), biased(0.5, 8 * SMALLEST_TILE)
    walker, record = walker_at(*start), record_from(start, bits)
    run_simply(walker, bits)
    assert (np.diff(record.places, axis=0) == PIECE).all()
    assert walker.node().length < record.guesses[-1]["length"]
    assert_routes_agree(bits, start)


@EVERY_WIDTH
@pytest.mark.parametrize("start", [(10**9, 10**6), (2**20, 2**7)])
def test_fall_backs_inside_a_lane(monkeypatch, start):
    """A burst of ones in each of several lanes sends the walk too deep for floats."""
    bits = biased(start[1] / start[0], 64 * SMALLEST_TILE)
    for burst, position in enumerate(range(5000, len(bits), 70_001)):
        bits[position : position + 3 + 5 * burst] = 1
    assert len(record_from(start, bits).doubts) > 10
    calls, deep_steps = [], fallback.deep_steps
    monkeypatch.setattr(fallback, "deep_steps", lambda *a: calls.append(a) or deep_steps(*a))
    assert_routes_agree(bits, start)
    assert calls


@EVERY_WIDTH
def test_nothing_is_adopted_from_a_piece_in_doubt(monkeypatch):
    def spoiled(tile, guesses):
        record = lanes.run_lanes(tile, guesses)
        chosen = np.flatnonzero(biased(0.1, 2 * len(tile)))
        bits = np.unpackbits(record.output.view(np.uint8), bitorder="little")
        for lane, piece in zip(*np.divmod(chosen, len(record.places) - 1), strict=True):
            bits[slice(*record.places[piece : piece + 2, lane])] ^= 1
        return record._replace(output=tile_of(bits), doubts=np.union1d(record.doubts, chosen))

    monkeypatch.setattr(stream, "run_lanes", spoiled)
    assert_routes_agree(biased(0.3, 20 * SMALLEST_TILE), (10**7, 3 * 10**6))


@pytest.mark.parametrize("error", [2.0**-24, -(2.0**-24)])
def test_lanes_doubt_what_the_bound_cannot_decide(monkeypatch, error):
    """With x off by as much as its bound allows, every piece called certain is still right."""
    start, bits, answers = (10**9, 10**6), biased(0.001, 1 << 24), []

    def rough(tile, guesses):
        guesses = guesses.copy()
        guesses["x"][:-1] *= 1 + error
        guesses["roundings"][:-1] += roundings
        return lanes.run_lanes(tile, guesses)

    monkeypatch.setattr(stream, "run_lanes", rough)
    for roundings in (2**29 + 8, 0):  # noqa: B007
        walker = walker_at(*start)
        stream.run_packed(walker, np.packbits(bits), len(bits), 1, "big")
        answers.append(walker.tape.peek())
    honest, overconfident = answers
    assert np.array_equal(honest, run_simply(walker_at(*start), bits))
    assert not np.array_equal(honest, overconfident)


@pytest.mark.parametrize("sign", [1, -1])
def test_strides_stop_at_what_their_bound_cannot_decide(sign):
    rng, taken_in_all, error = np.random.default_rng(0), 0, 2.0**-9
    for seed in range(1500):
        n = int(10 ** rng.uniform(3, 12))
        t, bits = int(n * rng.uniform(0.1, 0.9)), biased(0.5, 64, seed)
        walker, word = walker_at(n, t, seed % 3), int(tile_of(bits)[0]) & 2**PIECE - 1
        rough = walker.table["x"][0] * (1 + sign * 0.999 * error * (1 - error))
        taken, count, output, x = stride(rough, n, t, word, PIECE, error * 0.999)
        assert run_simply(walker, bits[:taken]).tolist() == [output >> i & 1 for i in range(count)]
        assert x == pytest.approx(walker.table["x"][0], rel=2 * error)
        taken_in_all += taken
    assert 5000 < taken_in_all < 16 * 1500


@pytest.mark.parametrize("seed", range(4))
def test_copied_stretches_really_copy_their_input(seed):
    """Inputs that push x straight at an integer, or let it sink there."""
    rng, copied = np.random.default_rng(seed), 0
    for _ in range(150):
        n = int(10 ** rng.uniform(4.8, 8))
        start = n, n // 2 + int(rng.normal() * n * 10 ** rng.uniform(-5, -2.3)), rng.integers(5)
        p = rng.choice([0, 0.4, 0.5, 0.6, 1, np.nan])
        bits = np.tile(np.uint8([0, 1]), 2**15) if np.isnan(p) else biased(p, 2**16, n)
        walker, first = walker_at(*start), rng.integers(2)
        stop, ones = copied_stretch(walker.table[0], tile_of(bits), first, len(bits) // PIECE)
        bits = bits[PIECE * first : PIECE * stop]
        assert np.array_equal(run_simply(walker, bits), bits)
        assert ones == bits.sum()
        copied += len(bits)
    assert copied > 32_000


@pytest.mark.parametrize("common", [0, 1])
def test_silent_stretches_really_emit_nothing(common):
    rng, skipped = np.random.default_rng(0), 0
    for _ in range(300):
        n = int(10 ** rng.uniform(7, 10))
        rare, bits = int(n * 10 ** rng.uniform(-5, -2)), np.full(2**16, common, np.uint8)
        bits[rng.integers(len(bits))] ^= 1
        walker = walker_at(n, n - rare if common else rare, rng.integers(5))
        stop, ones = silent_stretch(walker.table[0], tile_of(bits), 0, len(bits) // PIECE)
        assert not len(run_simply(walker, bits[: PIECE * stop]))
        assert ones == bits[: PIECE * stop].sum()
        skipped += stop
    assert skipped > 1000


@given(st.integers(0, 130), st.integers(0, 130), st.integers(0, 500))
def test_copying_bits_between_any_offsets(end, start, count):
    source, held = biased(0.5, 640, seed=count), biased(0.5, 1024, seed=end)
    tape = tile_of(held * (np.arange(1024) < end) | (np.arange(1024) > end | 63))
    assert put_many(tape, end, tile_of(source), start, count) == end + count
    found = np.unpackbits(tape.view(np.uint8), bitorder="little")[: (end + count | 63) + 1]
    assert found.tolist() == [
        *held[:end],
        *source[start:][:count],
        *[0] * (64 - (end + count) % 64),
    ]


@EVERY_WIDTH
@pytest.mark.parametrize("p", [0.00005, 0.2, 0.4995, 0.5])
@pytest.mark.parametrize(("threads", "size"), [(2, None), (3, 333_333), (7, 100_003), (1, 4099)])
def test_any_thread_count_and_chunk_size(p, threads, size, monkeypatch):
    monkeypatch.setattr(stream, "MAX_SPAN", 16)
    monkeypatch.setattr(stream, "_threads_worth_starting", lambda *_: threads)
    assert_routes_agree(biased(p, 1_000_000), (10**7, int(p * 10**7)), threads, size)


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits():
    """Numba then uses no instruction that the oldest CPU of this kind lacks."""
    check = (
        "from extraction.test_lanes import *\n"
        "stream.WORTH_COMPILING = 0\n"
        "for p in (0.00005, 0.01, 0.3, 0.499, 0.5):\n"
        "    assert_routes_agree(biased(p, 3_000_000), (10**7, int(p * 10**7)), 2, 1_000_003)"
    )
    folder, settings = Path(__file__).parents[1], {**os.environ, "NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", check], cwd=folder, env=settings, check=True)


@pytest.mark.parametrize(
    ("features", "bits"),
    [("", 256), ("+avx2,-avx512bw,-avx512dq", 256), ("+avx2,+avx512dq,+avx512bw", 512)],
)
def test_the_width_follows_the_cpu_that_numba_compiles_for(monkeypatch, features, bits):
    monkeypatch.setattr("numba.config.CPU_FEATURES", features)
    assert vector.register_bits.__wrapped__() == bits


@pytest.mark.parametrize(("p", "threads"), [(0.00005, 1), (0.3, 2), (0.49, 2), (0.5, 1)])
def test_threads_are_started_only_where_they_can_gain(p, threads, monkeypatch):
    asked, extractor = [], eb.Extractor(threads=2)
    data, overlap = np.packbits(biased(p, 1 << 23)), stream.overlap
    monkeypatch.setattr(stream, "overlap", lambda *a, **k: asked.append(a[2]) or overlap(*a, **k))
    for chunk in data, data, data, data[:99_999]:
        extractor.feed_packed(chunk)
    assert asked == [threads, threads, threads, 1]


def test_a_short_stream_does_not_load_the_fast_route(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(stream, "_met", 0)
    tiles, follow = [], stream._follow
    monkeypatch.setattr(stream, "_follow", lambda *a: tiles.append(a) or follow(*a))
    bits = biased(0.3, 2**22 + 77)
    first = eb.extract(bits)
    assert not tiles
    assert np.array_equal(eb.extract(bits), first)
    assert tiles


def test_output_handed_over_is_never_written_again():
    """A long output is the tape's own memory."""
    bits, extractor = biased(0.4, 24_000_000), eb.Extractor()
    parts = [extractor.feed_packed(half) for half in np.split(np.packbits(bits), 2)]
    found = np.concatenate([*map(np.unpackbits, parts), extractor.flush()])
    assert np.array_equal(found, eb.extract(bits))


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
