"""The figures of ``concentrate`` and ``compare``, each to the digits that mean something."""

import math

from ebitstream.quantum import Pair


def decimals(error: float) -> int:
    """Enough decimals for the error's first digit, and its second if the first is 1 or 2."""
    return max(0, -math.floor(math.log10(error / 3)))


def estimate(value: float, error: float) -> str:
    """A sampled figure with its standard error."""
    return f"{value:,.{decimals(error)}f} +/- {error:,.{decimals(error)}f}"


def places_left(most: int, shift: float | None) -> int:
    """The decimals worth printing of a figure that another repair would move by ``shift``."""
    return min(most, decimals(shift) + 1) if shift else most


def amount(value: float, error: float = 0, shift: float | None = None) -> str:
    """A number of pairs or qubits."""
    if error:
        return estimate(value, error)
    if shift and value >= 1e-3:
        return f"{value:,.{places_left(6, shift)}f}"
    return (
        f"{value:,.6f}" if 1e-3 <= value < 1e6 else f"{value:,.1f}" if value > 1 else f"{value:.3g}"
    )


def chance(value: float, error: float = 0, shift: float | None = None) -> str:
    """A probability."""
    if error:
        return estimate(value, error)
    places = places_left(9, shift)
    if value >= max(1e-6, 10**-places):
        return f"{value:.{places}f}"
    return f"{value:.{0 if shift else 2}e}" if value else "0"


def fidelity(pair: Pair, shift: float | None = None) -> str:
    """To nine decimals, or as many as rounding, sampling and a repair's ``shift`` leave."""
    if pair.fidelity is None:
        return "-"
    if pair.standard_error:
        return estimate(pair.fidelity, pair.standard_error)
    places = min(9, math.floor(-math.log10(pair.fidelity_error or 1e-9)))
    return f"{pair.fidelity:.{places_left(places, shift)}f}"
