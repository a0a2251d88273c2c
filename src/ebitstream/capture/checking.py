"""``check_file``: does a capture fit its options, and if not, which does it need?"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ebitstream.capture.auto import choosing, low_bits
from ebitstream.capture.auto.search import Choice
from ebitstream.capture.formats.source import Source
from ebitstream.capture.overview import Overview
from ebitstream.capture.pipeline import Pipeline
from ebitstream.capture.plan import Plan
from ebitstream.capture.reader import Chunk
from ebitstream.capture.selection import origin
from ebitstream.capture.session import File, Listener, Progress, opened, path_of, reader_of
from ebitstream.health.assessment import Assessment, Figures


@dataclass(frozen=True, kw_only=True)
class Report(Assessment):
    """What ``check_file`` found: an ``Assessment``, and the options that ``extract`` needs.

    The verdict is on the options that were given. It is ``"unreadable"`` if the capture cannot
    even be read under them; the figures are then those of the recommended ones.

    Attributes:
        recommended_options: Keywords for ``extract_file``, or ``None`` if the search found none.
        recommended_flags: The same as words of a command line.
        command: The whole command, quoted for this platform.
        evidence: What the recommended options gave, or why there are none.
        notes: What the command would have warned of, or said that it left out.
        overview: What ``plots.capture_at_a_glance`` draws.
    """

    recommended_options: dict[str, Any] | None
    recommended_flags: list[str] | None
    command: str | None
    evidence: str
    notes: list[str]
    overview: Overview = field(repr=False, compare=False)


def check_file(
    source: File,
    *,
    progress: Callable[[Progress], None] | None = None,
    on_message: Callable[[str], None] | None = None,
    **options: Any,
) -> Report:
    """Test a capture, describe it, and search for options that fit, as ``ebitstream check`` does.

    A source that fails is reported, not raised: the report's ``message`` is then set.

    Args:
        source: A path, or a file opened in binary mode. A pipe is left at the first alarm.
        progress: As for ``extract_file``.
        on_message: As for ``extract_file``.
        **options: As for ``extract_file``.

    Raises:
        InputError: An option is wrong, or no way was found to read the capture.
    """
    given, listener = Plan.from_options(options), Listener(progress, on_message)
    path = path_of(source, "source", "read")
    with opened(source, given.fields, listener) as content:
        choice = choosing.chosen(content, given, listener)
        asked = given.reading(**content.given)
        if not (content.stored or choice.whole) and choice.outcome.passed:
            listener.tell(f"the opening passes with {choice.plan}; reading on")
        unreadable = choosing.refusal(content, asked)
        found, overview = _assessed(content, choice.plan if unreadable else asked, choice, listener)
    stopped = choice.outcome.error
    if unreadable and stopped:
        found = replace(found, verdict=stopped.kind, message=str(stopped))
    elif unreadable and not found.message:
        found = replace(found, verdict="unreadable", message=str(unreadable).partition("; ")[0])
    usable = found.recommended or (choice.usable and choice.outcome.too_short)
    plan = choice.plan if usable else None
    evidence = _what_it_gave(choice) if plan else choosing.why_nothing_works(choice, given)
    if stopped and stopped.kind != found.verdict:
        evidence = f"{stopped}; {evidence}"
    output = "extracted.bin" if os.path.basename(path or "") == "bits.bin" else "bits.bin"
    return Report(
        **vars(found),
        recommended_options=plan.keywords() if plan else None,
        recommended_flags=plan.words() if plan else None,
        command=plan.command(path, ["-o", output]) if plan else None,
        evidence=evidence,
        notes=listener.notes,
        overview=overview,
    )


def _assessed(
    source: Source, plan: Plan, choice: Choice, listener: Listener
) -> tuple[Assessment, Overview]:
    """Try the plan on the whole input. A pipe is left at the first alarm."""
    model, figures, made = plan.model, Figures(plan.model.symbols), origin(plan.options)
    overview = Overview(plan.options)

    def watch(chunk: Chunk) -> None:
        chunk = Chunk(chunk.samples(), None, chunk.readings)  # Packed bits are unpacked once.
        overview.update(chunk.whole_readings())
        if made:
            figures.update_readings(chunk.whole_readings(), made)
        figures.update(chunk.data)
        listener.show(Progress("checking", f"checking: {figures.samples:,} samples"))

    with reader_of(source, plan, listener) as reader:
        pipeline = Pipeline(reader, model)
        outcome = pipeline.rehearse(watch)
        for chunk in iter(reader.read, None) if source.stored else ():
            watch(chunk)
    first = pipeline.opening().whole_readings()
    if plan is not choice.plan and outcome.clean and (why := low_bits.doubt(first, plan.options)):
        listener.note(f"warning: {why}")
    best = choice.plan.model
    refuted = outcome.error and plan.words() == choice.plan.words()
    recommended = best if choice.outcome.passed and not refuted else None
    same_samples = {**choice.plan.fields, "channels": 1} == {**plan.fields, "channels": 1}
    fit = best if recommended and same_samples else model
    return figures.assessment(outcome, recommended, fit), overview


def _what_it_gave(choice: Choice) -> str:
    outcome = choice.outcome
    extent = "all" if choice.whole else "the first"
    judged = "are too few to judge" if outcome.too_short else "passed"
    samples = choice.plan.counted(outcome.samples)
    rate = outcome.bits / samples
    unit = "reading" if choice.plan.options.hex_digits else "sample"
    return f"{extent} {samples:,} {unit}s {judged}, and gave {rate:.4f} bits a {unit}"
