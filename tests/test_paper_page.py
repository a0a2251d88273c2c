"""Whatever docs/reference/paper.md names must exist."""

import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "reference" / "paper.md").read_text("utf-8")
CODE = re.compile(r"`(ebitstream(?:\.\w+)+)`")
TEST = re.compile(r"`(tests/[\w/]+\.py)::(\w+)`")


def test_the_named_code_exists():
    names = CODE.findall(PAGE)
    assert names
    assert all(pkgutil.resolve_name(name) for name in names)


def test_the_named_tests_exist():
    tests = TEST.findall(PAGE)
    assert len(tests) == PAGE.count("`tests/")
    sources = {path: (ROOT / path).read_text("utf-8") for path, _ in tests}
    assert [(path, name) for path, name in tests if f"\ndef {name}(" not in sources[path]] == []


def test_every_theorem_and_protocol_has_code_and_a_test():
    rows = [line for line in PAGE.splitlines() if CODE.search(line) and TEST.search(line)]
    found = {name for row in rows for name in re.findall(r"^\| ((?:Theorem|Protocol) \d)", row)}
    assert found == {*(f"Theorem {n}" for n in (1, 2, 3, 4)), "Protocol 1", "Protocol 2"}
