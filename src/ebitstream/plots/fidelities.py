"""The pictures of output fidelity: along the tape, and against the input's noise."""

from typing import TYPE_CHECKING

import numpy as np

from ebitstream.errors import InputError, shown, whole_number
from ebitstream.lattice import PROTOCOLS
from ebitstream.plots.figure import BLUE, GREEN, PROTOCOL_STYLES, RED, frame
from ebitstream.quantum import concentrate, schmidt_state
from ebitstream.quantum.concentration import concentrate_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {
    None: ("No herald", RED),
    "type": ("Type herald", BLUE),
    "memory": ("Memory herald", GREEN),
}
_LIKELY = 0.1
"""Rarer slots than this, relative to the first, have bands too wide to read."""
MAX_PAIRS = 8
"""The picture against noise takes 63 exact runs, which past this length take minutes."""


def fidelity_along_tape(
    ax: "Axes",
    state: object,
    pairs: int,
    protocol: str = "universal",
    *,
    samples: int | None = None,
    seed: int = 0,
) -> None:
    """Draw each slot's squared fidelity, with and without a herald, beside the input's.

    The arguments after ``ax`` are those of ``concentrate``. A band is two standard errors each
    way. Slots that are filled less than a tenth as often as the first are left out.
    """
    heralds = [*_STYLES][: 3 if protocol == "universal" else 2]
    runs = concentrate_each(state, pairs, protocol, heralds, samples, seed)
    for herald, run in runs.items():
        shown = range(0, run.slots, run.slots // 512 + 1)
        least = _LIKELY * run.pair(0).probability
        points = [
            (slot, pair.fidelity, 2 * pair.standard_error)
            for slot in shown
            if (pair := run.pair(slot)).fidelity is not None and pair.probability >= least
        ]
        slots, fidelities, bands = np.reshape(points, (-1, 3)).T
        label, colour = _STYLES[herald]
        label += f", passed by {run.herald_probability:.0%} of runs" if herald else ""
        ax.plot(slots, fidelities, ".-", color=colour, label=label)
        ax.fill_between(
            slots, fidelities - bands, fidelities + bands, color=colour, alpha=0.2, lw=0
        )
    ax.axhline(runs[None].input_fidelity, ls="--", color="black", lw=1, label="An input pair")
    frame(ax, "Slot of the output tape", "Squared fidelity")
    ax.set_title(f"{protocol.capitalize()} protocol, {runs[None].pairs:,} input pairs")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower left", frameon=False, fontsize=9)


def fidelity_against_noise(ax: "Axes", p: float, pairs: int) -> None:
    """Draw the first output pair's squared fidelity against white noise in the input.

    Each input is ``(1 - w) |psi><psi| + w I/4``, for w up to 0.2. Every point is simulated, and
    conditional on both parties filling the slot. The line to beat is an input pair's own fidelity
    with an EPR pair.

    Args:
        ax: Where to draw.
        p: One Schmidt weight of ``|psi>``, strictly between 0 and 1.
        pairs: The number of inputs N, from 3 to 8.
    """
    pairs = whole_number("pairs, for this picture,", pairs, 3, MAX_PAIRS)
    pure = schmidt_state(p)
    if p in (0, 1):
        raise InputError(
            f"at p = {shown(p)} there is no entanglement to concentrate; use another p"
        )
    noise = np.linspace(0, 0.2, 21)
    states = [pure.with_noise(w) for w in noise]
    given = [state.fidelity for state in states]
    ax.plot(noise, given, "--", color="black", linewidth=1, label="An input pair")
    for protocol in PROTOCOLS:
        runs = [concentrate(state, pairs, protocol) for state in states]
        fidelities = np.array([run.pair(0).fidelity for run in runs], dtype=float)
        label, colour = PROTOCOL_STYLES[protocol]
        ax.plot(noise, fidelities, color=colour, linewidth=2, label=label)
    frame(ax, "White noise w in each input pair", "Squared fidelity")
    title = f"First output pair's fidelity with |Φ⁺⟩ at p = {float(p):.12g}, N = {pairs}"
    ax.set(title=title, xlim=(0, noise[-1]))
    ax.locator_params(axis="x", nbins=4)
    ax.legend(loc="lower left", frameon=False, fontsize=9)
