"""Channels, differences, every K-th shot and whole shots, against plain lists."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_files import draw, npy, read, reader_of

from ebitstream.capture.options import ReadOptions, command_words
from ebitstream.errors import InputError


def selected(samples, modulus, kept, differences, every, whole_shots):
    shots = [[samples[start + n] for n in kept] for start in range(0, len(samples) - 3, 4)]
    if differences:
        shots = [[(b - a) % modulus for a, b in zip(*two, strict=True)] for two in pairwise(shots)]
    shots = shots[::every]
    if whole_shots:
        return [sum(v * modulus**n for n, v in enumerate(reversed(shot))) for shot in shots]
    return [value for shot in shots for value in shot]


FORMS = {
    "packed": (2, lambda samples: np.packbits(samples)),
    "digits": (6, lambda samples: "".join(map(str, samples))),
    "samples": (200, bytes),
    "decimal": (256, lambda samples: "\n".join(map(str, samples))),
    "npy": (16, lambda samples: npy(np.array(samples))),
    "uint16be": (65536, lambda samples: np.array(samples, ">u2")),
    "int32le": (1000, lambda samples: np.array(samples, "<i4")),
}


@given(
    st.sampled_from(list(FORMS)),
    st.sets(st.integers(0, 3), min_size=1).map(sorted),
    st.booleans(),
    st.integers(1, 5),
    st.booleans(),
    st.integers(1, 30),
)
def test_every_format_gives_the_selected_symbols(format, kept, differences, every, whole, size):
    symbols, write = FORMS[format]
    samples = draw(symbols, 400)
    whole &= symbols ** len(kept) <= 65536
    steps = {"differences": differences, "every": every, "whole_shots": whole}
    options = {"format": format, "symbols": symbols, "channels": 4, **steps}
    expected = selected(samples, symbols, kept, **steps)
    keep = ",".join(map(str, kept))
    drop = ",".join(str(n) for n in range(4) if n not in kept) or None
    assert read(write(samples), keep_channels=keep, **options) == expected
    assert read(write(samples), [size], drop_channels=drop, **options) == expected
    how = ReadOptions(keep_channels=keep, **options)
    assert (how.alphabet, how.streams) == (
        (symbols ** len(kept), 1) if whole else (symbols, len(kept))
    )


def test_differences_of_growing_time_tags():
    gaps = np.array(draw(90_000, 3000))
    text = "\n".join(map(str, gaps.cumsum()))
    assert read(text, low_bits=8, differences=True) == (gaps[1:] & 255).tolist()
    assert read(text, low_bits=8, skip_bad_lines=True) == (gaps.cumsum() & 255).tolist()


def test_time_tags_that_are_a_little_out_of_order_are_all_kept():
    tags = np.arange(120_000) * 9 + draw(50, 120_000)
    text = "\n".join(map(str, tags))
    assert read(text, low_bits=8, skip_bad_lines=True) == (tags & 255).tolist()


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"every": 3}, 28),
        ({"differences": True}, 11),
        ({"channels": 4, "whole_shots": True, "every": 2}, 76),
        ({"channels": 4, "keep_channels": "1-2", "differences": True}, 24),
    ],
)
def test_no_more_is_read_than_ten_symbols_need(options, size):
    for step in (1, 10):
        reader = reader_of(bytes(draw(2, 999)), **options)
        while reader.samples_read < 10:
            reader.read(step)
        assert (reader.samples_read, reader.stream.bytes_read) == (10, size)


def test_an_unfinished_shot_is_left_out_aloud():
    reader = reader_of("0110111", channels=3, whole_shots=True)
    assert [symbol for chunk in reader for symbol in chunk.data] == [3, 3]
    assert "last 1 sample(s) did not fill a shot" in reader.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"whole_shots": True}, "with --channels"),
        ({"channels": 17, "whole_shots": True}, "--keep-channels"),
        ({"channels": 3, "keep_channels": "3"}, "from 0 to 2"),
        ({"channels": 3, "keep_channels": "2-1"}, "such as"),
        ({"channels": 3, "drop_channels": "0-2"}, "no channel is left"),
        ({"every": 0}, "--every"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ReadOptions(**options)


def test_fields_become_flags():
    fields = {"differences": True, "low_bits": 8, "channels": 1, "header_lines": 0}
    assert command_words(fields) == ["--header-lines", "0", "--low-bits", "8", "--differences"]
