"""The result of ``ebitstream concentrate``, as text and as a picture."""

import math
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ebitstream import plots
from ebitstream.cli.concentrate.digits import chance, decimals, fidelity
from ebitstream.cli.concentrate.summary import summary
from ebitstream.cli.concentrate.verdict import chance_shift, repair_shift
from ebitstream.cli.console import print_table, printable
from ebitstream.quantum import Concentration, State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIDELITY = "squared, <Phi+|rho|Phi+>, given that both parties filled the slot"
MAX_ROWS = 12
MAX_LISTED = 10_000
"""No list of slots or of yields is longer, even on request."""


def print_report(
    name: str, result: Concentration, other: Concentration | None, chosen: list[int] | range | None
) -> None:
    """A summary, the yield's distribution, a row for each slot, and the notes.

    ``other`` is the result under the other repair of the input.
    """
    for label, text in summary(name, result, other):
        print(printable(f"{label:<14}{text}"))
    notes = list(result.notes)
    if result.expected_yield:
        print()
        print_table(["Yield", "Probability"], _distribution(result, chance_shift(result, other)))
        print()
        if isinstance(chosen, range):
            chosen = list(chosen[: min(result.slots, MAX_LISTED)])
        notes += _print_slots(result, other, chosen or table_slots(result))
    elif result.samples and result.standard_errors:
        notes.append("no sample filled a slot; a rare one would show with more --samples")
    elif not result.herald_probability:
        notes.append("no slot is filled: the herald all but never passes; use fewer pairs")
    else:
        notes.append("no slot is filled: too few pairs, or too little entanglement")
    for note in notes:
        print(printable(textwrap.fill(f"Note: {note}.", 100, subsequent_indent=" " * 6)))


def table_slots(result: Concentration) -> list[int]:
    """A table's worth of slots: about the end of a perfect tape, and all along any other."""
    if result.slots <= MAX_ROWS or _perfect(result):
        return sorted({0, *_landmarks(result, result.slots)})
    reached = np.cumsum(result.probabilities[::-1])[::-1][1:]
    likely = max(MAX_ROWS, int(np.count_nonzero(reached >= reached[0] / 10)))
    return list(range(0, likely, math.ceil(likely / MAX_ROWS)))


def _print_slots(result: Concentration, other: Concentration | None, slots: list[int]) -> list[str]:
    """Print the table of slots, and return the notes that it calls for."""
    pairs = {slot: result.pair(slot) for slot in slots}
    shift, moved = repair_shift(result, other), chance_shift(result, other)
    header = ["Slot", "Probability", "Fidelity" if result.simulated else "Fidelity (theorem)"]
    rows = [
        [f"{k:,}", chance(pair.probability, pair.probability_error, moved), fidelity(pair, shift)]
        for k, pair in pairs.items()
    ]
    if other:
        header.append("Other repair")
        for row, slot in zip(rows, slots, strict=True):
            row.append(fidelity(other.pair(slot), shift))
    print_table(header, rows)
    print(f"\nFidelity is {FIDELITY}{' and the herald passed' if result.herald else ''}.")
    notes = []
    if (count := sum(slot < result.slots for slot in slots)) < result.slots:
        notes.append(f"{count} of {result.slots:,} slots are shown; --slots K,K,... shows others")
    reasons = dict.fromkeys(pair.withheld for pair in pairs.values() if pair.withheld)
    notes += [f"- stands where {reason}" for reason in reasons]
    if not _perfect(result):
        notes.append("the yield counts filled slots, good or bad; N*E bounds only perfect pairs")
    return notes


def print_slot(result: Concentration, other: Concentration | None, slot: int) -> None:
    """One slot's density matrix, in a form that reads back as a state file."""
    pair = result.pair(slot)
    probability = chance(pair.probability, pair.probability_error, chance_shift(result, other))
    print(f"\n# Slot {slot:,}: probability {probability}", end=", ")
    if pair.state is None:
        print(f"no state: {pair.withheld}")
        return
    figure = fidelity(pair, repair_shift(result, other))
    print(f"squared fidelity {figure}{'' if result.simulated else ' (theorem)'}")
    places = max(3, decimals(pair.standard_error)) if pair.standard_error else 5
    for row in pair.state.round(places) + 0:
        print("  ".join(f"{entry.real: .{places}f}{entry.imag:+.{places}f}i" for entry in row))


def draw(ax: "Axes", result: Concentration) -> None:
    """The yield's distribution, beside N·E where the pairs are perfect."""
    bound = result.pairs * result.entanglement if _perfect(result) else None
    plots.yield_distribution(ax, result.lengths, result.probabilities, bound=bound)
    how = {"law": ", from the yield law", "sampled": ", sampled"}.get(result.method, "")
    herald = f", {result.herald} herald" if result.herald else ""
    ax.set_title(
        f"{result.protocol.capitalize()} protocol, {result.pairs:,} input pairs{herald}{how}"
    )
    if not _perfect(result):
        ax.set_xlabel("Yield (slots filled by both parties)")


def _perfect(result: Concentration) -> bool:
    """Whether the source is one that the theorem covers."""
    pure = isinstance(result.source, State) and result.source.vector is not None
    return result.method in ("memory", "law") or (pure and result.basis != "computational")


def _landmarks(result: Concentration, stop: int) -> range:
    """Every number below ``stop`` or, if that is too many, a few about the mean of a kept run."""
    if stop <= MAX_ROWS:
        return range(stop)
    mean, std = result.expected_yield, result.yield_std
    if result.herald_probability < 1:
        kept = result.probabilities[1:] / result.probabilities[1:].sum()
        mean = kept @ result.lengths[1:]
        std = math.sqrt(kept @ (result.lengths[1:] - mean) ** 2)
    reach = max(3 * std, MAX_ROWS / 2 - 1)
    low, high = max(0, math.floor(mean - reach)), min(stop - 1, math.floor(mean + reach))
    return range(low, high + 1, (high - low) // (MAX_ROWS - 1) + 1)


def _distribution(result: Concentration, shift: float | None) -> Iterator[tuple[str, str]]:
    starts = sorted({0, int(result.herald_probability < 1), *_landmarks(result, result.slots + 1)})
    for low, stop in pairwise([*starts, result.slots + 1]):
        span = f"{low:,}" if stop == low + 1 else f"{low:,} to {stop - 1:,}"
        yield span, chance(*result.yield_probability(low, stop), shift)
