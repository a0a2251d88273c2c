"""The picture of rate against fidelity, for every family of methods that ``compare`` knows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ebitstream.plots.figure import BLUE, GREEN, GREY, ORANGE, PINK, RED, frame
from ebitstream.worth import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAMILY_STYLES = {
    "nothing": ("Nothing", "black", "-", "*"),
    "filters": ("Filters", GREEN, "-", "o"),
    "joint-filter": ("Joint filter", GREEN, ":", "s"),
    "dejmps": ("DEJMPS", ORANGE, "-", "o"),
    "parity": ("Parity check", PINK, "-", "o"),
    "code": ("[[n,n-2,2]] code", PINK, "--", "s"),
    "checks": ("Checks in turn", ORANGE, "--", "^"),
    "von-neumann": ("Von Neumann's round", GREY, "-", "o"),
    "known-basis": ("Streaming, known basis", BLUE, "-", "o"),
    "universal": ("Streaming, universal", RED, "-", "o"),
}
"""Each family's label, colour, line and marker."""
_POINTS = 32
"""Enough for a smooth curve; each is a search of its own."""


def rate_against_fidelity(ax: "Axes", comparison: Comparison) -> None:
    """Draw the most pairs that each family of methods gives at each target fidelity.

    The targets run from the input's fidelity to 1, and a curve ends where its family can do no
    better. Markers are the rows of ``comparison`` that reach its own target.
    """
    own, target = comparison.state.fidelity, comparison.target
    low = max(0.5, min(own, target, 0.999))
    spread = 1 - (1 - low) * np.linspace(0, 1, _POINTS)[:-1] ** 1.5
    targets = np.unique([low, *spread, max(low, target), max(low, own)])
    curves = comparison.curves(targets).values()
    for family, chosen in comparison.families.items():
        label, colour, line, marker = FAMILY_STYLES[family]
        members = [curve for curve in curves if curve[0].method.family == family]
        rates = np.max([[each.rate * each.reaches for each in curve] for curve in members], axis=0)
        row = [int(np.searchsorted(targets, target))] if chosen.reaches and target >= low else []
        rates[row] = chosen.rate
        rates = np.maximum.accumulate(rates[::-1])[::-1]  # What reaches a target reaches any lower.
        marks = [int(np.searchsorted(targets, own))] if family == "nothing" and own >= low else row
        style: dict[str, Any] = {"color": colour, "ls": line, "marker": marker, "markevery": marks}
        style["drawstyle"] = "default" if family in ("filters", "joint-filter") else "steps-pre"
        ax.plot(targets, np.where(rates, rates, np.nan), label=label, clip_on=False, **style)
    ax.axvline(target, color="black", lw=0.6, label="Target")
    ax.plot(
        1, comparison.hashing, "kD", fillstyle="none", clip_on=False, label="Hashing, endless N"
    )
    ax.plot(1, comparison.formation, "k_", ms=12, clip_on=False, label="Entanglement of formation")
    frame(ax, "Squared fidelity to be reached", "Pairs out for each pair in")
    ax.set(
        xlim=(low, 1),
        ylim=(0, 1.02),
        title="Each family at its best, with filters or a herald where they help",
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), frameon=False, fontsize=9)
