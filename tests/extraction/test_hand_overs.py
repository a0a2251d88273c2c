"""Wherever one route hands a walk to another, it meets the conditions in kernel/walk.py."""

import base64
import json
import pickle
from collections import Counter
from math import comb, inf
from pathlib import Path

import mpmath
import numpy as np
import pytest
from extraction_reference import EVERY_WIDTH, ballot, biased, ending_in_bin

import ebitstream as eb
from ebitstream.extraction.kernel import walker
from ebitstream.extraction.kernel.models import doubts, forest
from ebitstream.extraction.kernel.plain import stream
from ebitstream.extraction.kernel.walk import INFINITE_DEPTH, RESIDUE_BITS, WALK, WORN_OUT


def check(walk, young=False, *, with_x=True):
    """The sizes come from Python's integers or from mpmath, which share no code with FLINT."""
    n, t, length, x, roundings, *rest = walk.item()
    assert 0 <= t <= n
    above, below = (n - 2 * t + 1, n - t + 1) if young else (1, 1)
    with mpmath.workprec(300):
        if min(t, n - t) < 3000:
            size = comb(n, t) * above // below
            whole, ratio = size >> length, mpmath.ldexp(size, -length)
        else:
            ratio = mpmath.ldexp(mpmath.binomial(n, t) * above / below, -length)
            whole = int(ratio) if ratio < 2**200 else (comb(n, t) * above // below) >> length
        assert whole % 2 == 1, "not a node"
        if with_x and x == inf:
            assert whole.bit_length() >= INFINITE_DEPTH - 32, "not so deep"
        elif with_x:
            bound = 1.001 * roundings * 2.0**-53 if roundings < WORN_OUT else 0.01
            assert abs(x / ratio - 1) <= bound, "a float that is worse than it claims"
    if walk.dtype == WALK and length < RESIDUE_BITS:
        odd, twos = rest
        size = comb(n, t) * above // below
        assert (odd % 2, size % 2**twos, (size >> twos) % 2**64) == (1, 0, odd), "a wrong residue"


def check_all(walks, young=False, *, with_x=True):
    for walk in walks:
        check(walk, young, with_x=with_x)


def after_lanes(left, tile, todo, _):
    """Those left in doubt have no x until they are settled."""
    check_all(tile.queues[left], with_x=False)
    check_all(queue for queue in tile.queues[: tile.used] if not queue["packet"])


def after_cut(result, tile, _):
    check_all(tile.queues[result[0]])
    return bool(result[1])


def after_early(left, tile, tried):
    check_all(tile.queues[np.setdiff1d(tried, left)])


def after_limbs(steps, tile, index):
    check(tile.queues[index], with_x=bool(steps))


PLAIN = {
    (walker, "run_steps"): lambda _, table, young, *__: check(table[0], young),
    (walker.Walker, "_renew"): lambda _, own: check(own.table[0], own.lattice.young),
    (walker.Walker, "_settle"): lambda _, own, __: check(own.table[0], own.lattice.young),
    (stream, "run_pieces"): lambda _, walk, *__: check(walk),
    (stream, "guessed"): lambda guesses, *_: check_all(guesses),
    (stream, "join_lanes"): lambda _, walk, *__: check(walk),
}
MODELS = {
    (forest, "_recall"): lambda _, queues, count, *__: check_all(queues[:count]),
    (forest, "_renew"): lambda _, queues: check_all(queues),
    (forest, "cut"): after_cut,
    (forest, "walk_queues"): after_lanes,
    (doubts, "run_early"): after_early,
    (doubts, "run_limbs"): after_limbs,
    (doubts.DoubtSettler, "_settle_exactly"): lambda _, __, tile, index: check(tile.queues[index]),
    (forest.Forest, "keep"): lambda _, own, *__: check_all(own.walks),
}


def watch(monkeypatch, routes):
    """Check the walks as each route returns. Gives the count of each one's hand-overs."""
    seen = Counter()
    for (owner, name), inspect in routes.items():

        def checked(*arguments, route=getattr(owner, name), key=(owner, name), inspect=inspect):  # noqa: B008
            result = route(*arguments)
            seen[key] += inspect(result, *arguments) is not False
            return result

        monkeypatch.setattr(owner, name, checked)
    return seen


def check_stored(extractor):
    engine = extractor._engine
    check(engine.walker.table[0], engine.walker.lattice.young)
    check_all(engine._forest.walks if engine._forest else [])


def feed_raggedly(extractor, samples, parts):
    for part in np.split(
        samples, np.sort(np.random.default_rng(0).integers(len(samples), size=parts))
    ):
        extractor.feed(part)
        extractor = pickle.loads(pickle.dumps(extractor))
        check_stored(extractor)


def with_bursts(p, count):
    bits = biased(p, count)
    for burst, start in enumerate(range(count // 3, count, count // 9)):
        bits[start : start + 8 + 9 * burst] = 1
    return bits


@EVERY_WIDTH
def test_plain_bits(monkeypatch):
    monkeypatch.setattr(stream, "WORTH_COMPILING", 0)
    seen = watch(monkeypatch, PLAIN)
    short = [biased(0.3, 200), np.repeat([0, 1] * 9, 64), np.repeat([0, 1, 0], 1500)]
    for bits in [*short, ending_in_bin(2000, 700, 1)]:
        feed_raggedly(eb.Extractor(), bits, 20)
        feed_raggedly(eb.Extractor(lattice="young"), ballot(bits), 20)
    for bits in with_bursts(0.05, 10**6), biased(0.5, 10**6), biased(0.00002, 10**6):
        feed_raggedly(eb.Extractor(), bits, 6)
    assert set(+seen) == set(PLAIN)


@EVERY_WIDTH
@pytest.mark.usefixtures("miniature")
def test_models(monkeypatch):
    monkeypatch.setattr(forest, "_RENEWED_FROM", 500)
    seen, dice = watch(monkeypatch, MODELS), np.random.default_rng(0).binomial(5, 0.3, 1500)
    for model, samples in [
        ({"order": 1}, with_bursts(0.1, 6000)),
        ({"symbols": 6, "restart": 700}, dice),
        ({"restart": 300}, np.repeat([0, 1] * 8, 150)),
        ({"restart": 10**6}, np.repeat([0, 1, 0], 1500)),
        ({"restart": 1500}, np.tile(ending_in_bin(1500, 600, 3), 2)),
        ({"channels": 2}, np.r_[[0] * 1400, [1] * 60, biased(0.1, 3000)]),
    ]:
        feed_raggedly(eb.Extractor(**model), samples, 4)
    assert set(+seen) == set(MODELS)


def test_released_pickles():
    pins = [
        json.loads(path.read_text()) for path in Path(__file__).parents[1].glob("release/*.json")
    ]
    assert len(pins) >= 2
    for record in (record for pin in pins for record in pin["streams"].values()):
        check_stored(pickle.loads(base64.b64decode(record["pickle"])))


def saved_in_format(version, n, t, roundings, error):
    """An extractor of order 1 whose context 0 has read so much, with x off by that share."""
    size = comb(n, t)
    length = size.bit_length() - 1
    walk = (n, t, length, size / 2**length * (1 + error), roundings)
    state = eb.Extractor(order=1).__getstate__() | {"version": version, "read": n + t + 2}
    nothing = b""
    if version == 1:
        state["walks"]["table"] = np.array([(*walk, 1, 0)], "<i8,<i8,<i8,<f8,<i8,<u8,<u8").tobytes()
        index = np.array([0, 1], "<i4").tobytes()
        state["router"] = {"index": index, "held": nothing, "context": nothing}
    else:
        state["forest"]["walks"] = np.array([(*walk, 1)], "<i8,<i8,<i8,<f8,<i8,<i4").tobytes()
    extractor = eb.Extractor.__new__(eb.Extractor)
    extractor.__setstate__(state)
    return extractor


@pytest.mark.parametrize(
    ("version", "n", "stored"),
    [
        (1, 8 * 10**8, 24 * 10**8),
        (1, 2**32 // 3 + 9, 2**32 + 26),  # In 32 bits, that would be a mere 26.
        (2, 8 * 10**8, 24 * 10**8 - 2**32),  # The same two, narrowed and then saved again.
        (2, 2**32 // 3 + 9, 26),
    ],
)
def test_more_roundings_than_a_queue_can_count(version, n, stored):
    extractor, exact = saved_in_format(version, n, 2, stored, 1e-7), saved_in_format(2, n, 2, 1, 0)
    check_stored(extractor)
    samples = biased(0.01, 2000)
    assert np.array_equal(extractor.feed(samples), exact.feed(samples))
    check_stored(extractor)


@pytest.mark.parametrize(
    ("field", "value", "fault"),
    [
        ("length", 2, "node"),
        ("x", 1.875 + 1e-12, "float"),
        ("roundings", -9, "float"),
        ("odd", 17, "residue"),
    ],
)
def test_the_check_notices(field, value, fault):
    walks = np.array([(10, 3, 6, 120 / 64, 2, 15, 3)], WALK)
    check(walks[0])
    walks[field] = value
    with pytest.raises(AssertionError, match=fault):
        check(walks[0])
