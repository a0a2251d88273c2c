"""Habits of the source that ruff has no rule for."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import ebitstream

PACKAGE = Path(ebitstream.__file__).parent
BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.LShift, ast.RShift)


def sources(folder="."):
    for path in sorted((PACKAGE / folder).rglob("*.py")):
        yield path.relative_to(PACKAGE).as_posix(), path.read_text("utf-8")


def found(fault, folder="."):
    return [f"{name}:{line}" for name, text in sources(folder) for line in fault(text)]


def bare_mixed_operators(text):
    """Lines on which a bit operator meets another operator with no parentheses between them."""
    for outer in ast.walk(ast.parse(text)):
        if not isinstance(outer, ast.BinOp):
            continue
        # Parentheses leave no node, but they keep an operand from its expression's edge.
        for inner, edge in [(outer.left, ""), (outer.right, "end_")]:
            if not isinstance(inner, ast.BinOp) or type(inner.op) is type(outer.op):
                continue
            place = edge + "lineno", edge + "col_offset"
            bare = all(getattr(inner, each) == getattr(outer, each) for each in place)
            if bare and (isinstance(inner.op, BITWISE) or isinstance(outer.op, BITWISE)):
                yield inner.lineno


def is_number(node):
    if isinstance(node, ast.BinOp):
        return is_number(node.left) and is_number(node.right)
    if isinstance(node, ast.UnaryOp):
        return is_number(node.operand)
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def numbers_without_a_reason(text):
    """Lines that name a number, with no comment on or above them and no docstring below."""
    lines = ["", *text.splitlines(), ""]
    for node in ast.parse(text).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and is_number(node.value):
            above, own, below = lines[node.lineno - 1 : node.lineno + 2]
            if not (above.startswith("#") or "#" in own or below.startswith('"""')):
                yield node.lineno


def private_names(text):
    """Lines that import a private name, or read one from anything but ``self``."""
    for node in ast.walk(ast.parse(text)):
        names = []
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ebitstream"):
            names = [*node.module.split("."), *(alias.name for alias in node.names)]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "os"):
            names = [node.attr]
        # A named tuple's methods are public, despite their underscores.
        if any(re.match(r"_(?!_|asdict|replace|fields)", name) for name in names):
            yield node.lineno


def test_the_searches_find_what_they_are_for():
    mixed = "a & b >> 1\n(a & b) >> 1\na | b | c\n1 << n - 1\n1 << (n - 1)\na + b * c\n"
    assert sorted(bare_mixed_operators(mixed)) == [1, 4]
    numbers = 'A = 1 << 4\nB = 2  # Why.\n# Why.\nC = 3\nD = 4\n"""Why."""\nE = -0.5\n'
    assert list(numbers_without_a_reason(numbers)) == [1, 7]
    private = "from ebitstream._a import b\nself._c\nd._engine\ne._asdict()\n"
    assert sorted(private_names(private)) == [1, 3]


def test_bit_operators_are_parenthesised_where_they_mix():
    assert found(bare_mixed_operators) == []


def test_every_named_number_gives_its_reason():
    assert found(numbers_without_a_reason) == []


def test_the_command_uses_no_private_name_of_the_library():
    assert found(private_names, "cli") == []


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for name, text in sources():
        for node in ast.parse(text).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
