"""``ebitstream yield``: yield, lag and memory from the yield law, and the pictures."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ebitstream.cli.console import print_json
from ebitstream.cli.weights_option import parse_weights
from ebitstream.errors import InputError, one_of, probability, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ebitstream.analysis import YieldDistribution
    from ebitstream.cli.yields.report import Report

PICTURES = ("distribution", "growth", "efficiency", "lattice", "noise")
MAX_RUNS = 1000  # Each is a line of the report.
MAX_SAMPLED_IN_ALL = 10**10  # Some minutes of drawing.

_state = partial(Option, rich_help_panel="The state and the protocol")
_question = partial(Option, rich_help_panel="The question")
_output = partial(Option, rich_help_panel="More output")


def command(
    p: Annotated[
        float | None, _state("--p", metavar="P", help="One Schmidt weight of qubits, from 0 to 1.")
    ] = None,
    weights: Annotated[
        str | None, _state(metavar="W,W,...", help="All 2 to 8 Schmidt weights, in place of --p.")
    ] = None,
    protocol: Annotated[str, _state(metavar="NAME", help=", ".join(PROTOCOLS) + ".")] = "universal",
    pairs: Annotated[
        int | None, _question(metavar="N", help="Input pairs, at most 10^12; of qudits, 10^9.")
    ] = None,
    want: Annotated[
        int | None, _question(metavar="K", help="Report the inputs needed for K EPR pairs.")
    ] = None,
    epsilon: Annotated[
        float,
        _question(metavar="RISK", help="The accepted chance of falling short."),
    ] = 1e-6,
    distribution: Annotated[
        bool, _output("--distribution", help="List the probability of each yield.")
    ] = False,
    runs: Annotated[int, _output(metavar="R", help="Sample R runs; N at most 10^9.")] = 0,
    seed: Annotated[
        int | None,
        _output(metavar="S", help="Seeds the runs (S, S+1, ...) and estimates; 0 if not given."),
    ] = None,
    plot: Annotated[
        Path | None, _output(metavar="FILE", help="Draw a picture: .png, .pdf or .svg.")
    ] = None,
    picture: Annotated[
        str | None,
        _output(
            metavar="NAME",
            help=f"What --plot draws: {', '.join(PICTURES)}; the first if not given.",
        ),
    ] = None,
    json: Annotated[bool, _output("--json", help="Print JSON.")] = False,
) -> None:
    """Plan a run on a pure state: its yield, wait and memory.

    Give --pairs for what N inputs yield, --want for the inputs that K EPR pairs need, or both.
    """
    from ebitstream.analysis.distribution import MAX_PAIRS
    from ebitstream.analysis.planning import checked_risk
    from ebitstream.analysis.protocols import lattice_of
    from ebitstream.analysis.qudits.estimated_law import MAX_ESTIMATED
    from ebitstream.analysis.weights import as_weights, entropy
    from ebitstream.cli.yields.report import (
        Planner,
        following,
        listing,
        print_text,
        standard_errors,
    )

    if (p is None) == (weights is None):
        raise InputError("give either --p P, for qubits, or all the --weights, as in 0.5,0.3,0.2")
    given = as_weights(probability("--p", p)) if weights is None else parse_weights(weights)
    qubits = len(given) == 2
    whole_number("--pairs", pairs or 0, 0, MAX_PAIRS if qubits else MAX_ESTIMATED)
    lattice_of(one_of("--protocol", protocol, PROTOCOLS), len(given))
    checked_risk("--epsilon", epsilon)
    whole_number("--want", want or 0, 0, MAX_PAIRS)
    whole_number("--runs", runs, 0, MAX_RUNS)
    first = whole_number("--seed", seed or 0)
    if seed is not None and qubits and not runs:
        raise InputError("--seed needs --runs R; nothing else here is random")
    if picture is not None and one_of("--picture", picture, PICTURES) and plot is None:
        raise InputError("--picture needs --plot FILE, the file to draw it in")
    if pairs is None and want is None:
        raise InputError("give --pairs N, the inputs you have, or --want K, the pairs you need")
    if pairs is None and (distribution or runs or plot is not None):
        raise InputError("--distribution, --runs and --plot need --pairs N")
    if runs > 1 and runs * (pairs or 0) > MAX_SAMPLED_IN_ALL:
        raise InputError("--runs times --pairs must be at most 10^10; ask for fewer runs")
    report: Report = {
        "protocol": protocol,
        "p": p,
        "weights": given,
        "entanglement": entropy(given),
        "epsilon": epsilon,
    }

    with ExitStack() as stack:
        planner = Planner(given, protocol, epsilon, first, stack.enter_context(following()))
        # Whatever may yet be refused comes before the law, which can take many seconds.
        ax = None
        extras: Report = {}
        if pairs is not None and plot is not None:
            from ebitstream import plots

            ax = stack.enter_context(plots.saving(plot)).subplots()
            planner.stage.begin("drawing")
            _draw(ax, picture, given, pairs, protocol)
        if pairs is not None and runs:
            extras["runs"] = list(planner.runs(pairs, runs))
        if want is not None:
            extras["wait"] = planner.wait(want)
        if pairs is None:
            report |= extras | {"memory_qubits": planner.memory(extras["wait"]["inputs_needed"])}
        else:
            law = planner.law(pairs)
            if distribution:
                extras["distribution"] = listing(law)
            report |= planner.summary(law, pairs) | extras
            if ax is not None and picture in (None, "distribution"):
                _draw_law(ax, law, report)
    errors = standard_errors(report)
    report |= {"estimated": bool(errors), "standard_errors": errors or {}, "seed": first}
    (print_json if json else print_text)(report)


def _draw(
    ax: "Axes", picture: str | None, weights: tuple[float, ...], pairs: int, protocol: str
) -> None:
    """Draw any picture that does not need the law."""
    from ebitstream import plots

    if picture in ("growth", "efficiency"):
        plots.yield_against_inputs(ax, weights, pairs, relative=picture == "efficiency")
    elif picture in ("noise", "lattice") and len(weights) > 2:
        raise InputError(
            f"the {picture} picture is for qubits; for qudits use --picture distribution, "
            "growth or efficiency"
        )
    elif picture == "noise":
        plots.fidelity_against_noise(ax, weights[0], pairs)
    elif picture == "lattice":
        if protocol not in PROTOCOL_LATTICES:
            raise InputError("von-neumann has no lattice; use --protocol universal or known-basis")
        plots.lattice_fusions(ax, pairs, lattice=PROTOCOL_LATTICES[protocol].name)


def _draw_law(ax: "Axes", law: "YieldDistribution", report: "Report") -> None:
    from ebitstream.plots.yields import MOST_STEPS, state_label, yield_distribution

    steps, what = (40, "Estimated yield") if law.estimated else (MOST_STEPS, "Yield")
    yield_distribution(ax, law.lengths, law.probabilities, bound=report["bound"], steps=steps)
    state = f"{state_label(report['weights'])}, N = {report['pairs']:,}"
    gap = " " if len(report["weights"]) == 2 else "\n"
    ax.set_title(f"{what} of the {report['protocol']} protocol{gap}at {state}")
