"""The rules behind simple generators: linear feedback shift registers, and congruences."""

import math

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Bits
from ebitstream.health.readings import Integers
from ebitstream.support.compiled import compiled, frozen, popcount

SPARE_BITS = 128  # Fair bits obey a register for this many more than define it at odds of 2^-128.
CONGRUENCE_BITS = 6 * 72  # A first and a least reading, a step, a factor, a term and a modulus.
_CONGRUENT = 32  # Readings. Their 29 determinants share a factor by chance at odds of 2^-29.


def shift_register(bits: Bits) -> Bits | None:
    """The taps of a register that makes these bits, if it is far shorter than chance allows.

    Each bit is then the parity of those that lie 1, 2, ... before it and have a tap.
    """
    changes = np.count_nonzero(bits[1:] != bits[:-1])
    if bits.size <= SPARE_BITS or not 0.2 < changes / bits.size < 0.8:
        return None  # A register's bits change half the time. Long runs have plainer causes.
    rows = np.zeros((4, bits.size // 64 + 2), np.uint64)
    length = _berlekamp_massey(frozen(bits), rows)
    if 2 * length + SPARE_BITS > bits.size:
        return None
    return np.unpackbits(rows[0].astype("<u8").view(np.uint8), bitorder="little")[1 : length + 1]


@compiled
def _berlekamp_massey(bits: Bits, rows: NDArray[np.uint64]) -> int:
    """The length of the shortest register, whose polynomial is left in the first of four rows.

    Each row is a long integer, lowest word first. The others are the polynomial from before the
    register last grew, and the bits so far, each shifted up once a step; and room for a copy.
    """
    present, earlier, latest, spare = rows[0], rows[1], rows[2], rows[3]
    one, top = np.uint64(1), np.uint64(63)
    present[0] = earlier[0] = one
    length = 0
    for n in range(bits.size):
        words = (n + 1) // 64 + 1
        carried, entering, terms = np.uint64(0), np.uint64(bits[n]), np.uint64(0)
        for i in range(words):
            earlier[i], carried = (earlier[i] << one) | carried, earlier[i] >> top
            latest[i], entering = (latest[i] << one) | entering, latest[i] >> top
            terms ^= present[i] & latest[i]
        if popcount(terms) & one:
            for i in range(words):
                spare[i] = present[i]
                present[i] ^= earlier[i]
            if 2 * length <= n:
                earlier, spare, length = spare, earlier, n + 1 - length
    return length


def feedback(bits: Bits, taps: Bits) -> Bits:
    """What a register with those taps makes of the bits before each of ``bits[taps.size :]``."""
    made = np.zeros(bits.size - taps.size, np.uint8)
    for lag in np.flatnonzero(taps) + 1:
        made ^= bits[taps.size - lag : bits.size - lag]
    return made


def congruence(values: Integers) -> int | None:
    """The modulus m, if each reading is ``a * x + c`` modulo m for the reading x before it."""
    if values.size < _CONGRUENT:
        return None
    steps = np.diff(values[:_CONGRUENT].astype(object))
    unit = math.gcd(*steps) or 1
    steps //= unit
    modulus = math.gcd(*(steps[2:] * steps[:-2] - steps[1:-1] ** 2))
    if not int(values.max()) - int(values.min()) < modulus * unit <= 1 << 64:
        return None
    known = next((i for i, step in enumerate(steps[:-1]) if math.gcd(step, modulus) == 1), None)
    if known is None:
        return None
    factor = steps[known + 1] * pow(steps[known], -1, modulus) % modulus
    steps = np.diff(values.astype(object))
    return None if ((steps[1:] - factor * steps[:-1]) % (modulus * unit)).any() else modulus * unit
