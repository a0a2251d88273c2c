"""``extract --auto`` on 10^7 samples: what it chooses and keeps, and how long it takes.

The sources of health.py come first. They fit a model, so nothing more should be chosen.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from health import GOOD_SOURCES
from scipy.signal import butter, sosfilt

SIZE = 10**7  # About as many as the search looks at.


def swing(n, rng):
    return rng.random(n) < 0.5 + 0.02 * np.sin(np.arange(n) / 5000)


def hum(n, rng):
    return np.rint(2048 + 300 * np.sin(np.arange(n) / 50) + rng.normal(0, 10, n)).astype(int)


def oversampled(n, rng):
    signal = sosfilt(butter(8, 0.05, output="sos"), rng.normal(0, 9000, n))
    return np.rint(32768 + signal + rng.normal(0, 3, n)).astype(int)


def sine(n, rng):
    return np.rint(2048 + 1800 * np.sin(np.arange(n) / 16.3)).astype(int)


def entangled(n, rng):
    return (rng.random((n // 4, 1)) < 0.5) ^ (rng.random((n // 4, 4)) < 0.02)


FAULTY_SOURCES = [
    ("a bias that swings by 0.02", swing),
    ("a converter with hum, noise of 10 steps", hum),
    ("oversampled noise, with 3 steps of white noise", oversampled),
    ("a sine with no noise", sine),
    ("time tags", lambda n, rng: rng.exponential(20_000, n).astype(int).cumsum()),
    ("four entangled qubits", entangled),
    ("a replayed buffer", lambda n, rng: np.resize(rng.random(n // 3) < 0.5, n)),
]


def row(name, samples, path):
    np.save(path, samples.astype(np.min_scalar_type(int(samples.max()))))
    command = [sys.executable, "-m", "ebitstream", "extract", path, "--auto", "-o", os.devnull]
    start = time.perf_counter()
    said = subprocess.run(command, capture_output=True, text=True).stderr
    seconds = time.perf_counter() - start
    if chosen := re.search(r"chose (.*);", said):
        outcome, rate = (
            f"`{chosen[1]}`".replace("`no options`", "nothing"),
            re.search(r"\((\S+) a", said)[1],
        )
    else:
        outcome, rate = "stops: " + re.search(r"error: ([^:;\n]*)", said)[1], ""
    print(f"| {name} | {outcome} | {rate} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    print("| Source | Chosen | Bits a sample | Seconds |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, *_, draw in GOOD_SOURCES + FAULTY_SOURCES:
            row(name, draw(SIZE, np.random.default_rng(0)), Path(folder) / "capture.npy")
