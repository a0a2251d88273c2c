"""The figures that ``ebitstream yield`` reports: gathered under their JSON keys, and as text."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ebitstream import analysis
from ebitstream.analysis import Estimate
from ebitstream.analysis.error_bars import estimate, standard_error
from ebitstream.analysis.progress import listening
from ebitstream.analysis.protocols import lattice_of
from ebitstream.analysis.weights import Weights
from ebitstream.cli.console import print_fields, progress, say
from ebitstream.errors import InputError

LEVELS = (0.01, 0.25, 0.5, 0.75, 0.99)
MAX_LISTED = 10**6  # Each is a line of the report: tens of megabytes in all.

Report = dict[str, Any]


@contextmanager
def following() -> Iterator["Stage"]:
    """Show on standard error how the sums in a block get on, each under its stage's name."""
    with progress() as show:
        stage, start = Stage(), time.monotonic()

        def heard(share: float | None) -> None:
            if stage.one_loop and share is not None:
                stage.share = share
            show(f"{stage.name} ({time.monotonic() - start:.0f} s in all)", stage.share)

        with listening(heard):
            yield stage


@dataclass
class Stage:
    """What is being worked out."""

    name: str = "working"
    one_loop: bool = False
    """Whether the share done of the current loop is that of the stage. In a search it is not."""
    share: float | None = None

    def begin(self, name: str, *, one_loop: bool = False) -> None:
        """Move on to the next."""
        self.name, self.one_loop, self.share = name, one_loop, None


@dataclass(frozen=True)
class Planner:
    """Answers the command's questions about one state and protocol."""

    weights: Weights
    protocol: str
    epsilon: float
    seed: int
    stage: Stage

    def law(self, pairs: int) -> analysis.YieldDistribution:
        """The law of the yield."""
        self.stage.begin("summing the yield law", one_loop=True)
        return analysis.yield_distribution(self.weights, pairs, self.protocol, seed=self.seed)

    def summary(self, law: analysis.YieldDistribution, pairs: int) -> Report:
        """What ``pairs`` inputs give."""
        run = self.weights, pairs, self.protocol
        self.stage.begin("finding the safe slots")
        safe = analysis.safe_slots(*run, epsilon=self.epsilon, seed=self.seed)
        self.stage.begin("averaging the final shape")
        measured = None
        if pairs and lattice_of(self.protocol, len(self.weights)):
            measured = analysis.weight_estimate(*run, seed=self.seed)._asdict()
        return {
            "pairs": pairs,
            "bound": pairs * analysis.entropy(self.weights),
            "expected_yield": law.mean,
            "yield_std": law.std,
            "quantiles": {str(level): law.quantile(level) for level in LEVELS},
            "shortfall": law.shortfall,
            "purity": law.purity,
            "safe_slots": safe,
            "memory_qubits": self.memory(pairs),
            "weight_estimate": measured,
        }

    def memory(self, pairs: int) -> dict[str, int]:
        """One party's registers."""
        return analysis.memory_qubits(pairs, self.protocol, levels=len(self.weights))

    def wait(self, slots: int) -> Report:
        """How many inputs ``slots`` pairs take."""
        goal = self.weights, slots, self.protocol
        self.stage.begin("finding the inputs needed")
        needed = analysis.inputs_needed(*goal, epsilon=self.epsilon, seed=self.seed)
        self.stage.begin("finding the median wait")
        median = analysis.inputs_needed(*goal, epsilon=0.5, seed=self.seed)
        self.stage.begin("summing the mean wait", one_loop=True)
        try:
            mean = analysis.expected_wait(*goal)
        except InputError:
            mean = None
            say(
                "note: the mean wait is too long a sum to compute here; the median stands in for it"
            )
        return {"slots": slots, "inputs_needed": needed, "median": median, "mean": mean}

    def runs(self, pairs: int, count: int) -> Iterator[Report]:
        """Sample runs, with consecutive seeds."""
        lattice = lattice_of(self.protocol, len(self.weights))
        for number, seed in enumerate(range(self.seed, self.seed + count), 1):
            self.stage.begin(f"sampling run {number:,} of {count:,}", one_loop=True)
            n, t, length = analysis.sample_run(self.weights, pairs, self.protocol, seed=seed)
            shares = [row / n for row in lattice.shape(n, t)] if lattice and n else None
            yield {"seed": seed, "type": t, "yield": length, "weight_estimate": shares}


def listing(law: analysis.YieldDistribution) -> Report:
    """Each yield with its probability."""
    if len(law.lengths) > MAX_LISTED:
        raise InputError(
            f"--distribution lists at most {MAX_LISTED:,} yields, and this has "
            f"{len(law.lengths):,}; use --plot, or yield_distribution in Python"
        )
    chances = law.probabilities.tolist()
    if law.estimated:
        chances = list(map(estimate, chances, law.standard_errors.tolist()))
    return {"lengths": law.lengths.tolist(), "probabilities": chances}


def standard_errors(figures: object) -> Any:
    """The errors of the estimates in a report, under the same keys. None if all is exact."""
    if isinstance(figures, dict):
        errors = {key: standard_errors(value) for key, value in figures.items()}
        return {key: error for key, error in errors.items() if error is not None} or None
    if isinstance(figures, list | tuple):
        marked = bool(figures) and isinstance(figures[0], analysis.Estimate)
        return list(map(standard_error, figures)) if marked else None
    return figures.standard_error if isinstance(figures, analysis.Estimate) else None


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
