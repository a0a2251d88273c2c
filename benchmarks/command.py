"""The ``extract`` command beside the library: rate, memory, the checks' cost, and a warm start.

Usage: python benchmarks/command.py [MiB]. The packed file has 1,024 MiB by default.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from ebitstream import Extractor

REPEATS = 3  # The median also discards a first run that has to compile.
BLOCK = 4 << 20
RANDOM = np.random.default_rng(0)
# The child reports its own peak: the figure from wait4 would include this process's memory.
CHILD = """
import atexit, pathlib, re
from ebitstream.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
main()
"""


def command(path, *options):
    """Wall seconds from launch to exit, and peak memory in MB."""
    arguments = [sys.executable, "-c", CHILD, "extract", path, "-o", os.devnull, *options]
    start = time.perf_counter()
    result = subprocess.run(arguments, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if result.returncode:
        sys.exit(result.stderr)
    return seconds, int(result.stdout) * 1024 / 1e6


def library(path):
    """Seconds inside ``feed_packed`` alone: no start-up, reading or writing."""
    stream, seconds = Extractor(), 0.0
    with path.open("rb") as file:
        while block := file.read(BLOCK):
            start = time.perf_counter()
            stream.feed_packed(block)
            seconds += time.perf_counter() - start
    return seconds


def biased_bytes():
    """Packed bits with p = 5/16."""
    a, b, c, d = RANDOM.integers(2**64, size=(4, BLOCK // 8), dtype=np.uint64)
    return (a & (b | (c & d))).tobytes()


def dice():
    return RANDOM.integers(1, 7, BLOCK, np.uint8).tobytes()


def readings():
    return RANDOM.normal(512, 20, BLOCK // 2).astype("<u2").tobytes()


def digits():
    return (np.unpackbits(np.frombuffer(biased_bytes()[: BLOCK // 8], np.uint8)) + 48).tobytes()


def fill(path, block, mebibytes):
    with path.open("wb") as file:
        for _ in range(max(1, (mebibytes << 20) // BLOCK)):
            file.write(block())


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def cost(checked, unchecked):
    return f"{checked / unchecked - 1:+.0%} ({checked:.2f} s against {unchecked:.2f} s)"


def fair_bytes():
    return RANDOM.bytes(BLOCK)


def packed_rows(path, mebibytes, block, label):
    fill(path, biased_bytes, 8)
    command(path)  # Compile.
    library(path)
    fill(path, block, mebibytes)
    bits = 8 * path.stat().st_size
    runs = [(library(path), *command(path), command(path, "--no-check")[0]) for _ in range(REPEATS)]
    alone, checked, _, unchecked = map(median, zip(*runs, strict=True))
    row(
        f"Library, `feed_packed`, {mebibytes:,} MiB at {label}",
        f"{bits / alone / 1e6:,.0f} Mbit/s",
        "",
    )
    for name, seconds, target in ("--no-check", unchecked, ""), ("checks on", checked, "70%"):
        rate = f"{bits / seconds / 1e6:,.0f} Mbit/s, {alone / seconds:.0%} of the library"
        row(f"Command, launch to exit, {name}", rate, target)
    row("Peak memory, checks on", f"{max(run[2] for run in runs):.0f} MB", "under 400 MB")
    row("Cost of the checks, packed bits", cost(checked, unchecked), "at most 25%")


def model_rows(path, mebibytes):
    for name, block, share, options in [
        ("0/1 text", digits, 2, ""),
        ("packed bits", biased_bytes, 32, "--order 8"),
        ("packed bits", biased_bytes, 32, "--channels 127"),
        ("dice", dice, 8, "--symbols 6"),
        ("16-bit readings", readings, 16, "--symbols 1024"),
        ("packed bits", biased_bytes, 256, "--channels 8"),  # Short: the opening checks tell most.
    ]:
        fill(path, block, mebibytes // share)
        runs = [
            [command(path, *options.split(), *flag)[0] for flag in ([], ["--no-check"])]
            for _ in range(REPEATS)
        ]
        label = f"Cost of the checks, {path.stat().st_size >> 20} MiB of {name} {options}".strip()
        row(label, cost(*map(median, zip(*runs, strict=True))), "at most 25%")


def main():
    mebibytes = int(sys.argv[1]) if len(sys.argv) > 1 else 1024
    row("Measure", "Median", "Target")
    row("---", "---", "---")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples"
        packed_rows(path, mebibytes, biased_bytes, "p = 5/16")
        packed_rows(path, mebibytes, fair_bytes, "p = 1/2")
        model_rows(path, mebibytes)
        path.write_text("00010110111010011\n")
        seconds = median([command(path)[0] for _ in range(6)][1:])
        row("Warm start on a tiny text file", f"{seconds:.2f} s", "under 1 s")


if __name__ == "__main__":
    main()
