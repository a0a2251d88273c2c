"""Running the search for a command: its progress, the rest of a long file, and what it found."""

import os
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ebitstream.capture.auto.opening import decode, interpretations
from ebitstream.capture.auto.plan import Plan
from ebitstream.capture.auto.search import OPENING, Choice, choose, stricter
from ebitstream.capture.formats.scaling import SCALED
from ebitstream.capture.formats.source import Source
from ebitstream.capture.reader import SampleReader
from ebitstream.cli.console import progress
from ebitstream.cli.pump import rehearse
from ebitstream.errors import InputError
from ebitstream.health.monitor import FEWEST_SAMPLES
from ebitstream.health.trial import Outcome

LISTENING = 8.0
"""The most seconds for which a pipe's opening is gathered."""
INCURABLE = ("repeats", "stuck")
_MORE_PASSES = 4
_START = 1 << 20


def chosen(source: Source, given: Plan, *, to_the_end: bool = True) -> Choice:
    """Search the opening, and try the plan on the rest if that can be read twice."""
    with progress() as show:
        seconds = None if os.isatty(source.fileno()) and source.fileno() == 0 else LISTENING
        opening, whole = source.opening(
            OPENING, seconds, lambda size: show(f"gathering an opening: {size:,} bytes", None)
        )
        choice = choose(opening, whole, given, lambda plan: show(f"trying {named(plan)}", None))
        if choice.whole or not (to_the_end and source.stored and choice.outcome.passed):
            return choice
        choice = first = Choice(choice.plan, _on_all(source, choice.plan, show), True)
        for _ in range(_MORE_PASSES):
            if choice.outcome.passed or not (plan := stricter(choice, given)):
                break
            choice = Choice(plan, _on_all(source, plan, show), True)
        return choice if choice.outcome.passed else first


def _on_all(source: Source, plan: Plan, show: Callable[[str, float | None], None]) -> Outcome:
    reader = SampleReader(source, plan.options, lambda _: None)
    size, what = os.fstat(source.fileno()).st_size or 1, f"trying {named(plan)} on all of it"
    return rehearse(reader, plan.model, lambda _: show(what, reader.stream.bytes_read / size))


def could_read(source: Source, given: Plan) -> bool:
    """Whether the search would find a way to read a file that the given options cannot."""
    if source.stored and refusal(source, given):
        with suppress(InputError):
            return bool(interpretations(*source.opening(_START), given.fields))
    return False


def refusal(source: Source, plan: Plan) -> InputError | None:
    """Why the start of the input cannot even be read under the plan, if it cannot."""
    try:
        decode(*source.opening(_START, seconds=0), plan.options)
    except InputError as error:
        return error
    return None


def named(plan: Plan) -> str:
    return shlex.join(plan.words()) or "no options"


def command_line(file: Path | None, plan: Plan, more: Sequence[str]) -> str:
    """The ``extract`` command that follows a plan."""
    name = str(file or "-")
    names = [] if name == "-" else [f"./{name}" if name.startswith("-") else name]
    return shlex.join(["ebitstream", "extract", *names, *plan.words(), *more])


def why_nothing_works(choice: Choice, given: Plan) -> str:
    """What to add to the alarm of a choice that failed."""
    kind = choice.outcome.kind
    if not kind:
        return "no options help: the samples are so predictable that they give no bits"
    if kind in INCURABLE:
        return "no options can cure that"
    kept = f" with {named(given)}" if given.words() else ""
    channels = choice.outcome.model.channels
    cure = "sample it more slowly, or capture more"
    if choice.scaled:
        cure = SCALED
    elif kind == "drift":
        cure = "steady the source, shield it from hum, or cut out the stretch that drifts"
    elif channels > 1 and choice.outcome.samples < FEWEST_SAMPLES * channels:
        cure = f"it takes {FEWEST_SAMPLES:,} shots to test a cure, so capture more"
    return f"no options that were tried{kept} passed the checks; {cure}"
