"""Pictures of the yield."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ebitstream.analysis import baseline_yields, entropy, expected_yield
from ebitstream.analysis.baseline_means import MAX_CURVE
from ebitstream.analysis.protocols import exact_reach
from ebitstream.analysis.weights import Given, Weights, as_weights
from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES
from ebitstream.plots.figure import BLUE, GREEN, ORANGE, PINK, PROTOCOL_STYLES, frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BASELINE_STYLES = {
    "peres": ("Peres, depth 10 (does not stream)", GREEN),
    "growing-blocks": ("Blocks of 2, 4, 6, …", ORANGE),
    "fixed-blocks": ("Blocks of 16", PINK),
    "von-neumann": PROTOCOL_STYLES["von-neumann"],
}
_MOST_BARS = 100  # More would be too thin to tell apart, so they become one outline.
MOST_STEPS = 400  # About three pixels each.


def yield_against_inputs(ax: "Axes", p: Given, pairs: int, *, relative: bool = False) -> None:
    """Draw the mean yield against N, beside the Shannon bound N·E and the baselines.

    Args:
        ax: Where to draw.
        p: One Schmidt weight, or all of them. For qudits the one baseline is filtering.
        pairs: The largest N, from 2 to 10,000, or as far as a qudit's law is exact.
        relative: Draw the yield as a share of the bound, with N on a logarithmic scale.
    """
    p = as_weights(p)
    exact = exact_reach(p)
    pairs = whole_number("pairs, for this picture,", pairs, 2, exact or MAX_CURVE)
    if relative and not entropy(p):
        raise InputError(
            f"at {state_label(p)} the bound is 0, so it has no shares; use an entangled state"
        )
    n = np.arange(int(relative), pairs + 1)
    bound = n * entropy(p)
    unit = bound if relative else np.ones(len(n))
    ax.plot(n, bound / unit, "--", color="black", linewidth=1, label="Shannon bound N·E")
    points = 40 if exact else 150  # A qudit's mean takes longer.
    spaced = np.geomspace(1, pairs, points).round().astype(int)
    some = np.unique(np.r_[n[: points * 2 // 3], spaced]) - n[0]
    for protocol in reversed(PROTOCOL_LATTICES):
        label, colour = PROTOCOL_STYLES[protocol]
        means = np.array([expected_yield(p, each, protocol) for each in n[some]])
        ax.plot(n[some], means / unit[some], color=colour, linewidth=2.2, label=label, zorder=3)
    for baseline, (label, colour) in _BASELINE_STYLES.items() if len(p) == 2 else ():
        yields = baseline_yields(p, pairs, baseline)[n]
        ax.plot(n, yields / unit, color=colour, linewidth=1.1, label=label)
    if len(p) > 2:
        label = "Filtering each pair, in ebits (needs the state)"
        ax.plot(n, n * _filtered(p) / unit, color=PINK, linewidth=1.1, label=label)
    frame(ax, "Input pairs N", "Mean yield / N·E" if relative else "Mean yield (EPR pairs)")
    ax.set(title=f"Yield at {state_label(p)} (E = {entropy(p):.4g})", ylim=(0, None))
    if relative:
        ax.set(xscale="log", xlim=(1, pairs))
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.15),
            ncols=3 if len(p) == 2 else 2,
            frameon=False,
            fontsize=9,
        )
    else:
        ax.set(xlim=(0, pairs))
        ax.locator_params(axis="x", integer=True)
        ax.legend(loc="upper left", frameon=False, fontsize=9)


def yield_distribution(
    ax: "Axes",
    lengths: ArrayLike,
    probabilities: ArrayLike,
    *,
    bound: float | None = None,
    steps: int = MOST_STEPS,
) -> None:
    """Draw a distribution of the yield, with its mean.

    Tails too low to see are left off, and a very wide distribution is averaged into steps.

    Args:
        ax: Where to draw.
        lengths: Values of the yield.
        probabilities: The probability of each.
        bound: The Shannon bound N·E, to be marked if it lies near the distribution.
        steps: The most steps to draw. An estimated law looks best with few.
    """
    values, weights = np.asarray(lengths), np.asarray(probabilities, dtype=float)
    if values.dtype.kind not in "iu" or values.shape != weights.shape or not weights.sum() > 0:
        raise InputError("lengths must be whole numbers, each with one of the probabilities")
    mean = float(np.average(values, weights=weights))
    visible = weights > 1e-4 * weights.max()
    low = int(values[visible].min())
    span = int(values[visible].max()) - low + 1
    width = -(-span // whole_number("steps", steps, 1))
    heights = np.bincount((values[visible] - low) // width, weights[visible]) / width
    # Matplotlib cannot label ticks that differ only in their last few digits.
    origin = low - low % 10 ** len(str(span)) if low > 10**4 * span else 0
    edges = low - origin - 0.5 + width * np.arange(len(heights) + 1)
    if span <= min(_MOST_BARS, steps):
        ax.bar(edges[:-1] + 0.5, heights, color=BLUE)
    else:
        ax.stairs(heights, edges, fill=True, color=BLUE)
    ax.axvline(mean - origin, ymax=0.86, color=ORANGE, label=f"Mean {_rounded(mean)}")
    if bound is not None and bound < mean + 4 * span:
        label = f"Shannon bound {_rounded(bound)}"
        ax.axvline(
            bound - origin, ymax=0.86, color="black", linestyle="--", linewidth=1, label=label
        )
    frame(ax, f"Yield{f' − {origin:,}' if origin else ''} (EPR pairs)", "Probability")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=6)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(0, 1.22 * heights.max())
    ax.legend(loc="upper left", frameon=False, fontsize=9)


def _filtered(weights: Weights) -> float:
    """The mean ebits of the best filter on one pair, which leaves m equal weights for some m."""
    m = np.arange(1, len(weights) + 1)
    return float(-np.diff(sorted(weights, reverse=True), append=0) @ (m * np.log2(m)))


def state_label(weights: Weights) -> str:
    """A state, for a title."""
    if len(weights) == 2:
        return f"p = {weights[0]:.12g}"
    return "weights " + ", ".join(f"{weight:.3g}" for weight in weights)


def _rounded(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 else f"{value:.3g}"
