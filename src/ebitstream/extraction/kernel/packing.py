"""Between the callers' bits and the kernel's, which are packed with the first bit lowest."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ebitstream._support.compiled import compiled, frozen, reverse_bits
from ebitstream.extraction.chunks import Bits

_BLOCK = 1 << 18  # Packed bytes to a job.
_SHARED_FROM = 1 << 21


def packed(bits: Bits, threads: int) -> Bits:
    """Eight bits to a byte."""
    if len(bits) <= 8 * _BLOCK:
        return np.packbits(bits, bitorder="little")
    result = np.empty(-(-len(bits) // 8), np.uint8)

    def job(start: int) -> None:
        result[start:][:_BLOCK] = packed(bits[8 * start :][: 8 * _BLOCK], 1)

    _share(job, len(result), threads)
    return result


def unpacked(data: Bits, count: int, threads: int) -> Bits:
    """The first ``count`` bits, one to a byte."""
    if count <= 8 * _BLOCK:
        return np.unpackbits(data, count=count, bitorder="little")
    result = np.empty(count, np.uint8)

    def job(start: int) -> None:
        part = result[8 * start :][: 8 * _BLOCK]
        part[:] = unpacked(data[start:], len(part), 1)

    _share(job, -(-count // 8), threads)
    return result


def mirrored(data: Bits) -> Bits:
    """A copy with the bits of each byte in the opposite order."""
    result = np.empty(len(data), np.uint8)
    _mirror(frozen(data), result)
    return result


def mirror(data: Bits) -> None:
    """Put the bits of each byte in the opposite order."""
    _share(lambda start: _mirror_in_place(data[start:][:_BLOCK]), len(data), 1)


@compiled
def _mirror_in_place(data: Bits) -> None:
    for index in range(len(data)):
        data[index] = reverse_bits(data[index])


@compiled
def _mirror(data: Bits, result: Bits) -> None:
    for index in range(len(data)):
        result[index] = reverse_bits(data[index])


def _share(job: Callable[[int], None], size: int, threads: int) -> None:
    """Run ``job`` on each block. None takes long, so Ctrl-C is heard."""
    starts = range(0, size, _BLOCK)
    if threads == 1 or size < _SHARED_FROM:
        for start in starts:
            job(start)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(job, starts))
