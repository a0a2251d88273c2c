"""Seeded noise sources, sound and faulty, for the health checks."""

import numpy as np
from scipy import signal


def coin(p, size, seed=0):
    """Independent bits. A list of biases is repeated, as by interleaved channels."""
    return (np.random.default_rng(seed).random(size) < np.resize(p, size)).astype(np.uint8)


def echo(samples, lag, rate, seed=1):
    """A chain in which each sample repeats the one ``lag`` before it with probability ``rate``."""
    rows = samples[: len(samples) // lag * lag].reshape(-1, lag)
    fresh = np.random.default_rng(seed).random(rows.shape) >= rate
    source = np.maximum.accumulate(np.arange(len(rows))[:, None] * fresh, axis=0)
    return np.take_along_axis(rows, source, axis=0).ravel()


def converter(size, mean=512, seed=0):
    """Readings of a 10-bit converter with Gaussian noise."""
    return np.random.default_rng(seed).normal(mean, 20, size).astype(np.uint16)


def die(size, seed=0):
    return np.random.default_rng(seed).choice(6, size, p=[0.1, 0.1, 0.15, 0.15, 0.2, 0.3])


def stuck(samples, start, length, value=1, step=1):
    samples = samples.copy()
    samples[start : start + length * step : step] = value
    return samples


def oversampled(size, seed=0):
    """Readings of noise behind a sharp low-pass filter. Each holds about 1.8 bits."""
    noise = np.random.default_rng(seed).normal(0, 9000, size)
    return np.rint(signal.sosfilt(signal.butter(8, 0.05, output="sos"), noise)).astype(np.int64)
