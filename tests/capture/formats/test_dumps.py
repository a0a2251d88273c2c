"""A dump gives the bytes that it shows, or a message with the line."""

import base64
import gzip
import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import draw, read

from ebitstream import capture
from ebitstream.errors import InputError

BYTES = {"format": "samples", "symbols": 256}
DATA = bytes(draw(256, 2000)) + bytes(100) + bytes(draw(256, 31, seed=1))

# What the tools print for 20 letters, 44 zeros and 3 letters.
SHORT = b"ABCDEFGHIJKLMNOPQRST" + bytes(44) + b"xyz"
PRINTED = {
    "xxd -a": """\
00000000: 4142 4344 4546 4748 494a 4b4c 4d4e 4f50  ABCDEFGHIJKLMNOP
00000010: 5152 5354 0000 0000 0000 0000 0000 0000  QRST............
00000020: 0000 0000 0000 0000 0000 0000 0000 0000  ................
00000030: 0000 0000 0000 0000 0000 0000 0000 0000  ................
00000040: 7879 7a                                  xyz
""",
    "xxd -e": """\
00000000: 44434241 48474645 4c4b4a49 504f4e4d  ABCDEFGHIJKLMNOP
00000010: 54535251 00000000 00000000 00000000  QRST............
00000020: 00000000 00000000 00000000 00000000  ................
00000030: 00000000 00000000 00000000 00000000  ................
00000040:   7a7978                             xyz
""",
    "hexdump": """\
0000000 4241 4443 4645 4847 4a49 4c4b 4e4d 504f
0000010 5251 5453 0000 0000 0000 0000 0000 0000
0000020 0000 0000 0000 0000 0000 0000 0000 0000
*
0000040 7978 007a
0000043
""",
    "hexdump -C": """\
00000000  41 42 43 44 45 46 47 48  49 4a 4b 4c 4d 4e 4f 50  |ABCDEFGHIJKLMNOP|
00000010  51 52 53 54 00 00 00 00  00 00 00 00 00 00 00 00  |QRST............|
00000020  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|
*
00000040  78 79 7a                                          |xyz|
00000043
""",
    "od": """\
0000000 041101 042103 043105 044107 045111 046113 047115 050117
0000020 051121 052123 000000 000000 000000 000000 000000 000000
0000040 000000 000000 000000 000000 000000 000000 000000 000000
*
0000100 074570 000172
0000103
""",
    "od -Ax -tx1z": """\
000000 41 42 43 44 45 46 47 48 49 4a 4b 4c 4d 4e 4f 50  >ABCDEFGHIJKLMNOP<
000010 51 52 53 54 00 00 00 00 00 00 00 00 00 00 00 00  >QRST............<
000020 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00  >................<
*
000040 78 79 7a                                         >xyz<
000043
""",
}


def xxd(data):
    rows = {at: data[at : at + 16] for at in range(0, len(data), 16)}
    return "".join(
        f"{at:08x}: {row.hex(' ', -2):41}{re.sub(b'[^ -~]', b'.', row).decode()}\n"
        for at, row in rows.items()
    )


def od(data, offset="07o", word="06o"):
    lines, before = [], None
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        words = np.frombuffer(row + bytes(len(row) % 2), "<u2")
        if row != before:
            lines.append(f"{at:{offset}} " + " ".join(f"{each:{word}}" for each in words))
        elif lines[-1] != "*":
            lines.append("*")
        before = row
    return "\n".join([*lines, f"{len(data):{offset}}\n"])


def hexdump(data):
    return od(data, "07x", "04x")


def intel_hex(data):
    records = [b"\2\0\0\4\x08\0"]
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        records.append(bytes([len(row), *divmod(at, 256), 0, *row]))
    return "".join(f":{r.hex()}{-sum(r) % 256:02x}\n".upper() for r in [*records, b"\0\0\0\1"])


def wrapped(data):
    return base64.encodebytes(data).decode()


def without_line(text, number):
    lines = text.splitlines(keepends=True)
    return "".join(lines[: number - 1] + lines[number:])


@pytest.mark.parametrize("text", PRINTED.values(), ids=PRINTED)
def test_what_each_tool_prints_is_recognised(text):
    assert bytes(read(text, **BYTES)) == bytes(read(text, [1], **BYTES)) == SHORT


@pytest.mark.parametrize("dump", [xxd, od, hexdump, intel_hex, wrapped])
def test_a_dump_gives_the_bits_of_its_bytes(dump):
    bits = read(DATA)
    assert read(dump(DATA)) == read(dump(DATA), [1, 900]) == bits
    assert read(dump(DATA).replace("\n", "\r\n").encode("utf-16")) == bits
    assert read(dump(gzip.compress(DATA))) == read(gzip.compress(dump(DATA).encode())) == bits


@settings(max_examples=60)
@given(st.lists(st.binary(min_size=1, max_size=9) | st.just(bytes(40)), min_size=1).map(b"".join))
def test_any_bytes_come_back(data):
    data = b"0123456789abcdefg" + data
    for dump, kind in [(xxd, "hex"), (od, "hex"), (intel_hex, "intel-hex"), (wrapped, "base64")]:
        assert bytes(read(dump(data), dump=kind, **BYTES)) == data


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("$ xxd capture\n" + xxd(DATA), "hex"),
        (DATA.hex("\n", -30), "hex"),
        (DATA.hex(" "), "hex"),
        (base64.urlsafe_b64encode(DATA).rstrip(b"="), "base64"),
        (wrapped(DATA[:100]) + wrapped(DATA[100:]), "base64"),
    ],
    ids=["title", "plain", "pairs", "url", "two-encodings"],
)
def test_other_dumps_are_read_on_request(text, kind):
    assert bytes(read(text, [700], dump=kind, **BYTES)) == DATA


def test_base64_may_be_named_as_a_format_and_auto_looks_within():
    readings = np.random.default_rng(0).normal(512, 3, 3000).round().astype(">u2").tobytes()
    run = capture.extract_file(io.BytesIO(base64.b64encode(readings)), auto=True, format="base64")
    twin = capture.extract_file(io.BytesIO(readings), auto=True)
    assert run.options == twin.options | {"dump": "base64"}
    assert np.array_equal(run.bits, twin.bits)


REFUSED = [
    (without_line(xxd(DATA), 2), "line 2: '00000020' is not the offset"),
    (without_line(od(DATA), 70), "line 70: '0002140' is not the offset"),
    (xxd(DATA) * 2, "line 135: '00000000' is not the offset"),
    (hexdump(DATA).replace("0000050 ", "0000050 g"), "line 6: .* is not a row"),
    (xxd(DATA)[:700], "line 11: the dump is cut short"),
    (od(DATA).partition("*")[0] + "*\n", "line 127: the dump is cut short"),
    (hexdump(DATA).partition("*")[0] + "*\nffffffffff0\n", r"line 128: the \* .* at most 16 MiB"),
    ("$ xxd capture\n" + xxd(DATA), "give --dump hex"),
    ("".join(f"{16 * n:08x}:{' 01020304' * 4}  {'.' * 16}\n" for n in range(9)), "two ways"),
    ("".join(f"{16 * n:07o}{'  12  34' * 8}\n" for n in range(20)), "options -An -v"),
    (without_line(intel_hex(DATA), 5), "line 5: .* does not carry on"),
    (intel_hex(DATA).replace(":10002000", ":10002001"), "line 4: .* checksum"),
    (intel_hex(DATA)[:-12], "no end record"),
    (wrapped(DATA)[:200] + wrapped(DATA)[201:], "line 3 is not a whole line"),
    (wrapped(DATA)[:200] + "!" + wrapped(DATA)[201:], "line 3: '!' is not base64"),
    (wrapped(DATA)[:-4], "some was lost"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_damaged_dump_is_refused_with_the_place(text, message):
    for sizes in (None, [5000]):
        with pytest.raises(InputError, match=message):
            read(text, sizes, symbols=256)


def test_a_title_is_not_decoded_as_base64():
    with pytest.raises(InputError, match="the first line"):
        read("data\n" + wrapped(DATA), dump="base64")


@pytest.mark.parametrize("dump", [xxd, od, hexdump, intel_hex])
def test_no_lost_character_changes_the_bytes_quietly(dump):
    text = dump(DATA[:70])
    for at in range(len(text)):
        with suppress(InputError):
            kind = "intel-hex" if dump is intel_hex else "hex"
            assert bytes(read(text[:at] + text[at + 1 :], dump=kind, **BYTES)) == DATA[:70], at


def test_bits_in_groups_and_numbered_rows_are_no_dump():
    bits = "00000000 00000001 00100000 00000000 00000100\n00000010 00000000\n"
    assert read(bits) == [int(bit) for bit in bits if bit in "01"]
    with pytest.raises(InputError, match="column 1 counts up"):
        read("".join(f"{n:06} {n * 7 % 90 + 10}\n" for n in range(99)), symbols=100)
