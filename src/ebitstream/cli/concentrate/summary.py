"""The labelled lines at the top of the report of ``ebitstream concentrate``."""

from collections.abc import Iterator

from ebitstream.cli.concentrate.digits import amount, chance, decimals, estimate, places_left
from ebitstream.cli.concentrate.verdict import Verdict, repair_shift
from ebitstream.quantum import Concentration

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
