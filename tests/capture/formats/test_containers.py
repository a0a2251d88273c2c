"""WAV, JSON and compressed files give the samples of their plain twins, or fail if damaged."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import wave
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import draw, npy, read, reader_of
from scipy.io import wavfile

from ebitstream.capture.auto.opening import interpretations
from ebitstream.capture.formats.source import Source
from ebitstream.errors import InputError

SOUND = np.array(draw(2**16, 600)) - 2**15
WORDS = (SOUND % 2**16).tolist()
SHOTS = np.array(draw(2, 500)).reshape(-1, 5)
BITS = SHOTS.ravel().tolist()
STRINGS = ["".join(map(str, shot)) for shot in SHOTS]
HEX = [hex(int(shot, 2)) for shot in STRINGS]
TEXT = "".join(f"{word}\n" for word in WORDS).encode()
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]


def wav(values, width=2, channels=1):
    stream = io.BytesIO()
    with wave.open(stream, "wb") as file:
        file.setparams((channels, width, 48_000, 0, "NONE", ""))
        file.writeframes(
            b"".join(int(v).to_bytes(width, "little", signed=width > 1) for v in values)
        )
    return stream.getvalue()


def scipy_wav(array):
    stream = io.BytesIO()
    wavfile.write(stream, 48_000, array)
    return stream.getvalue()


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def with_length(data, length):
    return data[:40] + struct.pack("<I", length) + data[44:]


def dumped(document, **style):
    return json.dumps(document, **style).encode()


def qiskit_result(*memories):
    header = {"memory_slots": 5}
    return dumped({"results": [{"data": {"memory": m}, "header": header} for m in memories]})


MONO, STEREO = wav(SOUND), wav(SOUND, channels=2)
EXTENSIBLE = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 3, 48_000, 576_000, 12, 32, 22, 24, 7, 1)
PADDED = chunk(b"fmt ", EXTENSIBLE) + chunk(b"data", (SOUND * 256).astype("<i4").tobytes())
TAGGED = MONO[:36] + chunk(b"JUNK", bytes(999)) + MONO[36:] + chunk(b"LIST", b"INFOx")
RF64 = b"RF64\xff\xff\xff\xffWAVE" + chunk(b"ds64", struct.pack("<QQQI", 0, 1200, 600, 0))
READABLE = {
    "wav": (MONO, {}, WORDS, 1),
    "wav-8": (wav(SOUND % 256, 1), {}, (SOUND % 256).tolist(), 1),
    "wav-24": (wav(SOUND * 255, 3, 2), {"low_bits": 16}, (SOUND * 255 % 2**16).tolist(), 2),
    "wav-24-sign": (wav(SOUND // 99, 3), {"symbols": 1000}, (SOUND // 99 % 1000).tolist(), 1),
    "wav-32": (scipy_wav(SOUND.astype("i4")), {"symbols": 65536}, WORDS, 1),
    "wav-float": (scipy_wav(SOUND / 2**15), {"step": "1/32768", "low_bits": 16}, WORDS, 1),
    "wav-stereo": (STEREO, {}, WORDS, 2),
    "wav-right": (STEREO, {"keep_channels": "1"}, WORDS[1::2], 1),
    "wav-column": (STEREO, {"column": "2"}, WORDS[1::2], 1),
    "wav-tags": (TAGGED, {}, WORDS, 1),
    "wav-from-a-pipe": (with_length(MONO, 0xFFFFFFFF), {}, WORDS, 1),
    "wav-from-arecord": (with_length(MONO, 2**31), {}, WORDS, 1),
    "rf64": (RF64 + with_length(MONO, 0xFFFFFFFF)[12:] + chunk(b"id3 ", b"x"), {}, WORDS, 1),
    "wav-24-in-32": (chunk(b"RIFF", b"WAVE" + PADDED), {"low_bits": 16}, WORDS, 3),
    "braket": (dumped({"measurements": SHOTS.tolist(), "shots": 100}, indent=4), {}, BITS, 5),
    "qiskit": (qiskit_result(HEX), {}, BITS, 5),
    "qiskit-data": (dumped({"counts": {"0x0": 3}, "memory": HEX}), {"channels": 5}, BITS, 5),
    "qiskit-list": (dumped(HEX, indent=2), {"channels": 5}, BITS, 5),
    "idle-qubit": (dumped({"memory": ["0x1", "0x2"]}), {"channels": 3}, [0, 0, 1, 0, 1, 0], 3),
    "qiskit-registers": (dumped({"memory": [f"{s[:2]} {s[2:]}" for s in STRINGS]}), {}, BITS, 5),
    "one-qubit": (dumped({"memory": list(map(hex, BITS))}), {}, BITS, 1),
    "json-utf-16": (json.dumps({"memory": STRINGS}, indent=4).encode("utf-16"), {}, BITS, 5),
    "json-whole-shots": (qiskit_result(HEX), {"whole_shots": True}, [int(h, 16) for h in HEX], 1),
    "hex-readings": (dumped(HEX), {"symbols": 32}, [int(h, 16) for h in HEX], 1),
    "gzip-wav": (gzip.compress(STEREO), {}, WORDS, 2),
    "xz-json": (lzma.compress(qiskit_result(HEX)), {}, BITS, 5),
    "bzip2-npy": (bz2.compress(npy(SHOTS)), {"channels": 5}, BITS, 5),
    "gzip-words": (gzip.compress(MONO[44:]), {"format": "int16le", "symbols": 65536}, WORDS, 1),
    **{
        f"{pack.__module__}-members": (
            pack(TEXT[:999]) + pack(b"") + bytes(4) + pack(TEXT[999:]), {"symbols": 65536}, WORDS, 1
        )
        for pack in COMPRESSORS
    },
}  # fmt: skip


@pytest.mark.parametrize("sizes", [None, [1, 90]])
@pytest.mark.parametrize(("data", "options", "samples", "streams"), READABLE.values(), ids=READABLE)
def test_a_container_gives_the_samples_of_its_twin(data, options, samples, streams, sizes):
    assert read(data, sizes, **options) == samples
    reader, taken = reader_of(data, sizes, **options), []
    while (piece := reader.read(40)) is not None:
        taken += piece.samples().tolist()
    assert (taken, reader.options.streams, reader.summary()) == (samples, streams, None)


REFUSED = [
    (MONO[:-2], {}, "shorter than its header"),
    (MONO * 2, {}, "longer than its header"),
    (with_length(MONO, 600), {}, "longer than"),
    (MONO[:30], {}, "no valid WAV header"),
    (MONO[:20] + b"\7" + MONO[21:], {}, "plain PCM"),
    (STEREO, {"channels": 1}, "has 2 channel"),
    (scipy_wav(SOUND / 2**15), {}, "--step 1/32768"),
    (dumped({"00": 512, "11": 488}), {}, "lost the order"),
    (qiskit_result(HEX)[:-1], {}, "cut short"),
    (
        qiskit_result(HEX, HEX),
        {},
        "2 registers or circuits; give --variable with one of '0.memory'",
    ),
    (qiskit_result(HEX), {"channels": 4}, "has 5 channel"),
    (qiskit_result(HEX), {"symbols": 32}, "--whole-shots"),
    (dumped({"memory": HEX}), {}, "lost their leading zeros"),
    (dumped({"memory": ["0x1", "0x4"]}), {"channels": 2}, "shot 2: '0x4' is not a shot of 2"),
    (dumped({"memory": ["01", "1"]}), {}, "shot 2: '1'"),
    (dumped({"measurements": [[0, 1], [0.3, None]]}), {}, "shot 2: .* is not bits"),
    (b'{"a":' + b"[" * 100_000, {}, "lists within lists"),
    (gzip.compress(b'{"a":[' + b"[]," * 2**21, 1), {}, "2,000,000 lists"),
    (gzip.compress(b'{"a":' + b" " * 2**25, 1), {}, "up to 32 MiB"),
]


@pytest.mark.parametrize("sizes", [None, [5000]])
@pytest.mark.parametrize(("data", "options", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_a_container_that_cannot_be_read_is_refused(data, options, message, sizes):
    with pytest.raises(InputError, match=message):
        read(data, sizes, **options)


@pytest.mark.parametrize("pack", COMPRESSORS)
def test_no_cut_or_flipped_byte_of_compressed_data_changes_the_samples_quietly(pack):
    first = pack(bytes(WORDS[n] % 256 for n in range(40)))
    data = first * 2
    whole = read(data, symbols=256)
    for at in range(10, len(data)):
        if at != len(first):
            with pytest.raises(InputError):
                read(data[:at], symbols=256)
        with suppress(InputError):  # Some fields, such as the time, are not checked.
            assert read(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], symbols=256) == whole


def test_noise_that_begins_like_a_container_is_read_on_request():
    for start in (b"\x1f\x8b\x08", b"BZh", b'{"', b"RIFF"):
        data = start + bytes(draw(256, 99))
        assert np.packbits(read(data, format="packed")).tobytes() == data


def test_compressed_data_is_expanded_in_bounded_memory():
    data = gzip.compress(b"\x55" * 2**26, 1)
    tracemalloc.start()
    try:
        assert sum(piece.size for piece in reader_of(data, format="packed")) == 2**29
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


documents = st.recursive(
    st.sampled_from([0, 1, 5, 2**70, 0.5, None, True, "01", "0x3", "", "é"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["memory", "measurements", "header", "memory_slots"]), inner
        )
    ),
    max_leaves=8,
).map(dumped)
damaged = st.builds(
    lambda data, at, junk, end: (data[:at] + junk + data[at + len(junk) :])[:end],
    st.sampled_from([case[0] for case in READABLE.values()]),
    st.integers(0, 80),
    st.binary(max_size=4),
    st.none() | st.integers(0, 200),
)


@settings(max_examples=150)
@given(documents | damaged, st.sampled_from([{}, {"low_bits": 3}, {"channels": 2}, {"step": "3"}]))
def test_any_container_gives_samples_or_a_message(data, options):
    with suppress(InputError):
        assert read(data, **options)
    with suppress(InputError):
        source = Source(io.BytesIO(data), options)
        assert interpretations(*source.opening(1000), source.given)
