"""Finding the step in which scaled readings were counted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ebitstream.capture.formats.scaling import are_scaled, fraction_error, grid
from ebitstream.capture.options import ReadOptions

RNG = np.random.default_rng(0)
COUNTS = np.rint(RNG.normal(512, 30, 5000))
TAGS = np.rint(RNG.exponential(60, 5000) + 200).cumsum()


def recovers(step, numbers, counts):
    """Whether dividing by the step gives the counts, but for an offset and a whole factor."""
    found = np.rint(numbers / ReadOptions(step=step).step_size)
    return any(np.ptp(found - parts * counts) == 0 for parts in (1, 2, 3, 4))


@given(st.floats(1e-4, 0.5), st.floats(-600, 600))
def test_the_step_of_printed_voltages_gives_the_counts_back(step, offset):
    volts = np.round((COUNTS + offset) * step, 6)
    assert recovers(fraction_error("", volts).steps[0], volts, COUNTS)


@pytest.mark.parametrize(("counts", "step"), [(COUNTS, 5000 / 1023), (TAGS, 78.125)])
def test_rounded_readings_are_told_from_raw_ones(counts, step):
    scaled = np.rint(counts * step)
    assert are_scaled(scaled)
    assert recovers(next(grid(scaled)), scaled, counts)
    assert not any([are_scaled(counts), are_scaled(16 * counts + 3), *grid(counts)])


def test_the_jitter_of_a_clock_is_not_rounded_away():
    assert not [*grid(np.rint(np.arange(5000) * 1000.37 + RNG.normal(0, 1, 5000)))]


@given(st.lists(st.floats() | st.integers(-99, 99).map(lambda n: n / 8), max_size=60))
def test_any_numbers_give_usable_steps_or_none(numbers):
    for step in fraction_error("", np.array(numbers)).steps:
        assert ReadOptions(step=step).step_size > 0
