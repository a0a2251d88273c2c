"""The mean wait for the k-th pair.

The paths that write their k-th output on arriving at (N, T) are the carry into bit k when the two
parents' sizes are added. So Pr(wait = N) sums 2^k * (that carry) * (one path's probability) over T,
and only a thin band of types, with sizes a little over 2^k, contributes.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ebitstream.analysis.distribution import MAX_PAIRS
from ebitstream.analysis.law import SMALLEST
from ebitstream.analysis.leading_bits import BLOCK, along_column
from ebitstream.analysis.memory import MAX_INPUTS
from ebitstream.analysis.progress import tick
from ebitstream.analysis.protocols import exact_reach, law_of
from ebitstream.analysis.qubit_laws import EliasLaw, log_multiplicity
from ebitstream.analysis.qudits.exact_law import ExactLaw
from ebitstream.analysis.weights import (
    LN2,
    Floats,
    Given,
    Integers,
    as_weights,
    entropy,
    smaller_weight,
)
from ebitstream.errors import InputError, shown, whole_number
from ebitstream.lattice import Lattice
from ebitstream.support.sizes import leading_bits

MAX_BAND = 30_000_000
"""The most types that the sum may visit."""
_SETUP = 400  # Starting on a new T costs as much as this many visits.


def expected_wait(p: Given, slots: int, protocol: str = "universal") -> float:
    """The mean number of inputs read before ``slots`` pairs are out, right to a relative 1e-9.

    It is infinite at p = 0 and p = 1. :func:`inputs_needed` gives the wait's quantiles.

    Raises:
        InputError: If the sum would visit more than 30 million types. That happens beyond about
            10^8 slots at p = 0.8, 10^6 at 0.001, and 20 once p is within 10^-6 of 0 or 1.
            For qudits, if the wait may outlast the N up to which their law is exact.
    """
    slots = whole_number("slots", slots, 0, MAX_PAIRS)
    weights = as_weights(p)
    law, q = law_of(weights, 0, protocol), smaller_weight(weights)
    if not slots or not q:
        return math.inf if slots else 0.0
    if isinstance(law, ExactLaw):
        if (mean := law.mean_wait(slots)) is None:
            raise InputError(
                f"the wait for {slots:,} pairs may outlast the {exact_reach(weights):,} inputs up "
                "to which these weights' law is exact; take its quantiles from inputs_needed"
            )
        return mean
    if q < SMALLEST:
        raise InputError(f"the mean wait needs p of at least {SMALLEST:g}; got {shown(p)}")
    if not isinstance(law, EliasLaw):
        return slots / (q * (1 - q))
    band = _Band(law.lattice, q, slots)
    total = moment = 0.0
    for t in (types := band.types()):
        for inputs, probabilities in band.arrivals(t):
            tick((t - types.start) / len(types))
            total += probabilities.sum()
            moment += float(probabilities @ inputs)
    return float(moment / total)


@dataclass(frozen=True)
class _Band:
    """The types (N, T) at which the k-th output may be written, taken one value of T at a time."""

    lattice: Lattice
    q: float
    k: int

    def types(self) -> range:
        """The values of T in the band, which lie around the likeliest one."""
        centre = max(1, int(self.k * self.q / entropy(self.q)))
        every = range(self.k + 100)
        start = bisect_left(every, True, 1, centre, key=lambda t: bool(self._column(t)[0]))
        stop = bisect_left(every, True, centre, key=lambda t: not self._column(t)[0])
        inputs, _ = self._column(centre)
        if (stop - start) * (len(inputs) + _SETUP) > MAX_BAND:
            raise InputError(
                f"the mean wait for {self.k:,} pairs at this p is too long a sum; ask for fewer, "
                "or take the wait's quantiles from inputs_needed"
            )
        return range(start, stop)

    def arrivals(self, t: int) -> Iterator[tuple[Floats, Floats]]:
        """Blocks of N, and the probability that the k-th output is written at (N, t)."""
        column, period = self._column(t)
        decay = -period * math.log1p(-self.q)
        previous = 0
        for start in range(0, len(column), BLOCK):
            block = column[start : start + BLOCK]
            own = self._bit(block, t)
            via_one = self._bit(range(block.start - 1, block.stop - 1), t - 1)
            if block.start == 2 * t and not self.lattice.young:
                previous = via_one[0]  # In the middle of Pascal's triangle the parents are equal.
            via_zero = np.concatenate(([previous], own[:-1]))
            previous = own[-1]
            n = block.start + np.flatnonzero(own ^ via_zero ^ via_one)
            inputs = n.astype(float)
            log_weight = self.k * LN2 + t * math.log(self.q) + (inputs - t) * math.log1p(-self.q)
            log_weight += log_multiplicity(self.lattice, self.q, n - 2 * t)
            if period:  # An arrival in the last period stands for all of its repeats.
                repeating = n >= column.stop - period
                log_weight[repeating] -= math.log(-math.expm1(-decay))
                inputs[repeating] += period / math.expm1(decay)
            yield inputs, np.exp(log_weight)

    def _column(self, t: int) -> tuple[range, int]:
        """The values of N to visit, and the period with which they then repeat (0 if they end)."""
        k, q = self.k, self.q
        log_floor = math.log(1e-12 / (k + 1000))
        last = t + (log_floor - k * LN2 - (t - 1) * math.log(q)) / math.log1p(-q)
        if last < 2 * t:
            return range(0), 0
        start, stop = 2 * t, int(min(last, MAX_INPUTS)) + 1
        if stop <= MAX_INPUTS:
            # Each step back from the end divides the size by at least stop / (stop - t).
            surplus = leading_bits(self.lattice, stop, t, 1)[0] + 1 - k
            start = max(start, stop - math.ceil(surplus * LN2 / -math.log1p(-t / stop)))
        # Bit k of a size is periodic in N. A block further on, the weights are plainly geometric.
        period = 1 << min(k + t.bit_length(), 64)
        if start + BLOCK + period < stop:
            return range(start, start + BLOCK + period), period
        return range(start, stop), 0

    def _bit(self, inputs: range, t: int) -> Integers:
        """Bit k of the size at (n, t), for each n."""
        depth = leading_bits(self.lattice, inputs[-1], t, 1)[0] + 1 - self.k
        top, bits = along_column(self.lattice, inputs, t, max(depth, 1))
        return np.where(top >= self.k, bits[np.arange(len(top)), np.maximum(top - self.k, 0)], 0)
