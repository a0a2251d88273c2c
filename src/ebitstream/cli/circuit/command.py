"""``ebitstream circuit``: one party's circuit, counted, drawn or written to a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from ebitstream.cli.circuit.report import Report, cost_report, print_text
from ebitstream.cli.console import print_json, say
from ebitstream.errors import InputError, one_of, probability, whole_number
from ebitstream.lattice import PROTOCOLS

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

FORMS = ("streaming", "arithmetic", "block", "schur")
MAX_DRAWN = 8
"""The drawing of this many inputs already runs to thousands of lines."""


def command(
    pairs: Annotated[
        int,
        Option(
            metavar="N",
            help="Input pairs. Gates are counted up to 1,024, or 10^18 in the arithmetic form.",
        ),
    ],
    protocol: Annotated[str, Option(metavar="NAME", help=", ".join(PROTOCOLS) + ".")] = "universal",
    form: Annotated[
        str,
        Option(
            metavar="NAME",
            help="streaming, by tables; arithmetic, without them, for large N; "
            "block, on the inputs alone (N at most 5); or schur, the plain Schur transform.",
        ),
    ] = "streaming",
    epsilon: Annotated[
        float | None,
        Option(
            metavar="E",
            help="The arithmetic form's error in the whole run, as a trace distance; 0.001 if not "
            "given. With --form schur, it selects that transform's arithmetic form.",
        ),
    ] = None,
    bins: Annotated[
        int | None, Option(metavar="K", help="Keep only the top K bins in the tables.")
    ] = None,
    p: Annotated[
        float | None,
        Option("--p", metavar="P", help="The Schmidt weight for --bins' risk; 0.5 if not given."),
    ] = None,
    draw: Annotated[
        bool, Option("--draw", help=f"Draw the circuit; N at most {MAX_DRAWN}.")
    ] = False,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write .qasm, .qasm3 or .qpy; N at most 128, or 16 in the arithmetic form.",
        ),
    ] = None,
    step: Annotated[
        int | None,
        Option(metavar="K", help="Write only step K of the arithmetic form, for any N."),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="qasm2, qasm3 or qpy, whatever the file's name; or braket or pennylane, "
            "for the OpenQASM 3 that they read.",
        ),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    weights: Annotated[str | None, Option(hidden=True)] = None,  # Only to say why it is refused.
) -> None:
    """Count, draw or write one party's circuit, for qubits."""
    from ebitstream.circuits.devices.files import exporting, file_format
    from ebitstream.circuits.limits import EPSILON, MAX_SIZED, QUBITS_ONLY

    if weights is not None:
        same = "the circuit is the same for every pair of qubits; leave out --weights"
        raise InputError(QUBITS_ONLY if weights.count(",") > 1 else same)
    whole_number("--pairs", pairs, 1, MAX_SIZED)
    if protocol == "schur":
        raise InputError("the Schur transform is --form schur; add --epsilon E for its arithmetic")
    one_of("--protocol", protocol, PROTOCOLS)
    one_of("--form", form, FORMS)
    weight = 0.5 if p is None else probability("--p", p)
    if form == "arithmetic" and epsilon is None:
        epsilon = EPSILON
    arithmetic = epsilon is not None
    for clash, message in (
        (form == "schur" and protocol != "universal", "--form schur takes no --protocol"),
        (form != "streaming" and bins is not None, "--bins needs --form streaming"),
        (arithmetic and form in ("streaming", "block"), "--epsilon needs --form arithmetic"),
        (step is not None and not arithmetic, "--step needs --form arithmetic"),
        (step is not None and output is None, "--step needs -o FILE, the file to write"),
        (p is not None and bins is None, "--p needs --bins; the circuit is the same for every p"),
        (format is not None and output is None, "--format needs -o FILE, the file to write"),
        (str(output) == "-", "standard output carries the report; give -o a file's name"),
        (draw and arithmetic, "the arithmetic form is too wide for --draw; use -o FILE"),
        (draw and pairs > MAX_DRAWN, f"--draw takes at most {MAX_DRAWN} pairs; use -o FILE"),
    ):
        if clash:
            raise InputError(message)
    if step is not None:
        whole_number("--step", step, 1, pairs)
    asked = _Asked(protocol, pairs, form, bins, epsilon)
    if output is None:
        report, circuit = _described(asked, weight, step, build=draw)
    else:
        format = file_format(output, format)
        with exporting(output, format) as write:
            report, circuit = _described(asked, weight, step, build=True)
            write(circuit)
        say(f"wrote {output} ({format})")
    if circuit is not None and draw:
        report["drawing"] = "\n".join(circuit.draw("text", fold=100).lines())
    (print_json if json else print_text)(report)


class _Asked(NamedTuple):
    protocol: str
    pairs: int
    form: str
    bins: int | None
    epsilon: float | None


def _described(
    asked: _Asked, p: float, step: int | None, *, build: bool
) -> "tuple[Report, QuantumCircuit | None]":
    from ebitstream import circuits
    from ebitstream.circuits.costs import block_cost

    protocol, pairs, form, bins, epsilon = asked
    report, circuit = asked._asdict(), None
    if form == "block":
        block = circuits.block_concentrator(pairs, protocol)
        report |= cost_report(block_cost(pairs, protocol))
        return report | {"outputs": block.outputs, "final_states": block.memory}, block.circuit
    if step is not None and epsilon is not None:
        kind = "schur" if form == "schur" else protocol
        circuit = circuits.arithmetic_step(step, kind, pairs=pairs, epsilon=epsilon)
    elif build and form == "schur":
        circuit = circuits.schur_transform(pairs, epsilon=epsilon)
    elif build:
        circuit = circuits.concentrator(pairs, protocol, bins=bins, epsilon=epsilon)
    if form == "schur":
        return report | cost_report(circuits.schur_cost(pairs, epsilon=epsilon)), circuit
    report |= cost_report(circuits.cost(pairs, protocol, bins=bins, epsilon=epsilon))
    if bins is not None and report["total"]:
        leaving = circuits.leaving_probability(p, pairs, protocol, bins=bins)
        report |= {"p": p, "leaving_probability": leaving}
    return report, circuit
