"""Long streams under each model: the route for models against one simple step after another.

Each chunk has its own size, number of threads and width of vector.

Usage: python benchmarks/long_run_models.py [STEPS]. The default, 5 * 10^8 steps of each source,
takes about three minutes in all. The exit status is 1 if any bit differs.
"""

import copy
import resource
import sys
import time
from unittest import mock

import numba
import numpy as np
from models import SOURCES, digits

import ebitstream as eb
from ebitstream.extraction.kernel import vector
from ebitstream.extraction.kernel.exact.fallback import Fallback
from ebitstream.extraction.kernel.walk import DOUBT, FRESH, step
from ebitstream.lattice import PASCAL, Node

CHUNK = 1 << 23  # Steps, at most.
WIDTHS = (256, 512)


@numba.njit
def route(samples, read, shape, context, held):
    """Each step as twice its walk plus its bit, or as -1 for a restart. Symbols are 2^digits."""
    digits, order, channels, block = shape
    contexts, steps, count = 1 << digits * order, np.empty(len(samples) * (digits + 1), np.int64), 0
    for sample in samples:
        channel, symbol = read % channels, np.int64(sample)
        if read % block == 0:
            steps[count], held[:], count = -1, -1, count + 1
        if order:
            if read % block >= order * channels:
                held[channel * contexts + context[channel]] = symbol
            context[channel] = (context[channel] << digits | symbol) % contexts
            symbol = held[channel * contexts + context[channel]]
        for digit in range(digits if symbol >= 0 else 0):
            fork = channel * contexts + context[channel] << digits | (symbol >> digit | 1) << digit
            steps[count], count = 2 * fork + (symbol >> digit & 1), count + 1
        read += 1
    return steps[:count]


@numba.njit
def walk(table, fresh, steps, position, bits, end):
    while position < len(steps):
        if steps[position] < 0:
            table[:] = fresh
        else:
            count, output = step(table[steps[position] >> 1], steps[position] & 1, False)
            if count == DOUBT:
                break
            for place in range(count):
                bits[end + place] = output >> place & 1
            end += count
        position += 1
    return position, end


class Simple:
    def __init__(self, model):
        order, channels = model.get("order", 0), model.get("channels", 1)
        trees = channels << digits(model) * order
        self.shape = digits(model), order, channels, channels * model.get("restart", 2**51)
        self.context, self.held = np.zeros(channels, np.int64), np.zeros(trees, np.int64)
        self.fresh = np.full(trees << digits(model), FRESH)
        self.table, self.read, self.fallback = self.fresh.copy(), 0, Fallback(PASCAL)

    def feed(self, samples):
        steps = route(samples, self.read, self.shape, self.context, self.held)
        self.read += len(samples)
        bits, position, end = np.empty(2 * len(steps) + 10**6, np.uint8), 0, 0
        while True:
            position, end = walk(self.table, self.fresh, steps, position, bits, end)
            if position == len(steps):
                return bits[:end]
            index, bit = divmod(steps[position], 2)
            node = Node(*self.table[index].item()[:3])
            (output,), node, x = self.fallback.settle(node, [int(bit)])
            for place in range(output.bit_length() - 1):
                bits[end], end = output >> place & 1, end + 1
            self.table[index], position = (*node, x, 2, 0, 0), position + 1


def compare(model, draw, steps):
    """Whether the bits agree, and the CPU time of a step in each half of the stream."""
    rng, stream, simple = np.random.default_rng(0), eb.Extractor(**model), Simple(model)
    same, seconds, taken = True, np.zeros(2), np.zeros(2)
    for width in WIDTHS:  # Loads the compiled code.
        with mock.patch.object(vector, "register_bits", return_value=width):
            eb.extract(draw(CHUNK // digits(model), rng), **model)
    while (half := int(2 * taken.sum() // steps)) < 2:
        size = int(rng.integers(CHUNK) if rng.integers(2) else 2 ** rng.uniform(0, 16))
        samples = draw(size // digits(model) + 1, rng)
        with mock.patch.object(vector, "register_bits", return_value=int(rng.choice(WIDTHS))):
            stream = copy.copy(stream)  # It takes that width, and passes through its saved form.
        stream._engine.threads = int(rng.integers(1, 4))
        start = time.process_time()
        bits = stream.feed(samples)
        seconds[half] += time.process_time() - start
        taken[half] += len(samples) * digits(model)
        same &= np.array_equal(bits, simple.feed(samples))
    return same, seconds / taken * 1e9


def main(steps):
    print(
        "| Source | ns of CPU a step, first half | Second half | Simple steps |\n|---|--:|--:|---|"
    )
    status = 0
    for name, (model, draw) in SOURCES.items():
        same, (early, late) = compare(model, draw, steps)
        status |= not same
        print(
            f"| {name} | {early:.1f} | {late:.1f} | {'same' if same else 'DIFFERENT'} |", flush=True
        )
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return status


if __name__ == "__main__":
    sys.exit(main(int(float(sys.argv[1])) if sys.argv[1:] else 5 * 10**8))
