from collections import defaultdict
from math import factorial, prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ebitstream import InputError, rule
from ebitstream.lattice import PASCAL, START, YOUNG

BOTH = pytest.mark.parametrize("lattice", [PASCAL, YOUNG], ids=lambda lattice: lattice.name)


@pytest.mark.parametrize(
    ("lattice", "bits", "output", "node"),
    [
        (PASCAL, "01", "1", (2, 1, 1)),
        (PASCAL, "0011", "1", (4, 2, 1)),
        (PASCAL, "0110", "10", (4, 2, 2)),
        (PASCAL, "00010110111010011", "111011101001", (17, 9, 12)),
        (YOUNG, "0010110100", "110", (10, 4, 3)),
    ],
)
def test_known_values(lattice, bits, output, node):
    assert rule.run(map(int, bits), lattice) == (node, list(map(int, output)))


@BOTH
def test_sizes_add_up(lattice):
    for n in range(1, 40):
        for t in lattice.types(n):
            assert lattice.size(n, t) == lattice.size(n - 1, t) + lattice.size(n - 1, t - 1)


def test_young_sizes_follow_the_hook_length_formula():
    for n in range(30):
        for t in range(n // 2 + 1):
            hooks = [n - t - i + (i < t) for i in range(n - t)] + [t - i for i in range(t)]
            assert YOUNG.size(n, t) == factorial(n) // prod(hooks)
        assert YOUNG.size(n, n // 2 + 1) == 0


@BOTH
def test_each_node_emits_every_string_once(lattice):
    tapes = {START: [()]}
    for n in range(1, 15):
        following = defaultdict(list)
        for node, strings in tapes.items():
            for bit in (0, 1):
                if node.t + bit in lattice.types(n):
                    child, output = rule.step(node, bit, lattice)
                    following[child] += [(*string, *output) for string in strings]
        tapes = following
        assert sorted(tapes) == sorted(lattice.nodes(n))
        for node, strings in tapes.items():
            assert len(strings) == len(set(strings)) == 2**node.length
            assert {len(string) for string in strings} == {node.length}


@BOTH
@given(st.lists(st.integers(0, 1), max_size=150))
def test_unrun_inverts_run(lattice, wishes):
    bits = []
    for bit in wishes:
        bits.append(bit if sum(bits) + bit in lattice.types(len(bits) + 1) else 0)
    assert rule.unrun(*rule.run(bits, lattice), lattice) == bits


def test_a_path_cannot_leave_youngs_lattice():
    with pytest.raises(InputError, match="position 2"):
        rule.run([0, 1, 1], YOUNG)
