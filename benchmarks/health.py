"""The health checks: how often they cry wolf, how faint a drift they catch, and what they cost.

Usage: python benchmarks/health.py [false_alarms] [drifts] [costs] [converters]. The default is all.
"""

import sys
import time

import numpy as np

import ebitstream as eb
from ebitstream.health import Monitor, SourceError

LOOSE = 0.5  # A bound that a simulation is long enough to see broken.
STREAMS = 30
CONVERTERS = 500
RESTARTS = (64, 1000, 4096)
BIASES = np.geomspace(1e-5, 0.5, 50)


def sticky(size, rng):
    """A chain of order 1 that changes once in 200 samples."""
    return np.cumsum(rng.random(size) < 0.005) % 2


def eighth_order(size, rng):
    """Each bit is the sum of those 1, 7 and 8 before it, but for one time in ten."""
    flips = rng.random((size // 7 + 1, 7)) < 0.1
    return np.cumsum(np.cumsum(flips, axis=0).ravel()[:size]) % 2


# Each is a name, the model that it fits, and a function of a size and a random generator.
GOOD_SOURCES = [
    ("bits, p = 0.5", {}, lambda n, rng: rng.random(n) < 0.5),
    ("bits, p = 0.02", {}, lambda n, rng: rng.random(n) < 0.02),
    ("bits, p = 1e-4", {}, lambda n, rng: rng.random(n) < 1e-4),
    ("bits, p = 1e-6", {}, lambda n, rng: rng.random(n) < 1e-6),
    ("order 1, long runs", {"order": 1}, sticky),
    ("order 8", {"order": 8}, eighth_order),
    ("50 channels", {"channels": 50}, lambda n, rng: rng.random(n) < np.resize(BIASES, n)),
    ("a loaded die", {"symbols": 6}, lambda n, rng: rng.binomial(5, 0.2, n)),
    ("a 12-bit converter", {"symbols": 4096}, lambda n, rng: rng.normal(2000, 9, n).astype(int)),
]


def stopped(stream, false_alarm=1e-6, readings=None, **model):
    """Whether the checks on the input or on the output raise an alarm."""
    monitor = Monitor(**model, false_alarm=false_alarm)
    try:
        if readings is not None:
            monitor.update_readings(readings)
        monitor.update(stream)
        monitor.update_output(eb.extract(stream, **model))
        monitor.finish()
    except SourceError:
        return True
    return False


def false_alarms(rng):
    print(f"Alarms at false_alarm={LOOSE}, in {STREAMS} streams of 2^10 to 2^22 samples:\n")
    print("| Source that fits | Without restarts | With restarts |\n|---|---|---|")
    for name, model, draw in GOOD_SOURCES:
        streams = plain = restarted = 0
        while streams < STREAMS:
            stream = draw(int(2 ** rng.uniform(10, 22)), rng)
            if stream.min() < stream.max():  # A constant stream is the stated exception.
                streams += 1
                plain += stopped(stream, LOOSE, **model)
                restarted += stopped(stream, LOOSE, **model, restart=RESTARTS[streams % 3])
        print(f"| {name} | {plain} | {restarted} |", flush=True)


def converters(rng):
    """Low bits that fit their model, of readings that are as predictable as they can be."""
    alarms = 0
    for _ in range(CONVERTERS):
        size, bits = int(2 ** rng.uniform(10, 17)), int(rng.integers(1, 9))
        channels = int(rng.choice([1, 1, 2, 3]))
        slow = np.cumsum(np.cumsum(rng.normal(0, rng.choice([0, 0.01, 1]), size))).astype(int)
        # Uniform noise over exactly that many bits makes them fair, whatever it is added to.
        readings = slow + rng.integers(0, 1 << bits, size)
        restart = rng.choice([None, *RESTARTS])
        model = {"symbols": 1 << bits, "channels": channels, "restart": restart}
        alarms += stopped(readings % (1 << bits), LOOSE, readings, **model)
    print(f"\nAlarms in the low bits of {CONVERTERS} noisy signals, with the readings: {alarms}")


def faintest(shape, model, rng):
    """The least swing, on a grid of ratio 1.19, that is caught in most of three streams."""
    low, high = 0, 32
    while high - low > 1:
        middle = (low + high) // 2
        biases = 0.5 + 0.001 * 2 ** (middle / 4) * shape
        caught = sum(stopped(rng.random(shape.size) < biases, **model) for _ in range(3))
        low, high = (low, middle) if caught > 1 else (middle, high)
    return f"{0.001 * 2 ** (high / 4):.2g}" if high < 32 else "over 0.2"


def drifts(rng, size=10**6):
    models = [{}, {"order": 8}, {"channels": 50}, {"restart": 4096}]
    times = np.arange(size)
    shapes = {
        "sine, period 100": np.sin(times * 2 * np.pi / 100.3),
        "sine, period 20,000": np.sin(times / 3183),
        "two states, for 1,000 each": 2 * (np.cumsum(rng.random(size) < 1e-3) % 2) - 1,
        "one slope": np.linspace(-1, 1, size),
    }
    print(f"\nThe faintest swing of the bias about 0.5 that is caught in {size:,} bits:\n")
    print("| Drift | Plain | Order 8 | 50 channels | Restart 4,096 |\n|---|---|---|---|---|")
    for name, shape in shapes.items():
        print(f"| {name} | {' | '.join(faintest(shape, m, rng) for m in models)} |", flush=True)


def costs(rng):
    def noise(size):
        return np.frombuffer(rng.bytes(size), np.uint8)

    print("\nProcessor time, in the first and the second half of a stream:\n")
    print("| Checked | Stream | First half | Second half |\n|---|---|---|---|")
    for name, model, method, chunks, each, draw in [
        ("packed bits", {}, "update_packed", 256, 8, lambda n: noise(n) & noise(n)),
        ("extracted bits", {}, "update_output_packed", 256, 8, noise),
        ("bits, restart 256", {"restart": 256}, "update_packed", 64, 8, noise),
        ("bits, order 3", {"order": 3}, "update_packed", 16, 8, noise),
        ("bytes", {"symbols": 256}, "update", 64, 1, lambda n: noise(n) // 4 + noise(n) // 4),
    ]:
        check, spent = getattr(Monitor(**model), method), [0.0, 0.0]
        for number in range(chunks):
            chunk = draw(1 << 22)
            began = time.process_time()
            check(chunk)
            spent[2 * number // chunks] += time.process_time() - began
        samples = chunks * each << 22
        halves = " | ".join(f"{2e9 * seconds / samples:.2g} ns a sample" for seconds in spent)
        print(f"| {name} | 2^{samples.bit_length() - 1} | {halves} |", flush=True)


if __name__ == "__main__":
    for seed, table in enumerate([false_alarms, drifts, costs, converters]):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table(np.random.default_rng(seed))
