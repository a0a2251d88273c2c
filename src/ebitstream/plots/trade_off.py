"""The picture of rate against fidelity, for every method that ``compare`` knows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ebitstream.plots.figure import BLUE, GREEN, GREY, ORANGE, RED, frame
from ebitstream.worth import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHOD_STYLES = {
    "nothing": ("black", "-", "*"),
    "procrustean": (GREEN, ":", "s"),
    "filters": (GREEN, "-", "o"),
    "dejmps": (ORANGE, "--", "s"),
    "filters-dejmps": (ORANGE, "-", "o"),
    "von-neumann": (GREY, "-", "o"),
    "known-basis": (BLUE, ":", "s"),
    "known-basis-type": (BLUE, "-", "o"),
    "universal": (RED, ":", "s"),
    "universal-type": (RED, "--", "^"),
    "universal-memory": (RED, "-", "o"),
}
"""Each method's colour, line and marker."""
_POINTS = 32
"""Enough for a smooth curve; each is a search of its own."""


def rate_against_fidelity(ax: "Axes", comparison: Comparison) -> None:
    """Draw the most pairs that each method gives at each target fidelity.

    The targets run from the input's fidelity to 1, and a curve ends where its method can do no
    better. Markers are the rows of ``comparison`` that reach its own target.
    """
    own, target = comparison.state.fidelity, comparison.target
    low = max(0.5, min(own, target, 0.999))
    spread = 1 - (1 - low) * np.linspace(0, 1, _POINTS)[:-1] ** 1.5
    targets = np.unique([low, *spread, max(low, target), max(low, own)])
    for name, curve in comparison.curves(targets).items():
        chosen = comparison.settings[name]
        colour, line, marker = METHOD_STYLES[name]
        rates = [setting.rate if setting.reaches else np.nan for setting in curve]
        row = [int(np.searchsorted(targets, target))] if chosen.reaches and target >= low else []
        for place in row:
            rates[place] = chosen.rate
        marks = [int(np.searchsorted(targets, own))] if name == "nothing" and own >= low else row
        style: dict[str, Any] = {"color": colour, "ls": line, "marker": marker, "markevery": marks}
        style["drawstyle"] = "default" if name == "filters" else "steps-pre"
        ax.plot(targets, rates, label=chosen.method.title, clip_on=False, **style)
    ax.axvline(target, color="black", lw=0.6, label="Target")
    ax.plot(
        1, comparison.hashing, "kD", fillstyle="none", clip_on=False, label="Hashing, endless N"
    )
    ax.plot(1, comparison.formation, "k_", ms=12, clip_on=False, label="Entanglement of formation")
    frame(ax, "Squared fidelity to be reached", "Pairs out for each pair in")
    ax.set(xlim=(low, 1), ylim=(0, 1.02), title="Each method at its best")
    ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), frameon=False, fontsize=9)
