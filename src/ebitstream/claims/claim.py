"""A claim, and the three kinds of range that one can have."""

import math
from collections.abc import Callable
from dataclasses import dataclass

P = 0.8
"""The Schmidt weight, wherever one is needed."""
_ROUNDING = 1e-9  # The accuracy that the yield law promises.

Computation = Callable[[], float]


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, reduced to a number that must lie in a range."""

    source: str
    """Where the paper makes it."""
    quantity: str
    """What was computed."""
    paper: str
    """What the paper says of that."""
    computed: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def holds(self) -> bool:
        """Whether ``computed`` lies from ``low`` to ``high``. NaN does not."""
        return self.low <= self.computed <= self.high


def value_of(compute: Computation) -> float:
    """A machine that breaks down, or leaves a slot with no state, upholds no claim."""
    try:
        return float(compute())
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return math.nan


def equals(source: str, quantity: str, value: float, compute: Computation) -> Claim:
    """That the result is this value, to within rounding."""
    low, high = value - _ROUNDING, value + _ROUNDING
    return Claim(source, quantity, f"{value:.6g}", value_of(compute), low, high)


def at_most(source: str, quantity: str, limit: float, compute: Computation) -> Claim:
    """That the result does not pass the limit."""
    return Claim(source, quantity, f"<= {limit:.6g}", value_of(compute), high=limit)


def grows(source: str, quantity: str, order: str, slope: float, compute: Computation) -> Claim:
    """That the result is within 2% of the slope which this order of growth implies."""
    return Claim(
        source, quantity, f"{order}: {slope}", value_of(compute), 0.98 * slope, 1.02 * slope
    )
