"""The ways to turn a capture into samples that are worth trying, in the order to try them.

The quick looks here only suggest what to try. None of them lets a plan pass.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ebitstream.capture.auto.hidden_signals import as_signal
from ebitstream.capture.auto.opening import Interpretation, interpretations
from ebitstream.capture.formats.scaling import SCALED
from ebitstream.capture.options import MAX_SYMBOLS
from ebitstream.capture.plan import Plan
from ebitstream.errors import InputError
from ebitstream.extraction.chunks import Samples
from ebitstream.health import estimates
from ebitstream.health.monitor import FEWEST_SAMPLES

_MOST_LOW_BITS = 16  # The most that one symbol holds.
_DIE_FACES = 20  # The largest common die.
_WIDEST_SHOT = 16  # The most bits that one symbol holds.
_PARTS_OF_SHOTS = (12, 8, 4)  # Each needs a sixteenth as many shots to test as the one before.
_LOOKED_AT = 1 << 20  # Samples enough to show a correlation of 0.005, in a few milliseconds.
_MOST_CHANNELS = 1024  # Their table of correlations takes about a second.
_SHOT_FIELDS = {"whole_shots", "keep_channels", "drop_channels"}


def formats(
    opening: bytes, whole: bool, given: Plan
) -> tuple[list[Interpretation], list[Interpretation]]:
    """The likely ways, and the rest. A steady stream of bits could hide its faults in bytes."""
    ways = interpretations(opening, whole, given.fields)
    guessed = [way.fields.get("format") for way in ways]
    order = _bit_order(opening) if "packed" in (*guessed, given.fields.get("format")) else None
    if order and ways[0].scaled and "packed" in guessed:  # An oscillator's words skip values too.
        ways = ways[guessed.index("packed") :]
    else:
        with suppress(InputError):  # Then the input cannot be read as words, and other ways remain.
            if hidden := as_signal(ways, opening, whole, given, steady=bool(order)):
                return [hidden], []
    first = ways[0]
    packed = given.reading(**first.fields).fields.get("format") == "packed"
    signal = first.smooth and 256 < (first.symbols or 0) < MAX_SYMBOLS
    if first.scaled or signal:  # These are surely readings, and their bytes would only mislead.
        return [first], []
    if not packed or not order:
        return ways, []
    if order == "little" and "bit_order" not in given.fields:
        first = first._replace(fields=first.fields | {"bit_order": order})
    return [first], ways[1:]


def widths(way: Interpretation, plan: Plan) -> Iterator[list[Plan]]:
    """For the readings and for their differences: all of each, then fewer and fewer low bits."""
    if way.bits or "low_bits" in plan.fields:
        rising = way.rising and not way.bits
        yield [plan.reading(differences=True) if rising else plan]
        return
    if way.scaled:
        if way.rising or not way.symbols:
            raise InputError(SCALED)
        yield [plan.reading(symbols=way.symbols)]
        return
    few = way.symbols is not None and way.symbols <= _DIE_FACES
    most = min((way.greatest - way.least).bit_length(), _MOST_LOW_BITS)
    if way.symbols:
        die = few and way.symbols.bit_count() > 1
        most = 0 if die else min(most, (way.symbols - 1).bit_length() - 1)
    whole = [plan.reading(symbols=way.symbols)] if way.symbols else []
    plans = whole + [plan.reading(low_bits=bits) for bits in range(most or not whole, 0, -1)]
    differences = [each.reading(differences=True) for each in plans]
    yield differences if way.rising else plans
    if way.smooth and not (way.rising or few or "differences" in plan.fields):
        yield differences[:1]  # Those of a few low bits would only blur a fault, not remove it.


def shots(plan: Plan, samples: Samples, periods: list[int]) -> Iterator[Plan]:
    """For channels that depend on each other: each shot as one symbol, or only some channels."""
    if plan.fields.keys() & _SHOT_FIELDS or plan.options.hex_digits:
        return
    if "channels" in plan.fields or plan.options.selects:
        periods = [plan.model.channels]
    else:  # Channels that are alike show only in how often neighbours agree.
        opening = samples[:_LOOKED_AT]
        agree = np.equal(opening[1:], opening[:-1]).view(np.uint8)
        periods = [*periods, estimates.period(agree, 2, 0) or 1]
        periods = [n for n in periods if samples.size >= FEWEST_SAMPLES * n]  # Or any cure passes.
    for width in dict.fromkeys(n for n in periods if n > 1):
        framed = plan.reading(channels=width)
        if width <= _WIDEST_SHOT:
            yield framed.reading(whole_shots=True)
        kept = _unrelated_channels(samples, width)
        if 0 < len(kept) < width:
            yield _keeping(framed, kept)
        for some in (n for n in _PARTS_OF_SHOTS if n < width):
            yield framed.reading(keep_channels=f"0-{some - 1}", whole_shots=True)
        if len(kept) > 1:
            yield _keeping(framed, kept[:1])


def without(plan: Plan, dropped: list[int]) -> dict[str, str]:
    """The field that leaves out these channels; none if it would leave none, or they are chosen."""
    channels = plan.options.channels
    if plan.fields.keys() & _SHOT_FIELDS or len(dropped) == channels:
        return {}
    return _selecting(sorted({*range(channels)} - {*dropped}), channels)


def _keeping(plan: Plan, kept: list[int]) -> Plan:
    return plan.reading(**_selecting(kept, plan.model.channels))


def _selecting(kept: list[int], channels: int) -> dict[str, str]:
    """The shorter of the two ways to keep these channels."""
    dropped = sorted({*range(channels)} - {*kept})
    name, listed = ("keep", sorted(kept)) if len(kept) <= len(dropped) else ("drop", dropped)
    return {f"{name}_channels": _ranges(listed)}


def _ranges(numbers: list[int]) -> str:
    """Rising numbers in the form 0,2,5-7."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _bit_order(opening: bytes) -> str | None:
    """The order in which bytes are a steady stream of bits; None if each byte is a unit.

    In such a stream, the eight bits from the middle of one byte on are distributed as a byte is.
    """
    data = np.frombuffer(opening[:_LOOKED_AT], np.uint8)
    first, second = data[:-1], data[1:]
    counts = np.bincount(first, minlength=256)
    misfits = {}
    straddling = {"big": (first << 3) | (second >> 5), "little": (first >> 3) | (second << 5)}
    for order, shifted in straddling.items():
        other = np.bincount(shifted, minlength=256)
        misfits[order] = np.sum((counts - other) ** 2 / np.maximum(counts + other, 1))
    # Chance gives about 255, give or take 23.
    return next((order for order, misfit in misfits.items() if misfit < 400), None)


def _unrelated_channels(samples: Samples, channels: int) -> list[int]:
    """Channels of which no two are correlated, taking those that vary most first."""
    count = min(samples.size, 8 * _LOOKED_AT) // channels
    if channels > _MOST_CHANNELS or not count:
        return []
    shots = samples[: count * channels].reshape(count, channels).astype(np.float32)
    shots -= shots.mean(axis=0, dtype=np.float64).astype(np.float32)
    products = shots.T @ shots
    spread = np.sqrt(products.diagonal())
    related = np.abs(products) * count**0.5 > 4 * np.outer(spread, spread)
    kept: list[int] = []
    for channel in np.argsort(-spread, kind="stable").tolist():
        if not related[channel, kept].any():
            kept.append(channel)
    return kept
