"""What the arithmetic form's gates compute, bit for bit, in plain integers.

The gates are tested against this file, and this file against ``ebitstream.rule``.
"""

from fractions import Fraction

from ebitstream.circuits.arithmetic.bound import Angles, Logarithm, Sizes
from ebitstream.circuits.arithmetic.polynomial import Polynomial
from ebitstream.lattice import Node
from ebitstream.rule import fuse


def evaluate(polynomial: Polynomial, argument: int) -> int:
    digits, value, width = polynomial.offset_digits, 0, 0
    row = polynomial.rows[argument >> digits]
    for constant, size in zip(row[::-1], polynomial.widths[::-1], strict=True):
        signed = value, (1 << width) - 1 - value
        terms = (signed[(argument >> (digits - k)) & 1] >> k for k in range(1, digits + 1))
        value, width = (constant + sum(terms)) % 2**size, size
    return value


def logarithm(log: Logarithm, number: int) -> int:
    place = number.bit_length() - 1
    fraction = (number - (1 << place)) << (log.digits - 1 - place)
    return (place << log.polynomial.bits) + evaluate(log.polynomial, fraction)


def angle(angles: Angles, total: int, dimension: int) -> Fraction:
    """The angle whose squared sine is ``total / dimension``, as a share of a right angle."""
    if total in (0, dimension):
        return Fraction(total, dimension)
    ratio = logarithm(angles.log, total) - logarithm(angles.log, dimension - total)
    smaller = Fraction(evaluate(angles.arctan, max(ratio, ~ratio)), 1 << angles.arctan.bits)
    return smaller if ratio < 0 else 1 - smaller


def gain(sizes: Sizes, n: int, t: int, bit: int) -> int:
    """By how much the ``log_size`` of (n, t) exceeds that of its parent by way of ``bit``."""
    log = sizes.log
    if not sizes.lattice.young:
        return sizes.log_n(n) - logarithm(log, t if bit else n - t)
    dimension = n - 2 * t + 1
    row, before = (t, dimension + 1) if bit else (n - t + 1, dimension - 1)
    return sizes.log_n(n) - logarithm(log, row) + logarithm(log, dimension) - logarithm(log, before)


def leading(sizes: Sizes, log_size: int, lowest: int) -> int:
    """The rounded size, divided by 2^``lowest``."""
    exponent, fraction = divmod(log_size, 1 << sizes.bits)
    return evaluate(sizes.exp, fraction) << (exponent - sizes.bits - lowest)


def step(sizes: Sizes, node: Node, log_size: int, bit: int) -> tuple[Node, int, list[int]]:
    """``rule.step`` on the rounded sizes: the next node, its ``log_size``, and the output."""
    n, t = node.n + 1, node.t + bit
    log_size += gain(sizes, n, t, bit)
    lowest = (log_size >> sizes.bits) - sizes.bits - sizes.drop
    via_zero, via_one = (
        leading(sizes, log_size - gain(sizes, n, t, way), lowest)
        if t - way in sizes.lattice.types(n - 1)
        else 0
        for way in (0, 1)
    )
    output = fuse(via_zero, via_one, bit, node.length - lowest)
    # The places that the child has to spare are a third parent, from which no path comes.
    spare = leading(sizes, log_size, lowest) - via_zero - via_one
    output += fuse(via_zero + via_one, spare, 0, node.length + len(output) - lowest)
    return Node(n, t, node.length + len(output)), log_size, output
