"""WAV, JSON and compressed files give the samples of their plain twins, or fail if damaged."""

import base64
import bz2
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import wave
import zlib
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


def sampler_result(*circuits):
    """As ``RuntimeEncoder`` saves it. Each circuit is a dictionary of its registers."""

    def typed(kind, value):
        return {"__type__": kind, "__value__": value}

    def pub(registers):
        fields = {name: typed("BitArray", array) for name, array in registers.items()}
        data = typed("DataBin", {"field_names": [*fields], "shape": [], "fields": fields})
        return typed("SamplerPubResult", {"data": data, "metadata": {"shots": 100}})

    return dumped(typed("PrimitiveResult", {"pub_results": [*map(pub, circuits)]}))


def bit_array(shots, content=None):
    packed = np.packbits(shots[..., ::-1], axis=-1, bitorder="little")[..., ::-1]
    text = base64.b64encode(zlib.compress(content or npy(packed), 1)).decode()
    return {"array": {"__type__": "ndarray", "__value__": text}, "num_bits": shots.shape[-1]}


def low_aligned(words, bits=24):
    """As arecord writes S24_LE."""
    header = struct.pack("<HHIIHH", 1, 1, 48_000, 192_000, 4, bits)
    body = chunk(b"fmt ", header) + chunk(b"data", np.asarray(words).astype("<i4").tobytes())
    return chunk(b"RIFF", b"WAVE" + body)


def piped(data):
    """As sox writes it to a pipe."""
    return with_length(data, 0x7FFFF000) + bytes(len(data) % 2)


def alone(data):
    return lzma.compress(data, lzma.FORMAT_ALONE, preset=0)


QUIET = np.r_[np.zeros(2000, int), 256, np.tile(SOUND // 99, 2)]
SWEEP = np.stack([1 - SHOTS, SHOTS]).reshape(2, -1, 10)
CIRCUITS = sampler_result(
    {"a": bit_array(1 - SHOTS), "b": bit_array(SHOTS)}, {"a": bit_array(SWEEP)}
)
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
    "wav-24-low": (low_aligned(QUIET), {"symbols": 1000}, (QUIET % 1000).tolist(), 1),
    "wav-20-low-unsigned": (low_aligned(SOUND % 2**20, 20), {"symbols": 65536}, WORDS, 1),
    "wav-8-padded": (piped(wav([0, 0, 7] * 33, 1)), {}, [0, 0, 7] * 33, 1),
    "wav-8-unpadded": (piped(wav([7, 0, 0] * 34, 1, 3)), {}, [7, 0, 0] * 34, 3),
    "wav-24-padded": (piped(wav(SOUND[1:], 3)), {"low_bits": 16}, WORDS[1:], 1),
    "lzma": (alone(TEXT), {"symbols": 65536}, WORDS, 1),
    "sampler": (sampler_result({"meas": bit_array(SHOTS)}), {}, BITS, 5),
    "sampler-one-qubit": (sampler_result({"c": bit_array(SHOTS.reshape(-1, 1))}), {}, BITS, 1),
    "sampler-register": (CIRCUITS, {"variable": "b"}, BITS, 5),
    "sampler-sweep": (CIRCUITS, {"variable": "1.a.1"}, BITS, 10),
    "qiskit-second": (qiskit_result(HEX[:9], HEX), {"variable": "1.memory"}, BITS, 5),
    "get-memory": (dumped(STRINGS), {}, BITS, 5),
    "get-memory-printed": (str([f"{s[:1]} {s[1:]}" for s in STRINGS]).encode(), {}, BITS, 5),
    "get-memory-as-one-stream": (dumped(STRINGS), {"channels": 1}, BITS, 1),
    "get-memory-as-digits": (dumped(STRINGS), {"format": "digits"}, BITS, 1),
    "lists-of-bits": (dumped(SHOTS.tolist(), indent=1), {}, BITS, 5),
    "shots-by-another-name": (dumped({"backend": "x", "bitstrings": STRINGS}), {}, BITS, 5),
    "service": (dumped({"result": {"data": WORDS, "n": [1, 2]}}), {"symbols": 65536}, WORDS, 1),
    "service-hex": (dumped({"data": [f"{w:04x}" for w in WORDS]}), {"symbols": 65536}, WORDS, 1),
    "beside-an-index": (dumped({"n": [*range(600)], "counts": WORDS}), {"low_bits": 16}, WORDS, 1),
    "records": (
        dumped([{"n": n, "v": w} for n, w in enumerate(WORDS)]), {"low_bits": 16}, WORDS, 1
    ),
    "named-list": (dumped({"a": BITS, "b": WORDS}), {"variable": "b", "low_bits": 16}, WORDS, 1),
    "measurements-of-volts": (
        dumped({"measurements": (SOUND / 8).tolist()}), {"step": "1/8", "low_bits": 16}, WORDS, 1
    ),
    "rows-of-readings": (
        dumped({"rows": [*enumerate(WORDS)]}), {"column": "2", "low_bits": 16}, WORDS, 1
    ),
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
    (low_aligned([*QUIET, 2**24]), {"low_bits": 8}, "sample 3,202 has more than the 24 bits"),
    (alone(TEXT)[:-9], {"symbols": 65536}, "lzma data is cut short"),
    (b"]\0\0\0\x80" + alone(TEXT)[5:], {}, "Memory usage limit"),
    (zlib.compress(TEXT), {}, "zlib data"),
    (b"\x02!L\x18" + MONO[44:], {}, "LZ4"),
    (b"P*M\x18" + MONO[44:], {}, "Zstandard"),
    (b"\xff\xd8\xff\xdb" + MONO[44:], {}, "a picture"),
    (b"P5\n# camera\n30 40\n255\n" + MONO[44:], {}, "a picture or"),
    (CIRCUITS, {}, "one of '0.a', '0.b', '1.a.0', '1.a.1'$"),
    (CIRCUITS, {"variable": "a"}, "more than one list named 'a'"),
    (CIRCUITS, {"variable": "c"}, "no list named 'c'"),
    (TEXT, {"variable": "c"}, "give --column"),
    (sampler_result({"c": bit_array(SHOTS) | {"num_bits": 4}}), {}, "shot 1 has more than 4 bits"),
    (sampler_result({"c": bit_array(SHOTS, npy(np.array([[None]])))}), {}, "not rows of bytes"),
    (
        sampler_result({"c": bit_array(SHOTS, npy(SHOTS[:, :1].astype("u1"))[:-1])}),
        {},
        "its length",
    ),
    (dumped([*STRINGS, "0101"]), {}, "shot 101: '0101' is not a shot of 5"),
    (b"// run 7\n" + dumped({"n": 5, "a": WORDS}), {}, "line 2 begins a dictionary"),
    (dumped({"a": WORDS, "b": WORDS}), {}, "one of 'a', 'b'"),
    (dumped({"data": [*WORDS, None]}), {"low_bits": 2}, "item 601 of the list, None"),
    (dumped({"data": [*WORDS, 2**64]}), {"low_bits": 2}, "over 64 bits"),
    (dumped({"counts": {"00": 9}, "layout": WORDS}), {}, "SamplerV2"),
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
        assert tracemalloc.get_traced_memory()[1] < 48 * 2**20  # The reader's buffers take 32 MiB.
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("rows", "message"), [(2**26, "up to 32 MiB"), (9, "its length")])
def test_a_bit_array_that_expands_too_far_is_refused_in_little_memory(rows, message):
    header = npy(np.zeros((rows, 1), "u1"))[:128]
    data = sampler_result({"c": bit_array(SHOTS, header + bytes(2**26))})
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_json_with_a_record_to_a_line_is_a_log():
    lines = "".join(json.dumps({"t": n, "raw": word}) + "\n" for n, word in enumerate(WORDS))
    assert read(lines, column="raw", symbols=65536) == WORDS


documents = st.recursive(
    st.sampled_from([0, 1, 5, 2**70, 0.5, None, True, "01", "0x3", "", "é", "BitArray"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                ["memory", "measurements", "header", "memory_slots", "__type__", "__value__"]
            ),
            inner,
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
@given(
    documents | damaged,
    st.sampled_from([{}, {"low_bits": 3}, {"channels": 2}, {"step": "3"}, {"variable": "header"}]),
)
def test_any_container_gives_samples_or_a_message(data, options):
    with suppress(InputError):
        assert read(data, **options)
    with suppress(InputError):
        source = Source(io.BytesIO(data), options)
        assert interpretations(*source.opening(1000), source.given)
