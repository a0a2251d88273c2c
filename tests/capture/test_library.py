"""``ebitstream.capture`` gives what the command gives, from paths and from open files."""

import gzip
import io
import os
import shlex
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from noise_sources import coin, converter, die, echo
from sample_files import npy
from typer.testing import CliRunner

from ebitstream import InputError, capture, extract
from ebitstream.capture.plan import joined
from ebitstream.cli.main import app
from ebitstream.health import SourceError

BITS = coin(0.3, 8000)
STICKY = echo(coin(0.5, 8000), 1, 0.7)


def lines(values):
    return "\n".join(map(str, values)).encode() + b"\n"


def table(values):
    return lines(["time,adc", *(f"{n},{value}" for n, value in enumerate(values))])


CAPTURES = {
    "packed": (np.packbits(BITS).tobytes(), {}),
    "counted": (gzip.compress(lines(BITS)), {"count": 256}),
    "a column": (table(converter(3000)), {"column": "adc", "low_bits": 2}),
    "a bad line": (b"3\n1\nbattery low\n2\n4\n6\n", {"symbols": 6, "skip_bad_lines": True}),
    "dice": (lines(1 + die(3000)), {"auto": True}),
    "shots": (npy(coin([0.2, 0.5, 0.7], 9000).reshape(-1, 3)), {"auto": True}),
    "memory, cured": (STICKY.tobytes(), {"auto": True}),
    "memory": (STICKY.tobytes(), {}),
    "a replay": (np.random.default_rng(0).bytes(500) * 8, {"auto": True}),
    "too few": (lines(1 + die(40)), {"symbols": 6, "count": 256}),
    "out of range": (lines(converter(100)), {}),
    "empty": (b"", {}),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(name, options, *more):
    flags = [
        word
        for key, value in options.items()
        for word in ["--" + key.replace("_", "-"), str(value)][: 1 if value is True else 2]
    ]
    return CliRunner().invoke(app, [name, "in", *flags, *more])


@pytest.mark.parametrize(("data", "options"), CAPTURES.values(), ids=CAPTURES)
def test_the_commands_bits_notes_and_errors(data, options, capfd):
    Path("in").write_bytes(data)
    said = command("extract", options, "--output-format", "text")
    for source in "in", Path("in"), io.BytesIO(data):
        if said.exit_code:
            with pytest.raises(SourceError if said.exit_code == 3 else InputError) as error:
                capture.extract_file(source, **options)
            assert str(error.value) in (said.stderr if said.exit_code == 3 else str(said.exception))
            continue
        run = capture.extract_file(source, **options)
        assert "".join(map(str, run.bits)) == said.stdout.strip()
        told = ("reading ", "chose ", "  ebitstream", f"{run.samples_read:,} samples gave")
        assert run.notes == [line for line in said.stderr.splitlines() if not line.startswith(told)]
        again = capture.extract_file("in", count=options.get("count"), **run.options)
        assert np.array_equal(again.bits, run.bits)
    assert capfd.readouterr() == ("", "")


def test_every_kind_of_open_file_is_read_and_left_open():
    data, bits = BITS.tobytes(), extract(BITS)
    Path("in").write_bytes(b"title" + data)
    Path("in.gz").write_bytes(gzip.compress(data))
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("in", data)
    ours, theirs = os.pipe()
    os.write(theirs, data)
    os.close(theirs)
    with (
        open("in", "rb") as part,
        gzip.open("in.gz") as expanded,
        zipfile.ZipFile("in.zip") as archive,
        open(ours, "rb") as pipe,
    ):
        part.read(5)
        for file in part, expanded, archive.open("in"), pipe:
            assert np.array_equal(capture.extract_file(file, auto=True).bits, bits)
            assert not file.closed


def test_output_goes_to_a_path_or_a_file_in_each_format():
    bits, memory = extract(BITS), io.BytesIO()
    whole = np.packbits(bits[: len(bits) // 8 * 8]).tobytes()
    run = capture.extract_file(io.BytesIO(BITS.tobytes()), "out")
    assert (run.bits, run.bits_written, Path("out").read_bytes()) == (None, 8 * len(whole), whole)
    capture.extract_file(io.BytesIO(BITS.tobytes()), memory)
    assert memory.getvalue() == whole
    for count, digits in (None, 2 * len(whole)), (256, 64), (12, 3):
        capture.extract_file(io.BytesIO(BITS.tobytes()), "out", count=count, output_format="hex")
        assert Path("out").read_text() == whole.hex()[:digits] + "\n"


def test_a_failed_run_leaves_the_output_as_it_was():
    Path("out").write_text("precious")
    with pytest.raises(SourceError) as error:
        capture.extract_file(io.BytesIO(STICKY.tobytes()), "out")
    assert (error.value.kind, Path("out").read_text()) == ("dependence", "precious")
    assert error.value.__notes__[-1] == "nothing was written to out"
    assert capture.extract_file(io.BytesIO(STICKY.tobytes()), check=False).bits.size


@pytest.mark.parametrize("rolled", [10, 40, 90])
def test_a_shortfall_says_about_how_many_more_are_needed(rolled):
    rolls = np.random.default_rng(rolled).integers(1, 7, 400)
    needed = capture.extract_file(io.BytesIO(lines(rolls)), symbols=6, count=256).samples_read
    with pytest.raises(SourceError, match=r"collect about \d+ more") as error:
        capture.extract_file(io.BytesIO(lines(rolls[:rolled])), symbols=6, count=256)
    more = int(str(error.value).partition("about ")[2].split()[0])
    assert error.value.kind == "shortfall"
    assert needed - 5 <= rolled + more <= 1.3 * needed


def test_samples_are_read_under_options_in_their_python_forms():
    counts = converter(300).reshape(-1, 3)
    data = lines(",".join(f"{0.25 * count:.2f}" for count in row) for row in counts)
    samples = capture.read_samples(
        io.BytesIO(data), column=[1, 3], channels=2, step=0.25, low_bits=np.int64(3), order=1
    )
    assert samples.tolist() == (counts[:, [0, 2]] % 8).ravel().tolist()


def test_the_report_is_the_commands_and_its_options_work():
    Path("in").write_bytes(STICKY.tobytes())
    steps = []
    report = capture.check_file("in", progress=steps.append)
    assert (report.verdict, report.recommended_options) == ("dependence", {"order": 1})
    assert {step.stage for step in steps} == {"searching", "checking"}
    assert all(each in command("check", {}).stdout for each in (report.message, report.command))
    assert capture.check_file("in", **report.recommended_options).verdict == "passed"
    capture.extract_file("in", **report.recommended_options, progress=steps.append)
    assert (steps[-1].stage, steps[-1].share) == ("extracting", 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": b"0110"}, "wrap bytes in io.BytesIO"),
        ({"source": io.StringIO("0110")}, "opened with 'rb'"),
        ({"source": "absent"}, "No such file"),
        ({"output": io.StringIO()}, "opened with 'wb'"),
        ({"output": "in"}, "the output is the input"),
        ({"lowbits": 2}, "did you mean low_bits"),
        ({"differences": "no"}, "True or False"),
        ({"output_format": "octal"}, "packed, text, hex"),
        ({"output_format": "hex"}, "needs an output"),
        ({"output": "out", "output_format": "hex", "count": 14}, "a multiple of 4"),
        ({"auto": "no"}, "True or False"),
        ({"progress": True}, "must be a function"),
    ],
)
def test_bad_arguments_name_their_cure(arguments, message):
    Path("in").write_text("0110")
    with pytest.raises(InputError, match=message):
        capture.extract_file(**{"source": "in"} | arguments)


def test_commands_are_quoted_for_the_platform():
    words = ["--column", "ADC (V)", r"C:\data\run.csv", "a&b", "it's", "", "50% duty\\", 'a"b']
    assert shlex.split(joined(words, windows=False)) == words
    assert joined(words, windows=True) == (
        r'''--column "ADC (V)" C:\data\run.csv "a&b" "it's" "" "50"^%" duty\\" "a""b"'''
    )
    assert joined(["my data\\"], windows=True) == subprocess.list2cmdline(["my data\\"])
