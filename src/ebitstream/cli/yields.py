"""``ebitstream yield``: yield, lag and memory from the yield law, and the pictures."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ebitstream.cli.console import print_fields, print_json, say
from ebitstream.errors import InputError, one_of, probability, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ebitstream.analysis import YieldDistribution

PICTURES = ("distribution", "growth", "efficiency", "lattice", "noise")
LEVELS = (0.01, 0.25, 0.5, 0.75, 0.99)
MAX_LISTED = 10**6
MAX_RUNS = 1000
MAX_SAMPLED_IN_ALL = 10**10

Report = dict[str, Any]


def command(
    p: Annotated[float, Option("--p", metavar="P", help="One Schmidt weight, from 0 to 1.")],
    pairs: Annotated[int | None, Option(metavar="N", help="Input pairs, at most 10^12.")] = None,
    protocol: Annotated[str, Option(metavar="NAME", help=", ".join(PROTOCOLS) + ".")] = "universal",
    want: Annotated[
        int | None, Option(metavar="K", help="Report the inputs needed for K EPR pairs.")
    ] = None,
    epsilon: Annotated[
        float, Option(metavar="RISK", help="The accepted chance of an unfilled slot.")
    ] = 1e-6,
    distribution: Annotated[
        bool, Option("--distribution", help="List the probability of each yield.")
    ] = False,
    runs: Annotated[int, Option(metavar="R", help="Sample R runs; N at most 10^9.")] = 0,
    seed: Annotated[
        int | None, Option(metavar="S", help="The runs have seeds S, S+1, ...; 0 if not given.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw a picture: .png, .pdf or .svg.")
    ] = None,
    picture: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"What --plot draws: {', '.join(PICTURES)}; the first if not given.",
        ),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Plan a run on a pure state: its yield, wait and memory.

    Give --pairs for what N inputs yield, --want for the inputs that K EPR pairs need, or both.
    """
    from ebitstream import analysis
    from ebitstream.analysis.distribution import MAX_PAIRS
    from ebitstream.analysis.planning import checked_risk

    probability("--p", p)
    whole_number("--pairs", pairs or 0, 0, MAX_PAIRS)
    one_of("--protocol", protocol, PROTOCOLS)
    checked_risk("--epsilon", epsilon)
    whole_number("--want", want or 0, 0, MAX_PAIRS)
    first = whole_number("--seed", seed or 0)
    seeds = range(first, first + whole_number("--runs", runs, 0, MAX_RUNS))
    if seed is not None and not runs:
        raise InputError("--seed needs --runs R; nothing else here is random")
    if picture is not None and one_of("--picture", picture, PICTURES) and plot is None:
        raise InputError("--picture needs --plot FILE, the file to draw it in")
    show = print_json if json else _print_text
    report: Report = {
        "protocol": protocol,
        "p": p,
        "entanglement": analysis.entropy(p),
        "epsilon": epsilon,
    }

    if pairs is None:
        if want is None:
            raise InputError("give --pairs N, the inputs you have, or --want K, the pairs you need")
        if distribution or runs or plot is not None:
            raise InputError("--distribution, --runs and --plot need --pairs N")
        wait = _wait(p, want, protocol, epsilon)
        memory = analysis.memory_qubits(wait["inputs_needed"], protocol)
        show(report | {"wait": wait, "memory_qubits": memory})
        return
    if runs > 1 and runs * pairs > MAX_SAMPLED_IN_ALL:
        raise InputError("--runs times --pairs must be at most 10^10; ask for fewer runs")

    with ExitStack() as stack:
        # Whatever may yet be refused comes before the law, which can take many seconds.
        ax = None
        if plot is not None:
            from ebitstream import plots

            ax = stack.enter_context(plots.saving(plot)).subplots()
            _draw(ax, picture, p, pairs, protocol)
        extras: Report = {}
        if seeds:
            extras["runs"] = [_run(p, pairs, protocol, each) for each in seeds]
        if want is not None:
            extras["wait"] = _wait(p, want, protocol, epsilon)
        law = analysis.yield_distribution(p, pairs, protocol)
        if distribution:
            extras["distribution"] = _listing(law)
        report |= _summary(law, p, pairs, protocol, epsilon) | extras
        if ax is not None and picture in (None, "distribution"):
            plots.yield_distribution(ax, law.lengths, law.probabilities, bound=report["bound"])
            ax.set_title(f"Yield of the {protocol} protocol at p = {p:.12g}, N = {pairs:,}")
    show(report)


def _draw(ax: "Axes", picture: str | None, p: float, pairs: int, protocol: str) -> None:
    """Draw any picture that does not need the law."""
    from ebitstream import plots

    if picture in ("growth", "efficiency"):
        plots.yield_against_inputs(ax, p, pairs, relative=picture == "efficiency")
    elif picture == "noise":
        plots.fidelity_against_noise(ax, p, pairs)
    elif picture == "lattice":
        if protocol not in PROTOCOL_LATTICES:
            raise InputError("von-neumann has no lattice; use --protocol universal or known-basis")
        plots.lattice_fusions(ax, pairs, lattice=PROTOCOL_LATTICES[protocol].name)


def _summary(
    law: "YieldDistribution", p: float, pairs: int, protocol: str, epsilon: float
) -> Report:
    from ebitstream.analysis import entropy, memory_qubits, safe_slots

    return {
        "pairs": pairs,
        "bound": pairs * entropy(p),
        "expected_yield": law.mean,
        "yield_std": law.std,
        "quantiles": {str(level): law.quantile(level) for level in LEVELS},
        "shortfall": law.shortfall,
        "purity": law.purity,
        "safe_slots": safe_slots(p, pairs, protocol, epsilon=epsilon),
        "memory_qubits": memory_qubits(pairs, protocol),
    }


def _wait(p: float, slots: int, protocol: str, epsilon: float) -> Report:
    from ebitstream.analysis import expected_wait, inputs_needed

    needed = inputs_needed(p, slots, protocol, epsilon=epsilon)
    median = inputs_needed(p, slots, protocol, epsilon=0.5)
    try:
        mean = expected_wait(p, slots, protocol)
    except InputError:
        mean = None
        say("note: the mean wait is too long a sum to compute here; the median stands in for it")
    return {"slots": slots, "inputs_needed": needed, "median": median, "mean": mean}


def _run(p: float, pairs: int, protocol: str, seed: int) -> Report:
    from ebitstream.analysis import sample_run

    node = sample_run(p, pairs, protocol, seed=seed)
    return {"seed": seed, "type": node.t, "yield": node.length}


def _listing(law: "YieldDistribution") -> Report:
    if len(law.lengths) > MAX_LISTED:
        raise InputError(
            f"--distribution lists at most {MAX_LISTED:,} yields, and this has "
            f"{len(law.lengths):,}; use --plot, or yield_distribution in Python"
        )
    return {"lengths": law.lengths.tolist(), "probabilities": law.probabilities.tolist()}


def _figure(value: float) -> str:
    """Nine significant digits, or all of the whole part."""
    return f"{value:,.0f}" if value >= 1e8 else f"{value:,.9g}"


def _print_text(report: Report) -> None:
    risk = f"with risk at most {report['epsilon']:g}"
    count = f"N = {report['pairs']:,} " if "pairs" in report else ""
    memory = report["memory_qubits"]
    registers = ", ".join(f"{name} {size}" for name, size in memory.items())
    qubits = f"{sum(memory.values())} qubits a party ({registers})"
    rows = [
        ("Protocol", report["protocol"]),
        ("Input", f"{count}pairs at p = {report['p']}"),
        ("Entanglement E", f"{_figure(report['entanglement'])} ebits a pair"),
    ]
    if "pairs" in report:
        levels = (f"{float(level):.0%}: {value:,}" for level, value in report["quantiles"].items())
        rows += [
            ("Mean yield", f"{_figure(report['expected_yield'])} EPR pairs"),
            ("Standard deviation", _figure(report["yield_std"])),
            ("Quantiles", "  ".join(levels)),
            ("Short of N*E by", f"{_figure(report['shortfall'])} of {_figure(report['bound'])}"),
            ("Purity yield", f"{_figure(report['purity'])} clean qubits a party"),
            ("Safe slots", f"{report['safe_slots']:,}, {risk}"),
            ("Memory", qubits),
        ]
    if wait := report.get("wait"):
        mean = "" if wait["mean"] is None else f"mean {_figure(wait['mean'])}, "
        rows += [
            (f"Wait for {wait['slots']:,}", f"{mean}median {wait['median']:,} inputs"),
            (f"Inputs for {wait['slots']:,}", f"{wait['inputs_needed']:,}, {risk}"),
        ]
        if "pairs" not in report:
            rows.append(("Memory by then", qubits))
    for run in report.get("runs", []):
        rows.append(
            (f"Run with seed {run['seed']}", f"yield {run['yield']:,}, T = {run['type']:,}")
        )
    if listing := report.get("distribution"):
        for length, chance in zip(listing["lengths"], listing["probabilities"], strict=True):
            rows.append((f"Pr(yield = {length:,})", _figure(chance)))
    print_fields(rows)
