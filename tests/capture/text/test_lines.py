"""Text as people save it gives the clean file's samples, or a message with the line."""

import io
import re

import numpy as np
import pytest
from sample_files import draw, read, reader_of

from ebitstream.errors import InputError

BITS, DICE, D10, D20, ADC = (draw(symbols, 120) for symbols in (2, 6, 10, 20, 1024))
COINS = ["TH"[bit] for bit in BITS]
FACES = [value or 6 for value in DICE]
VOLTS = [(value - 512) * 3.3 / 1024 for value in ADC]
JITTER = [100 + value % 50 if n % 40 else 10**7 + 997 * value for n, value in enumerate(ADC)]


def joined(values, between="\n", form="{}"):
    return between.join(form.format(value, n=n) for n, value in enumerate(values)) + "\n"


def wrapped(values, width, between=""):
    return "".join(joined(values[n : n + width], between) for n in range(0, len(values), width))


def savetxt(values, **options):
    stream = io.StringIO()
    np.savetxt(stream, values, **options)
    return stream.getvalue()


def cases(samples, options, texts):
    return [pytest.param(text, options, samples, id=name) for name, text in texts.items()]


READABLE = [
    *cases(BITS, {}, {
        "run-together": joined(BITS, "").strip(),
        "spaces": joined(BITS, " "),
        "commas": joined(BITS, ","),
        "lines": joined(BITS),
        "groups": wrapped(BITS, 8).replace("\n", " "),
        "crlf": joined(BITS, "\r\n"),
        "cr": joined(BITS, "\r"),
        "blank-lines": "\n\n" + joined(BITS, "\n \n"),
        "comments": "# run 10, 2011\n" + wrapped(BITS, 50).replace("\n", " # 101\n"),
        "title": "Run 101 of 2011-01-10\n==========\n" + wrapped(BITS, 50),
        "title-t": "t\n" + joined(BITS),
        "chinese-title": "抛硬币的结果\n" + joined(BITS, ""),
        "code-page": ("Größe\n" + joined(BITS)).encode("cp1252"),
        "python-list": str(BITS),
        "savetxt": savetxt(BITS),
        "coins": joined(COINS, ""),
        "coins-lower": joined(COINS, ", ").lower(),
        "coins-title": "Heads (H) or Tails (T), 100\n" + joined(COINS),
        **{
            encoding: ("# Zoë\r\n" + joined(BITS, "\r\n")).encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        },
    }),
    *cases(BITS, {"channels": 3}, {
        "shots": wrapped(BITS, 3),
        "shot-table": "q0,q1,q2\n" + wrapped(BITS, 3, ","),
        "shot-list": str(wrapped(BITS, 3).split()),
    }),
    *cases(BITS, {"channels": 3, "column": "bits"}, {
        "shot-column": "shot,bits\n" + joined(wrapped(BITS, 3).split(), form="{n},{}"),
    }),
    *cases(BITS, {"channels": 2, "column": "a,b"}, {
        "two-columns": "b,n,a\n" + joined(wrapped(BITS, 2).split(), form="{0[1]},{n},{0[0]}"),
    }),
    *cases(BITS, {"channels": 2, "column": "a,b"}, {
        "two-keys": joined(wrapped(BITS, 2).split(), form="b={0[1]};a={0[0]}"),
    }),
    *cases(BITS, {"column": "2"}, {"coin-column": "n,toss\n" + joined(COINS, form="{n},{}")}),
    *cases([*BITS, 0, 1], {"format": "digits"}, {"lost-line-end": joined(BITS) + "01"}),
    *cases(BITS, {"header_lines": 1}, {"numeric-title": "1010\n" + wrapped(BITS, 50)}),
    *cases(DICE, {"symbols": 6}, {
        "dice-from-0": joined(DICE, ""),
        "dice-from-1": wrapped(FACES, 40),
        "dice-pairs": wrapped(FACES, 2, " "),
        "scientific": "roll\n" + joined(FACES, form="{}E+00"),
        "scientific-first": joined(FACES).replace("\n", "E+00\n", 1),
        "shouted-comments": "#NOTE!\n#####\n#NV centre\n" + joined(FACES, form="{} #N=1"),
        "dice-title": "d6 rolls, 12 May\n" + joined(FACES),
    }),
    *cases(DICE, {"symbols": 6, "format": "decimal"}, {"padded-dice": joined(DICE, " ", "{:02}")}),
    *cases(D10, {"symbols": 10}, {
        "d10-digits": wrapped(D10, 40),
        "d10-with-10": joined([value or 10 for value in D10], " "),
    }),
    *cases(D20, {"symbols": 20}, {
        "d20": wrapped([value or 20 for value in D20], 10, " "),
        "d20-padded": joined(D20, form="{:02}"),
    }),
    *cases(D20, {"symbols": 20, "column": "all"}, {"d20-pairs": wrapped(D20, 2, ",")}),
    *cases(draw(16, 99), {"symbols": 16, "format": "digits"}, {
        "hex-digits": joined(draw(16, 99), "", "{:x}"),
    }),
    *cases(ADC, {"symbols": 1024}, {
        "decimal": joined(ADC),
        "one-line-semicolons": joined(ADC, ";").strip(),
        "decimal-adc": "ADC\n" + joined(ADC),
        "decimal-a0": "A0\n" + joined(ADC, ",\n"),
        "floats": joined(ADC, form="{}.0"),
        "savetxt-readings": savetxt(ADC, header="12 bits"),
        "hex": joined(ADC, form="{:x}"),
        "hex-padded": "reading\n" + joined(ADC, form="{:04X}"),
        "hex-0x": joined(ADC, form="{:#x}"),
    }),
    *cases([(value - 512) % 1000 for value in ADC if 12 <= value < 1012], {"symbols": 1000}, {
        "negative": joined([value - 512 for value in ADC if 12 <= value < 1012]),
    }),
    *cases([2, 0, 1, 1, 2], {"symbols": 3}, {"trits": "-1 0 1 1 -1"}),
    *cases([(value - 512) % 1024 for value in ADC], {"symbols": 1024, "step": "3.3/1024"}, {
        "volts": joined(VOLTS),
        "volts-rounded": "U/V\n" + joined(VOLTS, form="{:.3f}"),
        "volts-scientific": joined(VOLTS, form="{:+.4E}"),
        "volts-savetxt": savetxt(VOLTS),
        "volts-long": joined(VOLTS, form="{:.30f}").replace("0.", "."),
    }),
    *cases([value & 7 for value in ADC], {"low_bits": 3, "step": "3.3/1024", "column": "U"}, {
        "volts-decimal-commas": "t;U\n" + joined(VOLTS, form="{n};{:.4f}").replace(".", ","),
    }),
    *cases([value & 15 for value in JITTER], {"low_bits": 4, "skip_bad_lines": True}, {
        "jitter": joined(JITTER),
    }),
    *cases([0x12, 0x34], {"symbols": 256}, {"0x-no-letters": "0x12\n0x34\n"}),
    *cases([0x12, 0x34], {"symbols": 256, "format": "hex"}, {"hex-no-letters": "12\n34\n"}),
    *cases([value & 3 for value in ADC], {"low_bits": 2}, {
        "low-bits": joined(ADC),
        "signed": joined([value - 512 for value in ADC]),
        "nanoseconds": joined([17 * 10**17 + value for value in ADC]),
    }),
    *cases(ADC, {"symbols": 1024, "column": "Value"}, {
        "csv": "time,value\n" + joined(ADC, form="{n}.5,{}"),
        "semicolons": "sep=;\nRun 7\n\ntime;value;\n" + joined(ADC, form="{n},5;{};") + ";;\n",
        "quoted": '"note", "value"\n' + joined(ADC, form='"a, ""b"", #{n}", "{}"'),
        "tabs": ("value\tt\r\n" + joined(ADC, "\r\n", "{}\t{n},5")).encode("utf-16"),
        "aligned": "  t   value\n" + joined(ADC, form="{n:3} {:7}"),
        "spreadsheet-title": "Report,,\n,,\nt,value,x\ns,,V\n" + joined(ADC, form="{n},{},1"),
        "nan-elsewhere": "value,x\n" + joined(ADC, form="{},1").replace(",1", ",about 1", 1),
        "instrument": "Model,DS10\nPoints,120\nt,value\n" + joined(ADC, form="{n},{}"),
        "error-elsewhere": "x,value\n" + joined(ADC, form="#N/A,{}"),
        "broken-cells": 't,"note\n(free)",value\n' + joined(ADC, form='{n},"a, ""b""\n\nc",{}'),
        "broken-last-cells": "value,note\n" + joined(ADC, form='{},"a\n1,2,3"'),
        "ditto-marks": "value,note\n" + joined(ADC, form='{},"'),
        "log": "Ready\n" + joined(ADC, "\r\n", "12:00:01.{n:03} -> value={} raw_value=7"),
        "log-of-two-things": joined(ADC, form="[{n}] Value: {}, ok\ntemp = 21.5"),
        "setting-like-a-key": "value: 10 bits\nt value\n" + joined(ADC, form="{n} {}"),
        "keys-in-a-note": "value,note\n" + joined(ADC, form="{},value=7"),
        "one-column": "value\n" + joined(ADC),
        "names-in-comment": savetxt(list(enumerate(ADC)), header="t value"),
    }),
    *cases(ADC, {"symbols": 1024, "column": "1"}, {
        "settings": "Model,DS10\nPoints,120\n" + joined(ADC, form="{},{n}"),
    }),
    *cases(BITS, {"column": "2"}, {"number-as-name": "2024,toss\n" + joined(COINS, form="{n},{}")}),
    *cases(ADC, {"symbols": 1024, "column": "2"}, {
        "no-header": joined(ADC, form="12:00:{n:02},{}"),
        "pandas-header": ",0\n" + joined(ADC, form="{n},{}"),
        "nan-first": joined(ADC, form="1,{}").replace("1,", "NaN,", 1),
        "numbered-header": "time,2\n" + joined(ADC, form="{n},{}"),
    }),
]  # fmt: skip


@pytest.mark.parametrize(("text", "options", "samples"), READABLE)
def test_untidy_text_gives_the_clean_samples(text, options, samples):
    assert read(text, **options) == samples
    assert read(text, [61], **options) == samples


READINGS = {"symbols": 1024}
LOG = joined(ADC[:50]) + "{}\n" + joined(ADC[50:])
REFUSED = [
    ("0101x0101", {}, "line 1: 'x' is not a digit"),
    ("bits: 0110100101\n0101\n", {}, "line 1: 'b'"),
    ("HTTH\nHT01\n", {}, "line 2: '0' is not H or T"),
    ("1000\n" + joined(BITS), {}, "line 1: '1000' is out of range.*--header-lines 1"),
    (joined(BITS) + "01\n", {}, "line 121: '01'"),
    (joined(FACES, ""), {}, "out of range for 2 symbols; give --symbols"),
    ("123\n406\n", {"symbols": 6}, r"both 0 \(line 2\) and 6 \(line 2\)"),
    (joined(BITS, form="{n} {}"), {}, "line 1: .* column 1 counts up"),
    (joined(D10, form="{n}0,{}"), {"symbols": 10}, "column 1 counts up"),
    (joined(BITS, form="{},0"), {}, "decimal commas"),
    (joined(DICE, " ", "{:02}"), {"symbols": 6}, "--format decimal or --format digits"),
    (joined(draw(256, 99), form="{:b}"), {}, "leading zeros"),
    ("a,b,c\n" + wrapped(BITS, 3, ","), {}, "line 1: .* names 3 columns"),
    (wrapped(BITS, 3) + "11\n", {"channels": 3}, "line 41: '11' holds 2 values"),
    ('{"00": 512, "11": 488}', {"channels": 2}, "order of the shots"),
    (joined(ADC, form="{},5"), READINGS, "decimal commas"),
    (joined(ADC, ";", "{},5"), READINGS, "decimal commas"),
    (joined(ADC, form="{}.5"), READINGS, "line 1: .* holds a fraction"),
    ("t,v\n" + joined(ADC, form="12:00,{}"), READINGS, "give --column"),
    ("adc\n" + joined(ADC, form="{:x}"), {"symbols": 4096}, "title or a hex reading"),
    (LOG.format("3f"), READINGS | {"skip_bad_lines": True}, "line 51: '3f' is hex"),
    (LOG.format("1e3"), READINGS, "line 51: '1e3' is hex"),
    (LOG.format("ok"), READINGS | {"channels": 2, "skip_bad_lines": True}, "out of step"),
    (LOG.format("1259"), READINGS | {"low_bits": 2}, "line 51: '1259' is out of range"),
    ("t,v\n" + joined(ADC, form="0,{n},{}"), READINGS | {"column": "v"}, "line 1 names 2"),
    ("v\n" + joined(ADC, form="{},5"), READINGS | {"column": "1"}, "decimal commas"),
    (
        "t;v\n" + joined(ADC, form="{n};{},5"),
        READINGS | {"column": "v"},
        "line 2: .*--step, which may be 0.5",
    ),
    ("t,v\n1,2\n2,3\n3,\n", READINGS | {"column": "v"}, "line 4: '3,' is not a row"),
    ("t,v\n1,2\n2,3\n", {"column": "x"}, r"one of \['t', 'v'\]"),
    ("t,v\n1,2\n2,3\n", {"column": "0"}, "numbered 1 to 2"),
    ("t,v\n1,2\n2,3\n", {"column": "v,2"}, "twice"),
    (",0,1\n0,1,1\n1,0,1\n", {"column": "1"}, "both a position and"),
    ("0,1,2\n5,1,1\n1,4,1\n", {"symbols": 6, "column": "1"}, "may number the columns"),
    ("roll\nNaN\n" + joined(FACES), {"symbols": 6}, "line 2: 'NaN'"),
    (joined([1, 2], form="{}E+01"), READINGS, "line 1: '1E.01' is not a plain whole"),
    ("512,498,#N/A,505,520,499", READINGS, "line 1: '#N/A' marks a cell"),
    ("512,498,#####,505,520,499", READINGS, "line 1: '#+' marks a cell"),
    ("512;498;#ÉRTÉK!;505;520;499", READINGS, "line 1: '#ÉRTÉK!' marks a cell"),
    ("0 1 1 #DIV/0! " + joined(BITS, " "), {}, "line 1: '#DIV/0!' marks a cell"),
    ("#N/A,#N/A\n" + wrapped(BITS, 2, ","), {"channels": 2}, "line 1: '#N/A'"),
    ("NaN,NaN\n" + wrapped(BITS, 2, ","), {"channels": 2}, "line 1: 'NaN'"),
    ("n,roll\na,NaN\n" + joined(FACES, form="b,{}"), {"symbols": 6, "column": "roll"}, "line 2"),
    ("n,roll\na,#N/A\n" + joined(FACES, form="b,{}"), {"symbols": 6, "column": "2"}, "line 2"),
    ("0\n" + joined(FACES), {"symbols": 6}, "pandas writes, give --header-lines 1$"),
    ("n,v\n1,\n" + joined(ADC, form="{n},{}"), READINGS | {"column": "v"}, "line 2: '1,'"),
    ("n,v\n1,about 5\n" + joined(ADC, form="{n},{}"), READINGS | {"column": "v"}, "2: 'about'"),
    (str(BITS)[:-4], {}, "never closed"),
    (joined(VOLTS), READINGS, "give the converter's --step"),
    (joined(VOLTS), READINGS | {"step": "0.003", "skip_bad_lines": True}, "steps of 0.003;"),
    (joined([-512, -3, -2, 512]), READINGS, r"both -512 \(line 1\) and 512 \(line 4\)"),
    ("a,b,c\nx,1,0\n" + wrapped(BITS, 3, ","), {"channels": 3}, "line 2: 'x'"),
    ("ff\n12\n34\n", {"symbols": 256}, "line 1: 'ff' is hex"),
    (LOG.format("2c"), {"low_bits": 2, "skip_bad_lines": True}, "line 51: '2c' is hex"),
    ("3\n5\n10\n4\n", {"symbols": 8}, "line 3: '10' is out of range"),
    ("deadbeef01\n", {"symbols": 16}, "--format digits"),
    (
        't,x,v\n0,"a\nb",1\n1,"c,1\n' + joined(BITS, form="{n},c,{}") + "x\n",
        {"column": "v"},
        "125: ",
    ),
    (f"# run 7\n{wrapped(BITS, 3).split()}", {}, "shots of 3 bits; give --channels 3"),
    ("adc\n", READINGS, "no samples, only 'adc'"),
    ("t,adc\ns,V\n", READINGS | {"column": "adc"}, "no samples, only 't,adc"),
    (joined([*ADC, "5,12", *ADC], form="raw={}"), READINGS | {"column": "raw"}, "line 121: "),
    (joined([*ADC, "", *ADC], form="raw={}"), READINGS | {"column": "raw"}, "line 121: 'raw='"),
    (joined(ADC, form="raw={}"), READINGS | {"column": "raw,RAW"}, "a key twice"),
    (joined(BITS, ";", "{},0"), {}, "commas may be decimal commas"),
    ("0,1,2\n" + wrapped(ADC, 3, ","), READINGS | {"channels": 3}, "line 1 may number"),
    (wrapped(BITS, 2), {"symbols": 4}, "a number in binary"),
    ("12\n" + joined(500 + np.array(D20)), READINGS, "cut short; give --header-lines 1"),
    ("2024-03-01\n" + joined(COINS, "").strip(), {}, "--header-lines 1"),
    (joined(ADC, form="ADC: {}"), READINGS, "--column ADC$"),
    (joined(FACES), {}, "or --low-bits, or let `extract --auto` choose$"),
    (joined(draw(16, 99), "", "{:x}"), {"symbols": 256}, "hex dump"),
    ("# only a comment\n", {}, "no samples, only '# only a comment'"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_doubtful_text_is_refused_with_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
    with pytest.raises(InputError):
        read(text, [61], **options)


@pytest.mark.parametrize(
    "line",
    ["sensor ready", "12 V ok", "259260", "0259", "-1", "259,5", "1 023", "1.000", "2.5e+02",
     "9" * 30, "#N/A", "#VALUE!", "#NV", "1.#INF", "\0\x01"],
)  # fmt: skip
def test_a_bad_line_is_refused_or_skipped_whole_and_counted(line):
    with pytest.raises(InputError, match=r"line 51: .*--skip-bad-lines"):
        read(LOG.format(line), symbols=1024)
    reader = reader_of(LOG.format(line), [7], symbols=1024, skip_bad_lines=True)
    assert [sample for chunk in reader for sample in chunk.data] == ADC
    assert reader.summary() == "bad lines skipped: 1, the first at line 51"


@pytest.mark.parametrize("junk", [b"\0", b"\xff\xfe", b"\x80\0"])
def test_stray_bytes_before_a_serial_log_do_not_make_it_binary(junk):
    log = junk + b"Ready\r\n" + joined(ADC, "\r\n").encode()
    assert read(log, low_bits=2) == [value & 3 for value in ADC]
    assert read(junk + b"\n" + joined(BITS).encode(), skip_bad_lines=True) == BITS


NARROW = [500 + value for value in D20]
TAGS = np.cumsum(ADC).tolist()
WARNED = [
    ("0\n" + joined(BITS), {}, [0, *BITS], "header that pandas writes"),
    ("0,1\n" + wrapped(BITS, 2, ","), {"channels": 2}, [0, 1, *BITS], "that 0,1 is the header"),
    (joined(ADC) + "51", READINGS, [*ADC, 51], "line 121 .* '51' may be cut short"),
    (joined(ADC) + "102", READINGS, [*ADC, 102], "'102' may be cut short"),
    (joined(NARROW) + "51", READINGS, NARROW, "'51' was cut short, so it was left out"),
    (joined(NARROW, ",").strip() + ",5", READINGS, NARROW, "line 1 .* left out"),
    (joined(TAGS) + "61", {"low_bits": 16}, [tag % 65536 for tag in TAGS] + [61], "cut short"),
    (joined(D10, form="20{}"), READINGS, [200 + value for value in D10], "hex without letters"),
    (joined(range(100), form="{:02}"), {"symbols": 256}, list(range(100)), "hex without"),
    ("# in hex\n" + joined(D20), {"symbols": 256}, D20, "hex without letters"),
    (LOG.format(259260), {"low_bits": 2}, [v & 3 for v in [*ADC[:50], 0, *ADC[50:]]], "line 51"),
    ("n,v\na,low\n" + joined(ADC, form="b,{}"), READINGS | {"column": "v"}, ADC, "line 2, 'a,low'"),
    (joined([100] * 20) + "99", READINGS | {"format": "decimal"}, [100] * 20 + [99], "may be cut"),
    (joined([round(4.88 * v) for v in ADC[:40]] * 30), {"low_bits": 1},
     [round(4.88 * v) & 1 for v in ADC[:40]] * 30, "skip values unevenly"),
    ("0\n" + joined(BITS[:99]), {}, [0, *BITS[:99]], None),
    (joined(ADC) + "512", READINGS, [*ADC, 512], None),
    (joined(NARROW).strip(), READINGS, NARROW, None),
    ("0\n" + joined(BITS), {"header_lines": 0}, [0, *BITS], None),
    (joined(D10, form="20{}"), READINGS | {"format": "hex"}, [512 + v for v in D10], None),
    (joined(JITTER), {"low_bits": 4}, [value & 15 for value in JITTER], None),
    (joined(TAGS), {"low_bits": 4}, [tag & 15 for tag in TAGS], None),
]  # fmt: skip


@pytest.mark.parametrize("sizes", [None, [61]])
@pytest.mark.parametrize(("text", "options", "samples", "warning"), WARNED, ids=range(len(WARNED)))
def test_what_a_text_cannot_settle_is_said(text, options, samples, warning, sizes):
    reader = reader_of(text, sizes, **options)
    assert [sample for chunk in reader for sample in chunk.data] == samples
    assert re.match(f"warning: .*{warning}", reader.summary()) if warning else not reader.summary()


@pytest.mark.parametrize("sizes", [None, [61]])
@pytest.mark.parametrize(
    ("text", "options", "samples", "ends"),
    [
        (joined(ADC, form="{n},{},x"), READINGS | {"column": "2"}, ADC, ["1", "120,", "120,51"]),
        (joined(ADC, form="raw={}"), READINGS | {"column": "raw"}, ADC, ["raw=", "raw=-"]),
        (joined(ADC, form="{:#x}"), READINGS, ADC, ["0", "0x"]),
        (wrapped(BITS, 3), {"channels": 3}, BITS, ["0", "01"]),
        (joined(np.multiply(ADC, 3e-3), form="{n};{:.3e}"),
         READINGS | {"column": "2", "step": "0.003"}, ADC, ["120;", "120;1.536e", "120;1.536e-"]),
    ],
)  # fmt: skip
def test_a_last_row_that_was_cut_off_is_left_out_with_a_note(text, options, samples, ends, sizes):
    for end in ends:
        reader = reader_of(text + end, sizes, **options)
        assert [sample for chunk in reader for sample in chunk.data] == samples
        assert "was cut short, so it was left out" in reader.summary()
        with pytest.raises(InputError, match=f"line {len(text.splitlines()) + 1}: "):
            read(text + end + "\n", sizes, **options)


def test_lines_without_the_key_are_counted():
    reader = reader_of("Ready\n\n" + joined(ADC, form="raw={}\nok"), symbols=1024, column="raw")
    assert [sample for chunk in reader for sample in chunk.data] == ADC
    assert reader.summary() == "lines without raw were passed over: 121"


def test_readings_run_together_are_skipped_on_request():
    reader = reader_of(LOG.format("259260"), low_bits=2, skip_bad_lines=True)
    assert [sample for chunk in reader for sample in chunk.data] == [value & 3 for value in ADC]
    assert reader.summary() == "bad lines skipped: 1, the first at line 51"


def test_ragged_rows_are_skipped_whole():
    text = "a,b\n1,2\n3,\n4,5,6\n7,8\n9,1\n"
    assert read(text, symbols=16, column="a,b", skip_bad_lines=True) == [1, 2, 7, 8, 9, 1]


def test_line_numbers_hold_across_blocks():
    with pytest.raises(InputError, match="line 700,001: 'x'"):
        read("0\r\n1\r\n" * 350_000 + "x")


def test_a_long_line_streams_unless_it_must_be_held():
    line = "0110" * 800_000
    assert sum(chunk.size for chunk in reader_of(f"{line}#{line}\n1")) == len(line) + 1
    with pytest.raises(InputError, match="longer than 1 MiB"):
        read(line, skip_bad_lines=True)
