"""The kernel against Protocol 1 in big integers, through every route and fall-back."""

from collections import Counter
from fractions import Fraction
from math import perm

import mpmath
import numpy as np
import pytest
from extraction_reference import ballot, biased, ending_in_bin, protocol_one
from hypothesis import given
from hypothesis import strategies as st

import ebitstream as eb
from ebitstream import rule
from ebitstream.extraction.extractor import slow_steps
from ebitstream.extraction.kernel import walk
from ebitstream.extraction.kernel.exact import fallback, remainder_tree
from ebitstream.extraction.kernel.plain.leaps import rising
from ebitstream.extraction.kernel.plain.stream import run_packed
from ebitstream.extraction.kernel.walker import Walker
from ebitstream.lattice import PASCAL, YOUNG, Node
from ebitstream.support import sizes

BOTH = pytest.mark.parametrize("lattice", [PASCAL, YOUNG], ids=lambda lattice: lattice.name)


@pytest.fixture(autouse=True)
def fast_route_at_once(monkeypatch):
    monkeypatch.setattr("ebitstream.extraction.kernel.plain.stream.WORTH_COMPILING", 0)


def assert_exact(bits, lattice):
    bits = ballot(bits) if lattice.young else bits
    node, expected = protocol_one(bits, lattice)
    stream = eb.Extractor(lattice=lattice)
    assert stream.feed(bits).tolist() == expected
    assert stream.node == node
    if not lattice.young:
        simple = Walker(lattice)
        simple.run(bits)
        assert (simple.node(), simple.tape.peek().tolist()) == (node, expected)


@pytest.fixture
def fall_backs(monkeypatch):
    calls = Counter()

    def counted(name, function):
        def wrapper(*arguments):
            calls[name] += 1
            return function(*arguments)

        return wrapper

    for name in ("one_step", "deep_steps", "enclose"):
        monkeypatch.setattr(fallback, name, counted(name, getattr(fallback, name)))
    return calls


@BOTH
def test_the_long_reference_is_the_rule(lattice):
    bits = ballot(biased(0.4, 400))
    assert protocol_one(bits, lattice) == rule.run(bits, lattice)


@BOTH
def test_every_input_of_14_bits(lattice):
    paths = [((), Node(0, 0, 0), [])]
    for n in range(1, 15):
        paths = [
            ((*bits, bit), child, tape + output)
            for bits, node, tape in paths
            for bit in (0, 1)
            if node.t + bit in lattice.types(n)
            for child, output in [rule.step(node, bit, lattice)]
        ]
    for bits, node, tape in paths:
        walker = Walker(lattice)
        walker.run(np.array(bits))
        assert (walker.node(), walker.tape.peek().tolist()) == (node, tape)


@BOTH
@pytest.mark.parametrize("p", [0.0001, 0.001, 0.05, 0.3, 0.499, 0.5, 0.8, 0.99, 0.9999])
def test_long_streams(lattice, p):
    sparse = min(p, 1 - p) <= 0.001 and not (lattice.young and p > 0.5)
    assert_exact(biased(p, 300_000 if sparse else 40_000, seed=1), lattice)


DEGENERATE = {
    "zeros": np.zeros(40_000, int),
    "ones": np.ones(40_000, int),
    "first one": np.eye(1, 40_000, 1, int)[0],
    "middle one": np.eye(1, 40_000, 2**14 - 1, int)[0],
    "last one": np.eye(1, 40_000, 39_999, int)[0],
    "lone zero": 1 - np.eye(1, 40_000, 777, int)[0],
    "alternating": np.tile([0, 1], 20_000),
    "period three": np.tile([0, 0, 1], 12_000),
    "runs of 64": np.repeat(np.tile([0, 1], 300), 64),
    "runs of 3000": np.repeat(np.tile([0, 1], 6), 3000),
    "two runs": np.repeat([0, 1], 15_000),
    "two runs of odd sizes": np.repeat([0, 1], 2**14),
    "gets stuck": np.r_[biased(0.1, 20_000), np.ones(9000, int), biased(0.5, 9000)],
    "bursts": biased(0.01, 40_000) | (np.arange(40_000) % 5000 < 25),
}


@BOTH
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_inputs(lattice, name):
    assert_exact(DEGENERATE[name], lattice)


@BOTH
@pytest.mark.parametrize("rank", [0, 1, 5, 25, 30, 35, 100, 1500, -40, -25, -15, -1])
def test_inputs_that_end_in_a_chosen_bin(lattice, rank):
    assert_exact(ending_in_bin(5000, 1900, rank, lattice, seed=rank % 7), lattice)


@BOTH
@given(st.lists(st.tuples(st.sampled_from([0, 0.02, 0.5, 1]), st.integers(1, 400)), max_size=6))
def test_any_mix_of_regimes(lattice, regimes):
    parts = [biased(p, count, seed=count) for p, count in regimes]
    assert_exact(np.concatenate([np.zeros(0, np.uint8), *parts]), lattice)


@BOTH
def test_the_deepest_bins_need_no_fall_back(lattice, fall_backs):
    assert_exact(ending_in_bin(20_000, 9000, 2, lattice), lattice)
    assert not fall_backs


@BOTH
def test_deep_steps_are_settled_in_batches(lattice, fall_backs):
    assert_exact(DEGENERATE["two runs"], lattice)
    assert 0 < fall_backs["deep_steps"] < 100
    assert fall_backs["one_step"] < 100


def test_steps_in_middle_bins_are_counted():
    stream = eb.Extractor()
    stream.feed(biased(0.3, 200_000))
    assert slow_steps(stream) == 0
    stream.feed(np.ones(5000, np.uint8))
    before = slow_steps(stream)
    assert 4500 < before < 5000
    stream.feed([1])
    assert slow_steps(stream) == before + 1


def test_a_count_is_met_in_few_feeds_in_middle_bins():
    stream = eb.Extractor()
    stream.feed(np.r_[biased(0.3, 200_000), np.ones(6000, np.uint8)])
    wanted, feeds = 30_000, 0
    while wanted > 10_000:
        wanted -= len(stream.feed(np.ones(stream.surely_needed(wanted), np.uint8)))
        feeds += 1
    assert wanted > 0
    assert feeds < 100


@BOTH
def test_a_worn_float_is_renewed(lattice, fall_backs):
    bits = ballot(biased(0.3, 2000))
    walker = Walker(lattice)
    for chunk in np.split(bits, 10):
        walker.run(chunk)
        assert walker.table["roundings"] < 2000
        walker.table["roundings"] = walk.WORN_OUT
    assert walker.tape.peek().tolist() == protocol_one(bits, lattice)[1]
    assert not fall_backs["one_step"]


@BOTH
def test_a_float_renewed_below_the_residues_top_keeps_the_residue(lattice):
    """The step whose carry reaches that top needs both."""
    for seed in range(12):
        bits, walker = ballot(biased(0.3, 120, seed=seed)), Walker(lattice)
        for bit in bits[:, None]:
            walker.table["roundings"] = walk.WORN_OUT
            walker.run(bit)
        assert walker.tape.peek().tolist() == protocol_one(bits, lattice)[1]


@BOTH
def test_precision_rises_until_the_size_is_exact(lattice, fall_backs, monkeypatch):
    """With one spare bit, most steps need a second attempt, and low bins the whole integer."""
    monkeypatch.setattr(fallback, "_FIRST_SPARE", 1)
    nodes = [Node(900, 400, length) for length in lattice.bins(900, 400)[::4]]
    for node in nodes:
        for bit in (0, 1):
            output = rule.step(node, bit, lattice)[1]
            assert fallback.one_step(lattice, node, bit) == sum(
                digit << place for place, digit in enumerate([*output, 1])
            )
    assert fall_backs["enclose"] > 3 * len(nodes)


@BOTH
@pytest.mark.parametrize(("name", "value"), [("_SPARE", 13), ("_headroom", lambda span: 40)])
def test_deep_steps_stop_at_their_own_doubts(lattice, fall_backs, monkeypatch, name, value):
    monkeypatch.setattr(remainder_tree, name, value)
    assert_exact(np.repeat([0, 1], 1500), lattice)
    assert fall_backs["deep_steps"] > 50


def test_a_step_in_doubt_leaves_the_walk_untouched():
    """Here the doubt comes as the carry leaves the residue, and the step is tried twice."""
    walker = Walker(PASCAL)
    bits = DEGENERATE["runs of 64"].astype(np.uint8)
    tape = np.zeros(len(bits) + 1, np.int64)
    taken, end = walk.run_steps(walker.table, False, bits, tape, 0)
    before = walker.table.copy()
    assert taken < len(bits)
    assert walker.node().length < walk.RESIDUE_BITS
    assert walk.run_steps(walker.table, False, bits[taken:], tape, end) == (0, end)
    assert walker.table == before


def test_outputs_wider_than_a_word(monkeypatch):
    """A carry of 62 bits has odds of 2^-62, so the fall-back's answers are staged here."""
    answers = iter([[2**150 + 5, 0b110], [2**70 + 1, 0b11]])
    monkeypatch.setattr(fallback, "deep_steps", lambda *_: next(answers))
    walker = Walker(PASCAL)
    walker.table[0] = (10**5, 4 * 10**4, 100, np.inf, 0, 0, 0)
    walker.run(np.array([0, 1, 1, 0]))
    assert np.flatnonzero(walker.tape.peek()).tolist() == [0, 2, 151, 152, 222]
    assert walker.node() == (10**5 + 4, 4 * 10**4 + 2, 100 + 223)


@BOTH
def test_enclosures_hold_the_size(lattice):
    for n, t in [(0, 0), (64, 1), (200, 100), (5000, 7), (5000, 2000), (30_000, 15_000)]:
        size = lattice.size(n, t)
        top = size.bit_length()
        for shift in {0, top // 2, max(top - 70, 0), top, top + 9}:
            low, high = sizes.enclose(lattice, n, t, shift)
            assert low << shift <= size <= high << shift
            assert high - low <= (2 if shift else 0)


@pytest.mark.parametrize(
    "start", [0, 1000, 2**16 - 1, 2**16, 2**17, 2**22, 2**27, 10**9, 10**12, 2**51 - 5000]
)
@pytest.mark.parametrize("count", [0, 1, 7, 8, 63, 64, 65, 4999])
def test_rising_factorials_keep_their_bound(start, count):
    mantissa, exponent = rising(start, count)
    error = Fraction(mantissa) * 2**exponent / perm(start + count, count) - 1
    assert abs(error) <= Fraction(3 * count // 2 + 8, 2**53)


@BOTH
@pytest.mark.parametrize("ones", [3 * 10**11, 5 * 10**11 - 10**6, 10**8])
@pytest.mark.parametrize("rank", [0, 3, 12])
def test_steps_near_a_trillion_against_mpmath(lattice, ones, rank):
    """The sizes come from mpmath, which shares no code with FLINT, and the rule from `rule`."""
    n, t = 10**12, ones
    bits = biased(t / n if t > 10**9 else 0.002, 33_000 if rank == 0 else 600, seed=rank)
    with mpmath.workprec(600):

        def weight(n, t):
            return mpmath.mpf(n - 2 * t + 1) / (n - t + 1) if lattice.young else 1

        binomial = mpmath.binomial(n, t)
        top = int(mpmath.floor(mpmath.log(binomial * weight(n, t), 2)))
        digits = int(mpmath.ldexp(binomial * weight(n, t), 99 - top))
        length = [top - i for i in range(100) if digits >> 99 - i & 1][rank]
        walker = Walker(lattice)
        x = float(mpmath.ldexp(binomial * weight(n, t), -length))
        walker.table[0] = (n, t, length, x, 1, 0, 0)

        expected = []
        for bit in bits.tolist():
            other = binomial * (n - t) / (t + 1) if bit else binomial * t / (n - t + 1)
            parents = [binomial * weight(n, t), other * weight(n, t - 1 + 2 * bit)]
            parents = [int(mpmath.ldexp(size, 200 - length)) for size in parents]
            output = rule.fuse(parents[bit], parents[1 - bit], bit, 200)
            expected += output
            n, t, length, binomial = n + 1, t + bit, length + len(output), binomial + other

        if lattice.young:
            walker.run(bits)
        else:
            run_packed(walker, np.packbits(bits, bitorder="little"), len(bits), 1)
        assert walker.tape.peek().tolist() == expected
        assert walker.node() == (n, t, length)
        state = walker.table[0]
        error = state["x"] / mpmath.ldexp(binomial * weight(n, t), -length) - 1
        assert abs(error) <= walk.margin(state["roundings"])
