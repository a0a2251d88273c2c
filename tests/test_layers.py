"""Imports run one way."""

import ast
import subprocess
import sys
from pathlib import Path

import ebitstream

PACKAGE = Path(ebitstream.__file__).parent
LAYERS = [
    "__version__",
    "errors",
    "lattice",
    "rule",
    "support",
    "logspace",
    "extraction",
    "health",
    "capture",
    "analysis",
    "quantum",
    "files",
    "circuits",
    "worth",
    "plots",
    "claims",
    "cli",
    "__main__",
    "__init__",
]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def test_each_layer_imports_only_from_those_before_it():
    backwards = [
        (path.name, name)
        for path in PACKAGE.rglob("*.py")
        for name in imported_names(path)
        if name.startswith("ebitstream.")
        and LAYERS.index(name.split(".")[1])
        > LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert backwards == []


def test_no_public_module_loads_a_heavy_library():
    modules = "cli.main, health, capture, circuits, plots, claims, worth, quantum.schur"
    imports = "; ".join(f"import ebitstream.{name}" for name in modules.split(", "))
    code = f"import sys; {imports}; print(*{{'numba', 'qiskit', 'matplotlib'}} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()
