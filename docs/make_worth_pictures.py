"""Remake the four pictures of tutorials/concentration.md, in about six minutes of CPU time.

Name some of tape, trade-off, winners and hardware to make only those.
"""

import sys
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from ebitstream import plots
from ebitstream.plots.figure import BLUE, GREEN, RED, frame
from ebitstream.plots.trade_off import FAMILY_STYLES
from ebitstream.quantum import schmidt_state
from ebitstream.worth import compare, runs
from ebitstream.worth.methods import STREAMING, Machine
from ebitstream.worth.streaming import at_target

IMAGES = Path(__file__).parent / "images"
NOISY = schmidt_state(0.8).with_noise(0.02)

WEIGHTS = [0.5, 0.7, 0.8, 0.95]
NOISES = [0, 0.002, 0.01, 0.03, 0.1]
TARGETS = [0.95, 0.99]

HARDWARE_TARGET = 0.99
HARDWARE_WEIGHTS = {0.7: GREEN, 0.8: BLUE, 0.95: RED}
LENGTHS = [7, 12, 16, 24, 32, 48, 64]
GATE_ERRORS = np.logspace(-9, -5, 81)
MEMORY_ERRORS = np.logspace(-5, -3, 9)


def tape(figure):
    plots.fidelity_along_tape(figure.subplots(), NOISY, 64, samples=2000)


def trade_off(figure):
    figure.set_size_inches(9, 4.8)
    plots.rate_against_fidelity(figure.subplots(), compare(NOISY))


def cell(ax, x, y, family, text):
    colour = to_rgba(FAMILY_STYLES[family][1], 0.12 if family == "nothing" else 0.4)
    ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=colour, ec="white", lw=2))
    ax.text(x, y, text, ha="center", va="center", fontsize=8.5)


def winner(result, best, allowed):
    """The cell's family and text. A doubt counts only if another family might win."""
    rivals = (each for each in result.settings.values() if each.method.knows in allowed)
    close = any(
        each.possible_rate > best.sure_rate and each.method.family != best.method.family
        for each in rivals
    )
    title = textwrap.fill(best.method.title, 14) + "?" * close
    return best.method.family, f"{title}\n{best.rate:.2f}"


def winners(figure):
    figure.set_size_inches(10.5, 8.6)
    for (above, below), target in zip(figure.subplots(2, 2).T, TARGETS, strict=True):
        for x, y in np.ndindex(len(WEIGHTS), len(NOISES)):
            state = schmidt_state(WEIGHTS[x]).with_noise(NOISES[y])
            if state.fidelity >= target:
                for ax in above, below:
                    cell(ax, x, y, "nothing", "Nothing")
                continue
            result = compare(state, target, longest=32)
            cell(above, x, y, *winner(result, result.best, ("state", "basis", "nothing")))
            family, text = winner(result, result.best_without_weights, ("basis", "nothing"))
            blind = result.best_without_knowledge
            cell(below, x, y, family, f"{text} ({blind.rate if blind else 0:.2f})")
        for ax, who in (above, "the state is known"), (below, "only a basis is known"):
            ax.set_xticks(range(len(WEIGHTS)), map(str, WEIGHTS))
            ax.set_yticks(range(len(NOISES)), map(str, NOISES))
            ax.set(xlim=(-0.5, len(WEIGHTS) - 0.5), ylim=(-0.5, len(NOISES) - 0.5), frame_on=False)
            ax.set(xlabel="Schmidt weight p", ylabel="White noise")
            ax.set_title(f"To reach {target}, if {who}")
    figure.supxlabel(
        "The best of the methods tried, and its pairs out for each pair in. In brackets, the most "
        "with nothing known. ? is too close to call.",
        fontsize=9,
    )


def sure_rates(state, least):
    """The known-basis protocol's best lower bound, as [memory error, gate error].

    A length is given up once it falls below the ``least`` rate that matters.
    """
    method, rates = STREAMING["known-basis"][None], np.zeros((len(MEMORY_ERRORS), len(GATE_ERRORS)))
    for length in LENGTHS:
        samples = 6000 if length > 8 else None
        for row, memory_error in zip(rates, MEMORY_ERRORS, strict=True):
            machine = Machine(memory_error=memory_error)
            run = runs.simulate(state, length, "known-basis", [None], machine, samples=samples)[
                None
            ]
            for k, gate_error in enumerate(GATE_ERRORS):
                clean = runs.faultless("known-basis", length, Machine(gate_error))
                slots = {n: runs.scored(pair, clean) for n, pair in run.slots.items()}
                rate = at_target(method, run._replace(slots=slots), HARDWARE_TARGET).sure_rate
                row[k] = max(row[k], rate)
                if rate < least:
                    break
            if k == 0:
                break
    return rates


def hardware(figure):
    """Streaming on an imperfect machine, against rivals on a perfect one."""
    figure.set_size_inches(7, 4.8)
    ax = figure.subplots()
    for p, colour in HARDWARE_WEIGHTS.items():
        state = schmidt_state(p)
        rivals = [
            each
            for each in compare(state, HARDWARE_TARGET, longest=2).settings.values()
            if each.method.family not in (*STREAMING, "joint-filter")
        ]
        bars = {
            knows: max(each.sure_rate for each in rivals if each.method.knows in knows)
            for knows in ("state basis", "basis")
        }
        rates = sure_rates(state, bars["basis"])
        for line, knows, against in (
            ("-", "state basis", "every rival with a circuit"),
            ("--", "basis", "those that need no weights"),
        ):
            bar = bars[knows]
            most = np.minimum.accumulate(((rates > bar) * GATE_ERRORS).max(axis=1))
            print(p, against, f"{bar:.3f}", *(f"{each:.0e}" for each in most), flush=True)
            if wins := np.count_nonzero(most):
                x = [*MEMORY_ERRORS[:wins], MEMORY_ERRORS[wins - 1]]
                y = [*most[:wins], GATE_ERRORS[0]]
                ax.plot(x, y, line, color=colour, label=f"p = {p}, against {against}")
                ax.fill_between(x, y, GATE_ERRORS[0], color=colour, alpha=0.07, lw=0)
    frame(ax, "Memory error, for each qubit and input pair", "Two-qubit gate error")
    ax.set(xscale="log", yscale="log", xlim=MEMORY_ERRORS[[0, -1]], ylim=GATE_ERRORS[[0, -1]])
    ax.set_title(f"Below a line, streaming pure pairs wins at fidelity {HARDWARE_TARGET}")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8.5)


PICTURES = {"tape": tape, "trade-off": trade_off, "winners": winners, "hardware": hardware}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        with plots.saving(IMAGES / f"{name}.png") as figure:
            PICTURES[name](figure)
