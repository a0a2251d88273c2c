"""The leading bits of many neighbouring lattice sizes at once. Every bit is certain."""

import math
from collections.abc import Iterable
from itertools import chain
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.lattice import Lattice
from ebitstream.support.sizes import leading_bits

BLOCK = 4096
"""The most steps that a recurrence may take from one freshly computed value."""

# A recurrence rounds down by at most two units a step, and a size on Young's lattice can shrink
# by 2^21 along a row, so a block errs by under 2^35 units. That stays in the lowest five of the
# eight guard bytes, and can reach the bits above only if the other three are all ones.
_GUARD = 8
_WATCHED = 3  # The top guard bytes, which an error reaches only by a carry.


class Leading(NamedTuple):
    """The tops of several sizes, one to a row."""

    top: NDArray[np.int64]
    """The largest bin's L: the place of the size's highest 1."""
    bits: NDArray[np.uint8]
    """Column j is bit ``top - j`` of the size, and 0 below bit 0."""


def along_row(lattice: Lattice, n: int, types: range, depth: int) -> Leading:
    """At least ``depth`` leading bits of the sizes at (n, t), for up to ``BLOCK`` types."""
    t, stop = types.start, types.stop - 1
    up: Iterable[int] = range(n - t, n - stop, -1)
    down: Iterable[int] = range(t + 1, stop + 1)
    if lattice.young:
        up = map(mul, range(n - t + 1, n - stop + 1, -1), range(n - 2 * t - 1, 0, -2))
        down = map(mul, down, range(n - 2 * t + 1, 0, -2))
    return _walk(lattice, (n, t), (0, 1), zip(up, down, strict=True), depth)


def along_column(lattice: Lattice, inputs: range, t: int, depth: int) -> Leading:
    """At least ``depth`` leading bits of the sizes at (n, t), for up to ``BLOCK`` values of n."""
    n, stop = inputs.start + 1, inputs.stop
    up: Iterable[int] = range(n, stop)
    down: Iterable[int] = range(n - t, stop - t)
    if lattice.young:
        up = map(mul, up, range(n - 2 * t + 1, stop - 2 * t + 1))
        down = map(mul, range(n - t + 1, stop - t + 1), range(n - 2 * t, stop - 2 * t))
    return _walk(lattice, (n - 1, t), (1, 0), zip(up, down, strict=True), depth)


def longest_tape(lattice: Lattice, n: int) -> int:
    """The largest L that ``n`` inputs can reach."""
    # On Young's lattice the sizes rise with T for as long as (n - 2T)^2 >= n + 2.
    peak = (n - math.isqrt(n + 2)) // 2 if lattice.young else n // 2
    return max(leading_bits(lattice, n, t, 1)[0] for t in (peak, peak + 1) if 0 <= 2 * t <= n)


def _walk(
    lattice: Lattice,
    start: tuple[int, int],
    stride: tuple[int, int],
    ratios: Iterable[tuple[int, int]],
    depth: int,
) -> Leading:
    """Step from one size to the next by their ratios, in fixed precision."""
    kept = -(-depth // 8)
    size = kept + _GUARD
    width = 8 * size
    top, mantissa = leading_bits(lattice, *start, width)
    tops, rows = [], []
    for up, down in chain([(1, 1)], ratios):
        mantissa = mantissa * up // down
        if excess := mantissa.bit_length() - width:
            mantissa = mantissa >> excess if excess > 0 else mantissa << -excess
            top += excess
        tops.append(top)
        rows.append(mantissa.to_bytes(size))
    table = np.frombuffer(bytearray().join(rows), np.uint8).reshape(-1, size)
    for row in np.flatnonzero((table[:, kept : kept + _WATCHED] == 255).all(axis=1)).tolist():
        n, t = start[0] + row * stride[0], start[1] + row * stride[1]
        tops[row], mantissa = leading_bits(lattice, n, t, width)
        table[row] = list(mantissa.to_bytes(size))
    return Leading(np.array(tops), np.unpackbits(table[:, :kept], axis=1))
