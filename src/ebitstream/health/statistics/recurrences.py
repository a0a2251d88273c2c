"""The rules behind simple generators: linear feedback shift registers, and congruences."""

import math

import numpy as np

from ebitstream._support.compiled import compiled, frozen
from ebitstream.extraction.chunks import Bits
from ebitstream.health.readings import Integers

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
    taps = np.zeros((3, bits.size + 1), np.uint8)
    length = _berlekamp_massey(frozen(bits[::-1]), taps)
    return taps[0, 1 : length + 1] if 2 * length + SPARE_BITS <= bits.size else None


@compiled
def _berlekamp_massey(backwards: Bits, polynomials: Bits) -> int:
    """The length of the shortest register, whose polynomial is left in the first of three rows."""
    present, earlier, spare = polynomials[0], polynomials[1], polynomials[2]
    present[0] = earlier[0] = 1
    length, earlier_length, shift = 0, 0, 1
    for n in range(backwards.size):
        latest = backwards[backwards.size - 1 - n :]
        wrong = np.uint8(0)
        for i in range(length + 1):
            wrong = np.uint8(wrong ^ (present[i] & latest[i]))
        if wrong:
            grows = 2 * length <= n
            for i in range(length + 1 if grows else 0):
                spare[i] = present[i]
            shifted = present[shift:]
            for i in range(earlier_length + 1):
                shifted[i] ^= earlier[i]
            if grows:
                earlier, spare = spare, earlier
                length, earlier_length, shift = n + 1 - length, length, 0
        shift += 1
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
