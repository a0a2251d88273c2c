"""A signal ends the command wherever it is, and leaves no unfinished file."""

import os
import signal
import subprocess
import sys

import pytest

# The call never returns to Python, as a long compiled loop does not.
BUSY = """
import ctypes
from ebitstream.support.atomic import replacing
from ebitstream.cli.process import prepare
prepare()
with replacing("out"):
    libc, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(mutex)
    print(flush=True)
    libc.pthread_mutex_lock(mutex)
"""


def busy(folder, *before):
    command = [*before, sys.executable, "-c", BUSY]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen(command, cwd=folder, **pipes)
    process.stdout.readline()
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.1)
    return process


def ending(process):
    try:
        return process.communicate(timeout=60)[1], process.returncode
    finally:
        process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_does_not_wait_for_compiled_code(tmp_path, number):
    process = busy(tmp_path)
    assert len(os.listdir(tmp_path)) == 1
    process.send_signal(number)
    assert ending(process) == (b"", 128 + number)
    assert os.listdir(tmp_path) == []


def test_nohup_is_heeded(tmp_path):
    process = busy(tmp_path, "nohup")
    process.send_signal(signal.SIGHUP)
    process.send_signal(signal.SIGTERM)
    assert ending(process) == (b"", 128 + signal.SIGTERM)


def test_an_interrupt_while_compiling_is_quiet(tmp_path):
    (tmp_path / "in").write_text("0110" * 1000)
    process = subprocess.Popen(
        [sys.executable, "-m", "ebitstream", "extract", "in", "-o", "out"],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        stderr=subprocess.PIPE,
    )
    assert any(line.startswith(b"compiling") for line in process.stderr)
    process.send_signal(signal.SIGINT)
    messages, status = ending(process)
    assert (b"Traceback" in messages, status) == (False, 130)
    assert sorted(os.listdir(tmp_path)) == ["cache", "in"]
