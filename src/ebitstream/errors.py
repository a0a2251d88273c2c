"""The package's errors, and the argument checks that every layer shares."""

import math
import operator
import reprlib
from collections.abc import Collection
from importlib import import_module
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the cure."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message says what to install."""


def shown(value: object) -> str:
    """A user's value, shortened and escaped for an error message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length()} bits"
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):  # A NumPy scalar.
        value = value.item()
    return reprlib.repr(value)


def whole_number(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """``value`` as an ``int`` from ``low`` to ``high``, or an error that names the argument."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or number < low or (high is not None and number > high):
        span = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}; got {shown(value)}")
    return number


def real_or_nan(value: Any) -> float:
    """``value`` as a ``float``, or NaN if it is no real number. Text and truth values are not."""
    try:
        return math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def probability(name: str, value: Any) -> float:
    """``value`` as a ``float`` from 0 to 1, or an error that names the argument."""
    number = real_or_nan(value)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must be a number from 0 to 1; got {shown(value)}")
    return number


def true_or_false(name: str, value: object) -> bool:
    """``value`` as a ``bool``, or an error that names the argument. The text "no" is neither."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False; got {shown(value)}")
    return bool(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """``value`` if it is among ``choices``, or an error that lists them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {shown(value)}")
    return value


def optional_module(module: str, extra: str) -> ModuleType:
    """Import a module that only the given extra of this package installs."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise MissingExtraError(
            f"this needs {package}: run `pip install {package}`, "
            f"or install ebitstream with its [{extra}] extra"
        ) from error
