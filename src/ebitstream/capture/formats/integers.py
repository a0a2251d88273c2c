"""The formats of binary integers, and which of them a run of bytes resembles."""

import re
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.options import Format

INTEGERS: dict[Format, np.dtype[Any]] = {
    name: np.dtype(match[1]).newbyteorder(">" if match[2] == "be" else "<")
    for name in get_args(Format)
    if (match := re.fullmatch("(u?int[0-9]+)(le|be|)", name.replace("samples", "uint8")))
}
BY_CHANCE = 1e-6
"""A pattern that noise shows less often than this is believed: one wrong guess in a million."""


def described(format: Format) -> str:
    """An integer format in words."""
    dtype = INTEGERS[format]
    sign = "signed " if dtype.kind == "i" else ""
    if dtype.itemsize == 1:
        return f"one {sign}sample per byte"
    return (
        f"{sign}{8 * dtype.itemsize}-bit samples, {'high' if 'be' in format else 'low'} byte first"
    )


def words(head: bytes, dtype: Any) -> NDArray[Any]:
    """The whole words in ``head``."""
    return np.frombuffer(head, dtype, len(head) // np.dtype(dtype).itemsize)


def word_size(data: NDArray[np.uint8]) -> int:
    """The width of samples that leave one of their bytes blank, or 1 if none shows."""
    busy = np.flatnonzero((data != 0) & (data != 255))
    for size in (8, 4, 2):
        halves = np.bincount(busy % size, minlength=size).reshape(2, -1)
        if np.any((halves.min(axis=0) == 0) & (0.5 ** halves.max(axis=0) < BY_CHANCE)):
            return size
    return 1


def wide_format(head: bytes) -> Format | None:
    """The format of samples wider than a byte, which show by places that hardly vary."""
    size = word_size(np.frombuffer(head, np.uint8))
    even, odd = (len(set(head[start::2])) for start in (0, 1))
    # A word's high byte takes far fewer values than its low byte.
    if size == 1 and max(even, odd) < max(32, 3 * min(even, odd)):
        return None
    return None if _are_runs_of_bits(head) else _likeliest(head, (2, 4, 8))


def _likeliest(head: bytes, sizes: tuple[int, ...]) -> Format:
    """The format, of one of these widths, in which the readings take the smallest steps."""
    fitting = [name for name, dtype in INTEGERS.items() if dtype.itemsize in sizes]
    return min(fitting, key=lambda name: _cost(words(head, INTEGERS[name])))


def least_cost(head: bytes, format: Format | None) -> float:
    """The bits a byte that the readings' steps take, in that format or else in the best."""
    dtypes = [INTEGERS[format]] if format in INTEGERS else INTEGERS.values()
    return min(_cost(words(head, dtype))[0] for dtype in dtypes)


def suggested(head: bytes) -> Format | None:
    """A format wider than a byte, if bytes differ by their place in a word, or words step less."""
    rows = words(head, "V16").view(np.uint8).reshape(-1, 16)
    if len(rows) < 64 or np.count_nonzero(rows > 31) < 64:  # Not bits, dice or a sparse stream.
        return None
    counts = np.array([np.bincount(place, minlength=256) for place in rows.T])
    even, odd = counts[:, counts.any(axis=0)].reshape(2, 8, -1)
    mean = (even + odd).mean(axis=0)
    # Even and odd words show how much counts differ by chance, even if the content repeats.
    between, within = (np.sum(gap**2 / mean) for gap in (even + odd - mean, even - odd))
    uneven = between > within * (1 + 8 / np.sqrt(len(mean)))
    format = _likeliest(head, (2, 4, 8) if uneven and len(mean) > 2 else (1, 2, 4, 8))
    return format if INTEGERS[format].itemsize > 1 and not _are_runs_of_bits(head) else None


def _are_runs_of_bits(head: bytes) -> bool:
    """Whether the bytes are an oscillator's packed bits, whose period can look like a word's.

    Its edges are few, and fall anywhere. A reading's low bits differ half the time, and its high
    ones hardly ever.
    """
    bits = np.unpackbits(words(head, "V8").view(np.uint8)).reshape(-1, 8, 8)
    edges = np.count_nonzero(np.diff(bits), axis=0)
    return bool(edges.max() / 20 < edges.min() and edges.max() < 0.4 * len(bits))


def common_step(readings: NDArray[Any]) -> int:
    """The power of two that divides all of many readings: a converter may fill a word's top."""
    ones = int(np.bitwise_or.reduce(readings)) if len(np.unique(readings[:4096])) >= 16 else 1
    return ones & -ones


def are_floats(head: bytes) -> bool:
    """Whether the words are floating-point numbers of everyday size, and of several sizes."""
    for dtype in ("<f4", "<f8", ">f4", ">f8"):
        with np.errstate(invalid="ignore"):
            sizes = np.abs(words(head, dtype).astype(float))
        sizes = sizes[sizes != 0]
        narrow = words(head, dtype[0] + "u" + dtype[2])
        rising = np.mean(narrow[1:] > narrow[:-1]) > 0.9 if len(narrow) > 1 else False
        if len(sizes) >= 16 and np.all((sizes > 1e-12) & (sizes < 1e10)) and not rising:
            return True
    return False


def _cost(readings: NDArray[Any]) -> tuple[float, int]:
    """About the bits a byte that it takes to write each step down; and then the whole range.

    Low bits that never change count for little: a converter may fill a word from the top.
    """
    if len(readings) < 2:
        return np.inf, 0
    steps = np.diff(readings).view(f"i{readings.itemsize}").astype(np.int64)
    changing = int(np.bitwise_or.reduce(steps))
    idle = max(0, (changing & -changing).bit_length() - 1)
    bits = np.log2(1 + np.abs((steps >> idle).astype(float))).mean() + idle / 100
    return bits / readings.itemsize, int(readings.max()) - int(readings.min())
