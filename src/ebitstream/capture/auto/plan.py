"""Everything that decides which bits an input gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ebitstream.capture.options import ReadOptions, command_words
from ebitstream.extraction.model import Model


@dataclass(frozen=True)
class Plan:
    """Fields of ``ReadOptions``, an order and a restart. What is absent or None was not given."""

    fields: Mapping[str, Any]
    order: int | None = None
    restart: int | None = None

    def __post_init__(self) -> None:
        Model(order=self.order or 0, restart=self.restart)  # Refuses what is out of range.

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

    def words(self) -> list[str]:
        """The plan as flags, without those that change nothing."""
        words = command_words(self.fields)
        words += ["--order", str(self.order)] if self.order else []
        return words + (["--restart", str(self.restart)] if self.restart else [])
