"""A binary header is skipped on request, and noticed otherwise."""

import gzip
import io

import numpy as np
import pytest
from sample_files import SlowPipe, read

from ebitstream import capture
from ebitstream.capture.formats.recognise import header_length
from ebitstream.errors import InputError

RNG = np.random.default_rng(0)
NOISE, TIME = RNG.normal(0, 1, 20_000), np.arange(20_000)
SETTINGS = np.array([1e-9, 0.004, 2.5], "<f8").tobytes()
HEADERS = {
    "descriptor": b"WAVEDESC" + bytes(8) + b"SCOPE_2_3" + bytes(290) + SETTINGS + b"V" * 7,
    "preamble": b':WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BIN;BN_FMT RI;XUNIT "s";YMULT 4.0E-3;' * 3
    + b"#",
    "zeros": b"\2\0\0\0" + SETTINGS + bytes(2020),
    "block": b"#9000040000",
    "block-and-descriptor": b"#9000040208WAVEDESC" + bytes(200),
}
BODIES = {
    "int8": (NOISE * 20).round().astype("i1"),
    "int16le": (NOISE * 300).round().astype("<i2"),
    "uint16be": (NOISE * 9 + 600).round().astype(">u2"),
    "packed": RNG.integers(0, 256, 20_000, "u1"),
}


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_a_header_is_passed_and_little_more(header, body):
    data = header + body.tobytes()
    excess = header_length(data, None, len(data)) - len(header)
    assert 0 <= excess < 100
    assert excess % body.itemsize == 0


@pytest.mark.parametrize(
    "body",
    [
        *BODIES.values(),
        (9000 * np.sin(TIME / 500) + NOISE).astype("<i2"),
        (100 + 20 * np.sin(TIME / 900) + NOISE).astype("u1"),
        RNG.integers(90_000, size=20_000).cumsum(),
        RNG.integers(9_000, size=20_000).cumsum().astype("<u4"),
        np.packbits(RNG.random(400_000) < 0.002),
        np.where(TIME % 1000 < 50, 0, BODIES["packed"]).astype("u1"),  # It pauses now and then.
        np.packbits((RNG.random(400_000) < 0.002).cumsum() % 2),
    ],
)
def test_samples_alone_have_no_header(body):
    assert header_length(body.tobytes()[: 2**16], None) == 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("sizes", [None, [999]])
def test_skipping_gives_the_samples_alone_and_not_skipping_is_warned_of(pack, sizes):
    header, body, notes = HEADERS["descriptor"], BODIES["int16le"], []
    data, options = pack(header + body.tobytes()), {"format": "int16le", "low_bits": 8}
    assert read(data, sizes, notes, skip_bytes=len(header), **options) == (body % 256).tolist()
    assert not any("warning" in note for note in notes)
    read(data, sizes, notes, **options)
    assert any("give --skip-bytes" in note for note in notes)
    with pytest.raises(InputError, match="leaves nothing"):
        read(data, sizes, skip_bytes=10**12)


@pytest.mark.parametrize("opened", [io.BytesIO, lambda data: SlowPipe(data, [9999])])
def test_auto_leaves_out_a_header_and_says_so(opened):
    data = HEADERS["descriptor"] + BODIES["uint16be"].tobytes()
    run = capture.extract_file(opened(data), auto=True)
    skipped = run.options.pop("skip_bytes")
    assert f"{skipped} bytes were left out" in run.notes[0]
    assert np.array_equal(
        run.bits, capture.extract_file(opened(data[skipped:]), **run.options).bits
    )
