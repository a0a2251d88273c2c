"""Which columns of a table hold its noise, beside an index, a clock or a slow thermometer."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ebitstream.capture.formats.decoder import Readings


class Column(NamedTuple):
    """What a column's readings are like."""

    kind: Literal["noise", "events", "clock", "constant"]
    """Whether they go up and down, rise at uneven gaps or at nearly even ones, or never change."""
    surprise: float
    """Roughly the bits that it takes to say how each step differs from the usual one."""
    step: str | None


def described(readings: Readings, step: str | None) -> Column:
    """The column of these readings, which were counted in that ``--step``."""
    gaps = np.diff(readings[: 2**20].astype(float))
    if not gaps.any():
        return Column("constant", 0, step)
    usual = np.median(gaps)
    misses = np.abs(gaps - usual)
    surprise = float(np.log2(1 + misses).mean())
    if np.sum(gaps < 0) > np.sum(gaps > 0) / 50:
        return Column("noise", surprise, step)
    if len(np.unique(gaps[:1000])) <= 2:
        return Column("clock", 0, step)
    return Column("events" if np.median(misses) > usual / 4 else "clock", surprise, step)


def noisy(columns: Mapping[str, Column]) -> list[str]:
    """The liveliest column and those that are like it.

    Times of events beat only a label, such as a detector's number. A clock is the last resort.
    If nothing is lively, a dead column is chosen, for the checks to say what it is stuck at.
    """
    lively = {name: each for name, each in columns.items() if each.surprise}
    measured = any(each.kind == "noise" and each.surprise > 1 for each in lively.values())
    kinds = ("noise",) if measured else ("noise", "events")
    lively = {name: each for name, each in lively.items() if each.kind in kinds} or lively
    if not lively:
        dead = [name for name, each in columns.items() if each.kind == "constant"]
        return (dead or [*columns])[-1:]
    name, best = max(lively.items(), key=lambda item: item[1].surprise)
    if best.kind != "noise" or best.step:
        return [name]
    least = best.surprise / 4 if best.surprise > 1 else 0  # Bits may be as biased as they like.
    alike = (best.kind, best.step)
    return [
        n for n, each in lively.items() if (each.kind, each.step) == alike and each.surprise > least
    ]
