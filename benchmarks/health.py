"""The health checks: how often they cry wolf. command.py measures what they cost."""

import numpy as np

from ebitstream.health import Monitor, SourceError

LOOSE = 0.5  # A bound that a simulation is long enough to see broken.
STREAMS = 100


def sticky(size, rng):
    """A chain of order 1 that changes once in 200 samples."""
    return np.cumsum(rng.random(size) < 0.005) % 2


def false_alarms(rng):
    print(f"| Source that fits | Streams | Samples | Alarms at `false_alarm={LOOSE}` | Target |")
    print("|---|---|---|---|---|")
    biases = np.geomspace(1e-5, 0.5, 50)
    for name, model, draw in [
        ("bits, p = 0.5", {}, lambda n: rng.random(n) < 0.5),
        ("bits, p = 0.02", {}, lambda n: rng.random(n) < 0.02),
        ("bits, p = 1e-4", {}, lambda n: rng.random(n) < 1e-4),
        ("bits, p = 1e-6", {}, lambda n: rng.random(n) < 1e-6),
        ("order 1, long runs", {"order": 1}, lambda n: sticky(n, rng)),
        ("order 8", {"order": 8}, lambda n: sticky(n, rng) ^ (np.arange(n) % 2)),
        ("50 channels", {"channels": 50}, lambda n: rng.random(n) < np.resize(biases, n)),
        ("a loaded die", {"symbols": 6}, lambda n: rng.binomial(5, 0.2, n)),
        ("a 12-bit converter", {"symbols": 4096}, lambda n: rng.normal(2000, 9, n).astype(int)),
    ]:
        streams = samples = alarms = 0
        while streams < STREAMS:
            stream = draw(int(2 ** rng.uniform(10, 22)))
            if stream.min() == stream.max():  # The stated exception.
                continue
            streams, samples = streams + 1, samples + stream.size
            monitor = Monitor(**model, false_alarm=LOOSE)
            try:
                monitor.update(stream)
                monitor.finish()
            except SourceError:
                alarms += 1
        target = f"under {LOOSE:.0%}"
        print(f"| {name} | {streams} | {samples:.1e} | {alarms} | {target} |", flush=True)


if __name__ == "__main__":
    false_alarms(np.random.default_rng(2))
