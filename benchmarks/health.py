"""The health checks: what they cost the command, and how often they cry wolf."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ebitstream.health import Monitor, SourceError

REPEATS = 3
PIECE = 1 << 23
LOOSE = 0.5  # A bound that a simulation is long enough to see broken.
STREAMS = 100


def write_capture(path, samples, symbols, p, rng):
    """Packed bits of bias ``p``, or even symbols, one to a byte."""
    with path.open("wb") as file:
        for start in range(0, samples, PIECE):
            size = min(PIECE, samples - start)
            if symbols == 2:
                file.write(np.packbits(rng.integers(0, 256, size, np.uint8) < 256 * p))
            else:
                file.write(rng.integers(0, symbols, size, np.uint8))


def timed(arguments):
    """The wall and CPU seconds of one run of ``extract``."""

    def clocks():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    before = clocks()
    command = [sys.executable, "-m", "ebitstream", "extract", *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return clocks() - before


def costs(rng):
    print("| Input | `--no-check` | Default | Cost, wall | Cost, CPU | Target |")
    print("|---|---|---|---|---|---|")
    for name, samples, symbols, p, options in [
        ("2^20 packed bits", 1 << 20, 2, 0.3, "--format packed"),
        ("2^31 packed bits, p = 0.5", 1 << 31, 2, 0.5, "--format packed"),
        ("2^31 packed bits, p = 0.3", 1 << 31, 2, 0.3, "--format packed"),
        ("2^26 bits, order 8", 1 << 26, 2, 0.3, "--format packed --order 8"),
        ("2^26 bits, 127 channels", 1 << 26, 2, 0.3, "--format packed --channels 127"),
        ("2^25 rolls of a die", 1 << 25, 6, None, "--format samples --symbols 6"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "capture")
            write_capture(path, samples, symbols, p, rng)
            arguments = [str(path), *options.split()]
            runs = [[timed([*arguments, "--no-check"]), timed(arguments)] for _ in range(REPEATS)]
        without, default = np.min(runs, axis=0)
        wall, cpu = default / without - 1
        times = f"{without[0]:.2f} s | {default[0]:.2f} s"
        print(f"| {name} | {times} | {wall:.0%} | {cpu:.0%} | at most 25% |", flush=True)


def sticky(size, rng):
    """A chain of order 1 that changes once in 200 samples."""
    return np.cumsum(rng.random(size) < 0.005) % 2


def false_alarms(rng):
    print(f"| Source that fits | Streams | Samples | Alarms at `false_alarm={LOOSE}` | Target |")
    print("|---|---|---|---|---|")
    biases = np.geomspace(1e-5, 0.5, 50)
    for name, model, draw in [
        ("bits, p = 0.5", {}, lambda n: rng.random(n) < 0.5),
        ("bits, p = 0.02", {}, lambda n: rng.random(n) < 0.02),
        ("bits, p = 1e-4", {}, lambda n: rng.random(n) < 1e-4),
        ("bits, p = 1e-6", {}, lambda n: rng.random(n) < 1e-6),
        ("order 1, long runs", {"order": 1}, lambda n: sticky(n, rng)),
        ("order 8", {"order": 8}, lambda n: sticky(n, rng) ^ (np.arange(n) % 2)),
        ("50 channels", {"channels": 50}, lambda n: rng.random(n) < np.resize(biases, n)),
        ("a loaded die", {"symbols": 6}, lambda n: rng.binomial(5, 0.2, n)),
        ("a 12-bit converter", {"symbols": 4096}, lambda n: rng.normal(2000, 9, n).astype(int)),
    ]:
        streams = samples = alarms = 0
        while streams < STREAMS:
            stream = draw(int(2 ** rng.uniform(10, 22)))
            if stream.min() == stream.max():  # The stated exception.
                continue
            streams, samples = streams + 1, samples + stream.size
            monitor = Monitor(**model, false_alarm=LOOSE)
            try:
                monitor.update(stream)
                monitor.finish()
            except SourceError:
                alarms += 1
        target = f"under {LOOSE:.0%}"
        print(f"| {name} | {streams} | {samples:.1e} | {alarms} | {target} |", flush=True)


if __name__ == "__main__":
    costs(np.random.default_rng(1))
    print()
    false_alarms(np.random.default_rng(2))
