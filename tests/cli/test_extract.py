"""``ebitstream extract`` as a Unix filter."""

import contextlib
import gzip
import os
import pty
import select
import signal
import subprocess
import sys
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from noise_sources import coin

from ebitstream import Extractor, InputError, extract
from ebitstream.capture.formats.byte_stream import ByteStream
from ebitstream.capture.formats.source import Source
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.reader import SampleReader
from ebitstream.cli.main import main

COMMAND = [sys.executable, "-m", "ebitstream", "extract"]
RANDOM = np.random.default_rng(1)
BITS = (RANDOM.random(8000) < 0.3).astype(np.uint8)
STICKY = (np.cumsum(RANDOM.random(40_000) < 0.2) % 2).astype(np.uint8)
TEXT = ("--output-format", "text")


def text(bits):
    return (bits + ord("0")).tobytes()


def packed(bits):
    return np.packbits(bits[: len(bits) // 8 * 8]).tobytes()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(monkeypatch, capfdbinary):
    """Run the command in this process on a file named `in`; give status, output and messages."""

    def run(data, *arguments):
        if data is not None:
            Path("in").write_bytes(bytes(data))
        monkeypatch.setattr(sys, "argv", ["ebitstream", "extract", "in", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfdbinary.readouterr()
        return stop.value.code, out, err.decode()

    return run


@contextlib.contextmanager
def started(*arguments, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *arguments], bufsize=0, **pipes | streams) as process:
        try:
            yield process
        finally:
            process.kill()


def next_bytes(stream):
    assert select.select([stream], [], [], 120)[0]
    return os.read(stream.fileno(), 4096)


@pytest.mark.parametrize(
    ("data", "options", "chosen"),
    [
        (np.packbits(BITS), (), "packed bits"),
        (np.packbits(BITS, bitorder="little"), ("--bit-order", "little"), "least significant"),
        (BITS, (), "one sample per byte"),
        (text(BITS), ("--threads", 1), "text"),
    ],
    ids=["packed", "little", "samples", "text"],
)
def test_every_format_gives_the_librarys_bits(run, data, options, chosen):
    bits = extract(BITS)
    status, out, err = run(data, *options)
    assert (status, out) == (0, packed(bits))
    assert chosen in err
    assert f"8,000 samples gave {len(bits):,} bits" in err
    assert f"{len(bits) % 8} left over" in err
    assert "warning" not in err
    assert run(data, *options, *TEXT)[1] == text(bits) + b"\n"


def test_a_short_input_gives_the_papers_bits_and_a_warning(run):
    status, out, err = run(b"00010110111010011", *TEXT)
    assert (status, out) == (0, b"111011101001\n")
    assert "too short to judge" in err


def test_a_file_of_several_chunks(run, monkeypatch):
    monkeypatch.setattr("ebitstream.capture.formats.binary.Packed.block", 1 << 17)
    data = np.random.default_rng(2).integers(256, size=(2, 9 << 17), dtype=np.uint8)
    data = data[0] & data[1]
    assert run(data)[:2] == (0, Extractor().feed_packed(data).tobytes())


def test_the_model_and_the_reading_options_combine(run):
    readings = np.random.default_rng(3).integers(1024, size=3000)
    rows = "".join(f"{n};{value}\n" for n, value in enumerate(readings))
    options = "--column adc --low-bits 2 --order 1 --channels 2 --skip-bad-lines -o out"
    status, out, err = run(f"n;adc\n{rows}".encode(), *options.split())
    assert (status, out) == (0, b"")
    assert Path("out").read_bytes() == packed(extract(readings & 3, 4, 1, 2))
    status, _, err = run(b"3\n1\nbattery low\n2\n", "--symbols", 6, "--skip-bad-lines")
    assert "bad lines skipped: 1, the first at line 3" in err


@pytest.mark.parametrize("data", [BITS, np.packbits(BITS)], ids=["samples", "packed"])
@pytest.mark.parametrize("count", [0, 1, 13, 16, 3001])
def test_count_gives_that_many_bits_and_never_pads(run, data, count):
    bits = extract(BITS)[:count]
    assert run(data, "--count", count, *TEXT)[1].strip() == text(bits)
    status, out, err = run(data, "--count", count)
    assert (status, out) == (0, packed(bits))
    assert ("left over" in err) == bool(count % 8)


def test_count_leaves_the_rest_of_a_pipe_unread():
    stream = Extractor()
    while stream.bits_written < 1000:
        stream.feed(BITS[stream.samples_read :][:1])
    shell = ["sh", "-c", '"$@" >/dev/null; cat', "sh", *COMMAND, "--count", "1000"]
    rest = subprocess.run(shell, input=text(BITS), capture_output=True).stdout
    assert rest == text(BITS[stream.samples_read :])


def test_count_ends_on_a_stuck_source(run):
    status, out, err = run(bytes(1 << 16), "--count", 8)
    assert (status, out) == (3, b"")
    assert "stuck" in err


def test_count_checks_more_of_a_file_than_it_needs(run):
    status, out, err = run(STICKY, "--count", 16)
    assert (status, out, err.count("reading one sample per byte")) == (3, b"", 1)
    assert run(text(STICKY) + b"x", "--count", 16)[:2] == (3, b"")
    status, out, err = run(text(BITS) + b"x", "--count", 16)
    assert (status, out) == (0, packed(extract(BITS)[:16]))
    assert "too short" not in err


def test_count_reads_on_to_a_checksum_or_says_that_it_has_not(run, monkeypatch):
    data = gzip.compress(np.random.default_rng(0).bytes(3 << 20), 0)
    options = "--count", 8, "--no-check", "-o", "out"
    status, _, err = run(data[:-8] + bytes(8), *options)
    assert (status, "gzip -t" in err, Path("out").exists()) == (2, True, False)
    assert "checksum" not in run(data, *options)[2]
    monkeypatch.setattr("ebitstream.capture.reader._EXPANDED_FOR_CHECKSUM", 1)
    assert "warning: the gzip checksum was not reached" in run(data, *options)[2]


def test_a_refusal_names_auto_only_if_that_can_read_the_file(run):
    table = "".join(f"{n},{bit}\n" for n, bit in enumerate(BITS[:99])).encode()
    assert run(table)[2].endswith("; or add --auto\n")
    assert "--auto" not in run(b"some words\nand more\n")[2]


def test_a_cure_keeps_the_range_of_the_readings(run):
    readings = (516 + 2 * STICKY.astype("<u2") + coin(0.3, STICKY.size)).tobytes()
    options = ["--symbols", 1024, "--low-bits", 2]
    status, _, err = run(readings, *options, "--auto", "--count", 8)
    assert status == 0
    assert "chose --symbols 1024 --low-bits 2 --order 1;" in err


def test_a_port_that_edits_lines_is_refused_for_binary_data():
    ours, theirs = pty.openpty()
    with open(ours, "wb", 0) as device, open(theirs, "rb", 0) as port:
        device.write(b"a\r" * 300)
        with pytest.raises(InputError, match="stty raw"):
            next(iter(SampleReader(port, ReadOptions(format="packed"), print)))
        tty.setraw(port)
        device.write(b"a\r")
        source = Source(port, {"format": "packed"})
        assert SampleReader(source, ReadOptions(format="packed"), print).read(8).data[0] == ord("a")


def test_a_device_is_read_as_a_pipe_is():
    with open("/dev/urandom", "rb", buffering=0) as device:
        assert not ByteStream(device).stored


def test_a_source_that_ends_early_has_status_3(run):
    status, out, err = run(b"0110", "--count", 8, *TEXT)
    assert (status, out) == (3, b"10\n")
    assert "after 2 of 8 bits" in err


@pytest.mark.parametrize("data", [STICKY, np.packbits(STICKY)], ids=["samples", "packed"])
def test_a_dependent_source_stops_before_any_output(run, data):
    status, out, err = run(data)
    assert (status, out) == (3, b"")
    assert "depend" in err
    assert "--auto" in err
    assert "--order" not in err
    assert run(data, "--count", 20_000)[:2] == (3, b"")
    assert run(data, "--order", 1)[:2] == (0, packed(extract(STICKY, order=1)))
    assert run(data, "--no-check")[:2] == (0, packed(extract(STICKY)))


def test_a_chunk_that_fails_the_checks_is_not_written(run, monkeypatch):
    monkeypatch.setattr("ebitstream.capture.formats.binary.Packed.block", 1 << 17)
    good = np.random.default_rng(4).integers(256, size=6 << 17, dtype=np.uint8)
    status, out, err = run(good.tobytes() + bytes(1 << 15))
    assert status == 3
    assert Extractor().feed_packed(good).tobytes().startswith(out)
    assert f"discard the {8 * len(out):,} bits" in err


@pytest.mark.parametrize(
    ("data", "options", "status", "message"),
    [
        (b"", (), 2, "empty"),
        (text(BITS) * 300 + b"x", ("--no-check",), 2, "line 1: 'x'"),
        (STICKY, (), 3, "nothing was written to out"),
        (BITS, ("--count", 8000), 3, "the source ended"),
        (BITS, ("--count", -1), 2, "--count must be"),
        (BITS, ("--order", 99), 2, "order must be"),
        (None, (), 2, "No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_run_leaves_the_output_file_as_it_was(run, data, options, status, message):
    Path("out").write_text("precious")
    result = run(data, *options, "-o", "out")
    assert result[0] == status
    assert message in result[2]
    assert Path("out").read_text() == "precious"
    assert set(os.listdir()) <= {"in", "out"}


def test_a_directory_is_refused(run):
    Path("in").mkdir()
    status, _, err = run(None)
    assert status == 2
    assert "directory" in err


def test_the_input_is_never_overwritten(run):
    Path("link").symlink_to("in")
    assert run(BITS, "-o", "link")[0] == 2
    with open("in", "ab") as appended, started("in", stdout=appended) as process:
        assert process.wait() == 2
    assert Path("in").read_bytes() == BITS.tobytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "wb") as full, started(stdout=full) as process:
        err = process.communicate(text(BITS))[1]
    assert process.returncode == 2
    assert err.endswith(b"\nerror: No space left on device; free some space, or write elsewhere\n")


def test_a_slow_pipe_is_passed_on_and_a_closed_one_ends_quietly():
    with started(*TEXT) as process:
        process.stdin.write(b"0110")
        assert next_bytes(process.stdout) == b"10"
        process.stdout.close()
        process.stdin.write(text(BITS))
        process.stdin.close()
        assert process.wait() == 0
        assert b"rror" not in process.stderr.read()


def test_a_steady_trickle_is_passed_on():
    with started(*TEXT, "--no-check") as process:
        process.stdin.write(b"0110")
        next_bytes(process.stdout)
        for _ in range(10_000):
            process.stdin.write(b"0110")
            if select.select([process.stdout], [], [], 0.002)[0]:
                return
    pytest.fail("the output waited for a pause")


def test_an_interrupt_leaves_the_output_file_as_it_was():
    Path("out").write_text("precious")
    with started("-o", "out") as process:
        process.stdin.write(BITS.tobytes())
        assert next_bytes(process.stderr).startswith(b"reading")
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert b"Traceback" not in process.stderr.read()
    assert os.listdir() == ["out"]
    assert Path("out").read_text() == "precious"


def on_terminal(stream, *arguments):
    """What a terminal shows when it is the command's standard output or standard error."""
    Path("in").write_text("00010110111010011")
    ours, theirs = pty.openpty()
    shown = b""
    with started(
        "in", *arguments, env=os.environ | {"TERM": "xterm"}, **{stream: theirs}
    ) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while data := os.read(ours, 4096):
                shown += data
        os.close(ours)
        return process.wait(), shown


def test_bits_wait_until_the_typing_is_over():
    ours, theirs = pty.openpty()
    with open(ours, "r+b", 0) as terminal, started(stdin=theirs, stdout=theirs) as process:
        os.close(theirs)
        terminal.write(b"00010110\n")
        while b"reading" not in next_bytes(process.stderr):
            pass
        assert next_bytes(terminal) == b"00010110\r\n"
        assert not select.select([terminal], [], [], 0.5)[0]
        terminal.write(b"111010011\n\x04")
        assert process.wait() == 0
        assert b"\n111011101001" in next_bytes(terminal)


def test_a_terminal_gets_text_or_progress_but_never_binary():
    assert on_terminal("stdout") == (0, b"111011101001\r\n")
    assert on_terminal("stdout", "--output-format", "packed") == (2, b"")
    assert b" samples, " in on_terminal("stderr")[1]


@pytest.mark.parametrize("data", [BITS, np.packbits(BITS)], ids=["samples", "packed"])
def test_restart_with_and_without_count(run, data):
    bits = extract(BITS, restart=100)
    assert run(data, "--restart", 100)[:2] == (0, packed(bits))
    assert run(data, "--restart", 100, "--count", 800)[:2] == (0, packed(bits[:800]))


def test_biased_output_is_never_delivered(run, monkeypatch):
    """The input is sound here, so only the checks on the output can notice."""
    end = Extractor._end
    monkeypatch.setattr(Extractor, "_end", lambda self, output: np.sort(end(self, output)))
    for options in (), TEXT:
        status, out, err = run(BITS, *options)
        assert (status, out) == (3, b"")
        assert "not uniform" in err


def test_no_bits_or_very_few_are_explained(run):
    status, _, err = run(BITS, "--restart", 1)
    assert status == 3
    assert "no bits came out: a block is too short" in err
    status, _, err = run(BITS, "--channels", 4000, "--no-check", "--order", 1)
    assert status == 0
    assert "no bits came out: the samples are too few" in err
    status, _, err = run(np.arange(50_000) % 20_011 == 9000)
    assert "very few bits came out: under this model the samples are nearly all pred" in err


@pytest.mark.parametrize("sample", [b"1\n", b"\0"])
def test_a_slow_dead_source_is_reported_while_it_is_still_open(run, monkeypatch, sample):
    def trickle():
        with contextlib.suppress(BrokenPipeError), open("in", "wb", 0) as pipe:
            for _ in range(10_000):  # Far fewer than the checks would need by themselves.
                pipe.write(sample)
                time.sleep(0.002)
            pytest.fail("the source was read to its end")

    monkeypatch.setattr("ebitstream.capture.pipeline.PATIENCE", 0.3)
    os.mkfifo("in")
    with ThreadPoolExecutor(1) as device:
        feeding = device.submit(trickle)
        status, _, err = run(None)
    assert (status, "stuck" in err, feeding.result()) == (3, True, None)


def test_a_slow_stretch_is_announced(run):
    err = run(np.packbits(coin(0.1, 200_000)).tobytes() + b"\xff" * 4000, "--no-check")[2]
    assert "warning: the input has stuck or strayed" in err


def test_too_little_memory_is_one_line(run, monkeypatch):
    monkeypatch.setattr(Extractor, "_run", lambda *_: np.empty(1 << 62, np.uint8))
    status, _, err = run(BITS)
    assert status == 2
    assert err.splitlines()[-1].startswith("error: out of memory")
