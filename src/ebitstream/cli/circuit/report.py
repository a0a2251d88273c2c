"""What ``ebitstream circuit`` reports, as JSON and as text."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from typing import TYPE_CHECKING, Any

from typer import echo

from ebitstream.cli.console import print_fields

if TYPE_CHECKING:
    from ebitstream.circuits import Cost, GateCount

Report = dict[str, Any]
_SPANS = {"last_step": "Last step", "total": "Total"}


def cost_report(cost: "Cost") -> Report:
    def built(count: "GateCount") -> Report:
        ccx = {"ccx": count.ccx} if cost.tape_access else {}
        return {"cx": count.cx, "one_qubit": count.one_qubit, **ccx}

    def logical(count: "GateCount") -> Report:
        t_gates = cost.t_gates(count)
        return {"toffolis": count.toffolis, "rotations": count.rotations, "t_gates": t_gates}

    counts = {span: getattr(cost, span) for span in _SPANS}
    report = {
        "memory_qubits": cost.memory_qubits,
        "tape_qubits": cost.tape_qubits,
        "registers": cost.registers,
        **{span: count and built(count) for span, count in counts.items()},
        "fault_tolerant": {span: count and logical(count) for span, count in counts.items()},
        "step_toffolis": cost.last_step and cost.last_step.toffolis,
    }
    if access := cost.tape_access:
        stack = {"last_step": access.pushes, "total": access.pushes * cost.tape_qubits}
        flat = {span: built(getattr(access, span)) for span in _SPANS}
        report |= {"error": cost.error, "tape_access": {"stack_pushes": stack, "flat_array": flat}}
    return report


def print_text(report: Report) -> None:
    print_fields(list(_rows(report)))
    if "drawing" in report:
        echo(report["drawing"].encode())  # As UTF-8, since a legacy encoding has no such lines.


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    name = "{protocol}, {form}".format(**report)
    if report["form"] == "schur":
        name = "Schur transform" + (", arithmetic" if "error" in report else "")
    memory = [f"{key} {size:,}" for key, size in report["registers"].items() if key != "tape"]
    yield "Circuit", f"{name}, N = {report['pairs']:,}, one party"
    yield "Memory qubits", f"{report['memory_qubits']:,} ({', '.join(memory) or 'tape only'})"
    yield "Tape qubits", f"{report['tape_qubits']:,}"
    for span, label in _SPANS.items():
        if count := report[span]:
            ccx = f"{count['ccx']:,} CCX, " if "ccx" in count else ""
            yield label, f"{ccx}{count['cx']:,} CX, {count['one_qubit']:,} one-qubit gates"
    if logical := report["fault_tolerant"]["total"]:
        paid = "{toffolis:,} Toffoli gates and {rotations:,} rotations in all, about {t_gates:,} T"
        yield "Fault-tolerant", paid.format(**logical)
    else:
        other = "--epsilon E" if report["form"] == "schur" else "--form arithmetic"
        cure = "" if report["protocol"] == "von-neumann" else f"; {other} counts further"
        yield "Gates", f"not counted past N = 1,024{cure}"
    if access := report.get("tape_access"):
        last, total = (access["flat_array"][span] for span in _SPANS)
        gate = "ccx" if total["ccx"] else "cx"
        more = f"{last[gate]:,} more {gate.upper()} in the last step, {total[gate]:,} in all"
        yield (
            "Tape as a stack",
            f"no more gates; pushes a step: {access['stack_pushes']['last_step']}",
        )
        yield "Tape as an array", more
        yield "Error", f"at most {_rounded_up(report['error'])} in the whole run (trace distance)"
    if report["bins"] is not None:
        chance = f"under N/2^{report['bins']} at every p"
        if "leaving_probability" in report:
            chance = f"{report['leaving_probability']:.3g} at p = {report['p']}"
        yield "Tables", f"top {report['bins']:,} bins, left with probability {chance}"
    if "outputs" in report:
        yield "Output slots", ", ".join(f"tape[{qubit}]" for qubit in report["outputs"]) or "none"
        yield "L by basis state", " ".join(str(end[2]) for end in report["final_states"])


def _rounded_up(bound: float) -> str:
    return f"{Context(3, ROUND_CEILING).create_decimal(bound):g}"
