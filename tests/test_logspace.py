import ast
import inspect
import sys

import pytest

from ebitstream import logspace
from ebitstream.errors import InputError
from ebitstream.lattice import PASCAL, YOUNG, Lattice
from ebitstream.logspace import size_bit

each_lattice = pytest.mark.parametrize("lattice", [PASCAL, YOUNG], ids=lambda each: each.name)


@each_lattice
@pytest.mark.parametrize("n", range(17))
def test_every_bit_of_every_size(n, lattice):
    for t in range(n + 2):
        bits = [size_bit(n, t, length, lattice=lattice) for length in range(n + 2)]
        assert bits == [lattice.size(n, t) >> length & 1 for length in range(n + 2)]


class Meter(ast.NodeTransformer):
    """Runs a module's source with every computed value, however brief, passed through `see`."""

    def __init__(self, source):
        self.widest = self.most_held = 0
        self.kinds = set()
        tree = ast.parse(source)
        for function in tree.body:
            if isinstance(function, ast.FunctionDef):
                function.body = [self.visit(statement) for statement in function.body]
        self.names = {"see": self.see}
        exec(compile(ast.fix_missing_locations(tree), "<metered>", "exec"), self.names)

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.BinOp | ast.Call):
            return ast.Call(ast.Name("see", ast.Load()), [node], [])
        return node

    def see(self, value):
        held, frame = [value], sys._getframe(1)
        while frame.f_globals is self.names:
            held += frame.f_locals.values()
            frame = frame.f_back
        self.most_held = max(self.most_held, len(held))
        self.kinds.update(map(type, held))
        self.widest = max([self.widest, *(x.bit_length() for x in held if type(x) is int)])
        return value


@each_lattice
def test_it_holds_a_fixed_number_of_short_integers(lattice):
    held = set()
    for n, length in [(4, 1), (8, 6), (16, 3), (32, 1), (62, 0)]:
        meter = Meter(inspect.getsource(logspace))
        bit = meter.names["size_bit"](n, n // 2, length, lattice=lattice)
        assert bit == lattice.size(n, n // 2) >> length & 1
        assert meter.widest <= 4 * (n + 1).bit_length() + 2
        assert meter.kinds <= {int, bool, range, type(reversed(range(0))), Lattice}
        held.add(meter.most_held)
    assert max(held) <= 32
    assert len(held) == 1


def test_the_meter_sees_a_big_integer_that_is_never_named():
    meter = Meter("from math import comb\ndef bit(n): return comb(n, n // 2) & 1")
    meter.names["bit"](62)
    assert meter.widest == 59


@pytest.mark.parametrize("arguments", [(65, 1, 0), (4, -1, 0), (4, 2, -1), (4.0, 2, 1)])
def test_refusals(arguments):
    with pytest.raises(InputError, match="whole number"):
        size_bit(*arguments)
