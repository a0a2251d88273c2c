"""The reader as a whole: chunking never changes the samples, and no input breaks it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import draw, npy, read, reader_of

from ebitstream.errors import InputError

WORDS = ["0", "1", "10", "0110", "6", "259", "H", "t", "ff", "0x1f", "adc", "value", "1.0", "-3",
         "2.50e+01", "6E+00", ".5", "#N/A", "[", "9" * 19,
         "é", "\0", "#", '"', " ", ",", ";", "\t", "\r", *"\n\n\n\n"]  # fmt: skip
words = st.lists(st.sampled_from(WORDS), max_size=8).map("".join)
tables = st.builds(
    lambda title, between, rows, tail: title + "\n" + "\n".join(map(between.join, rows)) + tail,
    words,
    st.sampled_from(["", " ", ",", ";", "\t", "\n"]),
    st.integers(1, 3).flatmap(
        lambda n: st.lists(st.lists(st.sampled_from(WORDS[:3]), min_size=n, max_size=n))
    ),
    words,
)
ARRAY = npy(np.arange(12).reshape(4, 3) % 2)
inputs = st.one_of(
    st.binary(max_size=100),
    st.builds(str.encode, words | tables, st.sampled_from(["utf-8", "utf-16"])),
    st.builds(
        lambda n, junk: ARRAY[:n] + junk + ARRAY[n + len(junk) :],
        st.integers(0, 200),
        st.binary(max_size=2),
    ),
)
options = st.fixed_dictionaries(
    {},
    optional={
        "symbols": st.sampled_from([6, 10, 16, 1024]),
        "channels": st.just(3),
        "skip_bad_lines": st.just(True),
    },
).flatmap(
    lambda model: st.sampled_from(
        [{}, {}, {"low_bits": 2}, {"column": "2"}, {"column": "value"}, {"header_lines": 1}]
        + [{"step": "0.5"}, {"differences": True, "every": 2}]
        + [
            {"format": name}
            for name in ("text", "digits", "hex", "uint16le", "int64be", "npy", "wav")
        ]
    ).map(model.__or__)
)


def outcome(data, sizes, options):
    try:
        return read(data, sizes, **options)
    except InputError:
        return None


@settings(max_examples=500)
@given(inputs, st.lists(st.integers(1, 40), min_size=1, max_size=3), options)
def test_a_pipe_gives_the_samples_of_the_file_or_a_message(data, sizes, options):
    assert outcome(data, sizes, options) in (outcome(data, None, options), None)


@pytest.mark.parametrize("sizes", [[1, 50_000], [4096], [65_535, 1], [65_537]])
def test_the_samples_are_the_same_on_both_sides_of_the_window(sizes):
    readings = draw(1024, 30_000)
    text = "value\r\n" + "".join(f"{value}\r\n" for value in readings)
    assert read(text.encode("utf-16"), sizes, symbols=1024) == readings


def test_a_slow_pipe_is_passed_on_at_once():
    chunks = iter(reader_of("0110" * 100, [4]))
    assert [next(chunks).data.tolist() for _ in range(30)] == [[0, 1, 1, 0]] * 30


@pytest.mark.parametrize(
    ("line", "options", "undecided"),
    [(b"\0\0", {}, bytes(80)), (b"0\n", {}, b""), (b"512\n", {"symbols": 1024}, b"")],
)
def test_a_slow_dead_source_shows_at_once(line, options, undecided):
    reader = reader_of(line * 999, [len(line)], **options)
    while reader.stream.bytes_read < 40 * len(line):
        reader.read()
    assert (reader.undecided, reader.samples_read) == (undecided, 0 if undecided else 40)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (b"0110" + bytes(draw(256, 99)), {}),
        (b"1001 coin tosses\n0110\n", {}),
        ("12\n" * 20 + "".join(f"{value:x}\n" for value in range(256)), {"symbols": 256}),
    ],
)
def test_a_guess_that_later_data_contradicts_stops_the_run(data, options):
    assert read(data, **options)
    with pytest.raises(InputError, match=r"too slowly|is hex|for binary data"):
        read(data, [4], **options)


@pytest.mark.parametrize("sizes", [None, [1000]])
@pytest.mark.parametrize(
    ("data", "options", "size"),
    [
        (bytes(draw(256, 999)), {}, 40),
        (bytes(draw(2, 999)), {}, 320),
        ("0110" * 999, {}, 320),
        ("0\n1\n" * 999, {}, 640),
        (np.array(draw(999, 999), "<u2"), {"symbols": 999}, 640),
    ],
    ids=["packed", "samples", "digits", "lines", "words"],
)
def test_no_more_is_read_than_the_needed_samples(data, options, size, sizes):
    reader = reader_of(data, sizes, **options)
    while reader.samples_read < 320:
        reader.read(320 - reader.samples_read)
    assert (reader.samples_read, reader.stream.bytes_read) == (320, size)
