"""The command's list of subcommands, and errors turned into exit statuses."""

import errno
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated

import typer

from ebitstream import __version__
from ebitstream.cli import check, claims, extract
from ebitstream.cli.circuit import command as circuit
from ebitstream.cli.compare import command as compare
from ebitstream.cli.concentrate import command as concentrate
from ebitstream.cli.console import BAD_INPUT, say
from ebitstream.cli.help_page import HelpPage
from ebitstream.cli.yields import command as yields
from ebitstream.errors import InputError, MissingExtraError
from ebitstream.support.notice import on_compile

_CURES = {
    errno.ENOSPC: "; free some space, or write elsewhere",
    errno.EFBIG: "; raise the limit on file size (ulimit -f), or write elsewhere",
}

app = typer.Typer(
    help="Streaming entanglement concentration and exact randomness extraction.",
    epilog="With a quantum state, start with compare. With a noise source, start with check. "
    "`ebitstream COMMAND --help` ends with examples.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _add(name: str, command: Callable[..., None]) -> None:
    @wraps(command)
    def run(**options: object) -> None:
        if sys.stdout is None:
            raise InputError("standard output is closed; redirect it to a file or to /dev/null")
        try:
            command(**options)
            sys.stdout.flush()
        except BrokenPipeError:  # The next program has had enough, as `head` does.
            _abandon_output()

    app.command(name, cls=HelpPage)(run)


_add("concentrate", concentrate.command)
_add("compare", compare.command)
_add("yield", yields.command)
_add("circuit", circuit.command)
_add("claims", claims.command)
_add("extract", extract.command)
_add("check", check.command)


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


def _abandon_output() -> None:
    """Keep Python from trying again, as it exits, to write what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def main() -> None:
    """Run the command. Bad input ends in one line on standard error, never a traceback."""
    on_compile(lambda: say("compiling for this machine, which a later run will not need to do"))
    try:
        app(prog_name="ebitstream")
    except (InputError, MissingExtraError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        _abandon_output()
        place = f"{error.filename}: " if error.filename else ""
        cure = _CURES.get(error.errno or 0, "")
        say(f"error: {place}{error.strerror or error}{cure}")
        sys.exit(BAD_INPUT)
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "can't start new thread" not in str(error):
            raise
        say("error: out of memory; allow the process more, or ask for a smaller model or size")
        sys.exit(BAD_INPUT)
