"""The benchmarks' yardstick: Peres's extractor in C, with the PEXT instruction if there is one.

It is built on first use by the compiler that CC names, and checked against the NumPy one.
"""

import ctypes
import os
import shlex
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from ebitstream.extraction import baselines

DEPTH = 10
BLOCK = 1 << 20


def peres(data, depth=DEPTH, block=BLOCK):
    """The packed output, and its length in bits, for each ``block`` bits of ``data`` in turn.

    The first bit of a byte is its lowest, in and out. Both sizes are whole 64-bit words.
    """
    return _run(_library(), data, depth, block)


def biased_bytes(p, count, seed=0):
    """``count`` packed bits that are 1 with probability p, to 24 binary places."""
    raw, threshold = np.random.default_rng(seed).bit_generator.random_raw, round(p * 2**24)
    result = np.zeros(count // 64, np.uint64)
    for start in range(0, len(result), 1 << 14):
        words = result[start : start + (1 << 14)]
        for place in range(24):
            if threshold >> place & 1:
                words |= raw(len(words))
            elif threshold % (1 << place):
                words &= raw(len(words))
    return result.view(np.uint8)


def _run(library, data, depth, block):
    if len(data) % 8 or block % 64:
        raise ValueError("the input and the block must be whole 64-bit words")
    output, spare = np.empty(len(data) + 8, np.uint8), np.empty(block // 4 + 32 * depth, np.uint8)
    count = library.peres(data, 8 * len(data), depth, block, output, spare)
    return output[: -(-count // 8)], count


@cache
def _library():
    compiler = shlex.split(os.environ.get("CC", "cc"))
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".c"), Path(folder, "native_peres.so")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        try:
            subprocess.run([*compiler, *flags, source, "-o", built], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"cannot build {source.name} ({error}); set CC to GCC or Clang")
        library = ctypes.CDLL(str(built))
    array, size = np.ctypeslib.ndpointer(np.uint8, 1, flags="C"), ctypes.c_size_t
    library.peres.argtypes = [array, size, ctypes.c_int, size, array, array]
    library.peres.restype = size
    _check(library)
    return library


def _check(library):
    for p, depth, block in [(0.3, 1, 64), (0.3, 10, 4096), (0.5, 20, 1 << 14), (0.02, 4, 640)]:
        data = biased_bytes(p, 20_032)
        bits = np.unpackbits(data, bitorder="little")
        parts = [baselines.peres(bits[i : i + block], depth) for i in range(0, len(bits), block)]
        output, count = _run(library, data, depth, block)
        found = np.unpackbits(output, count=count, bitorder="little")
        if not np.array_equal(found, np.concatenate(parts)):
            sys.exit(f"native Peres differs from the NumPy one at p = {p}, depth {depth}")
