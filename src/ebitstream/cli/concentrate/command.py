"""``ebitstream concentrate``: simulate both parties on a state."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ebitstream.cli import state_options
from ebitstream.cli.console import check_plot
from ebitstream.cli.state_options import OUTPUT, SAMPLING, STATE
from ebitstream.errors import InputError, one_of, probability, shown, whole_number
from ebitstream.lattice import PROTOCOLS

if TYPE_CHECKING:
    from ebitstream.quantum import Concentration, State

RUN = "The run"
DEFAULT_PAIRS = 8
"""Exact, and answered at once, even for a mixed state."""
MOST_SAMPLED_SLOTS = 64
"""On a longer tape, only the slots of the table are sampled unless ``--slots`` asks for more."""


def command(
    state_files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="STATE_FILE",
            help="A state vector or density matrix (text, JSON, .npy, .npz or .mat). Several "
            "files are a drifting source, one state for each input pair.",
            show_default=False,
        ),
    ] = None,
    p: state_options.P = None,
    weights: state_options.Weights = None,
    variable: state_options.Variable = None,
    pairs: Annotated[
        int | None,
        typer.Option(
            help=f"Input pairs, N.  [default: {DEFAULT_PAIRS}, fewer for qudits, or one a state]",
            rich_help_panel=RUN,
        ),
    ] = None,
    protocol: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="universal, known-basis or von-neumann.", rich_help_panel=RUN
        ),
    ] = "universal",
    basis: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Where known-basis, von-neumann and --herald memory run: schmidt (the state's "
            "own; the default) or computational (right or wrong).",
            rich_help_panel=RUN,
        ),
    ] = None,
    drift_to: Annotated[
        float | None,
        typer.Option(
            help="Move --p evenly to this value at the last input pair.", rich_help_panel=STATE
        ),
    ] = None,
    noise: state_options.Noise = 0.0,
    nearest_pure: state_options.NearestPure = False,
    herald: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Exchange a message after the run, and drop it if the parties' memories differ. "
            "type compares T (the count of ones, or in the universal protocol the total spin) and "
            "L (the number of outputs). memory also compares U (that spin's z component).",
            rich_help_panel=RUN,
        ),
    ] = None,
    memory_error: state_options.Dephasing = 0.0,
    samples: Annotated[
        int | None,
        typer.Option(
            help="Sample this many runs.  [default: 4,000 where exact methods end]",
            rich_help_panel=SAMPLING,
        ),
    ] = None,
    seed: state_options.Seed = 0,
    slots: Annotated[
        str | None,
        typer.Option(
            metavar="K,K,...",
            help="The slots (places in the output, from 0) to show and to sample; or all.  "
            "[default: up to 12 are shown]",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    slot: Annotated[
        int | None,
        typer.Option(
            help="Also print this slot (from 0) with its density matrix.", rich_help_panel=OUTPUT
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the yield distribution.", rich_help_panel=OUTPUT),
    ] = None,
    as_json: state_options.Json = False,
) -> None:
    """Simulate Alice and Bob: how many EPR pairs, and how good.

    With no file, --p or --weights, runs on a built-in state whose Schmidt basis is not the
    computational one. Fidelity is the squared kind, <Phi+|rho|Phi+>.
    """
    from ebitstream import plots
    from ebitstream.analysis.distribution import MAX_PAIRS
    from ebitstream.cli.concentrate import report
    from ebitstream.cli.concentrate.as_json import as_json as json_report
    from ebitstream.cli.console import print_json, say
    from ebitstream.quantum import concentrate
    from ebitstream.quantum.schmidt import BASES
    from ebitstream.quantum.simulators import dense
    from ebitstream.quantum.simulators.choice import MAX_SAMPLES
    from ebitstream.quantum.simulators.outcome import HERALDS

    whole_number("--pairs", pairs or 0, 0, MAX_PAIRS)
    whole_number("--slot", slot or 0)
    whole_number("--samples", 1 if samples is None else samples, 1, MAX_SAMPLES)
    whole_number("--seed", seed)
    probability("--memory-error", memory_error)
    one_of("--protocol", protocol, PROTOCOLS)
    one_of("--herald", "type" if herald is None else herald, HERALDS)
    one_of("--basis", "schmidt" if basis is None else basis, BASES)
    if basis and protocol == "universal" and herald != "memory":
        say("note: the universal protocol needs no basis, so --basis changes nothing")
    chosen = _slots(slots)
    check_plot(plot, state_files or [])
    name, states = state_options.load(state_files or [], p, weights, variable)
    if drift_to is not None:
        name, states = _drift(p, drift_to, pairs, protocol)
    name, states = state_options.adjusted(name, states, nearest_pure, noise)
    if pairs is None and len(states) == 1:
        pairs = min(DEFAULT_PAIRS, dense.most_pairs(states[0].levels, "memory"))  # Always exact.

    run = partial(
        concentrate,
        pairs=pairs,
        protocol=protocol,
        herald=herald,
        samples=samples,
        seed=seed,
        basis=basis or "schmidt",
        memory_error=memory_error,
    )
    # The picture's file is opened first, so that a bad name does not cost a long simulation.
    with plots.saving(plot) if plot else nullcontext() as figure:
        result, other = _simulate(run, states, chosen, slot)
        if figure is not None:
            report.draw(figure.add_subplot(), result)
    if as_json:
        print_json(json_report(result, other, slot))
    else:
        report.print_report(name, result, other, chosen)
        if slot is not None:
            report.print_slot(result, other, slot)


def _simulate(
    run: Callable[..., "Concentration"],
    states: list["State"],
    chosen: list[int] | range | None,
    slot: int | None,
) -> tuple["Concentration", "Concentration | None"]:
    """The result, and that under the other repair of the input if there is one."""
    from ebitstream.analysis.progress import listening
    from ebitstream.cli.concentrate.report import table_slots
    from ebitstream.cli.console import progress

    with progress() as show:

        def simulated(what: str, states: list["State"], slots: object) -> "Concentration":
            show(what, None)
            source = states if len(states) > 1 else states[0]
            with listening(partial(show, "summing the yield law")):
                return run(source, slots=slots, progress=partial(show, what))

        result = simulated("simulating", states, ())
        if result.method == "sampled":  # That found where the tape ends, but no slot's state.
            if chosen is None and result.slots > MOST_SAMPLED_SLOTS:
                chosen = table_slots(result)
            if isinstance(chosen, list) and slot is not None:
                chosen = [*chosen, slot]
            result = simulated("sampling the slots", states, chosen)
        if not any(state.other_repair for state in states):
            return result, None
        others = [state.other_repair or state for state in states]
        return result, simulated("trying the other repair", others, chosen)


def _slots(text: str | None) -> list[int] | range | None:
    if text is None:
        return None
    if text == "all":
        return range(sys.maxsize)
    try:
        numbers = [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"--slots takes a list like 0,10,20, or all; got {shown(text)}") from None
    return sorted({whole_number("each of --slots", number) for number in numbers})


def _drift(
    p: float | None, drift_to: float, pairs: int | None, protocol: str
) -> tuple[str, list["State"]]:
    """What to call a source whose Schmidt weight moves evenly, and its states."""
    import numpy as np

    from ebitstream.quantum import schmidt_state
    from ebitstream.quantum.simulators.choice import most_pairs

    if p is None:
        raise InputError(
            "--drift-to needs --p, the value to start from; for any other drift, give a state "
            "file for each input pair"
        )
    count = DEFAULT_PAIRS if pairs is None else pairs
    whole_number("with --drift-to, --pairs", count, 2, most_pairs(2, protocol, drifting=True))
    weights = np.linspace(p, probability("--drift-to", drift_to), count)
    return f"p drifting from {p} to {drift_to}", [schmidt_state(each) for each in weights]
