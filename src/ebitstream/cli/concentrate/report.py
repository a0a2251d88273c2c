"""The result of ``ebitstream concentrate``: a summary, two tables, the notes, and a picture."""

import math
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ebitstream import plots
from ebitstream.cli.console import print_table, printable
from ebitstream.cli.digits import amount, chance, decimals, estimate, fidelity, places_left
from ebitstream.quantum import Concentration, State
from ebitstream.quantum.verdict import Verdict, chance_shift, repair_shift

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIDELITY = "squared, <Phi+|rho|Phi+>, given that both parties filled the slot"
MAX_ROWS = 12
"""Two tables of this many rows, and the summary, fit a tall terminal."""
MAX_LISTED = 10_000
"""No list of slots or of yields is longer, even on request."""

Lines = Iterator[tuple[str, str]]

_METHODS = {
    "memory": (
        "simulated: the amplitudes in both memories, and their overlap where paths fuse",
        "from the theorem: that the rule then fills the slots as it should (it is not run)",
    ),
    "dense": ("simulated: both parties on all their qubits, coherently",),
    "rounds": ("simulated: each round coherently, and the rounds joined exactly",),
    "sampled": ("sampled: amplitudes and the rule along {:,} random runs; +/- one standard error",),
    "law": ("NOT SIMULATED: the yield law, and fidelities from the theorem",),
}
_OUTPUTS = {
    "better": "BETTER",
    "worse": "WORSE",
    "equal": "no better and no worse",
    "undecided": "too close to call without more --samples",
    None: "not known",
}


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
    pure &= not result.memory_error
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


def summary(name: str, result: Concentration, other: Concentration | None) -> Lines:
    """Each line's label, which may be empty, and its text."""
    yield "State", name
    yield from _source(result)
    yield "Protocol", result.protocol + (f", in the {result.basis} basis" if result.basis else "")
    for label, text in zip(("Method", ""), _METHODS[result.method], strict=False):
        text = text.format(result.samples)
        yield label, text.replace("qubits", "qudits") if result.levels > 2 else text
    yield "Input", f"N = {result.pairs:,} pairs, N*E = {amount(result.pairs * result.entanglement)}"
    yield from _yield(result, other)
    yield from _memory(result)
    verdict = Verdict.of(result)
    yield from _verdict(result, verdict, repair_shift(result, other))
    if other:
        yield from _repair(result, other, verdict)


def _source(result: Concentration) -> Lines:
    states, weights = result.states, result.states[0].schmidt_weights
    levels = f"{result.levels} levels a party, " if result.levels > 2 else ""
    if len(states) > 1:
        yield "", f"{levels}{len(states)} states, lowest purity {min(s.purity for s in states):.9g}"
    elif weights:
        yield "", f"{levels}pure, Schmidt weights {_listed([f'{each:.6g}' for each in weights])}"
    else:
        yield "", f"{levels}mixed, 1 - purity = {max(0, 1 - states[0].purity):.3g}"
    kind = "" if all(state.vector is not None for state in states) else " of formation"
    mean = " on average" if len(states) > 1 else ""
    bound = ", at most" if kind and levels else ""
    yield "Entanglement", f"E = {result.entanglement:.6g} ebits{kind} a pair{mean}{bound}"


def _yield(result: Concentration, other: Concentration | None) -> Lines:
    def figure(name: str) -> tuple[float, float, float]:
        value = getattr(result, name)
        shift = abs(value - getattr(other or result, name))
        return value, result.standard_errors.get(name, 0), shift

    if result.herald:
        registers = "T and L" if result.herald == "type" else "T, U and L"
        if result.protocol == "von-neumann":
            registers = "the two wastes"
        yield (
            "Herald",
            f"{registers} agree with probability {chance(*figure('herald_probability'))}",
        )
        yield "", "this takes a classical message; the paper's protocol sends none"
    dropped = ", with 0 for a dropped run" if result.herald_probability < 1 else ""
    mean, spread = amount(*figure("expected_yield")), amount(*figure("yield_std"))
    yield "Yield", f"mean {mean}, spread {spread}{dropped}"
    if result.length_mismatch:
        mismatch = chance(*figure("length_mismatch"))
        yield "", f"the two tapes differ in length with probability {mismatch}"
    elif result.protocol != "von-neumann" and result.levels == 2 and not dropped:
        filled, *doubts = figure("expected_yield")
        yield "Purity tape", f"mean {amount(result.pairs - filled, *doubts)} qubits in |0>"


def _memory(result: Concentration) -> Lines:
    registers = ", ".join(f"{name} {size}" for name, size in result.memory_qubits.items())
    yield "Memory", f"{sum(result.memory_qubits.values())} qubits a party ({registers})"
    if result.memory_error:
        odds = f"a Z with probability {result.memory_error:g}"
        yield "", f"each, and each filled slot, suffers {odds} for each input it waits"
    if learnt := result.weight_estimate:
        pure = result.states[0].vector is not None and result.basis != "computational"
        what = "the Schmidt weights" if pure else "the weights in Alice's half"
        places = min(9, decimals(max(learnt.std)) + 1) if any(learnt.std) else 0
        means, spreads = (_listed([f"{each:.{places}f}" for each in row]) for row in learnt)
        yield "Measuring T", f"estimates {what} as {means} on average,"
        yield "", f"with spreads of {spreads}"


def _verdict(result: Concentration, verdict: Verdict, shift: float | None) -> Lines:
    places = places_left(6, shift)
    given = f"an input pair already has fidelity {verdict.input_fidelity:.{places}f}"
    how = (
        "after the best local rotation" if result.levels == 2 else "rotated and cut down to qubits"
    )
    yield "Verdict", f"{given}, {how}"
    if verdict.mean_fidelity is None:
        yield "", "no slot has a fidelity to set beside it"
        return
    mean, error, judged = verdict.mean_fidelity, verdict.standard_error, verdict.judged_slots
    figure = estimate(mean, error) if error else f"{mean:.{places}f}"
    outputs = "the outputs"
    if not result.simulated:
        figure += " (theorem)"
    elif sum(result.pair(slot).probability for slot in judged) < 0.99 * result.expected_yield:
        outputs += f" judged ({len(judged):,} of {result.slots:,} slots)"
    yield "", f"{outputs} are {_OUTPUTS[verdict.outputs]}: mean fidelity {figure}"
    if alone := verdict.unpartnered:
        held = f"{mean * (1 - alone):.{decimals(error) if error else places}f}"
        yield "", f"but {100 * alone:.2g}% of a party's outputs have no partner, unknown to it;"
        yield "", f"counting those as 0, the mean fidelity is {held}"
    if 0 < len(verdict.better_slots) < len(judged):
        clearly = "clearly " if error else ""
        yield "", f"slots that {clearly}beat the input: {_spans(verdict.better_slots)}"


def _repair(result: Concentration, other: Concentration, verdict: Verdict) -> Lines:
    error = other.standard_errors.get("expected_yield", 0)
    mean = estimate(other.expected_yield, error) if error else f"{other.expected_yield:,.4g}"
    yield "Repair", f"another repair, to the nearest density matrix, gives a mean yield of {mean}"
    if (shift := repair_shift(result, other)) is not None:
        noise = ", sampling error included" if result.samples else ""
        yield "", f"and moves a likely slot's fidelity by up to {shift:.2g}{noise}"
    if (outputs := Verdict.of(other).outputs) != verdict.outputs:
        yield "", f"and changes the verdict: the outputs are {_OUTPUTS[outputs]}"


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _spans(slots: list[int]) -> str:
    """Rising numbers, with each unbroken stretch given by its ends."""
    starts = [slot for slot in slots if slot - 1 not in slots]
    ends = [slot for slot in slots if slot + 1 not in slots]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))
