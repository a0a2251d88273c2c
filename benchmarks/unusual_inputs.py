"""The kernel's rates on unusual inputs, a stuck source among them: docs/internals/kernel.md.

Usage: python benchmarks/unusual_inputs.py. It times one thread by the CPU's clock, and takes about
two minutes and 1 GB.
"""

import time
from statistics import median

import numpy as np
from native_peres import biased_bytes

import ebitstream as eb
from ebitstream.lattice import PASCAL

BITS = 1 << 28


def biased(p, count=BITS):
    return np.unpackbits(biased_bytes(p, count + 63), count=count)


def runs(length, count=BITS):
    return np.resize(np.repeat(np.uint8([0, 1]), length), count)


def ending_in(rank, n=1 << 20):
    size = PASCAL.size(n, 3 * n // 10)
    length = [i for i, digit in enumerate(f"{size:b}"[::-1]) if digit == "1"][rank]
    return eb.restore(biased(0.5, length + 1)[:length], (n, 3 * n // 10, length))


INPUTS = {
    **{f"p = {p}": lambda p=p: biased(p) for p in (0.0001, 0.3, 0.499, 0.4999, 0.9999)},
    "All zeros": lambda: np.zeros(BITS, np.uint8),
    "All ones": lambda: np.ones(BITS, np.uint8),
    "A lone one": lambda: np.eye(1, BITS, 1000, np.uint8)[0],
    "0101…": lambda: runs(1),
    "Built by `restore` to end in the deepest bin (2^20 bits)": lambda: ending_in(0),
    "The same, in the tenth deepest": lambda: ending_in(9),
    **{f"Alternate runs of 10^{k}": lambda k=k: runs(10**k) for k in (3, 5, 6)},
    "900 zeros and 100 ones, repeated (2^22 bits)": lambda: np.resize(
        np.repeat(np.uint8([0, 1]), [900, 100]), 1 << 22
    ),
    "10^6 zeros and then 10^6 ones, and no more": lambda: runs(10**6, 2 * 10**6),
}


def seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def report(name, bits, **options):
    times = [seconds(eb.extract, bits, threads=1, **options)]
    while len(times) < 3 and times[0] < 3:
        times.append(seconds(eb.extract, bits, threads=1, **options))
    speed = len(bits) / median(times) / 1e6
    print(f"| {name} | {speed:,.{int(speed < 10)}f} |", flush=True)


def one_at_a_time(extractor, chunks):
    """Microseconds a call."""
    return seconds(lambda: [extractor.feed(chunk) for chunk in chunks]) / len(chunks) * 1e6


def stuck():
    extractor, done = eb.Extractor(threads=1), 0
    extractor.feed_packed(biased_bytes(0.3, 10**9))
    print("\n| Ones, after 10^9 bits at p = 0.3 | Mbit/s so far | µs for one more, fed alone |")
    print("|--:|--:|--:|")
    spent = 0
    for count in (10**4, 10**5, 4 * 10**5, 10**6):
        spent += seconds(extractor.feed, np.ones(count - done, np.uint8))
        alone, done = one_at_a_time(extractor, [[1]] * 200), count + 200
        print(f"| {count:,} | {count / spent / 1e6:.2f} | {alone:,.0f} |", flush=True)


if __name__ == "__main__":
    eb.extract(biased(0.3, 1 << 25))
    print("| Input | Mbit/s |\n|---|--:|")
    for name, make in INPUTS.items():
        report(name, make())
    path = np.r_[np.zeros(99, np.uint8), biased(0.3, 1 << 26)]
    report("p = 0.3 on Young's lattice (2^26 bits)", path, lattice="young")
    stuck()
    bits = biased(0.3, 200_000)[:, None]
    lists, arrays = (one_at_a_time(eb.Extractor(), each) for each in (bits.tolist(), list(bits)))
    print(f"\nOne bit a call: {lists:.1f} µs in a list, and {arrays:.1f} µs in an array")
