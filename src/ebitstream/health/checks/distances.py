"""Finding the distance at which content may repeat. This is judgement, and never evidence.

Two searches nominate distances. ``likeness`` then tells a repeat from stickiness, hum and unequal
channels, which make distant samples alike too, but which other models cure.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.health.history import History, Words
from ebitstream.health.statistics.evidence import Floats, best_stretch
from ebitstream.health.statistics.spectra import (
    LONGEST_PERIOD,
    circular_products,
    is_hum,
    power,
    transform,
)
from ebitstream.support.compiled import (
    byteswap,
    compiled,
    inlined,
    leading_zeros,
)

Lead = tuple[int, int]  # A distance, and a place in the older copy.

# In half-words. The sparser a source, the longer a key must be to be rare.
_KEY_LENGTHS = (1, 2, 4, 16, 64, 256)
_BAND = 256  # Neighbouring distances, or frequencies, that give the level of chance to 6%.
_NEAR = 128  # Stickiness and short frames can explain a likeness up to this distance.
# At up to each distance, a repeat has at most this share of the differences at other distances.
_LOOSENESS = ((_NEAR, 0.0), (1024, 0.25), (LONGEST_PERIOD, 0.6), (math.inf, 0.9))
_NUMBER_BITS = 24  # The low bits of an anchor's key hold its number: there are at most 2^18.
_RUN = 4  # Cells that are read or skipped together, so that a cache line serves several.
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing.


def by_anchors(history: History, most: int, shortest: int, one_in: int) -> tuple[list[Lead], int]:
    """Short stretches that occur twice. They show brief repeats, if those are nearly exact.

    Hashes ``one_in`` of at most ``most`` places. The keys lengthen from ``shortest`` half-words
    until chance matches are rare. Returns the leads, and that length.
    """
    words = history.words(history.start, history.end)
    leads: list[Lead] = []
    for length in _KEY_LENGTHS[_KEY_LENGTHS.index(shortest) :]:
        cell = max(-(-words.size // most), length)
        keys, places = (
            np.empty(words.size // cell, np.uint64),
            np.empty(words.size // cell, np.int64),
        )
        keys = keys[: find_anchors(words, history.width, cell, length, one_in, keys, places)]
        keys.sort()
        twins = np.flatnonzero((keys[1:] ^ keys[:-1]) < (1 << _NUMBER_BITS))
        older, newer = (
            places[keys[twins + step] & ((1 << _NUMBER_BITS) - 1)] // history.width
            for step in (0, 1)
        )
        for distance in _favourites(newer - older, history.end - history.start):
            starts = np.sort(older[newer - older == distance])
            leads.append((distance, history.start + int(starts[starts.size // 2])))
        if twins.size <= keys.size // 64:
            break
    return leads, length


def _favourites(gaps: NDArray[np.int64], longest: int) -> list[int]:
    """At most two gaps that occur more often than chance explains. Chance favours short ones."""
    distances, votes = np.unique(gaps, return_counts=True)
    sums = np.concatenate([[0], votes.cumsum()])
    nearby = sums[distances.searchsorted(distances + _BAND)]
    nearby -= sums[distances.searchsorted(distances - _BAND)] + votes
    chance = nearby / (2 * _BAND) + gaps.size / (longest + 1)
    surprise = votes * (np.log(votes / chance) - 1) + chance
    bar = np.log(longest + 1) - 2 * (gaps.size <= 2)
    return [int(distances[best]) for best in np.argsort(-surprise)[:2] if surprise[best] > bar]


def by_correlation(history: History, most: int, span: int) -> Iterator[Lead]:
    """The lag at which at most ``most`` sums of samples correlate. It shows long, loose repeats."""
    if history.width == 1:
        values, unit = np.bitwise_count(history.words(history.start, history.end)), 64
    else:
        values, unit = history.samples(history.start, history.end), 1
    size = max(-(-values.size // most), 1 if unit > 1 else 8)
    count, size = values.size // size, size * unit
    if count < 64:
        return
    sums = (
        values[: count * size // unit].reshape(count, -1).sum(axis=1, dtype=np.uint32).astype("f4")
    )
    sums -= sums.mean()
    # Drift and stickiness would swamp a repeat, so flatten the spectrum.
    length = 1 << (3 * count // 2).bit_length()
    bands = power(transform(sums, length))[:-1].reshape(-1, min(_BAND, length // 16))
    covariance = np.fft.irfft((bands / (bands.mean(axis=1, keepdims=True) + 1e-9)).ravel(), length)
    lags = covariance[2 : min(count, length // 2 + count // 4)]
    scores = (lags[:-1] + lags[1:]) * 0.6  # A distance between two lags is split over them.
    np.maximum(scores, lags[:-1], out=scores)
    lag = int(scores.argmax())
    if scores[lag] ** 2 < (2 * np.log(count) + 8) * np.mean(lags[: count // 4] ** 2):
        return
    lag += 2 + int(lags[lag + 1] > lags[lag])
    for shift in {lag, length - lag}:  # The circle folds long lags onto short ones.
        if shift < count:
            products = sums[:-shift] * sums[shift:]
            _, low, high = best_stretch(products - products.mean() / 2)
            gains = products[low:high]
            if gains.sum() < 4 * np.sqrt(gains @ gains):  # A few rare events fell together.
                continue
            yield from _refined(
                history, shift * size, size, history.start + (low + high) // 2 * size, span
            )


def _refined(history: History, distance: int, slack: int, place: int, span: int) -> Iterator[Lead]:
    """The best distance within ``slack`` of that one."""
    start = max(place - span // 2, history.start)
    end = min(start + span, history.end - distance - slack)
    if end - start > 1:
        older = history.samples(start, end)
        newer = history.samples(start + distance - slack, end + distance + slack)
        yield distance - slack + int(_overlaps(older, newer)[: 2 * slack].argmax()), place


def _overlaps(older: Samples, newer: Samples) -> Floats:
    """How well the changes in ``older`` match those in ``newer`` from its sample 0, 1, ..."""
    length = 1 << (newer.size - 1).bit_length()
    first, second = (transform(np.diff(x.astype(np.float32)), length) for x in (older, newer))
    return np.fft.irfft(first.conj() * second, length)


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
        scattered = ((run ^ (run >> u(29))) * _MIXER) >> u(32)
        if (scattered * u(one_in)) >> u(32):
            continue
        best = ~u(0)
        following = byteswap(words[start])
        for i in range(cell):
            word, following = following, byteswap(words[u(start + i + 1)])
            if width > 1:
                for shift in range(0, 64, width):
                    best = min(best, _rank(word, following, u(shift), u(i)))
            else:  # An edge, then four places with none. Edges are two wide, so 0101... has none.
                edges = word ^ ((word << u(2)) | (following >> u(62)))
                near = edges | (edges << u(1))
                crowded = (near | (near << u(2))) << u(1)
                first = leading_zeros(edges & ~crowded & ~u(15))
                best = min(best, _rank(word, following, first & u(63), u(i)) | -(first >> u(6)))
        if best != ~u(0):
            place = u(64 * start) + (best & u((1 << _NUMBER_BITS) - 1))
            key = u(0)
            for i in range((length + 1) // 2):
                at = (place >> u(6)) + u(i)
                text = _joined(byteswap(words[at]), byteswap(words[at + u(1)]), place & u(63))
                key = (key ^ (key >> u(29)) ^ (text >> u(32 * (length == 1)))) * _MIXER
            keys[count] = ((key >> u(_NUMBER_BITS)) << u(_NUMBER_BITS)) | u(count)
            places[count] = place
            count += 1
    return count


@inlined
def _joined(word: np.uint64, following: np.uint64, shift: np.uint64) -> np.uint64:
    """The 64 bits from that many into ``word``."""
    return (word << shift) | ((following >> np.uint64(1)) >> (np.uint64(63) - shift))


@inlined
def _rank(word: np.uint64, following: np.uint64, shift: np.uint64, number: np.uint64) -> np.uint64:
    """A hash of the 32 bits from there, above their place in the cell."""
    mixed = ((_joined(word, following, shift) >> np.uint64(32)) + np.uint64(1)) * _MIXER
    hashed = (mixed >> np.uint64(_NUMBER_BITS)) << np.uint64(_NUMBER_BITS)
    return hashed | (number << np.uint64(6)) | shift


class Likeness(NamedTuple):
    """Samples ``start`` to ``end`` come again ``distance`` later, but for a ``differing`` share."""

    distance: int
    start: int
    end: int
    differing: float


def likeness(
    history: History, channels: int, distance: int, place: int, span: int
) -> Likeness | None:
    """The repeat within ``span`` samples around ``place``, at that distance or a part of it."""
    start = max(min(place - span // 2, history.end - distance - span), history.start)
    end = min(start + span, history.end - distance)
    if end - start < _NEAR:
        return None
    older = history.samples(start, end).astype(np.float32)
    newer = history.samples(start + distance, end + distance).astype(np.float32)
    own = np.abs(older - newer)
    steps = {lag for lag in (1, channels) if lag < own.size // 4}
    others = [
        np.roll(x, -lag) for x in (older, newer) for lag in steps if x is newer or lag % distance
    ]
    rival = min((np.abs(older - other) for other in others), key=np.mean)
    _, low, high = best_stretch(0.8 * rival - own)
    _, first, last = best_stretch(0.05 * rival - own)
    if last - first > 0.8 * (high - low):  # Do not blur the ends of an exact copy.
        low, high = first, last
    gains = (rival - own)[low:high]
    if gains.sum() <= 6.5 * math.sqrt(gains @ gains):
        return None
    differing = int(np.count_nonzero(own[low:high]))
    if (
        2 * gains.size < own.size
        and gains.size * (np.count_nonzero(own) - differing) < 40 * own.size
    ):
        return None  # They are much alike all over, and more so here by luck.

    stretch, apart = older[low:high][: 1 << 16], float(own[low:high].mean())
    if 4 * differing > gains.size and is_hum(stretch):
        return None
    padded = 2 << (stretch.size - 1).bit_length()
    products = circular_products(power(transform(stretch - stretch.mean(), padded)))
    lags = np.arange(1, min(LONGEST_PERIOD, stretch.size // 2) + 1)
    products = products[lags] / (stretch.size - lags)
    for period in (
        int((products >= 0.9 * products.max()).argmax()) + 1,
        int(products.argmax()) + 1,
    ):
        if period < distance and _apart(stretch, period) <= 1.15 * apart:
            return likeness(history, channels, period, place, span)
    usual, near = float(rival[low:high].mean()), int(products[:_NEAR].argmax()) + 1
    if near % distance:
        usual = min(usual, _apart(stretch, near))
    if apart > usual * next(share for longest, share in _LOOSENESS if distance <= longest):
        return None
    return Likeness(distance, start + low, start + high, differing / gains.size)


def _apart(values: Floats, lag: int) -> float:
    return float(np.abs(values[lag:] - values[:-lag]).mean())
