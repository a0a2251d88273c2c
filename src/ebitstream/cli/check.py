"""``ebitstream check``: does a source fit a model, and if not, which options does it need?"""

import math
import shlex
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ebitstream.cli import capture_input, capture_options
from ebitstream.cli.console import SOURCE_FAILED, print_json, print_table, printable, progress, say

if TYPE_CHECKING:
    from ebitstream.capture.auto.plan import Plan
    from ebitstream.capture.auto.search import Choice
    from ebitstream.capture.formats.source import Source
    from ebitstream.capture.reader import Chunk
    from ebitstream.health import Assessment

_LAYOUT = ("format", "bit_order", "column", "header_lines", "skip_bad_lines")


@capture_options.with_flags
def command(
    file: capture_options.File = None,
    *,
    order: capture_options.Order = None,
    restart: capture_options.Restart = None,
    given: dict[str, Any],
    json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Test a noise source, and find the options that extract needs for it.

    Reports bias, entropy rate by order, dependence and periodic structure, and runs the search of
    extract --auto. Passing proves nothing. Exit status: 0 passed, or too short to judge; 2 bad
    arguments or input; 3 the source does not fit the options that were given.
    """
    from ebitstream.capture.auto.plan import Plan
    from ebitstream.cli import choosing

    asked = Plan(given, order, restart)
    with capture_input.opened(file, given) as source:
        asked = asked.reading(**source.given)
        choice = choosing.chosen(source, asked)
        if not (source.stored or choice.whole) and choice.outcome.passed:
            say(f"the opening passes with {choosing.named(choice.plan)}; reading on")
        unreadable = choosing.refusal(source, asked)
        report = _assessed(source, choice.plan if unreadable else asked, choice)
    if unreadable and not report.message:
        report = replace(report, verdict="unreadable", message=str(unreadable).partition("; ")[0])
    usable = report.recommended or choice.outcome.too_short
    line = choosing.command_line(file, choice.plan, ["-o", "bits.bin"]) if usable else None
    if json:
        flags = choice.plan.words() if usable else None
        print_json(asdict(report) | {"recommended_flags": flags, "command": line})
    else:
        _print_figures(report)
        _print_verdict(report, choice, asked, line)
    if report.message:
        raise typer.Exit(SOURCE_FAILED)


def _assessed(source: "Source", plan: "Plan", choice: "Choice") -> "Assessment":
    """Try the plan on the whole input. A pipe is left at the first alarm."""
    from ebitstream.cli.pump import rehearse
    from ebitstream.health.assessment import Figures

    model, figures = plan.model, Figures(plan.model.symbols)
    with capture_input.reader_of(source, plan.options) as reader, progress(log=False) as show:

        def watch(chunk: "Chunk") -> None:
            figures.update(chunk.samples())
            show(f"checking: {figures.samples:,} samples", None)

        outcome = rehearse(reader, model, watch)
        for chunk in reader if source.stored else ():
            watch(chunk)
    best = choice.plan.model
    refuted = outcome.error and plan.words() == choice.plan.words()
    recommended = best if choice.outcome.passed and not refuted else None
    same_samples = {**choice.plan.fields, "channels": 1} == {**plan.fields, "channels": 1}
    return figures.assessment(outcome, recommended, best if recommended and same_samples else model)


def _print_figures(report: "Assessment") -> None:
    print(f"samples: {report.samples:,}")
    if not report.samples:
        return
    print(f"bias: {_bias(report)}")
    if report.examined < report.samples:
        print(f"from the first {report.examined:,} samples:")
    print(f"periodic structure: {f'period {report.period:,}' if report.period else 'none found'}\n")
    print_table(
        ["order", "entropy rate, bits a sample"],
        [[str(order), f"{rate:.4f}"] for order, rate in enumerate(report.entropy_rates)],
    )
    if report.correlations:
        print()
        scale = math.sqrt(report.examined)
        print_table(
            ["lag", "correlation", "z"],
            [[f"{d:,}", f"{r:.4f}", f"{r * scale:.1f}"] for d, r in report.correlations.items()],
        )
    print()


def _bias(report: "Assessment") -> str:
    shares, symbols = report.frequencies, report.options["symbols"]
    if symbols == 2:
        return f"the share of ones is {shares.get(1, 0):.6g}"
    commonest = max(shares, key=shares.__getitem__)
    return (
        f"{len(shares):,} of {symbols:,} symbols occur; the commonest is {commonest}, "
        f"with a share of {shares[commonest]:.4g} (even shares: {1 / symbols:.4g})"
    )


def _print_verdict(report: "Assessment", choice: "Choice", asked: "Plan", line: str | None) -> None:
    from ebitstream.cli.choosing import why_nothing_works

    if report.message:
        print(printable(f"verdict: failed: {report.message}"))
    elif report.verdict == "too short":
        print("verdict: too short to judge")
        return
    else:
        print("verdict: passed, which does not prove that the source fits the model")
    if not line:
        print(f"no model that was tried passed: {why_nothing_works(choice, asked)}")
        print("recommended options: none")
        return
    outcome = choice.outcome
    extent = "all" if choice.whole else "the first"
    judged = "are too few to judge, and gave" if outcome.too_short else "passed, and gave"
    print(printable(f"command: {line}"))
    rate = outcome.bits / outcome.samples
    print(f"  {extent} {outcome.samples:,} samples {judged} {rate:.4f} bits a sample")
    fields = {
        name: value
        for name, value in choice.plan.fields.items()
        if name not in asked.fields or name not in _LAYOUT
    }
    words = replace(choice.plan, fields=fields).words()
    print(printable(f"recommended options: {shlex.join(words) or 'none needed'}"))
