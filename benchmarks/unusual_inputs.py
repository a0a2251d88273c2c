"""The rates on unusual inputs, stuck sources and lone samples, beside an earlier version's.

Usage: python benchmarks/unusual_inputs.py [RELEASE] [--write]. It times one thread by the CPU's
clock, and takes about two minutes and 2 GB. Its tables are in docs/reference/performance.md.
"""

import time
import zlib
from functools import partial

import beside
import numpy as np
from beside import in_turn, number, table
from native_peres import biased_bytes

import ebitstream as eb
from ebitstream.lattice import PASCAL

BITS = 1 << 28
timed = partial(beside.timed, time.process_time)


def biased(p, count):
    return np.unpackbits(biased_bytes(p, count + 63), count=count)


def repeated(zeros, ones, count):
    period = np.repeat(np.uint8([0, 1]), [zeros, ones])
    return np.tile(period, count // len(period) + 1)[:count]


def ending_in(rank, n):
    size = PASCAL.size(n, 3 * n // 10)
    length = [i for i, digit in enumerate(f"{size:b}"[::-1]) if digit == "1"][rank]
    return eb.restore(biased(0.5, length + 1)[:length], (n, 3 * n // 10, length))


def path(count):
    return np.r_[np.zeros(99, np.uint8), biased(0.3, count)]


INPUTS = {  # A way to make the bits, their number, and the extractor's options.
    **{f"p = {p}": (partial(biased, p), BITS, {}) for p in (0.0001, 0.3, 0.499, 0.4999, 0.9999)},
    "All zeros": (partial(np.zeros, dtype=np.uint8), BITS, {}),
    "All ones": (partial(np.ones, dtype=np.uint8), BITS, {}),
    "A lone one": (lambda count: np.eye(1, count, 1000, np.uint8)[0], BITS, {}),
    "0101…": (partial(repeated, 1, 1), BITS, {}),
    "Built by `restore` to end in the deepest bin (2^20 bits)": (partial(ending_in, 0), 2**20, {}),
    "The same, in the tenth deepest": (partial(ending_in, 9), 2**20, {}),
    **{f"Alternate runs of 10^{k}": (partial(repeated, 10**k, 10**k), BITS, {}) for k in (3, 5, 6)},
    "900 zeros and 100 ones, repeated (2^22 bits)": (partial(repeated, 900, 100), 2**22, {}),
    "10^6 zeros and then 10^6 ones, and no more": (lambda n: repeated(n, n, 2 * n), 10**6, {}),
    "p = 0.3 on Young's lattice (2^26 bits)": (path, 2**26, {"lattice": "young"}),
    **{
        f"Restart every {block:,}, in blocks of zeros and then ones": (
            partial(repeated, block // 2, block // 2),
            max(2**28 // block, 2 * block),
            {"restart": block},
        )
        for block in (256, 4096, 1 << 16)
    },
}
STUCK = [  # The bits before, their p, the runs of ones, and whether the release can bear it.
    (2 * 10**7, 0.04, [32_000], True),
    (6 * 10**7, 0.05, [70_000], False),
    (10**9, 0.3, [10**4, 10**5, 4 * 10**5, 10**6], True),
]
ALONE = {
    "Plain bits": {},
    "Order 1": {"order": 1},
    "Dice": {"symbols": 6},
    "Bytes": {"symbols": 256},
    "3 channels": {"channels": 3},
    "Restart every 256": {"restart": 256},
}


def unusual(name, shrink):
    """Mbit/s. A quick input is run three times, as the first may have to load code."""
    make, count, options = INPUTS[name]
    bits, times = make(max(count // shrink, 2048)), []
    while len(times) < 3 and sum(times) < 3:
        seconds, output = timed(eb.extract, bits, threads=1, **options)
        times.append(seconds)
    return len(bits) / min(times) / 1e6, zlib.crc32(output)


def one_at_a_time(extractor, samples):
    """Microseconds a call, and the bits."""
    chunks = list(samples[:, None])
    seconds, outputs = timed(lambda: [extractor.feed(chunk) for chunk in chunks])
    return seconds / len(chunks) * 1e6, zlib.crc32(np.concatenate(outputs))


def stuck(before, p, runs):
    """After each run: the seconds spent on the ones so far, and the microseconds for one more."""
    extractor, figures, spent, done, digest = eb.Extractor(threads=1), [], 0, 0, 0
    extractor.feed_packed(biased_bytes(p, before))
    for count in runs:
        seconds, output = timed(extractor.feed, np.ones(max(count - done, 0), np.uint8))
        spent, done, digest = spent + seconds, count + 200, zlib.crc32(output, digest)
        figures.append((spent, one_at_a_time(extractor, np.ones(200, np.uint8))[0]))
    return figures, digest


def alone():
    """The models take turns, so that each meets the machine in the same state."""
    found = []
    for model in ALONE.values():
        top = model.get("symbols", 2) - 1
        samples = np.random.default_rng(0).binomial(top, 0.3, 5000).astype(np.uint8)
        extractor = eb.Extractor(**model)
        extractor.feed(samples)
        found.append(one_at_a_time(extractor, samples))
    return tuple(zip(*found, strict=True))


def main():
    options = beside.command_line(__doc__).parse_args()
    shrink, write = options.shrink, options.write
    with beside.versions(options.release) as pools:
        rows = []
        for name in INPUTS:
            rates = in_turn(pools, unusual, [(name, shrink)], at_once=True)
            rows.append([name, *map(number, rates)])
        table(["Unusual input", "Mbit/s", "In the last release"], rows, write)

        rows = []
        for before, p, runs, bearable in STUCK:
            case = before // shrink, p, [count // shrink for count in runs]
            now, *old = in_turn(pools[: 1 + bearable], stuck, [case], at_once=True)
            for index, count in enumerate(runs):
                name = f"{count:,}, after {before:,} bits at p = {p}"
                earlier = number(old[0][index, 0]) if old else "not run"
                rows.append([name, number(now[index, 0]), earlier, number(now[index, 1])])
        header = ["Ones in a row", "Seconds", "In the last release", "µs for one more, fed alone"]
        table(header, rows, write)

        now, old = in_turn(pools, alone, [()] * 9)
        rows = [
            [name, f"{own:.1f}", f"{own / now[0]:.1f}", f"{earlier:.1f}"]
            for name, own, earlier in zip(ALONE, now, old, strict=True)
        ]
        table(["Fed alone", "µs a sample", "Over a plain bit", "In the last release"], rows, write)


if __name__ == "__main__":
    main()
