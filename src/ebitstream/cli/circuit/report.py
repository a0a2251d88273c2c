"""What ``ebitstream circuit`` reports, as JSON and as text."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from typing import TYPE_CHECKING, Any

from typer import echo

from ebitstream.cli.console import print_fields

if TYPE_CHECKING:
    from ebitstream.circuits import Cost, GateCount, RollingMachine

Report = dict[str, Any]
_SPANS = {"last_step": "Last step", "total": "Total"}
_NEARBY = 0.02
"""How far off the plan the risk is shown unasked: a weight's standard error from 600 samples."""


def cost_report(cost: "Cost", *, schur: bool = False) -> Report:
    """A protocol's errors are those of both parties, and a Schur transform's those of one."""

    def built(count: "GateCount") -> Report:
        ccx = {"ccx": count.ccx} if cost.tape_access else {}
        return {"cx": count.cx, "one_qubit": count.one_qubit, **ccx}

    def logical(count: "GateCount") -> Report:
        t_gates = cost.t_gates(count)
        return {"toffolis": count.toffolis, "rotations": count.rotations, "t_gates": t_gates}

    counts = {span: getattr(cost, span) for span in _SPANS}
    synthesis = (1 if schur else 2) * cost.synthesis_error
    report = {
        "qubits": cost.qubits,
        "memory_qubits": cost.memory_qubits,
        "tape_qubits": cost.tape_qubits,
        "registers": cost.registers,
        **{span: count and built(count) for span, count in counts.items()},
        "fault_tolerant": {span: count and logical(count) for span, count in counts.items()},
        "step_toffolis": cost.last_step and cost.last_step.toffolis,
        "fault_tolerant_error": cost.total and (cost.error or 0) + synthesis,
    }
    if access := cost.tape_access:
        stack = {"last_step": access.pushes, "total": access.pushes * cost.tape_qubits}
        flat = {span: built(getattr(access, span)) for span in _SPANS}
        report |= {"error": cost.error, "tape_access": {"stack_pushes": stack, "flat_array": flat}}
    return report


def rolling_report(machine: "RollingMachine", actual: float | None) -> Report:
    low, high = machine.p
    nearby = [round(p, 12) for p in (low - _NEARBY, high + _NEARBY) if 0 <= p <= 1]
    return {
        "p": low if low == high else [low, high],
        "risk": machine.risk,
        "released": len(machine.departures),
        "departures": machine.departures,
        "other_weights": [
            {"p": p, "risk": machine.risk_at(p)} for p in (nearby if actual is None else [actual])
        ],
    }


def print_text(report: Report) -> None:
    print_fields(list(_rows(report)))
    if "drawing" in report:
        echo(report["drawing"].encode())  # As UTF-8, since a legacy encoding has no such lines.


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    name = "{protocol}, {form}".format(**report)
    if report["form"] == "schur":
        name = "Schur transform" + (", arithmetic" if "error" in report else "")
    elif report["form"] == "schur-sampling":
        name = "weak Schur sampling"
    memory = [f"{key} {size:,}" for key, size in report["registers"].items() if key != "tape"]
    yield "Circuit", f"{name}, N = {report['pairs']:,}, one party"
    if report["tape_qubits"]:
        yield "Memory qubits", f"{report['memory_qubits']:,} ({', '.join(memory) or 'tape only'})"
        yield "Tape qubits", f"{report['tape_qubits']:,}"
    else:
        yield "Qubits", f"{report['qubits']:,} in all ({', '.join(memory)})"
    if "released" in report:
        yield from _rolling_rows(report)
    if "want" in report:
        yield from _on_demand_rows(report)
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
    if report["fault_tolerant_error"]:
        yield "Error", _error(report)
    if report["bins"] is not None:
        chance = f"under N/2^{report['bins']} at every p"
        if "leaving_probability" in report:
            chance = f"{report['leaving_probability']:.3g} at p = {report['p']}"
        yield "Tables", f"top {report['bins']:,} bins, left with probability {chance}"
    if "outputs" in report:
        yield "Output slots", ", ".join(f"tape[{qubit}]" for qubit in report["outputs"]) or "none"
        yield "L by basis state", " ".join(str(end[2]) for end in report["final_states"])


def _rolling_rows(report: Report) -> Iterator[tuple[str, str]]:
    departures, p = report["departures"], report["p"]
    if departures:
        when = f"the first after step {departures[0]:,}, the last after step {departures[-1]:,}"
        yield "Pairs handed out", f"{len(departures):,}; {when}"
    else:
        yield "Pairs handed out", "none; they take more inputs, more risk or a narrower --p"
    planned = f"for p from {p[0]} to {p[1]}" if isinstance(p, list) else f"at p = {p}"
    yield "Risk", f"{_rounded_up(report['risk'])} that any of them is bad, {planned}"
    others = (f"{_rounded_up(each['risk'])} at p = {each['p']}" for each in report["other_weights"])
    if listed := ", ".join(others):
        yield "Risk if p differs", listed


def _on_demand_rows(report: Report) -> Iterator[tuple[str, str]]:
    yield "Pairs", f"{report['want']:,}, after step {report['finishing_steps'][0]:,} at the soonest"
    if "success" in report:
        chance = f"{report['success']:.6g} at p = {report['p']}"
        yield "Done in time", f"with probability {chance}"


def _error(report: Report) -> str:
    """The error of the gates as built, and the total once their rotations are made of T gates."""
    built, more = "none", ""
    if "error" in report:
        built = f"at most {_rounded_up(report['error'])}"
    elif "risk" in report or report["bins"] is not None:
        built, more = "only the risk", " more"
    whose = "" if report["form"].startswith("schur") else ", both parties"
    total = _rounded_up(report["fault_tolerant_error"])
    return f"{built} as built; at most {total}{more} in T gates (trace distance{whose})"


def _rounded_up(bound: float) -> str:
    """To three digits. The float's last ones are dropped first, so that 0.002 stays 0.002."""
    return f"{float(Context(3, ROUND_CEILING).create_decimal(f'{bound:.14g}')):g}"
