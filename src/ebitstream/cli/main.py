"""The command's entry point: the list of subcommands, and errors turned into exit statuses."""

import os
import sys
from typing import Annotated

import typer

from ebitstream import __version__
from ebitstream.cli import check, circuit, claims, concentrate, extract, yields
from ebitstream.cli.console import BAD_INPUT, say
from ebitstream.errors import InputError, MissingExtraError
from ebitstream.notice import on_compile

app = typer.Typer(
    help="Streaming entanglement concentration and exact randomness extraction.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("concentrate")(concentrate.command)
app.command("yield")(yields.command)
app.command("circuit")(circuit.command)
app.command("claims")(claims.command)
app.command("extract")(extract.command)
app.command("check")(check.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ebitstream {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command. Bad input ends in one line on standard error, never a traceback."""
    on_compile(lambda: say("compiling for this machine, which a later run will not need to do"))
    try:
        try:
            app(prog_name="ebitstream")
        finally:
            sys.stdout.flush()
    except (InputError, MissingExtraError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        # Whatever standard output still holds cannot be written; keep Python from retrying.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            place = f"{error.filename}: " if error.filename else ""
            say(f"error: {place}{error.strerror or error}")
            sys.exit(BAD_INPUT)
