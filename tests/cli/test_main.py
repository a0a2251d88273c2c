"""What every subcommand does with an output that cannot be written."""

import os
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "ebitstream"]
TABLE = [*COMMAND, "concentrate", "--pairs", "3"]


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(TABLE, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(("redirect", "cause"), [(">&-", "is closed"), (">/dev/full", "space")])
def test_an_unusable_output_is_one_line(redirect, cause):
    shell = ["sh", "-c", f'"$@" {redirect}', "sh", *TABLE]
    result = subprocess.run(shell, stderr=subprocess.PIPE, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert cause in line


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_writing_to_a_descriptor_keeps_what_its_file_held(tmp_path):
    log = tmp_path / "log"
    log.write_text("before\n")
    with log.open("a") as stream:
        options = ["extract", "-o", "/dev/stdout", "--output-format", "text"]
        subprocess.run([*COMMAND, *options], input=b"0110", stdout=stream, check=True)
    assert log.read_text() == "before\n10\n"


def test_messages_never_reach_the_data_when_standard_error_is_closed():
    shell = ["sh", "-c", '"$@" 2>&-', "sh", *COMMAND, "extract", "--output-format", "text"]
    assert subprocess.check_output(shell, input=b"0110") == b"10\n"
