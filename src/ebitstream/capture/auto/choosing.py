"""Searching a source: its opening, then the rest of a long file, and what to say if all fails."""

from contextlib import suppress
from dataclasses import replace

from ebitstream.capture.auto.low_bits import Forecast, predictable
from ebitstream.capture.auto.opening import interpretations
from ebitstream.capture.auto.search import OPENING, Choice, choose
from ebitstream.capture.formats.source import Source
from ebitstream.capture.pipeline import Pipeline, too_few_bits
from ebitstream.capture.plan import Plan
from ebitstream.capture.reader import Chunk, SampleReader, read_opening
from ebitstream.capture.session import Listener, Progress
from ebitstream.errors import InputError
from ebitstream.health.fitting import LONGEST_BLOCK, SAMPLES_PER_CELL, SHORTEST_BLOCK
from ebitstream.health.monitor import FEWEST_SAMPLES
from ebitstream.health.trial import Outcome

LISTENING = 8.0
"""The most seconds for which a pipe's opening is gathered: about as long as a user will wait."""
INCURABLE = ("repeats", "stuck")
_MORE_PASSES = 4  # Each reads the whole file; four take the restart from its longest to 512.
_SPOT_CHECKS = 32  # The places in a long file where its low bits are bet on, at 0.1 s each.
_SPOT = 1 << 16  # Readings at each: enough to see low bits that are predictable by 2%.
_START = 1 << 20  # Enough to show how a file is laid out, and read in a moment.


def usable_plan(source: Source, given: Plan, listener: Listener, *, to_the_end: bool) -> Plan:
    """The plan that the search chooses. If it finds none, the alarm says why."""
    choice = chosen(source, given, listener, to_the_end=to_the_end)
    if choice.usable:
        return choice.plan
    why = why_nothing_works(choice, given)
    if error := choice.outcome.error:
        error.args = (f"{error}\n{why}",)
        raise error
    raise too_few_bits(why, choice.outcome.samples)


def chosen(source: Source, given: Plan, listener: Listener, *, to_the_end: bool = True) -> Choice:
    """Search the opening, and try the plan on the rest if that can be read twice."""
    if skipped := source.skip_header():
        listener.note(skipped)
    given = given.reading(**source.given)

    def show(text: str) -> None:
        listener.show(Progress("searching", text))

    typed = source.isatty() and source.fileno() == 0
    opening, whole = source.opening(
        OPENING, None if typed else LISTENING, lambda n: show(f"gathering an opening: {n:,} bytes")
    )
    choice = choose(opening, whole, given, lambda plan: show(f"trying {plan}"))
    if choice.whole or not (to_the_end and source.stored and choice.outcome.passed):
        return choice
    choice = first = Choice(choice.plan, _on_all(source, choice.plan, given, listener), True)
    for _ in range(_MORE_PASSES):
        if choice.outcome.passed or not (plan := _stricter(choice, given)):
            break
        choice = Choice(plan, _on_all(source, plan, given, listener), True)
    return choice if choice.outcome.passed else first


def _on_all(source: Source, plan: Plan, given: Plan, listener: Listener) -> Outcome:
    reader, size = SampleReader(source, plan.options, lambda _: None), source.size
    options, readings_read, due = reader.options, 0, 0.0
    bits = None if "low_bits" in given.fields else options.low_bits

    def watch(chunk: Chunk) -> None:
        nonlocal readings_read, due
        done = reader.stream.bytes_read
        text = f"trying {plan} on all of it"
        listener.show(Progress("searching", text, min(done / size, 1) if size else None))
        if not bits:
            return
        shots = chunk.whole_readings()[-readings_read % options.channels :]
        readings_read += len(chunk.whole_readings())
        if done >= due:  # The noise may die down after the opening, and leave the signal.
            due = done + (size or done) / _SPOT_CHECKS
            if Forecast(shots[: _SPOT * options.every], options).predicted(bits).any():
                raise predictable(f"by reading {readings_read:,}, ", bits, reader.samples_read)

    return Pipeline(reader, plan.model).rehearse(watch)


def _stricter(choice: Choice, given: Plan) -> Plan | None:
    """What to try when a plan has passed on the opening, and failed later."""
    plan, kind = choice.plan, choice.outcome.kind
    if kind in ("drift", "output") and given.restart is None:
        block = (plan.restart or 2 * LONGEST_BLOCK) // 4
        if block >= SHORTEST_BLOCK:
            return replace(plan, restart=block)
    if kind not in ("drift", "output", "dependence", "predictable"):
        return None
    if (bits := plan.fields.get("low_bits", 0)) > 1 and "low_bits" not in given.fields:
        return plan.reading(low_bits=bits - 1 if bits <= 16 else 16)
    if kind == "dependence" and given.order is None:
        higher = replace(plan, order=plan.model.order + (2 if plan.model.symbols == 2 else 1))
        with suppress(InputError):
            if higher.model.walks * SAMPLES_PER_CELL <= choice.outcome.samples:
                return higher
    return None


def could_read(source: Source, given: Plan) -> bool:
    """Whether the search would find a way to read a file that the given options cannot."""
    if source.stored and refusal(source, given):
        with suppress(InputError):
            return bool(interpretations(*source.opening(_START), given.fields))
    return False


def refusal(source: Source, plan: Plan) -> InputError | None:
    """Why the start of the input cannot even be read under the plan, if it cannot."""
    try:
        read_opening(*source.opening(_START, seconds=0), plan.options)
    except InputError as error:
        return error
    return None


def why_nothing_works(choice: Choice, given: Plan) -> str:
    """What to add to the alarm of a choice that failed."""
    kind = choice.outcome.kind
    if not kind:
        return "no options help: the samples are so predictable that they give no bits"
    if kind in INCURABLE:
        return "no options can cure that"
    kept = f" with {given}" if given.words() else ""
    channels = choice.outcome.model.channels
    cure = "sample it more slowly, or capture more"
    if choice.cure:
        cure = choice.cure
    elif given.fields.get("low_bits", 0) > 1:
        cure = "leave out --low-bits, so that the search can choose how many to keep"
    elif kind == "drift":
        cure = "steady the source, shield it from hum, or cut out the stretch that drifts"
        cure += "; sample an oscillator more slowly" * (choice.outcome.model.symbols == 2)
    elif channels > 1 and choice.outcome.samples < FEWEST_SAMPLES * channels:
        cure = f"it takes {FEWEST_SAMPLES:,} shots to test a cure, so capture more"
    return f"no options that were tried{kept} passed the checks; {cure}"
