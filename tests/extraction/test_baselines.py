from collections import Counter, defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ebitstream import rule
from ebitstream.errors import InputError
from ebitstream.extraction.baselines import (
    elias_block,
    fixed_blocks,
    growing_blocks,
    peres,
    von_neumann,
)
from ebitstream.lattice import PASCAL, YOUNG

METHODS = {
    "von_neumann": von_neumann,
    "peres": peres,
    "elias_block": elias_block,
    "fixed_blocks": lambda bits: fixed_blocks(bits, 3),
    "growing_blocks": growing_blocks,
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
bit_lists = st.lists(st.integers(0, 1), max_size=80)


def paths(n, lattice):
    for bits in product((0, 1), repeat=n):
        if lattice is PASCAL or all(2 * sum(bits[:k]) <= k for k in range(n + 1)):
            yield list(bits)


def listed_peres(bits, depth):
    pairs = list(zip(bits[::2], bits[1::2], strict=False))
    if not pairs or not depth:
        return []
    return (
        [a for a, b in pairs if a != b]
        + listed_peres([a ^ b for a, b in pairs], depth - 1)
        + listed_peres([a for a, b in pairs if a == b], depth - 1)
    )


def test_von_neumann_reports_the_first_bit_of_an_unequal_pair():
    assert von_neumann([0, 1, 0, 0, 1, 0, 1, 1, 1]).tolist() == [0, 1]


@given(bit_lists, st.integers(1, 8))
def test_peres_matches_its_definition(bits, depth):
    assert peres(bits, depth).tolist() == listed_peres(bits, depth)
    assert von_neumann(bits).tolist() == listed_peres(bits, 1)


@each_method
def test_outputs_of_one_length_are_equally_likely_within_a_type(method):
    counts = defaultdict(Counter)
    for bits in paths(10, PASCAL):
        output = tuple(method(bits))
        counts[sum(bits), len(output)][output] += 1
    assert max(length for _, length in counts) >= 3
    for (_, length), outputs in counts.items():
        assert len(outputs) == 2**length
        assert len(set(outputs.values())) == 1


@pytest.mark.parametrize("lattice", [PASCAL, YOUNG], ids=lambda lattice: lattice.name)
@pytest.mark.parametrize("n", range(11))
def test_streaming_and_block_give_each_type_the_same_outputs(n, lattice):
    block = [(sum(bits), elias_block(bits, lattice=lattice).tolist()) for bits in paths(n, lattice)]
    streamed = [(sum(bits), rule.run(bits, lattice)[1]) for bits in paths(n, lattice)]
    assert sorted(block) == sorted(streamed)


def test_ranks_fill_the_largest_bin_first():
    blocks = ["1100", "1010", "0110", "1001", "0101", "0011"]
    outputs = ["".join(map(str, elias_block(list(map(int, block))))) for block in blocks]
    assert outputs == ["00", "01", "10", "11", "0", "1"]


@given(bit_lists)
def test_blocks_are_cut_as_described(bits):
    def joined(cuts):
        return [b for i, j in cuts if j <= len(bits) for b in elias_block(bits[i:j])]

    assert fixed_blocks(bits, 7).tolist() == joined((i, i + 7) for i in range(0, 80, 7))
    assert growing_blocks(bits).tolist() == joined((k * k - k, k * k + k) for k in range(1, 10))


@each_method
def test_inputs_are_checked_and_outputs_are_bytes(method):
    assert method([]).dtype == method(np.array([True, False] * 3)).dtype == np.uint8
    with pytest.raises(InputError, match="position 1"):
        method([0, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: peres([0, 1], 0), "depth"),
        (lambda: von_neumann([[0, 1], [0, 1]]), "2 channels"),
        (lambda: fixed_blocks([0, 1], 0), "size"),
        (lambda: elias_block(np.zeros(100_001, np.uint8)), "at most 100,000"),
        (lambda: elias_block([0, 1, 1], lattice="young"), "position 2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
