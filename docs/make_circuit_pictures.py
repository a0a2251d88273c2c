"""Remake the two pictures of how-to/circuits.md, in about a minute of CPU time."""

import math
from pathlib import Path

import numpy as np

from ebitstream import analysis, circuits, plots
from ebitstream.circuits.tables.steps import register_sizes
from ebitstream.plots.figure import BLUE, GREEN, GREY, ORANGE, RED, frame

IMAGES = Path(__file__).parent / "images"
PROTOCOL = "known-basis"
SIZES = [16, 32, 64, 128, 256, 512, 1024, 2048, 4096]
WANTED = 8
BESIDE = {"textcoords": "offset points", "va": "center"}
POINTER = {"arrowprops": {"arrowstyle": "-", "linewidth": 0.6}}


def width(ax):
    def curve(sizes, qubits, label, colour, style="-"):
        ax.plot(sizes, qubits, style, color=colour, marker="o", markersize=3)
        ax.annotate(label, (sizes[-1], qubits[-1]), (6, 0), color=colour, **BESIDE)

    curve(SIZES, [sum(register_sizes(n, PROTOCOL).values()) for n in SIZES], "flat tape", GREY)
    for p, colour in (0.8, RED), (0.6, ORANGE), (0.5, BLUE):
        qubits = [circuits.rolling(n, PROTOCOL, p=p).qubits for n in SIZES]
        curve(SIZES, qubits, f"rolling, p = {p}", colour)
    qubits = [circuits.on_demand(WANTED, PROTOCOL, budget=n).qubits for n in SIZES[:-1]]
    curve(SIZES[:-1], qubits, f"on demand, {WANTED} pairs in all", GREEN, "--")
    ax.plot(1024, 30, "k*", markersize=9)
    ax.annotate("the paper's kilobit", (1024, 30), (0, -30), ha="center", **BESIDE, **POINTER)
    ax.set(xscale="log", yscale="log", xlim=(13, 24_000), ylim=(11, 6000))
    ax.set_xticks(SIZES[::2], [f"{n:,}" for n in SIZES[::2]])
    ax.set_yticks(ticks := [30, 100, 300, 1000, 3000], [f"{n:,}" for n in ticks])
    ax.minorticks_off()
    ax.set_title("Every qubit of one party (known basis; rolling at risk 0.01)")
    frame(ax, "Inputs, N", "Qubits")


def handed_out(ax, pairs=256, p=0.6):
    steps, entropy = np.arange(pairs + 1), -p * math.log2(p) - (1 - p) * math.log2(1 - p)
    ax.plot(steps, entropy * steps, ":", color="black", label="the entanglement read, N·E")
    machine = circuits.rolling(pairs, PROTOCOL, p=p)
    left = np.searchsorted(machine.departures, steps, "right")
    label = f"rolling at risk 0.01: {machine.qubits} qubits"
    ax.step(steps, left, where="post", color=ORANGE, label=label)
    wait = analysis.expected_wait(p, WANTED, PROTOCOL)
    qubits = circuits.on_demand(WANTED, PROTOCOL, budget=63).qubits
    label = f"on demand, {WANTED} at a time, at the mean wait: {qubits} qubits"
    ax.step(steps, WANTED * (steps // wait), where="post", color=GREEN, label=label)
    mean = analysis.expected_yield(p, pairs, PROTOCOL)
    label = f"flat tape, on average: {circuits.cost(pairs, PROTOCOL).qubits} qubits"
    ax.plot([0, pairs, pairs], [0, 0, mean], color=GREY, label=label)
    ax.set_title(f"When the pairs leave (known basis, p = {p})")
    ax.legend(frameon=False, loc="upper left")
    frame(ax, "Inputs read", "Pairs handed out")


if __name__ == "__main__":
    for name, draw in ("width", width), ("handed-out", handed_out):
        with plots.saving(IMAGES / f"{name}.png") as figure:
            draw(figure.subplots())
