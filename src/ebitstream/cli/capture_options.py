"""The input options that ``extract`` and ``check`` share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from ebitstream.capture import options

_FILE = "How the file is read"
_USED = "Which samples are used"
_MODEL = "The model of the source"

File = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE", help="The samples. Standard input if absent or -.", readable=False
    ),
]
Order = Annotated[
    int | None,
    typer.Option(
        metavar="K", help="A sample may depend on the K samples before it.", rich_help_panel=_MODEL
    ),
]
Restart = Annotated[
    int | None,
    typer.Option(
        metavar="B",
        help="Start afresh every B samples of each channel, to tolerate drift.",
        rich_help_panel=_MODEL,
    ),
]


def _flags(
    format: Annotated[
        options.Format | None,
        typer.Option(
            metavar="NAME",
            help="packed (8 bits a byte), samples (one a byte), int8, integers from uint16le to "
            "int64be, npy, wav, base64, or text; digits, decimal and hex are kinds of text."
            " Recognised if absent.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    bit_order: Annotated[
        options.BitOrder | None,
        typer.Option(
            help="Where a packed byte has its first bit: the top (big, default) or bottom.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    skip_bytes: Annotated[
        int | None,
        typer.Option(metavar="N", help="Skip a binary header of N bytes.", rich_help_panel=_FILE),
    ] = None,
    dump: Annotated[
        options.Dump | None,
        typer.Option(
            metavar="KIND",
            help="The bytes are written as text: hex (xxd, hexdump, od), intel-hex or base64. "
            "Usually recognised.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    variable: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="In JSON with several registers, circuits or lists: the one to read.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A column's name or position (from 1), or a key as in raw=512; a list a,b; or "
            "all.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    header_lines: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Skip exactly N lines at the top. Recognised if absent.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    skip_bad_lines: Annotated[
        bool,
        typer.Option(
            "--skip-bad-lines",
            help="Skip and count the lines that are not samples.",
            rich_help_panel=_FILE,
        ),
    ] = False,
    symbols: Annotated[
        int | None,
        typer.Option(
            metavar="M",
            help="Values a sample can take: 6 for a die, 1024 for a 10-bit ADC.",
            rich_help_panel=_MODEL,
        ),
    ] = None,
    low_bits: Annotated[
        int | None,
        typer.Option(
            metavar="B",
            help="Keep only the B lowest bits of each reading. Over 16, each hex digit is a "
            "channel.",
            rich_help_panel=_USED,
        ),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="V",
            help="For voltages: what one count is worth, such as 0.001 or 3.3/4096.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    differences: Annotated[
        bool,
        typer.Option(
            "--differences",
            help="Use each reading minus the one before it, as for time tags.",
            rich_help_panel=_USED,
        ),
    ] = False,
    every: Annotated[
        int | None,
        typer.Option(
            metavar="K", help="Use only every K-th sample, or shot.", rich_help_panel=_USED
        ),
    ] = None,
    channels: Annotated[
        int | None,
        typer.Option(
            metavar="C",
            help="Samples come in shots of C, one from each qubit or input.",
            rich_help_panel=_MODEL,
        ),
    ] = None,
    keep_channels: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Use only these, such as 0,2,5-7; the leftmost is 0.",
            rich_help_panel=_USED,
        ),
    ] = None,
    drop_channels: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Use all channels but these.", rich_help_panel=_USED),
    ] = None,
    whole_shots: Annotated[
        bool,
        typer.Option(
            "--whole-shots",
            help="Take each shot as one symbol, for correlated qubits.",
            rich_help_panel=_USED,
        ),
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
