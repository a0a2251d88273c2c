"""What the pictures share: colours, a frame, and a safe way to write them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ebitstream.errors import InputError, optional_module, shown
from ebitstream.support.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE, GREEN, ORANGE, RED, PINK = "#0072B2", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
GREY, FAINT = "#707070", "#E6E6E6"
PROTOCOL_STYLES = {
    "universal": ("Streaming, universal", RED),
    "known-basis": ("Streaming, known basis", BLUE),
    "von-neumann": ("Von Neumann", GREY),
}

# Each format's metadata, less the date, so that the same picture gives the same file.
_METADATA = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def saving(path: str | os.PathLike[str]) -> Iterator["Figure"]:
    """Give an empty figure, and write it to ``path`` if the block ends without an error.

    The name's ending chooses the format: ``.png``, ``.pdf`` or ``.svg``. No window opens.
    """
    kind = Path(path).suffix[1:].lower()
    if kind not in _METADATA:
        raise InputError(f"a picture's name must end in .png, .pdf or .svg; got {shown(str(path))}")
    figure = optional_module("matplotlib.figure", "plot").Figure((7, 4.4), layout="constrained")
    with replacing(path) as stream:
        yield figure
        with optional_module("matplotlib", "plot").rc_context({"svg.hashsalt": "ebitstream"}):
            figure.savefig(stream, format=kind, dpi=140, metadata=_METADATA[kind])


def frame(ax: "Axes", xlabel: str, ylabel: str) -> None:
    """Label the axes, and keep everything that is not data faint."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT)
