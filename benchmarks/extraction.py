"""The library's rates beside an earlier version's and native Peres's, in one run.

Usage: python benchmarks/extraction.py [RELEASE] [--write]. It takes about five minutes and 2 GB,
and needs a C compiler and an idle machine. It gives the first four tables and the picture of
docs/reference/performance.md.
"""

import time
import zlib
from collections import Counter
from functools import lru_cache, partial
from unittest import mock

import beside
import models
import numpy as np
from beside import in_turn, number, table, timed
from native_peres import biased_bytes, peres

import ebitstream as eb
from ebitstream.analysis import entropy

BITS = 1 << 28
STEPS = 1 << 27
PERIOD = 1 << 23  # Steps that are drawn. A longer input repeats them, which costs the kernel alike.
RUNS = 5  # On a shared host, medians of three have differed by a quarter.
SHARES = (0.0001, 0.05, 0.3, 0.49, 0.5)
DEPTHS = {1: 20, 4: 20, 7: 20, 10: 20, 14: 24, 20: 27}  # With the blocks' binary logarithms.
YARDSTICKS = (10, 20)
THREADS = {1: "1 thread", 2: "2 threads"}
ALL_MODELS = models.SOURCES | models.OTHERS


@lru_cache(1)
def drawn(source, size, seed):
    """Packed bits if the source is a probability, and else the samples of a model."""
    if source not in ALL_MODELS:
        return biased_bytes(source, size, seed)
    model, draw = ALL_MODELS[source]
    samples = draw(min(PERIOD, size) // models.digits(model), np.random.default_rng(seed))
    return np.tile(samples, max(size // PERIOD, 1))


def extracted(source, samples, threads):
    if source in ALL_MODELS:
        return eb.extract(samples, **ALL_MODELS[source][0], threads=threads)
    return eb.Extractor(threads=threads).feed_packed(samples)


def warm(function, *arguments):
    """As ``timed``, for a second call. A virtual machine's fresh memory can halve a first one."""
    function(*arguments)
    return timed(time.perf_counter, function, *arguments)


def ours(source, size, seed):
    """Million steps a second on each number of threads, and for plain bits the output of a step."""
    samples, rates, digests = drawn(source, size, seed), [], set()
    for threads in THREADS:
        seconds, output = warm(extracted, source, samples, threads)
        rates.append(size / seconds / 1e6)
        digests.add(zlib.crc32(output))
        kept = 8 * len(output) / size
        del output  # So that each run finds the memory in the same state.
    return [*rates, kept], tuple(digests)


def rivals(p, size, seed):
    """The same two figures for Peres, at each depth."""
    data = drawn(p, size, seed)
    runs = [warm(peres, data, d, 1 << block) for d, block in DEPTHS.items()]
    return [(size / seconds / 1e6, count / size) for seconds, (_, count) in runs]


def plain_bits(pools, size, write):
    """Near p = 1/2 our rate depends on the draw, so each figure is the median over several."""
    in_turn(pools, ours, [(p, 1 << 25, 0) for p in SHARES])  # Loads the compiled code.
    rivals(0.3, 1 << 25, 0)
    columns, found = [], {}
    for p in SHARES:
        runs = [
            (in_turn(pools, ours, [(p, size, seed)]), rivals(p, size, seed)) for seed in range(RUNS)
        ]
        (now, before), native = (np.median(each, axis=0) for each in zip(*runs, strict=True))
        found[p] = now, dict(zip(DEPTHS, native, strict=True))
        cells = {}
        for depth, (rate, kept) in found[p][1].items():
            name = f"Peres, depth {depth}, blocks of 2^{DEPTHS[depth]}"
            cells[name] = f"{rate:,.0f} ({kept / entropy(p):.1%})"
        for index, name in enumerate(THREADS.values()):
            cells[f"`feed_packed`, {name}"] = f"{now[index]:,.0f} ({now[2] / entropy(p):.1%})"
        cells["2 threads over 1"] = f"{now[1] / now[0]:.2f}"
        for index, name in enumerate(THREADS.values()):
            cells[f"Over the last release, {name}"] = f"{now[index] / before[index]:.2f}"
        for depth in YARDSTICKS:
            cells[f"1 thread over Peres at depth {depth}"] = f"{now[0] / found[p][1][depth][0]:.2f}"
        columns.append(cells)
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    table(["Extractor", *(f"p = {p}" for p in SHARES)], rows, write)
    return found[0.3]


def source_models(pools, heading, sources, size, native, write):
    rows, rates = [], {}
    for name in sources:
        now, before = in_turn(pools, ours, [(name, size, 0)] * RUNS)[:, :2]
        rates[name] = now
        ratios = now[1] / now[0], *(now / before), *(now[1] / native[d][0] for d in YARDSTICKS)
        rows.append([name, *map(number, now), *(f"{ratio:.2f}" for ratio in ratios)])
    ratios = "2 over 1", "Over the last release, 1", "The same, 2", "2 over Peres 10", "Over 20"
    table([heading, *THREADS.values(), *ratios], rows, write)
    return rates


def serial_shares(source, size):
    """The shares of the CPU's time outside any overlap, and in the busiest stage of one.

    The first is on the caller's thread alone, and a stage takes one tile at a time.
    """
    from ebitstream.support.overlap import overlap

    spent = Counter()

    def counted(key, function, *arguments):
        seconds, result = timed(time.thread_time, function, *arguments)
        spent[key] += seconds
        return result

    def watched(items, stages, threads, prepare=lambda _: None):
        if threads == 1:
            return overlap(items, stages, threads, prepare)
        source = iter(partial(counted, 0, next, items, None), None)
        stages = [partial(counted, key, stage) for key, stage in enumerate(stages, 1)]
        return counted("waiting", overlap, source, stages, threads, prepare)

    samples = drawn(source, size, 0)
    modules = "plain.stream", "models.forest", "tape"
    patches = [mock.patch(f"ebitstream.extraction.kernel.{m}.overlap", watched) for m in modules]
    with patches[0], patches[1], patches[2]:
        total, _ = timed(time.process_time, counted, "caller", extracted, source, samples, 2)
    outside = spent.pop("caller") - spent.pop("waiting", 0)
    return (outside / total, max(spent.values(), default=0) / total), None


def scaling(pools, sizes, write):
    rows = []
    for source, size in sizes.items():
        ((outside, stage),) = in_turn(pools[:1], serial_shares, [(source, size)] * 3)
        bounds = (1 / (outside + max(stage, (1 - outside) / cores)) for cores in (2, 16))
        name = source if source in ALL_MODELS else f"Plain bits, p = {source}"
        rows.append([name, f"{outside:.0%}", f"{stage:.0%}", *(f"{each:.1f}" for each in bounds)])
    bounds = "Most gain from 2 cores", "From 16"
    table(["Stream", "On the caller's thread", "In the busiest stage", *bounds], rows, write)


def plot(plain, native, rates, path):
    from ebitstream.plots import saving

    with saving(path) as figure:
        figure.set_size_inches(10, 4)
        left, right = figure.subplots(1, 2)
        speeds, kept = np.array(list(native.values())).T * [[1], [100 / entropy(0.3)]]
        left.plot(kept, speeds, "o-", color="grey", label="Native Peres, by depth")
        for depth, x, y in zip(DEPTHS, kept, speeds, strict=True):
            left.annotate(depth, (x, y), (-5, -11), textcoords="offset points", ha="right")
        rates, kept = {"Plain bits, packed": plain, **rates}, 100 * plain[2] / entropy(0.3)
        for index, threads in enumerate(THREADS.values()):
            left.plot(kept, plain[index], "D", color=f"C{index}", label=f"ebitstream, {threads}")
            places = np.arange(len(rates)) + 0.4 * index - 0.2
            right.barh(places, [pair[index] for pair in rates.values()], 0.4, color=f"C{index}")
        left.set(xlabel="Entropy kept (%)", ylabel="Input rate (Mbit/s)", xlim=(0, 104))
        left.set(yscale="log", title="Plain bits, p = 0.3")
        left.legend(loc="lower left")
        right.axvline(native[10][0], color="grey", linestyle="--")
        right.text(0.95 * native[10][0], len(rates) - 1, "Peres, depth 10", ha="right", rotation=90)
        right.set_yticks(range(len(rates)), list(rates))
        right.set(xlabel="Million binary steps a second", xscale="log", title="Source models")
        right.set_xlim(left=10)
        right.invert_yaxis()


def main():
    options = beside.command_line(__doc__).parse_args()
    bits, steps, write = BITS // options.shrink, STEPS // options.shrink, options.write
    with beside.versions(options.release) as pools:
        plain, native = plain_bits(pools, bits, write)
        rates = source_models(pools, "Source", models.SOURCES, steps, native, write)
        source_models(pools, "Other source", models.OTHERS, steps // 4, native, write)
        scaling(pools, dict.fromkeys(SHARES, bits) | dict.fromkeys(models.SOURCES, steps), write)
    if write:
        plot(plain, native, rates, beside.ROOT / "docs" / "images" / "rates.png")


if __name__ == "__main__":
    main()
