"""The sources on which the models are timed and checked: each a model, and a way to draw it."""

import numpy as np
from native_peres import biased_bytes


def biased(p, count, rng):
    return np.unpackbits(biased_bytes(p, count + 63, rng.integers(2**32)))[:count]


def sticky(count, rng):
    """Bits that stay as they are nine times in ten."""
    return np.bitwise_xor.accumulate(biased(0.1, count, rng))


def bell(bits, deviation):
    def draw(count, rng):
        readings = rng.normal(2 ** (bits - 1), deviation, count).clip(0, 2**bits - 1)
        return readings.astype(np.uint8 if bits <= 8 else np.uint16)

    return draw


def unequal(count, rng):
    """100 channels, with p from 0.1 to 0.9."""
    shots = rng.random((count // 100, 100), np.float32) < np.linspace(0.1, 0.9, 100)
    return shots.ravel().view(np.uint8)


def loaded(count, rng):
    return rng.choice(6, count, p=[0.3, 0.25, 0.2, 0.1, 0.1, 0.05]).astype(np.uint8)


def plain(count, rng):
    return biased(0.3, count, rng)


SOURCES = {
    "Order 4, a sticky source": ({"order": 4}, sticky),
    "Gaussian bytes": ({"symbols": 256}, bell(8, 20)),
    "A 12-bit converter": ({"symbols": 4096}, bell(12, 200)),
    "100 unequal channels": ({"channels": 100}, unequal),
    "Restart every 4,096": ({"restart": 4096}, plain),
    "Restart every 256": ({"restart": 256}, plain),
}
OTHERS = {
    "A loaded die": ({"symbols": 6}, loaded),
    "Dice, order 2, 8 channels": ({"symbols": 6, "order": 2, "channels": 8}, loaded),
    "A 16-bit converter": ({"symbols": 65536}, bell(16, 3000)),
    "Order 16": ({"order": 16}, plain),
    "Gaussian bytes, restart every 4,096": ({"symbols": 256, "restart": 4096}, bell(8, 20)),
    "Restart every 16": ({"restart": 16}, plain),
    "Restart every 2^20": ({"restart": 1 << 20}, plain),
}


def digits(model):
    return (model.get("symbols", 2) - 1).bit_length()
