"""The library's extraction rates, beside von Neumann and Peres, in one run.

Usage: python benchmarks/extraction.py [PLOT.png]. It takes about five minutes and 3 GB.
"""

import sys
import time
from functools import partial
from statistics import median

import numpy as np

import ebitstream as eb
from ebitstream.analysis import entropy
from ebitstream.extraction.baselines import peres, von_neumann
from ebitstream.lattice import PASCAL

BITS = 1 << 28
METHODS = {
    "von Neumann": von_neumann,
    "Peres, depth 10": peres,
    "extract, 1 thread": partial(eb.extract, threads=1),
    "extract, 2 threads": partial(eb.extract, threads=2),
}


def biased(p, count=BITS, seed=0):
    rng = np.random.default_rng(seed)
    parts = [rng.random(min(1 << 24, count - done)) < p for done in range(0, count, 1 << 24)]
    return np.concatenate(parts).view(np.uint8)


def timed(function, samples):
    """Millions of samples a second, and output bits a sample."""
    start = time.perf_counter()
    output = function(samples)
    return len(samples) / (time.perf_counter() - start) / 1e6, len(output) / len(samples)


def rate(function, samples):
    function(samples[:100_000])
    return median(timed(function, samples)[0] for _ in range(3))


def methods():
    """Each repeat draws a new stream: near p = 1/2 the rate depends on the draw."""
    print(f"| p | {' | '.join(METHODS)} | Times Peres, 1 and 2 threads |\n" + "|---" * 6 + "|")
    results = {}
    for p in (0.05, 0.3, 0.499, 0.5):
        runs = {name: [] for name in METHODS}
        for seed in range(5):
            samples = biased(p, seed=seed)
            for name, method in METHODS.items():
                method(samples[:100_000])
                runs[name].append(timed(method, samples))
        row = results[p] = {
            name: (median(r for r, _ in run), median(k for _, k in run) / entropy(p))
            for name, run in runs.items()
        }
        _, slow, one, two = (speed for speed, _ in row.values())
        cells = " | ".join(f"{speed:,.0f} ({kept:.1%})" for speed, kept in row.values())
        print(f"| {p} | {cells} | {one / slow:.0f} and {two / slow:.0f} |", flush=True)
    return results


def patterns():
    def ending_in(rank, n=1 << 20):
        size = PASCAL.size(n, 3 * n // 10)
        length = [i for i, digit in enumerate(f"{size:b}"[::-1]) if digit == "1"][rank]
        return eb.restore(biased(0.5, length + 1)[:length], (n, 3 * n // 10, length))

    def runs(length, count=BITS):
        return np.resize(np.repeat(np.uint8([0, 1]), length), count)

    inputs = {
        "p = 0.0001": lambda: biased(0.0001),
        "p = 0.4999": lambda: biased(0.4999),
        "p = 0.9999": lambda: biased(0.9999),
        "all zeros": lambda: np.zeros(BITS, np.uint8),
        "all ones": lambda: np.ones(BITS, np.uint8),
        "a lone one": lambda: np.eye(1, BITS, 1000, np.uint8)[0],
        "0101...": lambda: runs(1),
        "ends in the deepest bin (2^20 bits)": lambda: ending_in(0),
        "ends in the tenth deepest bin (2^20 bits)": lambda: ending_in(9),
        "runs of 10^3": lambda: runs(10**3),
        "runs of 10^5": lambda: runs(10**5),
        "runs of 10^6": lambda: runs(10**6),
        "middle bins: 900 zeros and 100 ones, repeated (2^22 bits)": lambda: np.resize(
            np.repeat(np.uint8([0, 1]), [900, 100]), 1 << 22
        ),
        "middle bins: 10^6 zeros, then 10^6 ones": lambda: runs(10**6, 2 * 10**6),
    }
    print("\n| Input, one thread | Mbit/s (target: 50) |\n|---|---|")
    for name, make in inputs.items():
        speed = rate(METHODS["extract, 1 thread"], make())
        print(f"| {name} | {speed:,.{int(speed < 10)}f} |", flush=True)


def models():
    rng = np.random.default_rng(0)
    print("\n| Model | Million binary steps a second (target: 30) |\n|---|---|")
    for symbols, order, channels in [
        (6, 0, 1),
        (256, 0, 1),
        (65536, 0, 1),
        (2, 1, 1),
        (2, 16, 1),
        (2, 0, 256),
        (6, 2, 8),
    ]:
        weights = rng.uniform(1, 3, symbols)
        digits = (symbols - 1).bit_length()
        samples = rng.choice(symbols, (1 << 26) // digits, p=weights / weights.sum())
        # A digit that can only be 0 takes no step.
        steps = sum(((samples >> d | 1) << d < symbols).mean() for d in range(digits))
        model = {"symbols": symbols, "order": order, "channels": channels}
        speed = steps * rate(partial(eb.extract, **model), samples.astype(np.uint16))
        print(f"| symbols {symbols}, order {order}, channels {channels} | {speed:.0f} |")
    path = np.r_[np.zeros(99, np.uint8), biased(0.3, 1 << 26)]
    print(f"| Young's lattice | {rate(partial(eb.extract, lattice='young'), path):.0f} |")


def one_at_a_time(chunks):
    feed = eb.Extractor().feed
    return [feed(chunk) for chunk in chunks]


def single_bits():
    bits = biased(0.3, 200_000)[:, None]
    lists, arrays = (1 / rate(one_at_a_time, chunks) for chunks in (bits.tolist(), list(bits)))
    print(f"\nOne bit a call (target: 5 µs): {lists:.1f} µs in a list, {arrays:.1f} in an array")


def plot(results, path):
    from ebitstream.plots import saving

    with saving(path) as figure:
        ax = figure.subplots()
        for colour, name in enumerate(METHODS):
            for marker, (p, row) in zip("vos^", results.items(), strict=True):
                speed, kept = row[name]
                ax.plot(100 * kept, speed, marker, color=f"C{colour}", alpha=0.8)
                if colour == 0:
                    ax.plot([], [], marker, color="grey", label=f"p = {p}")
            speed, kept = results[0.3][name]
            side = 1 if kept < 0.5 else -1
            ax.text(100 * kept + 5 * side, speed, name, color=f"C{colour}", va="center",
                    ha="left" if side > 0 else "right")  # fmt: skip
        ax.set(xlabel="Entropy kept (%)", ylabel="Input rate (Mbit/s)", xlim=(0, 104), yscale="log")
        ax.legend(loc="lower left")


if __name__ == "__main__":
    print("Mbit/s of input (share of the entropy kept); targets: 8 and 15 times Peres\n")
    table = methods()
    if len(sys.argv) > 1:
        plot(table, sys.argv[1])
    patterns()
    models()
    single_bits()
