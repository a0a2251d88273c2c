"""Long streams of plain bits: constant time and memory, and the same output by every route.

Usage: python benchmarks/long_run.py [P ...] [--billions 10] [--simple 1]. It takes about three
minutes, and ten seconds more for each bias and further billion bits on the simple loop. The exit
status is 1 if any bit differs.
"""

import argparse
import hashlib
import multiprocessing
import os
import resource
import sys
import time
from unittest import mock

import numpy as np
from native_peres import biased_bytes

import ebitstream as eb
from ebitstream.extraction.kernel import vector
from ebitstream.extraction.kernel.plain.stream import run_packed
from ebitstream.extraction.kernel.walker import Walker
from ebitstream.lattice import PASCAL

CHUNKS = 25  # To a billion bits.
WIDTHS = (256, 512)


def fingerprints(p, billions, feed):
    """After each billion bits, the hash of the output and the node."""
    walker, digest = Walker(PASCAL), hashlib.sha256()
    for billion in range(billions):
        for chunk in range(CHUNKS):
            feed(walker, biased_bytes(p, 10**9 // CHUNKS, (billion, chunk)))
            digest.update(walker.tape.take_bytes())
        yield digest.digest(), walker.tape.peek().tolist(), walker.node()


def simply(walker, data):
    walker.run(np.unpackbits(data))


def raggedly(walker, data):
    """In parts of any size, each on any number of threads and at either width of vector."""
    rng = np.random.default_rng(walker.node().n)
    while len(data):
        part = data[: int(2 ** rng.uniform(0, 23))]
        with mock.patch.object(vector, "register_bits", return_value=int(rng.choice(WIDTHS))):
            run_packed(walker, part, 8 * len(part), int(rng.integers(1, 6)), "big")
        data = data[len(part) :]


def ragged(p, billions):
    return list(fingerprints(p, billions, raggedly))


def on_a_generic_cpu(p, billions):
    with mock.patch.dict(os.environ, NUMBA_CPU_NAME="generic"):
        pool = multiprocessing.get_context("spawn").Pool(1)
    with pool:
        return pool.apply(ragged, (p, billions))


def timed(p, billions):
    """The fingerprints on one thread, with the cost of a bit and the peak memory at each."""
    times = []

    def feed(walker, data):
        start = time.process_time()
        run_packed(walker, data, 8 * len(data), 1, "big")
        times.append(time.process_time() - start)

    for done, fingerprint in enumerate(fingerprints(p, billions, feed), 1):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield fingerprint, f"{sum(times) / done:.2f} ns, {peak:.0f} MB"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("shares", nargs="*", type=float, default=[0.00005, 0.3, 0.499, 0.5])
    parser.add_argument("--billions", type=int, default=10)
    parser.add_argument("--simple", type=int, default=1, help="billions on the simple loop")
    options = parser.parse_args()
    billions, status = options.billions, 0
    eb.Extractor().feed_packed(biased_bytes(0.3, 1 << 25))
    runs = {p: list(zip(*timed(p, billions), strict=True)) for p in options.shares}
    print(f"| p | A bit, and peak memory, to 10^9 | To {billions} × 10^9 | Other routes |")
    print("|---|--:|--:|---|")
    for p, (expected, costs) in runs.items():
        others = {
            "ragged": ragged(p, billions),
            "generic": on_a_generic_cpu(p, billions),
            "simple": list(fingerprints(p, min(options.simple, billions), simply)),
        }
        wrong = [name for name, found in others.items() if tuple(found) != expected[: len(found)]]
        status |= bool(wrong)
        verdict = f"DIFFERENT: {', '.join(wrong)}" if wrong else "same"
        print(f"| {p} | {costs[0]} | {costs[-1]} | {verdict} |", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
