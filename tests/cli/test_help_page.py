"""Each help is in groups and ends with examples that work, and a shell can complete the words."""

import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from ebitstream.cli.main import app

COMMANDS = typer.main.get_command(app).commands


def help_of(name):
    return CliRunner().invoke(app, [name, "--help"]).output


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, psi = np.random.default_rng(0), np.sqrt([0.7, 0, 0, 0.3])
    np.savetxt("rho.txt", 0.96 * np.outer(psi, psi) + 0.01 * np.eye(4))
    np.packbits(rng.random(100_000) < 0.3).tofile("capture.bin")
    np.savetxt("rolls.txt", rng.integers(1, 7, 200), "%d")
    log = np.column_stack([np.arange(5000), rng.normal(512, 20, 5000).round()])
    np.savetxt("log.csv", log, "%d", ",", header="time,adc", comments="")


@pytest.mark.usefixtures("users_files")
@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_that_end_a_help_succeed(name):
    examples = re.findall(r"(?m)^  ebitstream (.*)", help_of(name).partition("\nExamples:\n")[2])
    assert len(examples) in (2, 3)
    for example in examples:
        result = CliRunner().invoke(app, shlex.split(example))
        assert result.exit_code == 0, (example, result.output, result.exception)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_in_a_short_group(name):
    groups = [
        re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", part) for part in help_of(name).split("\n\n")
    ]
    shown = [option for option in COMMANDS[name].params if not option.hidden]
    flags = {word for option in shown for word in option.opts if word[:2] == "--"}
    assert flags <= {flag for group in groups for flag in group}
    assert max(map(len, groups)) <= 9


@pytest.mark.parametrize(("typed", "offered"), [("ext", "extract"), ("extract --au", "--auto")])
def test_a_shell_completes_commands_and_flags(typed, offered):
    asking = {
        "_EBITSTREAM_COMPLETE": "complete_bash",
        "COMP_WORDS": f"ebitstream {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    command = [sys.executable, "-m", "ebitstream"]
    assert subprocess.check_output(command, env=os.environ | asking, text=True).split() == [offered]
