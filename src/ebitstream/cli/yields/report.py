"""The report of ``ebitstream yield`` as text."""

import math
from collections.abc import Iterator

from ebitstream.analysis import Estimate
from ebitstream.cli.console import print_fields
from ebitstream.cli.yields.figures import Report


def print_text(report: Report) -> None:
    """Write the report to standard output."""
    print_fields(list(_rows(report)))


def _figure(value: float, digits: int = 9) -> str:
    """So many significant digits, or all of the whole part. An estimate stops at its error."""
    if isinstance(value, Estimate):
        error = value.standard_error
        if isinstance(value, int):
            return f"{value:,} ± {max(round(error), 1):,}"
        if value and error:
            digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 1)
        return f"{_figure(float(value), digits)} ± {_figure(error, 2)}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    risk = f"with risk at most {report['epsilon']:g}"
    count = f"N = {report['pairs']:,} " if "pairs" in report else ""
    memory, weights = report["memory_qubits"], report["weights"]
    registers = ", ".join(f"{name} {size}" for name, size in memory.items())
    qubits = f"{sum(memory.values())} qubits a party ({registers})"
    state = f"at p = {report['p']}"
    if report["p"] is None:
        state = "with Schmidt weights " + ", ".join(map(_figure, weights))
    yield "Protocol", report["protocol"]
    yield "Input", f"{count}pairs {state}"
    if report["standard_errors"]:
        yield (
            "Estimates",
            f"figures with ± a standard error are sampled, with seed {report['seed']}",
        )
    yield "Entanglement E", f"{_figure(report['entanglement'])} ebits a pair"
    if "pairs" in report:
        levels = (f"{float(key):.0%}: {_figure(at)}" for key, at in report["quantiles"].items())
        clean = "clean qubits" if len(weights) == 2 else "qubits' worth of clean levels"
        yield "Mean yield", f"{_figure(report['expected_yield'])} EPR pairs"
        yield "Standard deviation", _figure(report["yield_std"])
        yield "Quantiles", "  ".join(levels)
        yield "Short of N*E by", f"{_figure(report['shortfall'])} of {_figure(report['bound'])}"
        yield "Purity yield", f"{_figure(report['purity'])} {clean} a party"
        yield "Safe slots", f"{_figure(report['safe_slots'])}, {risk}"
        yield "Memory", qubits
    if measured := report.get("weight_estimate"):
        for row, (mean, std) in enumerate(zip(*measured.values(), strict=True), 1):
            yield f"Weight {row} from T", f"{_figure(mean)} on average, spread {_figure(std, 3)}"
    if wait := report.get("wait"):
        mean = "" if wait["mean"] is None else f"mean {_figure(wait['mean'])}, "
        yield f"Wait for {wait['slots']:,}", f"{mean}median {_figure(wait['median'])} inputs"
        yield f"Inputs for {wait['slots']:,}", f"{_figure(wait['inputs_needed'])}, {risk}"
        if "pairs" not in report:
            yield "Memory by then", qubits
    for run in report.get("runs", []):
        kind = f"{run['type']:,}" if isinstance(run["type"], int) else run["type"]
        yield f"Run with seed {run['seed']}", f"yield {run['yield']:,}, T = {kind}"
    if listing := report.get("distribution"):
        for length, chance in zip(listing["lengths"], listing["probabilities"], strict=True):
            yield f"Pr(yield = {length:,})", _figure(chance)
