"""Streaming entanglement concentration and exact randomness extraction.

After Blume-Kohout, Croke and Gottesman, "Streaming universal distortion-free entanglement
concentration". The names below load on first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ebitstream.analysis import expected_yield
    from ebitstream.errors import InputError
    from ebitstream.extraction import Extractor, extract, restore
    from ebitstream.quantum import concentrate

__version__ = "0.2.0"
__all__ = ["Extractor", "InputError", "concentrate", "expected_yield", "extract", "restore"]

_HOMES = {
    "Extractor": "extraction",
    "InputError": "errors",
    "concentrate": "quantum",
    "expected_yield": "analysis",
    "extract": "extraction",
    "restore": "extraction",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ebitstream' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"ebitstream.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
