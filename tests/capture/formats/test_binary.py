"""Binary formats, and telling them apart."""

import gzip
import pickle

import numpy as np
import pytest
from sample_files import draw, npy, read

from ebitstream.errors import InputError

BITS, DICE, NIBBLES, ADC = (np.array(draw(symbols, 1200)) for symbols in (2, 6, 16, 1024))
HALF_DEAD = BITS * (np.arange(1200) % 16 < 8)
TEXT = b"0110100101\n" * 9


@pytest.mark.parametrize(
    ("data", "options", "samples", "note"),
    [
        (np.packbits(BITS), {}, BITS, "packed bits, most"),
        (np.packbits(BITS, bitorder="little"), {"bit_order": "little"}, BITS, "least"),
        (BITS.astype("u1"), {}, BITS, "one sample per byte"),
        (np.where(DICE, DICE, 6).astype("u1"), {"symbols": 6}, DICE, "one sample per byte"),
        (ADC.astype("u1"), {"low_bits": 3}, ADC & 7, "low bits kept: 3"),
        (ADC.astype("<u2"), {"symbols": 1024}, ADC, "low byte first"),
        (ADC.astype(">u2"), {"symbols": 1024}, ADC, "high byte first"),
        (ADC.astype("<u2"), {"symbols": 1024, "low_bits": 2}, ADC & 3, "low byte first"),
        ((ADC - 512).astype("<i2"), {"format": "uint16le", "low_bits": 2}, ADC & 3, "16-bit"),
        ((ADC * 64).astype(">u2"), {"format": "uint16be", "symbols": 65536}, ADC * 64, "16-bit"),
        (np.r_[300, DICE].astype("<u2"), {"symbols": 1024}, np.r_[300, DICE], "low byte first"),
        (np.packbits(HALF_DEAD), {"channels": 16}, HALF_DEAD, "packed bits"),
        ((ADC - 512).astype("<i2"), {"format": "int16le", "symbols": 1024}, ADC ^ 512, "signed"),
        (
            (ADC * 64).astype("<u2"),
            {"format": "uint16le", "step": "64", "symbols": 1024},
            ADC,
            "64",
        ),
        (npy(ADC * 0.001), {"step": "1e-3", "symbols": 1024}, ADC, "steps of 0.001"),
        (npy(BITS.astype(bool)), {}, BITS, "bool"),
        (npy(ADC.astype(">i4")), {"symbols": 1024}, ADC, "NumPy"),
        (npy(ADC - 512.0), {"low_bits": 9}, ADC & 511, "float64"),
        (npy(BITS.reshape(-1, 3)), {"channels": 3}, BITS, "(400, 3)"),
        (npy(ADC.reshape(-1, 3)), {"symbols": 1024, "column": "2"}, ADC[1::3], "NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_binary_samples(data, options, samples, note):
    notes = []
    assert read(data, notes=notes, **options) == samples.tolist()
    assert len(notes) == 1
    assert note in notes[0]
    assert read(data, [33, 1], **options) == samples.tolist()


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("bits", [16, 32, 64])
@pytest.mark.parametrize("sign", ["int", "uint"])
def test_integers_of_every_width_sign_and_order(sign, bits, order):
    least = -(2 ** (bits - 1)) if sign == "int" else 0
    values = [least + pow(3, 99 + n, 2**bits) for n in range(200)]
    ends = {"le": "little", "be": "big"}[order]
    data = b"".join(value.to_bytes(bits // 8, ends, signed=sign == "int") for value in values)
    for sizes in (None, [37]):
        low = read(data, sizes, format=f"{sign}{bits}{order}", low_bits=13)
        assert low == [value % 2**13 for value in values]


@pytest.mark.parametrize(("mean", "spread"), [(100, 5), (100, 1), (40, 5), (64, 15), (120, 8)])
def test_bytes_in_the_printable_range_are_not_taken_for_text(mean, spread):
    data = np.random.default_rng(0).normal(mean, spread, 2000).round().astype("u1")
    for sizes, options in ((None, {}), ([40], {"format": "samples"})):
        notes = []
        assert read(data, sizes, notes, symbols=256, **options) == data.tolist()
        assert notes == ["reading one sample per byte"]
    assert read(data.astype("<u2"), symbols=1024) == data.tolist()


def test_the_other_byte_order_is_obeyed_with_a_warning():
    notes = []
    read(ADC.astype("<u2"), notes=notes, format="uint16be", low_bits=2)
    assert "looks like 16-bit samples: give --format uint16le" in notes[0]


@pytest.mark.parametrize("p", [0.005, 0.02, 0.3, 0.5, 0.7, 0.9, 0.999])
@pytest.mark.parametrize("size", [256, 5000])
def test_packed_bits_of_any_bias_are_recognised(p, size):
    for seed in range(20):
        bits = np.random.default_rng(seed).random(8 * size) < p
        assert read(np.packbits(bits)) == bits.tolist()


@pytest.mark.parametrize("start", [b"\xff\xfe", b"\xef\xbb\xbf", b"\x001"])
def test_packed_bits_may_begin_like_a_byte_order_mark(start):
    assert len(read(start + np.packbits(BITS).tobytes())) == 8 * len(start) + len(BITS)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "empty"),
        (NIBBLES.astype("u1"), {}, "--format samples --symbols 16"),
        ((DICE + 1).astype("u1"), {}, "--format samples --symbols 6"),
        (ADC.astype("<u2"), {}, "--format uint16le"),
        (ADC.astype(">u2"), {"low_bits": 2}, "--format uint16be"),
        ((ADC * 16).astype("<u2"), {}, "--format uint16le --step 16,"),
        (((ADC - 512) * 64).astype(">i2"), {"symbols": 1024}, "int16be --step 64,"),
        ((ADC % 99 * 16 + 32768).astype("<u2"), {"symbols": 4096}, "uint16le --step 16, with"),
        ((ADC * 16).astype("<u2"), {"format": "uint16le", "symbols": 1024}, "--step 16 divides"),
        (ADC.cumsum().astype(">u8"), {"low_bits": 8}, "--format uint64be,"),
        (b"fLaC\0" + bytes(ADC % 256), {}, "not a plain WAV"),
        (npy(BITS).replace(b"NUMPY\1", b"NUMPY\x09"), {}, "version 9.0"),
        (BITS.astype("<u2"), {}, "--format uint16le"),
        (BITS.astype("i8"), {}, "--format uint64le"),
        (ADC.astype("<i4"), {"symbols": 1024}, "--format uint32le"),
        ((ADC - 512).astype("i8"), {"low_bits": 2}, "--format int64le"),
        (BITS.astype("i8"), {"channels": 3}, "--format uint64le"),
        (BITS.astype("f8"), {}, "floating-point"),
        (ADC.astype("f4"), {"low_bits": 2}, "floating-point"),
        (ADC.astype("<u2"), {"low_bits": 2, "channels": 2}, "--format uint16le"),
        (bytes(70_000) + b"\xcc", {}, "begin with many zeros, give --format packed"),
        (ADC.astype("<u2"), {"symbols": 65536}, "byte order is unclear"),
        (b"\1\0\1", {"format": "uint16le"}, "middle of a 2-byte sample"),
        (b"\0\1" * 9 + b"\1\1" * 40_000 + b"\x80", {}, "sample 80,019: 128 is out of range"),
        (b"\0\1\6", {"symbols": 6}, r"both 0 \(sample 1\) and 6 \(sample 3\)"),
        (gzip.compress(gzip.compress(TEXT)), {}, "compressed twice"),
        (pickle.dumps([0, 1], 4), {}, "pickle"),
        (npy(np.array([None])), {}, "holds object"),
        (npy(np.array([0.5])), {}, "sample 1: 0.5 is not an exact whole number"),
        (npy(np.array([0, np.nan])), {}, "sample 2: nan"),
        (npy(np.array([0, -1])), {}, "sample 2: -1 is out of range"),
        (npy(BITS.reshape(-1, 3)), {}, "--channels 3"),
        (npy(BITS.reshape(3, -1).T), {"channels": 3}, "column by column"),
        (npy(BITS)[:-8], {}, "shorter"),
        (npy(BITS) * 2, {}, "longer"),
        (TEXT, {"format": "npy"}, "no valid .npy header"),
        (TEXT, {"bit_order": "little"}, "does not apply"),
        (TEXT, {"format": "packed", "symbols": 16}, "--format samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_binary_data_is_refused_with_the_likely_option(data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


@pytest.mark.parametrize(
    ("data", "option"), [(TEXT, "--format text"), (NIBBLES.astype("u1"), "--symbols 16")]
)
def test_an_unlikely_format_is_obeyed_with_a_warning(data, option):
    notes = []
    assert len(read(data, notes=notes, format="packed")) == 8 * len(data)
    assert notes[0].startswith("warning")
    assert option in notes[0]
