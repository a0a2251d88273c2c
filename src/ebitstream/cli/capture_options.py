"""The input options that ``extract`` and ``check`` share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from ebitstream.capture import options

File = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE", help="The samples. Standard input if absent or -.", readable=False
    ),
]
Order = Annotated[
    int | None, typer.Option(metavar="K", help="A sample may depend on the K samples before it.")
]
Restart = Annotated[
    int | None,
    typer.Option(
        metavar="B", help="Start afresh every B samples of each channel, to tolerate drift."
    ),
]


def _flags(
    symbols: Annotated[
        int | None,
        typer.Option(
            metavar="M", help="Values a sample can take: 6 for a die, 1024 for a 10-bit ADC."
        ),
    ] = None,
    channels: Annotated[
        int | None,
        typer.Option(metavar="C", help="Interleaved streams, such as the qubits of each shot."),
    ] = None,
    format: Annotated[
        options.Format | None,
        typer.Option(
            metavar="NAME",
            help="packed (8 bits a byte), samples (one a byte), int8, integers from uint16le to "
            "int64be, npy, wav, or text; digits, decimal and hex are kinds of text. "
            "Recognised if absent.",
        ),
    ] = None,
    bit_order: Annotated[
        options.BitOrder | None,
        typer.Option(
            help="Packed input has its first bit in the top (big, default) or bottom place."
        ),
    ] = None,
    low_bits: Annotated[
        int | None, typer.Option(metavar="B", help="Keep only the B lowest bits of each reading.")
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="V", help="For voltages: what one count is worth, such as 0.001 or 3.3/4096."
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A table's column, by name or position from 1; a list a,b; or all."
        ),
    ] = None,
    header_lines: Annotated[
        int | None,
        typer.Option(metavar="N", help="Skip exactly N lines at the top. Recognised if absent."),
    ] = None,
    skip_bad_lines: Annotated[
        bool,
        typer.Option("--skip-bad-lines", help="Skip and count the lines that are not samples."),
    ] = False,
    keep_channels: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Use only these, such as 0,2,5-7; the leftmost is 0."),
    ] = None,
    drop_channels: Annotated[
        str | None, typer.Option(metavar="LIST", help="Use all channels but these.")
    ] = None,
    differences: Annotated[
        bool,
        typer.Option(
            "--differences", help="Use each reading minus the one before it, as for time tags."
        ),
    ] = False,
    every: Annotated[
        int | None, typer.Option(metavar="K", help="Use only every K-th sample, or shot.")
    ] = None,
    whole_shots: Annotated[
        bool,
        typer.Option("--whole-shots", help="Take each shot as one symbol, for correlated qubits."),
    ] = False,
) -> None:
    """The flags of ``with_flags``: one for each field of ``ReadOptions``, under the same name."""


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Put the input flags in the place of a command's ``given``, which receives those used."""
    flags = inspect.signature(_flags).parameters

    @wraps(command)
    def run(**values: object) -> None:
        taken = {name: values.pop(name) for name in flags}
        used = {name: value for name, value in taken.items() if value is not flags[name].default}
        command(given=used, **values)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (flags.values() if own.name == "given" else [own])
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
