"""The library's extraction rates beside native Peres, in one run: docs/reference/performance.md.

Usage: python benchmarks/extraction.py [PLOT.png]. It takes about two minutes and 1.5 GB.
"""

import sys
import time
from functools import partial
from statistics import median

import models
import numpy as np
from native_peres import biased_bytes, peres

import ebitstream as eb
from ebitstream.analysis import entropy

BITS = 1 << 28
SHARES = (0.05, 0.3, 0.49, 0.5)
DEPTHS = {1: 20, 4: 20, 7: 20, 10: 20, 14: 24, 20: 27}  # With the blocks' binary logarithms.
THREADS = {1: "1 thread", 2: "2 threads"}


def native(depth, data):
    return peres(data, depth, 1 << DEPTHS[depth])[1]


def streaming(threads, data):
    extractor = eb.Extractor(threads=threads)
    extractor.feed_packed(data)
    return extractor.bits_written


RIVALS = {f"Peres, depth {d}, blocks of 2^{b}": partial(native, d) for d, b in DEPTHS.items()}
OURS = {f"`feed_packed`, {name}": partial(streaming, count) for count, name in THREADS.items()}
YARDSTICK = "Peres, depth 10, blocks of 2^20"


def measure(p):
    """Each method's Mbit/s and share of the entropy. Near p = 1/2, our rate depends on the draw."""
    runs = {name: [] for name in RIVALS | OURS}
    for seed in range(5):
        data = biased_bytes(p, BITS, seed)
        for name, method in (RIVALS | OURS).items():
            start = time.perf_counter()
            count = method(data)
            runs[name].append((BITS / (time.perf_counter() - start) / 1e6, count / BITS))
    return {
        name: (median(speed for speed, _ in run), median(kept for _, kept in run) / entropy(p))
        for name, run in runs.items()
    }


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def plain_bits():
    for method in (RIVALS | OURS).values():
        method(biased_bytes(0.3, 1 << 25))
    results = {p: measure(p) for p in SHARES}
    row("Extractor", *(f"p = {p}" for p in SHARES))
    print("|---|" + "--:|" * len(SHARES))
    for name in RIVALS | OURS:
        row(name, *("{:,.0f} ({:.1%})".format(*column[name]) for column in results.values()))
    for ours, threads in zip(OURS, THREADS.values(), strict=True):
        ratios = (column[ours][0] / column[YARDSTICK][0] for column in results.values())
        row(f"Ours over depth 10, {threads}", *(f"{ratio:.2f}" for ratio in ratios))
    return results[0.3]


def sources(plain):
    columns = [models.rates(threads) for threads in THREADS]
    rates = {"Plain bits, packed": [plain[name][0] for name in OURS]}
    rates |= {name: [column[name] for column in columns] for name in columns[0]}
    print()
    row("Source", *THREADS.values(), "2 threads over depth 10")
    print("|---|--:|--:|--:|")
    for name, (one, two) in rates.items():
        row(name, f"{one:,.0f}", f"{two:,.0f}", f"{two / plain[YARDSTICK][0]:.2f}")
    return rates


def plot(plain, rates, path):
    from ebitstream.plots import saving

    with saving(path) as figure:
        figure.set_size_inches(10, 4)
        left, right = figure.subplots(1, 2)
        speeds, kept = np.array([plain[name] for name in RIVALS]).T
        left.plot(100 * kept, speeds, "o-", color="grey", label="Native Peres, by depth")
        for depth, x, y in zip(DEPTHS, 100 * kept, speeds, strict=True):
            left.annotate(depth, (x, y), (-5, -11), textcoords="offset points", ha="right")
        for index, (name, threads) in enumerate(zip(OURS, THREADS.values(), strict=True)):
            speed, kept = plain[name]
            left.plot(100 * kept, speed, "D", color=f"C{index}", label=f"ebitstream, {threads}")
            places = np.arange(len(rates)) + 0.4 * index - 0.2
            right.barh(places, [pair[index] for pair in rates.values()], 0.4, color=f"C{index}")
        left.set(xlabel="Entropy kept (%)", ylabel="Input rate (Mbit/s)", xlim=(0, 104))
        left.set(yscale="log", title="Plain bits, p = 0.3")
        left.legend(loc="lower left")
        right.axvline(plain[YARDSTICK][0], color="grey", linestyle="--", label="Peres, depth 10")
        right.set_yticks(range(len(rates)), list(rates))
        right.set(xlabel="Million binary steps a second", xscale="log", title="Source models")
        right.set_xlim(left=10)
        right.invert_yaxis()
        right.legend(loc="center right")


if __name__ == "__main__":
    plain = plain_bits()
    rates = sources(plain)
    if len(sys.argv) > 1:
        plot(plain, rates, sys.argv[1])
