"""The loops that read a stream 64 bits at a time. A word's first byte holds its first bits."""

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import (
    byteswap,
    compiled,
    inlined,
    int64,
    leading_zeros,
    popcount,
    reverse_bits,
)

Words = NDArray[np.uint64]

PLACE = 24  # The low bits of an anchor's key hold its number.
_RUN = 4  # Cells.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@compiled
def draw_groups(
    urn: NDArray[np.float64],
    words: Words,
    size: int,
    first: int,
    block: int,
    sums: NDArray[np.float32],
) -> tuple[float, float]:
    """As ``fill_urns`` for independent bits from number ``first``, ``size`` words at a time.

    Fills ``sums[residual | variance, group]``, and leaves out a group that crosses into another
    ``block``. Returns the excess of runs of ones within words over its mean, given each word's
    number of ones, and the variance of that. Runs are counted in the first quarter of a group.
    """
    runs = mean = variance = 0
    bits, used = 64 * size, first % block
    visits, marked = urn[0], urn[1]
    for group in range(sums.shape[1]):
        sums[0, group] = sums[1, group] = 0
        used += bits
        if used <= block:
            ones = 0
            own = words[group * size : (group + 1) * size]
            for i in range(size):
                ones += int64(popcount(own[i]))
            for i in range(max(size // 4, 1)):
                word = byteswap(own[i])
                k = int64(popcount(word))
                starts = int64(popcount(word & ~(word >> np.uint64(1))))
                runs += starts
                mean += k * (65 - k)
                variance += k * (65 - k) * (k * (65 - k) - 64)
            visits, marked = visits + bits, marked + ones
            share = marked / visits
            sums[0, group] = ones - bits * share
            sums[1, group] = bits * share * (1 - share) * (visits - bits) / (visits - 1)
        if used >= block:
            used, visits, marked = used % block, 0.0, 0.0
    urn[0], urn[1] = visits, marked
    return runs - mean / 64, variance / (64 * 64 * 63)


@compiled
def next_standstill(words: Words, lag: int, streak: int, record: int) -> tuple[int, int, int]:
    """Follow the ``streak`` of words that equal the one ``lag`` before, from ``words[lag]`` on.

    Stops after the word that ends a streak above ``record``, or takes one to twice that. Returns
    how many words were read, how many of them were changes, and the streak before any end.
    """
    changes = 0
    earlier, later = words[: words.size - lag], words[lag:]
    for start in range(0, later.size, 256):
        older, newer = earlier[start : start + 256], later[start : start + 256]
        same = streak
        for i in range(newer.size):  # This loop is vectorised, and most often all that is needed.
            same += older[i] == newer[i]
        if not same:
            changes += newer.size
            continue
        for i in range(newer.size):
            changed = older[i] != newer[i]
            changes += changed
            if streak > (record if changed else 2 * record):
                return start + i + 1, changes, streak + (not changed)
            streak = (streak + 1) * (not changed)
    return later.size, changes, streak


@compiled
def find_anchors(
    words: Words,
    width: int,
    cell: int,
    length: int,
    one_in: int,
    keys: Words,
    places: NDArray[np.int64],
) -> int:
    """Pick at most one bit position in each ``cell`` words by the content there, and hash it.

    Two copies of a stretch tend to get the same picks, however they are aligned. Samples of more
    than one bit are picked whole. A key hashes ``length`` half-words, and its low bits number its
    entry in ``places``. Only ``one_in`` of the cells are read, in runs that are scattered so that
    no distance is favoured. Returns the count.
    """
    count = 0
    u = np.uint64
    for start in range(0, words.size - cell - length // 2 - 1, cell):
        run = u(start // (_RUN * cell) + 1) * _MIXER
        if ((run ^ run >> u(29)) * _MIXER >> u(32)) * u(one_in) >> u(32):
            continue
        best = ~u(0)
        following = byteswap(words[start])
        for i in range(cell):
            word, following = following, byteswap(words[u(start + i + 1)])
            if width > 1:
                for shift in range(0, 64, width):
                    best = min(best, _rank(word, following, u(shift), u(i)))
            else:  # An edge, then four places with none. Edges are two wide, so 0101... has none.
                edges = word ^ (word << u(2) | following >> u(62))
                near = edges | edges << u(1)
                first = leading_zeros(edges & ~((near | near << u(2)) << u(1)) & ~u(15))
                best = min(best, _rank(word, following, first & u(63), u(i)) | -(first >> u(6)))
        if best != ~u(0):
            place = u(64 * start) + (best & u((1 << PLACE) - 1))
            key = u(0)
            for i in range((length + 1) // 2):
                at = (place >> u(6)) + u(i)
                text = _joined(byteswap(words[at]), byteswap(words[at + u(1)]), place & u(63))
                key = (key ^ key >> u(29) ^ text >> u(32 * (length == 1))) * _MIXER
            keys[count] = key >> u(PLACE) << u(PLACE) | u(count)
            places[count] = place
            count += 1
    return count


@inlined
def _joined(word: np.uint64, following: np.uint64, shift: np.uint64) -> np.uint64:
    """The 64 bits from that many into ``word``."""
    return word << shift | following >> np.uint64(1) >> (np.uint64(63) - shift)


@inlined
def _rank(word: np.uint64, following: np.uint64, shift: np.uint64, number: np.uint64) -> np.uint64:
    """A hash of the 32 bits from there, above their place in the cell."""
    mixed = ((_joined(word, following, shift) >> np.uint64(32)) + np.uint64(1)) * _MIXER
    return mixed >> np.uint64(PLACE) << np.uint64(PLACE) | number << np.uint64(6) | shift


@compiled
def mirror_bytes(words: Words) -> None:
    """Reverse the bits of each byte, in place."""
    for i in range(words.size):
        words[i] = byteswap(reverse_bits(words[i]))
