"""Quick looks at a capture that suggest what to try. None of them lets a plan pass."""

import numpy as np

from ebitstream.extraction.chunks import Samples

_LOOKED_AT = 1 << 20
_MOST_CHANNELS = 1024


def bit_order(opening: bytes) -> str | None:
    """The order in which bytes are a steady stream of bits; None if each byte is a unit.

    In such a stream, the eight bits from the middle of one byte on are distributed as a byte is.
    """
    data = np.frombuffer(opening[:_LOOKED_AT], np.uint8)
    first, second = data[:-1], data[1:]
    counts = np.bincount(first, minlength=256)
    misfits = {}
    for order, shifted in (("big", first << 3 | second >> 5), ("little", first >> 3 | second << 5)):
        other = np.bincount(shifted, minlength=256)
        misfits[order] = np.sum((counts - other) ** 2 / np.maximum(counts + other, 1))
    # Chance gives about 255, give or take 23.
    return next((order for order, misfit in misfits.items() if misfit < 400), None)


def unrelated_channels(samples: Samples, channels: int) -> list[int]:
    """Channels of which no two are correlated, taking those that vary most first."""
    count = min(samples.size, 8 * _LOOKED_AT) // channels
    if channels > _MOST_CHANNELS or not count:
        return []
    shots = samples[: count * channels].reshape(count, channels).astype(np.float32)
    shots -= shots.mean(axis=0, dtype=np.float64).astype(np.float32)
    products = shots.T @ shots
    spread = np.sqrt(products.diagonal())
    related = np.abs(products) * count**0.5 > 4 * np.outer(spread, spread)
    kept: list[int] = []
    for channel in np.argsort(-spread, kind="stable").tolist():
        if not related[channel, kept].any():
            kept.append(channel)
    return kept
