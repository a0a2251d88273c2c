"""The opening of an input: taking it, the ways to read it, and decoding it."""

import gzip
import io
import os

import numpy as np
import pytest
from sample_files import SlowPipe, draw, npy, read

from ebitstream.capture.auto.opening import interpretations
from ebitstream.capture.formats.source import Source
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.reader import SampleReader, read_opening
from ebitstream.errors import InputError

RNG = np.random.default_rng(0)
BITS, DICE = np.array(draw(2, 4000)), np.array(draw(6, 4000)) + 1
NOISE = np.rint(RNG.normal(0, 20, 4000)).astype(int)
TAGS = RNG.integers(90_000, size=4000).cumsum()
PACKED, BYTES, SIGNED = ({"format": name} for name in ("packed", "samples", "int16le"))


def rows(values, width=1, between="", top=""):
    lines = (between.join(map(str, row)) for row in np.reshape(values, (-1, width)))
    return (top + "\n".join(lines) + "\n").encode()


WAYS = {
    "packed": (np.packbits(BITS), [PACKED, BYTES], 2),
    "replayed": (RNG.bytes(512) * 64, [PACKED, BYTES], 2),
    "bit-bytes": (BITS.astype("u1"), [BYTES], 2),
    "dice-bytes": (DICE.astype("u1"), [BYTES], 6),
    "signed-bytes": (NOISE.astype("i1"), [PACKED, BYTES], 2),
    "converter": ((NOISE + 512).astype(">u2"), [{"format": "uint16be"}, PACKED, BYTES], 1024),
    "top-bits": ((NOISE * 16).astype("<i2"), [SIGNED | {"step": "16"}, PACKED, BYTES], 512),
    "loud": ((NOISE * 200 + TAGS % 200).astype("<i2"), [SIGNED, PACKED, BYTES], 65536),
    "binary-tags": (TAGS.astype("<u8"), [{"format": "uint64le"}, PACKED, BYTES], None),
    "bit-lines": (rows(BITS), [{}], 2),
    "shots": (rows(BITS, 5), [{"channels": 5}, {}], 2),
    "shot-list": (f"# run\n{rows(BITS, 5).decode().split()}".encode(), [{"channels": 5}], 2),
    "shot-table": (rows(BITS, 4, ",", "a,b,c,d\n"), [{"channels": 4}], 2),
    "wrapped": (rows(BITS, 80), [{}, {"channels": 80}], 2),
    "dice": (rows(DICE), [{}], 6),
    "pandas": (rows(DICE, top="0\n"), [{"header_lines": 1}], 6),
    "dice-together": (rows(DICE, 50), [{"format": "digits"}], 6),
    "dice-in-fives": (rows(DICE, 5), [{"format": "digits"}], 6),
    "readings": (rows(NOISE + 512), [{}], 1024),
    "negative": (rows(NOISE), [{}], 512),
    "tags": (rows(TAGS), [{}], None),
    "log": (rows(np.c_[TAGS, NOISE + 512], 2, ",", "t,v\n"), [{"column": "2"}], 1024),
    "tag-log": (rows(np.c_[range(4000), TAGS], 2, "\t"), [{"column": "2"}], None),
    "event-log": (rows(np.c_[BITS + 1, TAGS], 2, ",", "input,t\n"), [{"column": "2"}], None),
    "lettered": (rows(DICE, 2, ",", "a,b\n"), [{"channels": 2}], 6),
    "bit-log": (rows(np.c_[(DICE + 999).cumsum(), BITS], 2, ","), [{"column": "2"}], 2),
    "with-a-counter": (rows(np.c_[np.arange(4000) % 64, NOISE], 2, ","), [{"column": "2"}], 512),
    "printable": ((NOISE // 4 + 100).astype("u1"), [BYTES], 256),
    "oscillator": (np.packbits(RNG.normal(8, 0.4, 9000).cumsum().searchsorted(range(64_000)) % 2),
                   [PACKED, BYTES], 2),
    "dead-column": (rows(np.c_[range(4000), [512] * 4000], 2, ","), [{"column": "2"}], 1024),
    "thermometer": (rows(np.c_[[21] * 4000, BITS], 2, ",", "t,b\n"), [{"column": "2"}], 2),
    "cut-off": (rows(np.c_[range(4000), NOISE], 2, ",") + b"4000,", [{"column": "2"}], 512),
    "keys": (rows([f"12:00:01.250 -> n={n} raw={v}" for n, v in enumerate(NOISE)]),
             [{"column": "raw"}], 512),
    "keys-as-columns": (rows([f"raw: {v}" for v in NOISE]), [{"column": "raw"}], 512),
    "keys-apart": (rows([f"a={v}\nb={v // 2}" for v in NOISE]), [{"column": "a"}], 512),
    "broken-cells": (rows([f'{n},"a\nb\nc",{v}' for n, v in enumerate(NOISE)]),
                     [{"column": "3"}], 512),
    "volts": (rows(NOISE / 250), [{"step": "0.004"}], 512),
    "volt-log": (rows(np.c_[np.arange(4000) / 8, NOISE / 250], 2, ";").replace(b".", b","),
                 [{"column": "2", "step": "0.004"}], 512),
    "seconds": (rows([f"{tag / 1e9:.9f}" for tag in TAGS]), [{"step": "1e-09"}], None),
    "floats": (npy(NOISE.astype("f4") / 32768), [{"step": "1/32768"}], 512),
    "array-log": (npy(np.c_[range(4000), NOISE]), [{"column": "2"}], 512),
    "traces": (npy(NOISE.reshape(4, -1)), [{"column": "all"}], 512),
    "array": (npy(BITS.reshape(-1, 8)), [{"channels": 8}], 2),
}  # fmt: skip


@pytest.mark.parametrize(("data", "fields", "symbols"), WAYS.values(), ids=WAYS)
def test_the_likeliest_way_reads_an_opening_as_it_reads_the_whole(data, fields, symbols):
    data = bytes(data)
    opening = data[: 3 * len(data) // 4 | 1]
    ways = interpretations(opening, False, {})
    assert ([way.fields for way in ways], ways[0].symbols) == (fields, symbols)
    options = fields[0] | ({"symbols": symbols} if symbols else {"low_bits": 8})
    start = read_opening(opening, False, ReadOptions(**options)).samples().tolist()
    whole = read(data, **options)
    assert start == whole[: len(start)]
    assert len(start) > 0.7 * len(whole)


@pytest.mark.parametrize(
    ("values", "rising", "smooth"),
    [
        (NOISE, False, False),
        (TAGS % 2**20, True, True),
        (NOISE + (900 * np.sin(np.arange(4000) / 99)).astype(int), False, True),
    ],
)
def test_the_facts_about_the_readings(values, rising, smooth):
    (way,) = interpretations(rows(values), True, {})
    assert way[1:4] == (False, values.min(), values.max())
    assert (way.rising, way.smooth) == (rising, smooth)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rows(np.sin(TAGS)), "round them .* give --step"),
        (rows([*NOISE, 5.12, 3]), "line 4,001"),
        (rows(np.c_[TAGS, NOISE], 2, ",") + b"7,x\n", "line 4,001: 'x'"),
        (rows(np.c_[range(4000), NOISE / 250], 2, ",") + b"7,\n", "line 4,001: '7,'"),
        (b"t,adc\n", "no samples, only 't,adc'"),
        (rows(BITS, 8) + b"01x1\n", "line 501"),
        (bytes((NOISE / 7).astype("f4")), "floating-point"),
        (b"PK\3\4" + bytes(draw(256, 999)), "ZIP"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_not_offered_as_bytes(data, message):
    with pytest.raises(InputError, match=message):
        interpretations(data, True, {})


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("stored", [True, False])
def test_an_opening_uses_nothing_up(pack, stored):
    data, seen = bytes(draw(256, 100_000)), []
    source = Source(io.BytesIO(pack(data)) if stored else SlowPipe(pack(data), [7000]), {})
    assert source.opening(999) == (data[:999], False)
    assert source.opening(70_000, progress=seen.append) == (data[:70_000], False)
    assert seen[-1] == 70_000
    for _ in range(1 + stored):
        reader = SampleReader(source, ReadOptions(), print)
        assert b"".join(np.packbits(chunk.samples()).tobytes() for chunk in reader) == data
    assert Source(io.BytesIO(pack(data)), {}).opening(len(data)) == (data, True)


def test_a_silent_pipe_gives_what_it_has_when_time_is_up():
    ends = os.pipe()
    with open(ends[0], "rb", buffering=0) as raw, open(ends[1], "wb", buffering=0) as feed:
        feed.write(b"0110")
        assert Source(raw, {}).opening(1000, seconds=0.01) == (b"0110", False)


def test_a_silent_pipe_is_reported_once(monkeypatch):
    monkeypatch.setattr("ebitstream.capture.formats.byte_stream.SILENCE", 0.01)
    ends, notes = os.pipe(), []

    def tell(note):
        notes.append(note)
        os.write(ends[1], b"0110")
        os.close(ends[1])

    with open(ends[0], "rb", buffering=0) as raw:
        assert Source(raw, {}, tell).opening(9) == (b"0110", True)
    assert notes == ["no input for 0.01 s; still waiting"]


def test_a_pipe_that_accepts_a_seek_as_on_windows_loses_nothing():
    class WindowsPipe(io.FileIO):
        def seekable(self):
            return True

        def seek(self, *_):
            return 0

        def tell(self):
            return 0

    ends = os.pipe()
    os.write(ends[1], b"0110100")
    os.close(ends[1])
    with WindowsPipe(ends[0]) as raw:
        reader = SampleReader(raw, ReadOptions(), print)
        assert [bit for chunk in reader for bit in chunk.data] == [0, 1, 1, 0, 1, 0, 0]
