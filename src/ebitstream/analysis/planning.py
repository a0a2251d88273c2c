"""The two planning questions. A tape never shortens, so each is a search on a monotone tail."""

import math
from collections.abc import Callable
from functools import cache
from itertools import count
from statistics import NormalDist

from ebitstream.analysis.distribution import MAX_PAIRS, TIE
from ebitstream.analysis.error_bars import estimate, standard_error
from ebitstream.analysis.law import SMALLEST, Law, floor_for
from ebitstream.analysis.memory import MAX_INPUTS
from ebitstream.analysis.protocols import exact_reach, lattice_of, law_of
from ebitstream.analysis.qudits.estimated_law import MAX_ESTIMATED
from ebitstream.analysis.weights import (
    Given,
    Weights,
    as_weights,
    entropy,
    smaller_weight,
    spectrum,
)
from ebitstream.errors import InputError, probability, shown, whole_number

_probit = NormalDist().inv_cdf


def inputs_needed(
    p: Given, slots: int, protocol: str = "universal", *, epsilon: float, seed: int = 0
) -> int:
    """The least N at which ``slots`` pairs are out with confidence 1 - ``epsilon``.

    This is also a quantile of the wait for that many pairs: ``epsilon=0.5`` gives the median.
    Past a qudit's exact range the answer is an :class:`Estimate`.

    Args:
        p: One Schmidt weight, strictly between 0 and 1, or all the weights.
        slots: The number of EPR pairs wanted, at most 10^12.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        epsilon: The accepted chance of falling short, at least 1e-300 and below 1.
        seed: Fixes the answer where it is an estimate.

    Raises:
        InputError: If no N up to 10^18 is enough, or for qudits none up to 10^9.
    """
    slots = whole_number("slots", slots, 0, MAX_PAIRS)
    epsilon, weights = checked_risk("epsilon", epsilon), as_weights(p)
    rate, spread = _per_input(weights, protocol)
    if not slots:
        return 0

    def excess(n: int) -> float:
        law = law_of(weights, n, protocol, seed)
        return law.figure(lambda each: _excess_risk(each, slots, epsilon))

    exact = exact_reach(weights)
    limit = MAX_ESTIMATED if exact else MAX_INPUTS
    needed = limit + 1
    if rate * limit > (slots / 2 if exact else SMALLEST):
        noise = spread / math.sqrt(rate) * math.sqrt(slots)
        guess, step = (slots + _reserve(slots, noise, epsilon)) / rate, (8 + noise / 8) / rate
        needed = _first(excess, guess, step, exact or limit)
        if exact and needed > exact:
            # Each N needs samples of its own, so get all that the first can tell.
            n = min(max(math.ceil(guess), needed), limit)
            guess = (
                n + (slots - safe_slots(weights, n, protocol, epsilon=epsilon, seed=seed)) / rate
            )
            needed = _estimated_first(cache(excess), guess, step / 4, range(needed, limit + 1))
    if needed > limit:
        state, cure = (
            ("these weights", "fewer slots or more entanglement")
            if len(weights) > 2
            else (f"p = {shown(weights[0])}", "a p further from 0 and 1")
        )
        raise InputError(
            f"at {state}, even 10^{len(str(limit)) - 1} inputs may not fill {slots:,} slot(s); "
            f"this needs {cure}"
        )
    return needed


def safe_slots(
    p: Given, pairs: int, protocol: str = "universal", *, epsilon: float, seed: int = 0
) -> int:
    """The most slots that are all filled after ``pairs`` inputs, with confidence 1 - ``epsilon``.

    The slots beyond them are the paper's incubator. The arguments are those of
    :func:`yield_distribution` and :func:`inputs_needed`.
    """
    pairs = whole_number("pairs", pairs, 0, MAX_PAIRS)
    epsilon, weights = checked_risk("epsilon", epsilon), as_weights(p)
    rate, spread = _per_input(weights, protocol)
    noise = spread * math.sqrt(pairs)
    guess, step = pairs * rate - _reserve(pairs * rate, noise, epsilon), 8 + noise / 8

    def safe(law: Law) -> int:
        return _first(lambda k: -_excess_risk(law, k, epsilon), guess, step, law.longest) - 1

    return law_of(weights, pairs, protocol, seed).figure(safe)


def checked_risk(name: str, value: float) -> float:
    """``value`` if it can serve as an epsilon, or an error that names the argument."""
    number = probability(name, value)
    if not SMALLEST <= number < 1:
        raise InputError(f"{name} must be at least {SMALLEST:g} and below 1; got {shown(value)}")
    return number


def _per_input(weights: Weights, protocol: str) -> tuple[float, float]:
    """The limits of mean / N and std / sqrt(N). They only choose where a search starts."""
    if not lattice_of(protocol, len(weights)):
        both = (q := smaller_weight(weights)) * (1 - q)
        return both, math.sqrt(both * (1 - 2 * both))
    rate = entropy(weights)
    return rate, math.sqrt(sum(w * (math.log2(w) + rate) ** 2 for w in spectrum(weights)))


def _reserve(slots: float, noise: float, epsilon: float) -> float:
    """A first guess at how far the safe slots lie below N times the rate.

    Near p = 1/2 the tail is not normal: it halves with each slot given up.
    """
    return math.log2(slots + 1) + max(-_probit(epsilon) * noise, -math.log2(epsilon))


def _excess_risk(law: Law, slots: int, epsilon: float) -> float:
    """Positive if Pr(L < slots) exceeds epsilon. On this scale a normal tail is a straight line."""
    upper = epsilon > 0.5
    bound = 1 - epsilon if upper else epsilon
    tail = law.tails(slots, floor_for(bound))[upper]
    tail = min(max(tail, bound * 1e-11), 1 - 1e-11)
    if upper:
        return _probit(bound * (1 - TIE)) - _probit(tail)
    return _probit(tail) - _probit(bound * (1 + TIE))


def _estimated_first(
    falling: Callable[[int], float], guess: float, step: float, span: range
) -> int:
    """``_first`` over a span, for an estimated function, with the error that this leaves in x."""
    before = span.start - 1
    x = before + _first(lambda i: falling(before + i), guess - before, step, len(span))
    if x not in span:
        return x
    other = max(x - math.ceil(4 * step), before)
    slope = abs(falling(other) - falling(x)) / (x - other)
    return estimate(x, min(standard_error(falling(x)) / (slope or SMALLEST), x))


def _first(falling: Callable[[int], float], guess: float, step: float, limit: int) -> int:
    """The least x from 1 to ``limit`` with falling(x) <= 0, or else ``limit`` + 1.

    It strides out from the guess until it has passed the answer, then closes in by interpolation.
    It stops early at an estimate that cannot be told from 0.
    """
    low, high = 0, limit + 1
    above = below = None
    for turn in count():
        if high - low == 1:
            break
        x = min(max(math.ceil(min(max(guess, 0), high)), low + 1), high - 1)
        if abs(value := falling(x)) < standard_error(value) / 2:
            return x
        if value > 0:
            low, above = x, value
        else:
            high, below = x, value
        if above is None or below is None:
            guess = x + math.copysign(step, value)
            step *= 4
        elif turn % 4 == 3:
            guess = (low + high) // 2
        else:
            guess = low + math.ceil((high - low) * above / (above - below))
    return high
