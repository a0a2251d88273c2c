"""From a capture, a file or pipe of samples, to checked bits: what the command does, from Python.

The options are the command's flags with underscores, such as ``column="adc"`` and ``low_bits=2``.
Where the command ends with status 2, these functions raise ``InputError``; for status 3 they raise
``SourceError``. They print nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ebitstream.capture.checking import Report, check_file
    from ebitstream.capture.extracting import Run, extract_file
    from ebitstream.capture.session import Progress, read_samples

__all__ = ["Progress", "Report", "Run", "check_file", "extract_file", "read_samples"]

# These load on first use, since every subcommand imports this package for its flags.
_HOMES = {
    "Progress": "session",
    "Report": "checking",
    "Run": "extracting",
    "check_file": "checking",
    "extract_file": "extracting",
    "read_samples": "session",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
