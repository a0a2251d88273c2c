"""``ebitstream check``: does a source fit a model, and if not, which options does it need?"""

import math
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ebitstream import capture
from ebitstream.cli import capture_options
from ebitstream.cli.capture_input import progress_line, source_of
from ebitstream.cli.console import (
    SOURCE_FAILED,
    check_plot,
    print_json,
    print_table,
    printable,
    say,
)

if TYPE_CHECKING:
    from ebitstream.capture import Report

_output = partial(typer.Option, rich_help_panel="Output")
_LAYOUT = ("format", "bit_order", "column", "header_lines", "skip_bad_lines")
"""Options about the file, not the source. The user who gave one need not be told it again."""


@capture_options.with_flags
def command(
    file: capture_options.File = None,
    *,
    order: capture_options.Order = None,
    restart: capture_options.Restart = None,
    given: dict[str, Any],
    json: Annotated[bool, _output("--json", help="Print the report as JSON.")] = False,
    plot: Annotated[
        Path | None,
        _output(
            metavar="FILE",
            help="Draw the values, mean, correlations and spectrum, to a .png, .pdf or .svg.",
        ),
    ] = None,
) -> None:
    """Test a noise source, and find the options that extract needs for it.

    Reports the bias, the correlations and the most that a sample can hold, and runs the search of
    extract --auto. Passing proves nothing. Exit status: 0 passed, or too short to judge; 2 bad
    arguments or input; 3 the source does not fit the options that were given.
    """
    check_plot(plot, [Path("/dev/stdin") if file is None or str(file) == "-" else file])
    with ExitStack() as stack:
        if plot:
            from ebitstream import plots

            figure = stack.enter_context(plots.saving(plot))  # A bad name is refused at once.
        with source_of(file) as source, progress_line() as show:
            report = capture.check_file(
                source, progress=show, on_message=say, order=order, restart=restart, **given
            )
        if plot:
            plots.capture_at_a_glance(figure, report)
    if json:
        print_json({name: value for name, value in vars(report).items() if name != "overview"})
    else:
        _print_figures(report)
        _print_verdict(report, given)
    if report.message:
        raise typer.Exit(SOURCE_FAILED)


def _print_figures(report: "Report") -> None:
    from ebitstream.capture.pipeline import ALREADY_FAIR

    print(f"samples: {report.samples:,}")
    if not report.samples:
        return
    print(f"bias: {_bias(report)}")
    if report.examined < report.samples:
        print(f"from the first {report.examined:,} samples:")
    print(f"ceiling: {report.ceiling:.4f} bits a sample, by {report.ceiling_by}")
    if report.looks_fair:
        print(ALREADY_FAIR)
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


def _bias(report: "Report") -> str:
    shares, symbols = report.frequencies, report.options["symbols"]
    if symbols == 2:
        return f"the share of ones is {shares.get(1, 0):.6g}"
    commonest = max(shares, key=shares.__getitem__)
    return (
        f"{len(shares):,} of {symbols:,} symbols occur; the commonest is {commonest}, "
        f"with a share of {shares[commonest]:.4g} (even shares: {1 / symbols:.4g})"
    )


def _print_verdict(report: "Report", given: dict[str, Any]) -> None:
    from ebitstream.capture.plan import Plan, joined

    if report.message:
        print(printable(f"verdict: failed: {report.message}"))
    elif report.verdict == "too short":
        print("verdict: too short to judge")
        return
    else:
        print("verdict: passed, which does not prove that the source fits the model")
    if report.recommended_options is None:
        print(printable(f"no model that was tried passed: {report.evidence}"))
        print("recommended options: none")
        return
    print(printable(f"command: {report.command}\n  {report.evidence}"))
    known = given.keys() & _LAYOUT
    options = {name: v for name, v in report.recommended_options.items() if name not in known}
    words = Plan.from_options(options).words()
    print(printable(f"recommended options: {joined(words) or 'none needed'}"))
