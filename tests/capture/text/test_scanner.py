"""The compiled reading of numbers, against exact fractions."""

from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sample_files import read

from ebitstream.errors import InputError

OPTIONS = {"format": "decimal", "low_bits": 16, "header_lines": 0}
numbers = st.builds(
    "{}{}{}{}".format,
    st.sampled_from(["", "-", "+"]),
    st.integers(0, 999) | st.integers(0, 2**64),
    st.just("") | st.text("000159", max_size=25).map(".{}".format),
    st.just("") | st.integers(-20, 20).map("e{:+03}".format),
)


@settings(max_examples=200)
@given(numbers)
@example(str(2**63))
@example("9007199254740993.5")
@example("1.0000000000000000000000001")
def test_a_number_is_read_exactly_or_refused(number):
    with suppress(InputError):
        assert read(number, **OPTIONS) == [Fraction(number) % 2**16]


@given(st.integers(-(2**53), 2**53), st.sampled_from(["{}", "{}.0", "{:.18e}", "{:+025}"]))
def test_a_whole_number_is_never_refused(value, form):
    assert read(form.format(value), **OPTIONS) == [value % 2**16]


@settings(max_examples=200)
@given(numbers)
def test_a_voltage_gives_the_nearest_step_if_one_is_near(number):
    steps = Fraction(number) * 4096 / Fraction("3.3")
    error = abs(steps - round(steps))
    if error < 0.3 and abs(steps) < 2**44:
        assert read(number, step="3.3/4096", **OPTIONS) == [round(steps) % 2**16]
    elif (error > 0.4 and abs(steps) < 2**44) or abs(steps) > 2**49:
        with pytest.raises(InputError):
            read(number, step="3.3/4096", **OPTIONS)
