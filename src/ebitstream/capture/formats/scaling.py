"""Readings that were scaled, as to volts or picoseconds, and the steps that undo it.

Rounding after scaling turns the low bits into a hash of the whole reading. They then look like
noise, even where the reading is only hum.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.options import STEP_TOLERANCE
from ebitstream.errors import InputError

Numbers = NDArray[Any]

SCALED = (
    "the readings skip values unevenly, as scaled ones do, so their low bits can look random "
    "without being so; save the raw counts, or give the converter's --step"
)
_LOOKED_AT = 1 << 17  # Enough to meet most levels of a 16-bit converter, and quick to sort.
_FEWEST_LEVELS = 16  # Fewer could lie on some grid by chance.


class FractionError(InputError):
    """Readings are not whole numbers. ``steps`` are values of ``--step`` that fit those seen."""

    def __init__(self, message: str, steps: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.steps = steps


def are_fractions(numbers: Numbers) -> bool:
    """Whether fractions are the rule here, rather than damage among whole numbers."""
    finite = numbers[np.isfinite(numbers)]
    return bool(np.sum(finite != np.rint(finite)) > len(numbers) / 4)


def fraction_error(what: str, numbers: Numbers) -> FractionError:
    """The error about ``what``, a reading among these ``numbers``."""
    numbers = numbers[np.abs(numbers) < 1e30].astype(float)
    place = _last_place(np.unique(numbers))
    steps = [*grid(numbers, place), *[f"{place:g}"] * (place > 0)]
    cure = "round them to at most 14 digits, with any large offset taken off, and give --step"
    if steps:
        cure = f"give the converter's --step, which may be {steps[0]}"
    return FractionError(f"{what}; for voltages or seconds, {cure}", steps)


def are_scaled(readings: Numbers) -> bool:
    """Whether whole readings, or the gaps between rising ones, skip values unevenly."""
    values = readings[:_LOOKED_AT].astype(np.int64)
    if len(values) < _FEWEST_LEVELS:
        return False
    gaps = np.diff(values)
    values = np.sort(gaps if np.mean(gaps < 0) < 0.02 else values)
    common = values[len(values) // 8 : -len(values) // 8]
    skips = np.diff(np.unique(common))
    if len(skips) < 8 or len(common) < 4 * len(skips):  # Values could be missing by chance.
        return False
    return bool(np.mean(skips > np.gcd.reduce(skips)) > 0.4)


def grid(numbers: Numbers, unit: float = 1) -> Iterator[str]:
    """The step of a grid on which the numbers lay before they were rounded to ``unit``, if any."""
    numbers = numbers[:_LOOKED_AT].astype(float)
    levels = np.unique(numbers)
    if len(levels) < _FEWEST_LEVELS:
        return
    gaps, reach = np.diff(levels), np.abs(levels).max()
    sizes = np.unique(gaps)  # Time tags are never one step apart, but their gaps are.
    sizes = sizes[np.diff(sizes, prepend=-np.inf) > 1.5 * unit + reach * 1e-14]
    for spacings in (gaps, np.diff(sizes)):
        step = _spacing(spacings) if len(spacings) >= _FEWEST_LEVELS - 1 else 0
        if step <= max(1.5 * unit, reach / 2**46):
            continue
        counts = np.append(0, np.rint(gaps / step).cumsum())
        x, y = counts - counts.mean(), levels - levels.mean()
        step = x @ y / (x @ x) if counts[-1] else step
        misfit = np.ptp(y - step * x)
        # Unless levels come again exactly, what lies off the grid may be a clock's jitter.
        rounding = 1.5 * unit or reach * 1e-6
        allowed = step / 2 if len(numbers) > 2 * len(levels) else min(rounding, step / 2)
        if misfit < allowed and np.all(np.diff(counts)):
            yield from _written(step, levels, counts)
            return


def _spacing(gaps: Numbers) -> float:
    """The length of which the gaps are nearly multiples, if the shortest is one."""
    step = gaps[gaps <= 1.5 * gaps.min()].mean()
    for longest in (4, 64):  # Each estimate is good enough to count longer gaps.
        counts = np.rint(gaps / step)
        step = gaps[counts <= longest].sum() / counts[counts <= longest].sum()
    return float(step)


def _written(step: float, levels: Numbers, counts: Numbers) -> Iterator[str]:
    """The step in few digits. For a grid that misses zero, a half or a third of it may do."""
    for parts in (1, 2, 3, 4):
        size = step / parts
        wanted = parts * counts + np.rint(np.mean(levels / size - parts * counts))
        sizes = [levels @ wanted / (wanted @ wanted), size]
        misfit, size = min((np.abs(levels / each - wanted).max(), each) for each in sizes)
        forms = {f"1/{2**n}": 0.5**n for n in [round(-math.log2(abs(size)))] if n > 3}
        forms |= {(text := f"{size:.{digits}g}"): float(text) for digits in range(1, 17)}
        for text, value in forms.items():
            if np.abs(levels / value - wanted).max() < min(misfit + 0.01, STEP_TOLERANCE - 0.03):
                yield text if value < 1 else np.format_float_positional(value, trim="-")
                return


def _last_place(levels: Numbers) -> float:
    """The decimal place to which the levels were rounded, or 0."""
    for places in range(1, 19):
        counts = np.rint(scaled := levels * 10.0**places)
        if np.abs(counts).max(initial=0) > 2.0**48:
            break
        if np.all(np.abs(scaled - counts) < 0.05) and np.all(np.diff(counts) > 0):
            return 10.0**-places
    return 0
