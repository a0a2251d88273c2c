"""Times each way to a wide binomial coefficient over n, t and precision, and marks the one chosen.

Usage: python benchmarks/binomials.py. It takes about a minute, by the CPU's clock. The costs in
``_quickest`` are fitted to it. A method is left out where it would take many seconds.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, product
from unittest import mock

from ebitstream.support import binomials

SIZES = [(10**5, 0.3), (10**6, 0.05), (2 * 10**7, 0.04), (2 * 10**7, 0.3), (6 * 10**7, 0.05)]
SIZES += [(10**9, 1e-5), (10**9, 1e-3), (10**12, 1e-7), (10**12, 4e-6)]
PRECISIONS = [1 << 12, 1 << 15, 1 << 17, 1 << 20]


def bearable(n, t, bits):
    return {
        binomials._in_one_call if bits <= 1 << 15 else binomials._by_stirling: bits <= 1 << 17,
        binomials._by_factors: t <= 4 * 10**6,
        binomials._by_primes: n <= 10**8,
        binomials._by_series: math.sqrt(bits * t) <= 4 * 10**5,
    }


def timed(method, *arguments):
    """The seconds in all, and the most from one of FLINT's operations to the next."""
    marks = [time.process_time()]

    def mark():
        marks.append(time.process_time())

    with (
        mock.patch.object(binomials, "leave_if_stopped", mark),
        ThreadPoolExecutor(1) as pool,  # A new thread has none of FLINT's constants yet.
    ):
        pool.submit(method, *arguments).result()
    mark()
    return marks[-1] - marks[0], max(late - early for early, late in pairwise(marks))


if __name__ == "__main__":
    print("| n | t | Bits | Seconds by each method | Chosen, over the best | Its longest call |")
    print("|--:|--:|--:|---|--:|--:|")
    for (n, share), bits in product(SIZES, PRECISIONS):
        t = round(n * share)
        chosen = binomials._quickest(n, t, bits)
        methods = [each for each, fit in bearable(n, t, bits).items() if fit or each is chosen]
        times = {method: timed(method, n, t, bits) for method in methods}
        cells = ", ".join(f"{m.__name__.split('_')[-1]} {s:.3f}" for m, (s, _) in times.items())
        (seconds, longest), (best, _) = times[chosen], min(times.values())
        print(f"| {n:,} | {t:,} | {bits:,} | {cells} | {seconds / best:.1f} | {longest:.2f} s |")
