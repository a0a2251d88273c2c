"""The options that name a quantum state, shared by ``concentrate`` and ``compare``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ebitstream.cli.weights_option import parse_weights
from ebitstream.errors import InputError, probability

if TYPE_CHECKING:
    from ebitstream.quantum import State

BUILT_IN = (0.7, 0.1 + 0.5j, -0.4j, -0.3)
"""Complex, and unlike under exchange of the parties, so that it hides no wrong convention."""

STATE, MACHINE, SAMPLING, OUTPUT = "The state", "An imperfect machine", "Sampling", "Output"
"""Titles of the groups in the help."""

P = Annotated[
    float | None,
    typer.Option("--p", help="Use the state sqrt(P)|00> + sqrt(1-P)|11>.", rich_help_panel=STATE),
]
Weights = Annotated[
    str | None,
    typer.Option(
        metavar="W,W,...",
        help="Use the pure state with these 2 to 8 Schmidt weights.",
        rich_help_panel=STATE,
    ),
]
Variable = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The state's name in a .mat, .npz or JSON file.", rich_help_panel=STATE
    ),
]
Noise = Annotated[
    float, typer.Option(help="Mix this share of white noise into each pair.", rich_help_panel=STATE)
]
NearestPure = Annotated[
    bool,
    typer.Option(
        "--nearest-pure", help="Keep only the state's leading eigenvector.", rich_help_panel=STATE
    ),
]
Dephasing = Annotated[
    float,
    typer.Option(
        metavar="P",
        help="The chance of a Z on each stored qubit, for each input pair that it waits.",
        rich_help_panel=MACHINE,
    ),
]
Seed = Annotated[int, typer.Option(help="Seed for the samples.", rich_help_panel=SAMPLING)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.", rich_help_panel=OUTPUT)]


def load(
    files: Sequence[Path], p: float | None, weights: str | None, variable: str | None
) -> tuple[str, list["State"]]:
    """What to call the input, and its one state or its list."""
    from ebitstream.files.states import read_state
    from ebitstream.quantum import as_state, schmidt_state

    given = {"a state file": files or None, "--p": p, "--weights": weights}
    if len(names := [name for name, value in given.items() if value is not None]) > 1:
        raise InputError(f"give {names[0]} or {names[1]}, not both")
    if variable is not None and not files:
        raise InputError("--variable names a state in a file; give the file too")
    if p is not None:
        state = schmidt_state(probability("--p", p))
        return f"sqrt(p)|00> + sqrt(1-p)|11> with p = {p}", [state]
    if weights is not None:
        return f"Schmidt weights {weights}", [schmidt_state(parse_weights(weights))]
    if not files:
        return "built-in, 0.7|00> + (0.1+0.5i)|01> - 0.4i|10> - 0.3|11>", [as_state(BUILT_IN)]
    states = []
    for file in files:
        found = read_state(file, variable=variable)
        states += found if isinstance(found, list) else [found]
    return ", ".join(map(str, files)), states


def adjusted(
    name: str, states: list["State"], nearest_pure: bool, noise: float
) -> tuple[str, list["State"]]:
    """The name and the states after ``--nearest-pure`` and then ``--noise``."""
    if nearest_pure:
        name += ", without its noise"
        states = [state.nearest_pure() for state in states]
    if probability("--noise", noise):
        name += f", with white noise {noise:g}"
        states = [state.with_noise(noise) for state in states]
    return name, states
