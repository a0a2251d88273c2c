"""The ``extract`` command beside the library and a release: rate, memory, and the checks' cost.

Usage: python benchmarks/command.py [RELEASE] [MiB]. RELEASE is a git ref, or a checkout's path.
The largest files have 1,024 MiB by default.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from beside import ROOT, checkout

REPEATS = 3  # The fewest whose median discards one disturbed run.
BLOCK = 8 << 20  # As the command reads packed bits.
RANDOM = np.random.default_rng(0)
# The child reports its own peak: the figure from wait4 would include this process's memory.
COMMAND = """
import atexit, pathlib, re
from ebitstream.__main__ import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
main()
"""
LIBRARY = f"""
import sys, time
from ebitstream import Extractor
for blocks in 1, sys.maxsize:  # The first round loads the compiled code.
    stream, seconds = Extractor(int(sys.argv[2])), 0.0
    feed = stream.feed_packed if sys.argv[2] == "2" else stream.feed
    with open(sys.argv[1], "rb") as file:
        while (blocks := blocks - 1) >= 0 and (block := file.read({BLOCK})):
            start = time.perf_counter()
            feed(block)
            seconds += time.perf_counter() - start
print(seconds)
"""


def child(tree, code, *arguments, **environment):
    """The number that the code prints, run on the package in ``tree``."""
    environment = os.environ | environment | {"PYTHONPATH": str(tree / "src")}
    words = [sys.executable, "-c", code, *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True, env=environment)
    if result.returncode:
        sys.exit(result.stderr)
    return float(result.stdout)


def command(tree, path, *options, **environment):
    """Wall seconds from launch to exit, and peak memory in MB."""
    start = time.perf_counter()
    peak = child(tree, COMMAND, "extract", path, "-o", os.devnull, *options, **environment)
    return time.perf_counter() - start, peak * 1024 / 1e6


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


def gaussian_bytes():
    return (RANDOM.standard_normal(BLOCK, "f4") * 20 + 128).clip(0, 255).astype("u1").tobytes()


def warm(trees, path, block, options):
    """Compile whatever these options need."""
    fill(path, block, 16)
    for tree in trees.values():
        command(tree, path, *options)


def rates(trees, path, mebibytes, block, label, symbols):
    options = ["--symbols", symbols]
    warm(trees, path, block, options)
    fill(path, block, mebibytes)
    megabits = 8 * path.stat().st_size / 1e6
    runs = {name: [] for name in trees}
    for _ in range(REPEATS):  # In turn, so that a slow minute weighs on both alike.
        for name, tree in trees.items():
            alone = child(tree, LIBRARY, path, symbols)
            unchecked = command(tree, path, *options, "--no-check")[0]
            runs[name].append((alone, unchecked, *command(tree, path, *options)))
    for name, times in runs.items():
        alone, unchecked, checked, peak = map(median, zip(*times, strict=True))
        row(
            f"{path.stat().st_size >> 20:,} MiB of {label}",
            name,
            *(f"{megabits / seconds:,.0f}" for seconds in (alone, unchecked, checked)),
            f"{alone / checked:.0%}",
            f"{checked / unchecked - 1:+.0%}",
            f"{peak:.0f} MB",
        )


def model_rows(trees, path, mebibytes):
    for name, block, share, words in [
        ("0/1 text", digits, 2, ""),
        ("packed bits", biased_bytes, 8, "--restart 4096"),
        ("packed bits", biased_bytes, 8, "--order 4"),
        ("packed bits", biased_bytes, 8, "--channels 100"),
        ("dice", dice, 4, "--symbols 6"),
        ("Gaussian bytes", gaussian_bytes, 8, "--symbols 256"),
        ("16-bit readings", readings, 8, "--symbols 1024"),
        ("16-bit readings", readings, 2, "--format uint16le --low-bits 2"),
    ]:
        warm(trees, path, block, options := words.split())
        fill(path, block, mebibytes // share)
        costs = [
            cost(command(tree, path, *options)[0], command(tree, path, *options, "--no-check")[0])
            for tree in trees.values()
        ]
        row(f"{path.stat().st_size >> 20} MiB of {name} {words}".strip(), *costs)


def main(release="316304a", mebibytes="1024"):
    with tempfile.TemporaryDirectory() as folder:
        path, size = Path(folder) / "samples", int(mebibytes)
        trees = {"this": ROOT, "release": checkout(release, folder)}
        rates_of = ["Library", "`--no-check`", "Checked"]
        row("Input", "Version", *rates_of, "Of the library", "Checks cost", "Peak memory")
        row("---", "---", *["--:"] * 6)
        rates(trees, path, size, biased_bytes, "packed bits, p = 5/16", 2)
        rates(trees, path, size, fair_bytes, "packed bits, p = 1/2", 2)
        print()
        row("Input", "Cost of the checks", "In the release")
        row(*["---"] * 3)
        model_rows(trees, path, size)
        path.write_bytes(b"\n".join(bytes([digit]) for digit in digits()[: 10**6]) + b"\n")
        cold = command(ROOT, path, NUMBA_CACHE_DIR=f"{folder}/cache")[0]
        print(f"\nA million samples of text, with an empty cache: {cold:.1f} s")
        path.write_text("00010110111010011\n")
        print(f"A tiny text, warm: {median(command(ROOT, path)[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
