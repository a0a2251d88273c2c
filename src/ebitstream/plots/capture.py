"""A capture at a glance: its values, its mean over time, its correlations and its spectrum."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.plots.figure import BLUE, GREEN, GREY, RED, frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ebitstream.capture import Report
    from ebitstream.capture.overview import Overview

Floats = NDArray[np.float64]

_BARS = 128  # About three dots wide each.
_TRACED = 200  # Readings that can still be told apart in the trace.
_LAGS = 100  # The checks look further; the figures name the strongest lag up to 4,096.
_SEGMENT = 2048  # A million readings give each of 1,024 frequencies to within 5%.
_CHANCE = 3  # Standard deviations: about one point in a panel falls outside by chance.
_LINE = 112  # The characters of the verdict that fit across the figure.


def capture_at_a_glance(figure: "Figure", report: "Report") -> None:
    """Draw what ``capture.check_file`` saw, under its verdict, on an empty figure.

    The panels show the whole readings, before any high bits are dropped. Grey bands show how far
    independent readings would stray by chance.
    """
    overview = report.overview
    shots = overview.shots.astype(float)
    what = "difference" if overview.differences else "reading"
    unit = "shot" if shots.shape[1] > 1 else "reading"
    figure.set_size_inches(10, 7.5)
    panels = figure.subplot_mosaic("TV\nMM\nCS")
    _verdict(figure, report)
    _trace(panels["T"], shots, what, unit)
    _values(panels["V"], shots, what)
    centred = shots - shots.mean(axis=0) if len(shots) else shots
    _mean(panels["M"], overview, centred, what, unit)
    if centred.any():
        _correlations(panels["C"], centred)
        _spectrum(panels["S"], centred, unit)
        return
    for ax in panels["C"], panels["S"]:
        ax.set_axis_off()
        ax.text(0.5, 0.5, f"the {what}s never change", ha="center", color=GREY)


def _verdict(figure: "Figure", report: "Report") -> None:
    verdict, colour = "Passed, which does not prove that the source fits the model", GREEN
    if report.verdict == "too short":
        verdict, colour = "Too short to judge", GREY
    elif report.verdict == "unreadable" and report.command:
        verdict, colour = "Needs options", GREY
    elif report.message:
        verdict, colour = f"Failed: {report.message}", RED
    advice = f"No options passed: {report.evidence}"
    if report.recommended_flags is not None:
        flags = " ".join(report.recommended_flags) or "no options"
        advice = f"With {flags}, {report.evidence}"
    lines = [textwrap.fill(line, _LINE, max_lines=3) for line in (verdict, advice)]
    style: dict[str, Any] = {"ha": "left", "fontsize": 11, "parse_math": False}
    figure.suptitle("\n".join(lines), x=0.01, color=colour, **style)


def _trace(ax: "Axes", shots: Floats, what: str, unit: str) -> None:
    ax.plot(shots[:_TRACED, 0], color=BLUE, linewidth=0.8, marker=".", markersize=3)
    ax.set_title("The start" + (" of the first channel" if unit == "shot" else ""), loc="left")
    frame(ax, f"{unit} number", what)


def _values(ax: "Axes", shots: Floats, what: str) -> None:
    low, high = (shots.min(), shots.max()) if len(shots) else (0, 1)
    width = np.ceil((high - low + 1) / _BARS)  # Whole, or the bars would show a false ripple.
    counts = np.bincount(((shots.ravel() - low) // width).astype(int), minlength=1)
    places = low + width * np.arange(len(counts)) + (width - 1) / 2
    ax.bar(
        places, counts / max(shots.size, 1), width * (0.8 if len(counts) < 40 else 1), color=BLUE
    )
    ax.locator_params("x", integer=True)
    ax.set_title("Values", loc="left")
    frame(ax, what, "share")


def _mean(ax: "Axes", overview: "Overview", centred: Floats, what: str, unit: str) -> None:
    means, block = overview.means, overview.block
    if len(means):
        error = _CHANCE * centred.std() / (block * centred.shape[1]) ** 0.5
        _band(ax, means.mean(), error)
        ax.plot(block * (np.arange(len(means)) + 0.5), means, color=BLUE, linewidth=1)
    bits = len(centred) and overview.shots.min() == 0 and overview.shots.max() == 1
    ax.set_title(f"{'Bias' if bits else 'Mean'} over time, in blocks of {block:,}", loc="left")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.margins(x=0)
    frame(ax, f"{unit} number", "share of ones" if bits else f"mean {what}")


def _correlations(ax: "Axes", centred: Floats) -> None:
    series = centred.ravel()
    lags = np.arange(1, min(_LAGS, len(series) // 2) + 1)
    found = [series[lag:] @ series[:-lag] / (series @ series) for lag in lags]
    _band(ax, 0, _CHANCE / len(series) ** 0.5)
    ax.vlines(lags, 0, found, color=BLUE, linewidth=1.5)
    ax.set_title("Correlation", loc="left")
    frame(ax, "lag, in readings", "correlation")


def _spectrum(ax: "Axes", centred: Floats, unit: str) -> None:
    """Welch's estimate without overlap, over all channels, scaled so that white noise is 1."""
    length = min(_SEGMENT, max(len(centred) // 8, min(len(centred), 16)))
    segments = centred[: len(centred) // length * length].T.reshape(-1, length)
    window = np.blackman(length + 2)[1:-1]  # Low side lobes, to show a floor under a strong tone.
    power = (np.abs(np.fft.rfft(segments * window)) ** 2).mean(axis=0)
    power /= centred.var() * (window @ window)
    ax.semilogy(np.fft.rfftfreq(length), np.maximum(power, 1e-15), color=BLUE, linewidth=0.8)
    error = np.exp(_CHANCE / len(segments) ** 0.5)
    ax.axhspan(1 / error, error, color=GREY, alpha=0.2, linewidth=0)
    low, high = ax.get_ylim()
    ax.set(xlim=(-0.005, 0.5), ylim=(min(low, 0.09), max(high, 11)))
    ax.set_title("Spectrum", loc="left")
    frame(ax, f"cycles a {unit}", "power (white noise is 1)")


def _band(ax: "Axes", centre: float, error: float) -> None:
    ax.axhspan(centre - error, centre + error, color=GREY, alpha=0.2, linewidth=0)
