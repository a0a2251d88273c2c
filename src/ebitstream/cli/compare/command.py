"""``ebitstream compare``: what a lab could do with one state, side by side."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ebitstream.cli import state_options
from ebitstream.cli.console import check_plot
from ebitstream.cli.state_options import MACHINE, OUTPUT, SAMPLING
from ebitstream.errors import InputError, probability, whole_number

GOAL = "The goal"


def command(
    state_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="STATE_FILE",
            help="A two-qubit state vector or density matrix.",
            show_default=False,
        ),
    ] = None,
    p: state_options.P = None,
    variable: state_options.Variable = None,
    noise: state_options.Noise = 0.0,
    nearest_pure: state_options.NearestPure = False,
    fidelity: Annotated[
        float | None,
        typer.Option(
            metavar="F",
            help="The squared fidelity to reach.  [default: half the input's infidelity, or the "
            "Procrustean filter's if less]",
            rich_help_panel=GOAL,
        ),
    ] = None,
    longest: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="The longest streaming run to consider, up to 256.",
            rich_help_panel=GOAL,
        ),
    ] = 64,
    gate_error: Annotated[
        float,
        typer.Option(
            metavar="P",
            help="The chance that a two-qubit gate depolarises its qubits.",
            rich_help_panel=MACHINE,
        ),
    ] = 0.0,
    memory_error: state_options.Dephasing = 0.0,
    samples: Annotated[
        int | None,
        typer.Option(
            help="Runs behind each sampled figure.  [default: 1,500 to 40,000]",
            rich_help_panel=SAMPLING,
        ),
    ] = None,
    seed: state_options.Seed = 0,
    every_row: Annotated[
        bool,
        typer.Option(
            "--all",
            help="List every method, and not only the best of each family.",
            rich_help_panel=OUTPUT,
        ),
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw rate against fidelity.", rich_help_panel=OUTPUT),
    ] = None,
    as_json: state_options.Json = False,
) -> None:
    """Is it worth it? Streaming beside filters, recurrence and codes, for one state.

    Each method is tuned to give the most pairs at one fidelity, and the best is named. With no
    file and no --p, runs on a built-in state.
    """
    from ebitstream import plots
    from ebitstream.cli.compare import report
    from ebitstream.cli.console import print_json, progress
    from ebitstream.quantum.simulators.choice import MAX_SAMPLES
    from ebitstream.worth import side_by_side

    side_by_side.check_target("--fidelity", fidelity or 0)
    whole_number("--longest", longest, 2, side_by_side.MAX_LENGTH)
    whole_number("--seed", seed)
    probability("--gate-error", gate_error)
    probability("--memory-error", memory_error)
    if samples is not None:
        whole_number("--samples", samples, side_by_side.MIN_SAMPLES, MAX_SAMPLES)
    files = [state_file] if state_file else []
    check_plot(plot, files)
    name, states = state_options.load(files, p, None, variable)
    if len(states) > 1:
        raise InputError(
            f"compare takes one steady state, but {name} holds {len(states)}; keep one"
        )
    name, (state,) = state_options.adjusted(name, states, nearest_pure, noise)

    # The picture's file is opened first, so that a bad name does not cost a long search.
    with plots.saving(plot) if plot else nullcontext() as figure, progress(log=False) as show:
        result = side_by_side.compare(
            state,
            fidelity,
            longest=longest,
            samples=samples,
            seed=seed,
            progress=lambda what: show(what, None),
            gate_error=gate_error,
            memory_error=memory_error,
        )
        if figure is not None:
            show("drawing", None)
            figure.set_size_inches(9, 4.8)
            plots.rate_against_fidelity(figure.add_subplot(), result)
    if as_json:
        print_json(report.as_json(result))
    else:
        report.print_report(name, result, every_row)
