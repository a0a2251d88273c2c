"""One queue with its size in many words: for a packet in doubt, and for bins well below the top."""

import math

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from ebitstream.extraction.kernel.models.tile import (
    COUNT_BITS,
    PACKET_STEPS,
    WIDEST,
    Codes,
    Indices,
    Packets,
    Queues,
    Tile,
)
from ebitstream.extraction.kernel.tape import low_bits
from ebitstream.extraction.kernel.walk import INFINITE_DEPTH, halved
from ebitstream.lattice import PASCAL
from ebitstream.support.compiled import compiled, inlined, int64, popcount
from ebitstream.support.sizes import enclose

Limbs = NDArray[np.int64]
"""32 bits to a word, the lowest first."""

_SHALLOW = 2.0**16  # With x below this, the lanes are seldom in doubt.
_MAX_WIDTH = 8192  # Bits of the size, past which the remainder tree is quicker.
_SPARE = 512  # Bits of the size kept below the bin, so that it can sink for a while.
_EARLY = 512  # Steps, to which building a size is quicker than asking FLINT for it.
_MAX_N = 1 << 31  # A limb times a factor below this fits a signed word.
_NOISE = 96  # Low bits of a shortened size that truncation may spoil.
_LIMB = 2**32 - 1  # The bits of one limb.
_WINDOW = 2**62 - 1  # The bits of a window, which leave room to add its error.
_BIN = 2**33 - 1  # In a window, the bits up to L.
_ERROR = 4  # Units of a window, within which a decision is in doubt.
_X_ROUNDINGS = 3  # In an x summed from the top three limbs.


def run_limbs(tile: Tile, index: int) -> int:
    """Walk whole packets, until the queue is near the top or in doubt, and count their steps."""
    n, t, length, *_ = tile.queues[index].item()
    top = int((math.lgamma(n + 1) - math.lgamma(t + 1) - math.lgamma(n - t + 1)) / math.log(2))
    width = min(2 * (top - length) + _SPARE, _MAX_WIDTH)
    if top - length + _SPARE > _MAX_WIDTH or n + tile.steps >= _MAX_N:
        return 0
    shift = max(top - width, 0)
    size = int(enclose(PASCAL, n, t, shift)[0] if shift else fmpz.bin_uiui(n, t) << 32)
    used = -(-size.bit_length() // 32)
    limbs = used if shift else max(width // 32 + 1, used)
    own = np.frombuffer(size.to_bytes(4 * limbs + 16, "little"), "<u4").astype(np.int64)
    _run(tile.queues, index, tile.packets, tile.codes, own, own.copy(), used, shift or -32)
    return int(tile.queues["n"][index] - n)


def run_early(tile: Tile, doubts: Indices) -> Indices:
    """``run_limbs`` for many queues at once. Returns those for which it did nothing.

    It takes only those that have had few steps, and builds their sizes itself.
    """
    own, left = np.empty(2 * _EARLY // 32 + 4, np.int64), doubts.copy()
    return left[: _run_early(tile.queues, left, tile.packets, tile.codes, own, own.copy())]


@compiled
def _run_early(
    queues: Queues, doubts: Indices, packets: Packets, codes: Codes, own: Limbs, total: Limbs
) -> int:
    count = 0
    for index in doubts:
        n, rarer = queues[index].n, min(queues[index].t, queues[index].n - queues[index].t)
        if n <= _EARLY:
            for limb in range(len(own)):
                own[limb], total[limb] = limb == 1, 0
            used, shift = int64(2), int64(-32)
            for below in range(1, rarer + 1):
                _scale(own, used, n - rarer + below, below, own)
                used += own[used] != 0
            _run(queues, index, packets, codes, own, total, used, shift)
        doubts[count] = index
        count += queues[index].n == n
    return count


@inlined
def _scale(size: Limbs, used: int, above: int, below: int, result: Limbs) -> None:
    """size * above // below, in one limb more than ``used``."""
    product, left, down = 0, np.uint64(0), np.uint64(used + 1)
    for up in range(down):
        product = size[up] * above + (product >> 32)
        result[up] = product & _LIMB
    while down:
        down -= np.uint64(1)
        left = (left << np.uint64(32)) | np.uint64(result[down])
        result[down], left = left // np.uint64(below), left % np.uint64(below)


@inlined
def _window(size: Limbs, place: int) -> int:
    """62 bits, from ``place`` up."""
    limb, offset = np.uint64(place >> 5), place & 31
    low = (size[limb] >> offset) | (size[limb + np.uint64(1)] << (32 - offset))
    high = size[limb + np.uint64(2)] << 32 << (32 - offset)
    return int((low | high) & _WINDOW)


@compiled
def _run(
    queues: Queues,
    index: int,
    packets: Packets,
    codes: Codes,
    own: Limbs,
    total: Limbs,
    used: int,
    shift: int,
) -> None:
    """``own`` is the size / 2^shift, in ``used`` limbs. It is exact if the shift is negative."""
    queue = queues[index]
    n, t, length = queue.n, queue.t, queue.length
    while True:
        packet = packets[queue.packet]
        for step in range(packet.steps):
            bit = (int64(packet.bits) >> (63 - step)) & 1
            n, t = n + 1, t + bit
            _scale(own, used, n, t if bit else n - t, total)

            place = length - 32 - shift
            if shift >= 0 and place < _NOISE:
                return
            before, after = _window(own, place), _window(total, place)
            other = after - (before & _BIN)
            error = 0 if shift < 0 and length <= 32 else _ERROR  # The window may be exact.
            room = min((before + error) & _BIN, (after + error) & _BIN, (other + error) & _BIN)
            borrowed = (after ^ other) & _WINDOW  # As far as the new bin, if the path fuses.
            count = popcount(borrowed >> 33)
            if room < 2 * error or count > WIDEST:
                return
            emitting = ((before >> 32) & ~1) ^ -bit  # The input bit, and then the parent via 0.
            code = (low_bits(emitting, count) << COUNT_BITS) | count
            codes[np.uint64(queue.packet * PACKET_STEPS + step)] = code
            length += count

            used += total[np.uint64(used)] != 0
            drop = used > len(own) - 4
            used, shift = used - drop, shift + 32 * drop
            for limb in range(np.uint64(used)):
                own[limb] = total[limb + np.uint64(drop)]
        queue.n, queue.t, queue.length, queue.packet = n, t, length, packet.next
        x, scale = 0.0, 32 * used + shift - length
        for top in range(max(used - 3, 0), used):
            x = (x + own[top]) * 2.0**-32
        queue.x = halved(x, -scale) if scale < INFINITE_DEPTH else np.inf
        queue.roundings = _X_ROUNDINGS
        if not packet.next or queue.x < _SHALLOW:
            return
