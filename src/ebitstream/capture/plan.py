"""Everything that decides which bits an input gives, as keywords and as a command."""

import difflib
import numbers
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ebitstream.capture.options import ReadOptions, command_words
from ebitstream.errors import InputError, shown, true_or_false
from ebitstream.extraction.model import Model

_DEFAULTS = {field.name: field.default for field in fields(ReadOptions)}
_WRITTEN = {field.name for field in fields(ReadOptions) if field.type == str | None}
"""The options that are text on the command line, and may be numbers or lists in Python."""


@dataclass(frozen=True)
class Plan:
    """Fields of ``ReadOptions``, an order and a restart. What is absent or None was not given."""

    fields: Mapping[str, Any]
    order: int | None = None
    restart: int | None = None

    def __post_init__(self) -> None:
        Model(order=self.order or 0, restart=self.restart)  # Refuses what is out of range.

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Plan":
        """The plan that a caller's keywords describe. One that is None was not given."""
        known = [*_DEFAULTS, "order", "restart"]
        for name in options.keys() - known:
            close = difflib.get_close_matches(name, known, 1)
            cure = f"did you mean {close[0]}?" if close else f"the options are {', '.join(known)}"
            raise InputError(f"there is no option {shown(name)}; {cure}")
        given = {name: _as_typed(name, v) for name, v in options.items() if v is not None}
        if given.get("format") == "base64":  # What it holds has a format of its own.
            given["dump"] = given.pop("format")
        order, restart = given.pop("order", None), given.pop("restart", None)
        return cls(given, order, restart)

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self.fields)

    @property
    def model(self) -> Model:
        options = self.options
        return Model(options.alphabet, self.order or 0, options.streams, self.restart)

    def reading(self, **fields: Any) -> "Plan":
        """This plan with further fields."""
        return replace(self, fields={**self.fields, **fields})

    def under(self, model: Model) -> "Plan":
        """This plan with a model's order and restart, and its channels if they are more."""
        more = {"channels": model.channels} if model.channels > self.model.channels else {}
        return Plan({**self.fields, **more}, model.order, model.restart)

    def counted(self, symbols: int) -> int:
        """So many symbols as the user counts samples, for whom a wide reading is one."""
        return symbols // (self.options.hex_digits or 1)

    def keywords(self) -> dict[str, Any]:
        """The plan as keywords, without those that change nothing."""
        changed = {name: value for name, value in self.fields.items() if value != _DEFAULTS[name]}
        model = {"order": self.order, "restart": self.restart}
        return changed | {name: value for name, value in model.items() if value}

    def words(self) -> list[str]:
        """The plan as flags, without those that change nothing."""
        words = command_words(self.fields)
        words += ["--order", str(self.order)] if self.order else []
        return words + (["--restart", str(self.restart)] if self.restart else [])

    def __str__(self) -> str:
        return joined(self.words()) or "no options"

    def command(self, path: str | None, more: Sequence[str] = ()) -> str:
        """The ``extract`` command that follows this plan on a file, or on standard input."""
        names = [] if path is None else [os.path.join(".", path) if path[:1] == "-" else path]
        return joined(["ebitstream", "extract", *names, *self.words(), *more])


def joined(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """A command line, quoted so that this platform's shell gives the words back."""
    return " ".join(map(_for_cmd if windows else shlex.quote, words))


def _for_cmd(word: str) -> str:
    """One word for cmd.exe, which hands it to a program that follows the C runtime's rules."""
    if re.fullmatch(r"[\w@+:,./\\-]+", word):
        return word
    # Quotes do not keep cmd.exe from expanding %NAME%, so each % stands outside them, escaped.
    parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def _as_typed(name: str, value: Any) -> Any:
    """A keyword's value as the command line would have given it."""
    if name in _WRITTEN and not isinstance(value, str):
        parts = value if isinstance(value, Iterable) else [value]
        return ",".join(map(str, parts))
    if isinstance(_DEFAULTS.get(name), bool):
        return true_or_false(name, value)
    return int(value) if isinstance(value, numbers.Integral) and value is not True else value
