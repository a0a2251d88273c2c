"""A forest in plain bytes, which need no particular NumPy or CPU to read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.models.forest import Forest
from ebitstream.extraction.kernel.models.tile import QUEUE
from ebitstream.extraction.kernel.walk import WORN_OUT
from ebitstream.extraction.model import Model

# In pickles, for good. Forks and leaves are numbered as the router's docstring says.
_NODE = [("n", "<i8"), ("t", "<i8"), ("length", "<i8"), ("x", "<f8"), ("roundings", "<i8")]
_WALK = np.dtype([*_NODE, ("fork", "<i4")])
_FIRST_WALK = np.dtype([*_NODE, ("odd", "<u8"), ("twos", "<u8")])

_LONG = 1 << 29
"""Steps, from which a stored count of roundings is not believed. Format 1 could count more than a
queue's 32 bits hold, and a pickle in format 2 may have what was left of such a count."""


def saved(forest: Forest) -> dict[str, bytes]:
    context = forest.router.context
    channels = np.flatnonzero(context)
    return {
        "walks": _converted(forest.walks, _WALK).tobytes(),
        "held": forest.router.leaves_held().astype("<u4").tobytes(),
        "context": np.array([channels, context[channels]], "<i4").tobytes(),
    }


def load(forest: Forest, state: dict[str, bytes], read: int) -> None:
    forest.router.read = read
    stored = np.frombuffer(state["walks"], _WALK)
    walks = _converted(stored, QUEUE)
    walks["roundings"][(stored["roundings"] > WORN_OUT) | (stored["n"] >= _LONG)] = WORN_OUT
    forest.keep(walks, 0, len(walks))
    forest.router.hold(np.frombuffer(state["held"], "<u4"))
    channels, contexts = _pairs(state["context"])
    forest.router.context[channels] = contexts


def from_first_format(router: dict[str, bytes], table: bytes, model: Model) -> dict[str, bytes]:
    """What ``saved`` gives for a model's state in format 1.

    There a fork is named for the first symbol on its 1 side, and rows and symbols count from 1.
    """
    places, rows = _pairs(router["index"])
    walks = _converted(np.frombuffer(table, _FIRST_WALK)[rows - 1], _WALK)
    trees, names = divmod(places, model.symbols - 1)
    names, top = names + 1, 1 << model.digits
    lowest_one = names & -names  # The digit at which the fork decides.
    walks["fork"] = trees * (top - 1) + (top + names) // (2 * lowest_one)
    trees, symbols = _pairs(router["held"])
    held = (trees + 1) * top + symbols - 1
    return {**router, "walks": walks.tobytes(), "held": held.astype("<u4").tobytes()}


def _pairs(data: bytes) -> NDArray[np.int32]:
    """The places of a table that are in use, and their values."""
    return np.frombuffer(data, "<i4").reshape(2, -1)


def _converted(walks: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    result = np.zeros(len(walks), dtype)
    for name in {*(dtype.names or ())} & {*(walks.dtype.names or ())}:
        result[name] = walks[name]
    return result
