"""``ebitstream circuit``: one party's circuit, counted, drawn or written to a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from ebitstream.cli.circuit.report import Report, cost_report, print_text, rolling_report
from ebitstream.cli.console import print_json, say
from ebitstream.errors import InputError, one_of, probability, shown, whole_number
from ebitstream.lattice import PROTOCOLS

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

STEPPED_FORMS = ("rolling", "on-demand", "schur-sampling")
FORMS = ("streaming", "arithmetic", "block", "schur", *STEPPED_FORMS)
MAX_DRAWN = 8
"""The drawing of this many inputs already runs to thousands of lines."""

_WHICH, _TUNING, _OUTPUT = "Which circuit", "Options of one form", "Output"


def command(
    pairs: Annotated[
        int,
        Option(
            metavar="N", help="Input pairs; on demand, the most to read.", rich_help_panel=_WHICH
        ),
    ],
    protocol: Annotated[
        str, Option(metavar="NAME", help=", ".join(PROTOCOLS) + ".", rich_help_panel=_WHICH)
    ] = "universal",
    form: Annotated[
        str,
        Option(
            metavar="NAME",
            help="streaming: exact, on a tape of N qubits. rolling: pairs leave during the run, "
            "for a weight --p. on-demand: stops at --want pairs. block: fewest gates, N at most 5. "
            "arithmetic: no tables, for huge N. schur: the Schur transform alone. "
            "schur-sampling: the same, measured input by input.",
            rich_help_panel=_WHICH,
        ),
    ] = "streaming",
    p: Annotated[
        str | None,
        Option(
            "--p",
            metavar="P",
            help="rolling: the Schmidt weight to plan for, or a range such as 0.58,0.62. "
            "On demand or with --bins: the weight at which to give the chances.",
            rich_help_panel=_TUNING,
        ),
    ] = None,
    risk: Annotated[
        float | None,
        Option(
            metavar="R",
            help="rolling: the chance allowed that any pair is bad; 0.01 if not given.",
            rich_help_panel=_TUNING,
        ),
    ] = None,
    actual: Annotated[
        float | None,
        Option(
            metavar="P",
            help="rolling: also give the risk if the true weight is this.",
            rich_help_panel=_TUNING,
        ),
    ] = None,
    want: Annotated[
        int | None,
        Option(metavar="K", help="on-demand: the pairs to make.", rich_help_panel=_TUNING),
    ] = None,
    bins: Annotated[
        int | None,
        Option(
            metavar="K",
            help="streaming: provide only for each type's K likeliest output lengths, for fewer "
            "gates and a chance of failure under N/2^K.",
            rich_help_panel=_TUNING,
        ),
    ] = None,
    epsilon: Annotated[
        float | None,
        Option(
            metavar="E",
            help="arithmetic: the whole run's error, as a trace distance; 0.001 if not given. "
            "With --form schur, it selects that transform's arithmetic form.",
            rich_help_panel=_TUNING,
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the circuit as .qasm, .qasm3 or .qpy.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None,
    step: Annotated[
        int | None,
        Option(
            metavar="K",
            help="Write only step K: for rolling, on-demand, schur-sampling and arithmetic.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="qasm2, qasm3 or qpy, whatever the file's name; or braket or pennylane, "
            "for the OpenQASM 3 that they read.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None,
    draw: Annotated[
        bool,
        Option("--draw", help=f"Draw the circuit; N at most {MAX_DRAWN}.", rich_help_panel=_OUTPUT),
    ] = False,
    json: Annotated[bool, Option("--json", help="Print JSON.", rich_help_panel=_OUTPUT)] = False,
    weights: Annotated[str | None, Option(hidden=True)] = None,  # Only to say why it is refused.
) -> None:
    """Count, draw or write one party's circuit, for qubits."""
    from ebitstream.circuits.devices.files import exporting, file_format
    from ebitstream.circuits.limits import EPSILON, MAX_BUDGET, MAX_ROLLING, MAX_SIZED, QUBITS_ONLY

    if weights is not None:
        same = "the circuit is the same for every pair of qubits; leave out --weights"
        cure = "give the weight of a pair of qubits as --p" if form == "rolling" else same
        raise InputError(QUBITS_ONLY if weights.count(",") > 1 else cure)
    longest = {"rolling": MAX_ROLLING, "on-demand": MAX_BUDGET, "schur-sampling": MAX_BUDGET}
    whole_number("--pairs", pairs, 1, longest.get(form, MAX_SIZED))
    if protocol == "schur":
        raise InputError("the Schur transform is --form schur; add --epsilon E for its arithmetic")
    one_of("--protocol", protocol, PROTOCOLS)
    one_of("--form", form, FORMS)
    if form == "arithmetic" and epsilon is None:
        epsilon = EPSILON
    arithmetic, rolling, on_demand = epsilon is not None, form == "rolling", form == "on-demand"
    for clash, message in (
        (
            form.startswith("schur") and protocol != "universal",
            f"--form {form} takes no --protocol",
        ),
        (form != "streaming" and bins is not None, "--bins needs --form streaming"),
        (arithmetic and form not in ("arithmetic", "schur"), "--epsilon needs --form arithmetic"),
        (not rolling and risk is not None, "--risk needs --form rolling"),
        (not rolling and actual is not None, "--actual needs --form rolling"),
        (not on_demand and want is not None, "--want needs --form on-demand"),
        (rolling and p is None, "--form rolling needs --p P, the Schmidt weight to plan for"),
        (on_demand and want is None, "--form on-demand needs --want K, the pairs to make"),
        (
            step is not None and not arithmetic and form not in STEPPED_FORMS,
            "--step needs --form arithmetic, rolling, on-demand or schur-sampling",
        ),
        (step is not None and output is None, "--step needs -o FILE, the file to write"),
        (
            p is not None and bins is None and not rolling and not on_demand,
            "--p needs --bins, or --form rolling or on-demand; this circuit suits every p",
        ),
        (format is not None and output is None, "--format needs -o FILE, the file to write"),
        (str(output) == "-", "standard output carries the report; give -o a file's name"),
        (draw and arithmetic, "the arithmetic form is too wide for --draw; use -o FILE"),
        (draw and pairs > MAX_DRAWN, f"--draw takes at most {MAX_DRAWN} pairs; use -o FILE"),
    ):
        if clash:
            raise InputError(message)
    asked = _Asked(
        protocol,
        pairs,
        form,
        bins,
        epsilon,
        None if p is None else _weights(p, ranged=rolling),
        risk,
        None if actual is None else probability("--actual", actual),
        None if want is None else whole_number("--want", want, 1),
        None if step is None else whole_number("--step", step, 1, pairs),
    )
    describe = _stepped if form in STEPPED_FORMS else _whole
    if output is None:
        found, circuit = describe(asked, build=draw)
    else:
        format = file_format(output, format)
        if on_demand and step is None and format not in ("qasm3", "qpy"):
            raise InputError(
                f"the {format} format cannot hold a whole run on demand; use qasm3 or qpy"
            )
        with exporting(output, format) as write:
            found, circuit = describe(asked, build=True)
            write(circuit)
        say(f"wrote {output} ({format})")
    report = {"protocol": protocol, "pairs": pairs, "form": form, "bins": bins, "epsilon": epsilon}
    if circuit is not None and draw:
        found["drawing"] = "\n".join(circuit.draw("text", fold=100).lines())
    (print_json if json else print_text)(report | found)


class _Asked(NamedTuple):
    protocol: str
    pairs: int
    form: str
    bins: int | None
    epsilon: float | None
    p: tuple[float, float] | None
    """The lowest and the highest weight, which are the same unless the form is rolling."""
    risk: float | None
    actual: float | None
    want: int | None
    step: int | None


def _weights(text: str, *, ranged: bool) -> tuple[float, float]:
    try:
        ends = [float(end) for end in text.split(",")]
    except ValueError:
        ends = []
    if not 1 <= len(ends) <= 1 + ranged or not 0 <= ends[0] <= ends[-1] <= 1:
        more = ", or the lowest and the highest, such as 0.58,0.62" if ranged else ""
        raise InputError(f"--p must be a number from 0 to 1{more}; got {shown(text)}")
    return ends[0], ends[-1]


def _stepped(asked: _Asked, *, build: bool) -> "tuple[Report, QuantumCircuit | None]":
    """The report and circuit of a form that takes its inputs on one qubit."""
    from ebitstream import circuits
    from ebitstream.circuits.limits import check_whole_run
    from ebitstream.circuits.machines.rolling import RISK

    if build and asked.step is None:
        check_whole_run(asked.pairs)
    machine: circuits.RollingMachine | circuits.OnDemandMachine | circuits.SchurSampler
    report: Report = {}
    if asked.want is not None:
        machine = circuits.on_demand(asked.want, asked.protocol, budget=asked.pairs)
        report = {"want": asked.want, "finishing_steps": machine.finishing_steps}
        if asked.p is not None:
            report |= {"p": asked.p[0], "success": machine.success(asked.p[0])}
    elif asked.p is not None:
        risk = RISK if asked.risk is None else asked.risk
        machine = circuits.rolling(asked.pairs, asked.protocol, p=asked.p, risk=risk)
        report = rolling_report(machine, asked.actual)
    else:
        machine = circuits.schur_sampling(asked.pairs)
    circuit = None
    if build:
        circuit = machine.circuit() if asked.step is None else machine.step(asked.step)
    return cost_report(machine.cost, schur=asked.form == "schur-sampling") | report, circuit


def _whole(asked: _Asked, *, build: bool) -> "tuple[Report, QuantumCircuit | None]":
    """The report and circuit of a form that holds all its inputs."""
    from ebitstream import circuits
    from ebitstream.circuits.costs import block_cost

    protocol, pairs, form, bins, epsilon, *_ = asked
    circuit = None
    if form == "block":
        block = circuits.block_concentrator(pairs, protocol)
        report = cost_report(block_cost(pairs, protocol))
        return report | {"outputs": block.outputs, "final_states": block.memory}, block.circuit
    if asked.step is not None and epsilon is not None:
        kind = "schur" if form == "schur" else protocol
        circuit = circuits.arithmetic_step(asked.step, kind, pairs=pairs, epsilon=epsilon)
    elif build and form == "schur":
        circuit = circuits.schur_transform(pairs, epsilon=epsilon)
    elif build:
        circuit = circuits.concentrator(pairs, protocol, bins=bins, epsilon=epsilon)
    if form == "schur":
        return cost_report(circuits.schur_cost(pairs, epsilon=epsilon), schur=True), circuit
    report = cost_report(circuits.cost(pairs, protocol, bins=bins, epsilon=epsilon))
    if bins is not None and report["total"]:
        p = 0.5 if asked.p is None else asked.p[0]
        leaving = circuits.leaving_probability(p, pairs, protocol, bins=bins)
        report |= {"p": p, "leaving_probability": leaving}
    return report, circuit
