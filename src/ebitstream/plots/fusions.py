"""The paper's picture of a lattice, with its bins and fusions."""

from typing import TYPE_CHECKING, Any

from ebitstream import rule
from ebitstream.errors import optional_module, whole_number
from ebitstream.lattice import Lattice, Node, as_lattice
from ebitstream.plots.figure import BLUE, FAINT, GREY, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN = 8  # Past this the bins of a row overlap on the page.
_PITCH = 0.2
"""From one bin of a type to the next, where neighbouring types are 1 apart."""


def lattice_fusions(ax: "Axes", pairs: int = 5, *, lattice: str = "pascal") -> None:
    """Draw a lattice: each type's bins, the steps between them, and a dot for each fusion.

    Args:
        ax: Where to draw.
        pairs: The last row N, from 2 to 8.
        lattice: ``"pascal"`` or ``"young"``.
    """
    rows = whole_number("pairs, for this picture,", pairs, 2, MAX_DRAWN)
    grid = as_lattice(lattice)
    width = rows / 2 + 1 if grid.young else rows + 1
    font = min(10, 50 / max(width, rows))
    for n in range(rows + 1):
        for t in grid.types(n):
            _draw_type(ax, grid, n, t, font)
    _draw_steps(ax, grid, rows, font)
    name = "Young's lattice" if grid.young else "Pascal's triangle"
    left = -rows / 2 - 0.4
    ax.set(title=f"Bins and fusions on {name}", xlim=(left, left + width), xticks=[])
    ax.set(ylabel="Inputs read, N", ylim=(rows + 0.35, -0.35), yticks=range(rows + 1))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    line = optional_module("matplotlib.lines", "plot").Line2D
    key = [
        line([], [], color=GREY, linewidth=1, label="Read 0"),
        line([], [], color=BLUE, linewidth=1, linestyle="--", label="Read 1"),
        line([], [], color=RED, marker="o", ms=5, linestyle="", label="Fusion: one output"),
        line([], [], color="black", marker="$L$", mew=0, linestyle="", label="Bin of $2^L$ paths"),
        line([], [], color=GREY, marker="$3$", mew=0, linestyle="", label="Size of the type"),
    ]
    ax.legend(
        handles=key, loc="upper left" if grid.young else "upper right", frameon=False, fontsize=8
    )


def _x(grid: Lattice, node: Node) -> float:
    bins = grid.bins(node.n, node.t)
    return node.t - node.n / 2 + _PITCH * (bins.index(node.length) - (len(bins) - 1) / 2)


def _draw_type(ax: "Axes", grid: Lattice, n: int, t: int, font: float) -> None:
    circle = {"boxstyle": "circle,pad=0.18", "facecolor": "white", "linewidth": 0.8}
    bins = grid.bins(n, t)
    places = [_x(grid, Node(n, t, length)) for length in bins]
    if len(bins) > 1:
        band = [n] * len(bins)
        ax.plot(places, band, color=FAINT, linewidth=2.1 * font, solid_capstyle="round", zorder=1)
    for x, length in zip(places, bins, strict=True):
        ax.text(x, n, str(length), size=font, ha="center", va="center_baseline", bbox=circle)
    label: dict[str, Any] = {
        "textcoords": "offset points",
        "size": 0.85 * font,
        "color": GREY,
        "va": "center",
    }
    ax.annotate(str(grid.size(n, t)), (places[-1], n), (1.25 * font, 0), **label)


def _draw_steps(ax: "Axes", grid: Lattice, rows: int, font: float) -> None:
    """A step that writes j outputs joins a column of dots j places above the bin it ends in."""
    dots = set()
    for node in (node for n in range(rows) for node in grid.nodes(n)):
        for bit, colour, style in ((0, GREY, "-"), (1, BLUE, "--")):
            if node.t + bit in grid.types(node.n + 1):
                after, output = rule.step(node, bit, grid)
                x = _x(grid, after)
                y = after.n - (0.18 + 0.13 * len(output) if output else 0)
                ax.plot([_x(grid, node), x], [node.n, y], style, color=colour, linewidth=0.8)
                if output:
                    dots.add((x, y, after.n))
    for x, y, n in sorted(dots):
        ax.plot([x, x], [y, n], "-o", color=RED, linewidth=1.2, markevery=[0], ms=0.5 * font)
