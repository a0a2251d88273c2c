"""The compiled loops that read text. Every line ends in LF, which stops each inner loop.

They call nothing and allocate nothing, and join conditions with ``&`` and ``|`` rather than with
branches, which keeps them quick to compile.
"""

import numpy as np
from numpy.typing import NDArray

from ebitstream.support.compiled import compiled

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

# What a byte is. Values below 16 are digits.
OTHER, SEPARATOR, END = 16, 17, 18
# What is wrong with a line.
MALFORMED, OUT_OF_RANGE, WRONG_COUNT, RAGGED, OFF_STEP, JOINED = range(1, 7)

_LF, _TAB, _SPACE, _QUOTE, _HASH, _PLUS, _MINUS, _POINT, _ZERO, _E, _X = b'\n\t "#+-.0ex'
_LOWER = 32  # The bit that makes an ASCII letter lower case.
_LARGEST = 2**63 - 1  # Of an int64.
_SAFE = 2**58  # Below this, a further digit in base 16 or less cannot overflow.


@compiled
def scan(
    text: Bytes,
    kinds: Bytes,
    base: int,
    prefixed: bool,
    padded: bool,
    step: float,
    tolerance: float,
    low: int,
    high: int,
    values: Integers,
    lines: Integers,
) -> None:
    """Read numbers in ``base``, or single digits if it is 0; in units of ``step`` unless that is 0.

    Each row of ``lines`` receives the number of values so far, that line's fault, and the fault's
    offset. A line is read only as far as its fault.
    """
    at = count = 0
    for line in range(len(lines)):
        fault = start = 0
        while not fault:
            start, byte = at, text[at]
            value = np.int64(kinds[byte])
            if value == END:
                break
            at += 1
            if value == SEPARATOR:
                continue
            if base:
                at -= (byte != _MINUS) & (byte != _PLUS)
                if text[at] == _ZERO:
                    after = text[at + 1]
                    if (base == 16) & ((after | _LOWER) == _X):
                        at += 2
                    elif prefixed | ((kinds[after] < base) & (not padded)):
                        fault = MALFORMED
                elif prefixed:
                    fault = MALFORMED
                # The digits, as ``value`` times 10 to the power of ``zeros - places``.
                value, first, point, zeros, dropped = np.int64(0), at, -1, 0, False
                while True:
                    digit = kinds[text[at]]
                    if digit >= base:
                        if (text[at] != _POINT) | (point >= 0) | (base != 10):
                            break
                        point = at
                    elif (point >= 0) & (digit == 0):
                        zeros += 1
                    else:
                        while (zeros > 0) & (value < _SAFE):
                            value, zeros = value * 10, zeros - 1
                        if zeros or (value >= _SAFE and value > (_LARGEST - digit) // base):
                            zeros, dropped = zeros + 1, True
                        else:
                            value = value * base + digit
                    at += 1
                places = at - point - 1 if point >= 0 else 0
                bad = at - first == (point >= 0)
                exponent, power = 0, (text[at] | _LOWER) == _E
                if power:
                    sign = text[at + 1]
                    signed = (sign == _PLUS) | (sign == _MINUS)
                    at += 1 + signed
                    bad |= (kinds[text[at]] > 9) | ((point < 0) & (not signed) & (step == 0))
                    while (kinds[text[at]] <= 9) & (exponent < 1000):
                        exponent, at = 10 * exponent + kinds[text[at]], at + 1
                    exponent = -exponent if sign == _MINUS else exponent
                shift = zeros - places + exponent
                if step:
                    steps = value * 10.0 ** float(shift) / step
                    value, dropped = np.int64(steps + 0.5), not steps < 2.0**48
                    fault = OFF_STEP if abs(steps - value) > tolerance else 0
                elif power | (point >= 0):
                    # Low digits may have been rounded away, and 1.000 may be a thousand.
                    bad |= (exponent < 0) | (exponent > places) | (shift < 0) | (point == first)
                    bad |= dropped | ((places == 3) & (value > 0) & (not power))
                    while (shift > 0) & (value <= 2**53):
                        value, shift = value * 10, shift - 1
                    bad |= value > 2**53
                if bad | (kinds[text[at]] < SEPARATOR):
                    fault = MALFORMED
                elif dropped:
                    fault = OUT_OF_RANGE
                value = -value if byte == _MINUS else value
            elif value == OTHER:
                fault = MALFORMED
            if (fault == 0) & ((value < low) | (value > high)):
                fault = OUT_OF_RANGE
            values[count] = value
            count += 1
        while text[at] != _LF:
            at += 1
        at += 1
        lines[line, 0], lines[line, 1], lines[line, 2] = count, fault, start


@compiled
def cut(
    text: Bytes,
    kinds: Bytes,
    delimiter: int,
    columns: Integers,
    bounds: Integers,
    kept: Bytes,
    ragged: NDArray[np.bool_],
) -> int:
    """Copy the chosen fields of each line to ``kept``, line for line, and return their length.

    ``bounds`` is room for the start and the end of each field of a row. A row with another number
    of fields, or with a chosen one empty, is marked in ``ragged``.
    """
    at = size = 0
    blanks = delimiter == _SPACE
    for line in range(len(ragged)):
        stop = at
        while kinds[text[stop]] == SEPARATOR:
            stop += 1
        row = kinds[text[stop]] != END
        while text[stop] != _LF:
            stop += 1
        fields = 0
        while row & (at <= stop):
            while (text[at] == _SPACE) | (blanks & (text[at] == _TAB)):
                at += 1
            if blanks & (at == stop):
                break
            start = close = at
            while (text[close] == _QUOTE) & (close == at):
                close += 1
                while (close < stop) & (text[close] != _QUOTE):
                    close += 1
                if close < stop:
                    at = close = close + 1
            while (at < stop) & (text[at] != delimiter) & (not (blanks & (text[at] == _TAB))):
                at += 1
            if fields < len(bounds):
                bounds[fields, 0], bounds[fields, 1] = start, at
            fields, at = fields + 1, at + 1
        bad = row & (fields != len(bounds))
        for chosen in range(len(columns) * (fields == len(bounds))):
            start, end = bounds[columns[chosen], 0], bounds[columns[chosen], 1]
            while (start < end) & (kinds[text[start]] == SEPARATOR):
                start += 1
            bad |= (start == end) | (text[start] == _HASH)
            while start < end:
                kept[size] = text[start]
                size, start = size + 1, start + 1
            kept[size] = _SPACE
            size += 1
        ragged[line], kept[size] = bad, _LF
        size, at = size + 1, stop + 1
    return size
