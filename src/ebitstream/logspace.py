"""One bit of a lattice size in O(log N) space: a slow reference for the paper's first route.

The size X has about N bits and is never formed. Only its residues modulo small primes are, and
each is worked out afresh whenever it is needed. The way back from residues to binary follows
Chiu, Davida and Litow, and Hesse, Allender and Barrington:

1. Bit L of X is the first binary digit of the fractional part of X / 2^(L+1).
2. Let A_0, ..., A_L be products of distinct odd primes, each product above 4 (L+1) X. Let A be
   the product of the A_j, and H that of the (A_j + 1) / 2. Then X H / A exceeds X / 2^(L+1) by
   less than 2^-(L+2).
3. By the Chinese remainder theorem, X H / A differs by an integer from the sum of y_p / p over
   the primes p of A, where y_p = X H (A/p)^-1 mod p.
4. Add those fractions by columns from the right, keeping only the carry, and round up by at most
   2^-(L+2). The two excesses together stay below 2^-(L+1), so the first digit is unchanged.
"""

from math import isqrt

from ebitstream.errors import whole_number
from ebitstream.lattice import Lattice, as_lattice

__all__ = ["size_bit"]

MAX_INPUTS = 64  # Nothing is stored, so the time grows as a high power of n.


def size_bit(n: int, t: int, length: int, *, lattice: Lattice | str = "pascal") -> int:
    """Bit ``length`` of the size of type (n, t): 1 if the node (N, T, L) exists, and 0 if not.

    It holds a fixed number of integers of O(log n) bits, and pays in time: ``n`` is at most 64.
    """
    n = whole_number("n", n, 0, MAX_INPUTS)
    t = whole_number("t", t)
    length = whole_number("length", length)
    lattice = as_lattice(lattice)
    if t not in lattice.types(n) or length > n:
        return 0

    word = 2 * (n + 1).bit_length()  # Bits in a column. Every prime is above 2^word, and so n.
    groups = length + 1
    group_size = (n + 2 + groups.bit_length()) // word + 1  # Enough for step 2, as X <= 2^n.
    primes = groups * group_size
    columns = (length + 2 + primes.bit_length()) // word + 1
    base = 1 << word

    carry = primes  # Rounds each fraction up in its last place.
    for column in reversed(range(columns)):
        total, prime = carry, base
        for _ in range(primes):
            prime = _next_prime(prime)
            numerator = _size_modulo(prime, n, t, lattice.young)
            numerator = numerator * _scale_modulo(prime, base, groups, group_size) % prime
            total += numerator * pow(base, column, prime) % prime * base // prime
        carry = total >> word
    return (total >> (word - 1)) & 1


def _size_modulo(prime: int, n: int, t: int, young: bool) -> int:
    """X modulo a prime above n + 1."""
    above, below = (n - 2 * t + 1, n - t + 1) if young else (1, 1)
    for k in range(t):
        above = above * (n - k) % prime
        below = below * (k + 1) % prime
    return above * pow(below, -1, prime) % prime


def _scale_modulo(prime: int, start: int, groups: int, group_size: int) -> int:
    """H / (A / prime) modulo ``prime``, where A's primes are the first ones after ``start``."""
    above, below, factor = 1, 1, start
    for _ in range(groups):
        group = 1
        for _ in range(group_size):
            factor = _next_prime(factor)
            group = group * factor % prime
            if factor != prime:
                below = below * factor % prime
        above = above * (group + 1) % prime
        below = below * 2 % prime
    return above * pow(below, -1, prime) % prime


def _next_prime(after: int) -> int:
    """The first odd prime above ``after``, by trial division."""
    candidate = (after + 1) | 1
    while True:
        for divisor in range(3, isqrt(candidate) + 1, 2):
            if candidate % divisor == 0:
                break
        else:
            return candidate
        candidate += 2
