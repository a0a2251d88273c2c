"""A party's memory: the sizes of its registers, and what measuring T tells of the weights."""

import math
from typing import NamedTuple

from ebitstream.analysis.distribution import MAX_PAIRS
from ebitstream.analysis.error_bars import with_error
from ebitstream.analysis.law import LatticeLaw
from ebitstream.analysis.leading_bits import longest_tape
from ebitstream.analysis.protocols import lattice_of, law_of
from ebitstream.analysis.qudits.estimated_law import MAX_ESTIMATED
from ebitstream.analysis.qudits.shapes import largest_bin
from ebitstream.analysis.weights import Given, Weights, as_weights, smaller_weight, spectrum
from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import MAX_ROWS

MAX_INPUTS = 10**18  # The largest power of ten that NumPy's int64 holds.


def memory_qubits(
    pairs: int, protocol: str = "universal", *, on_demand: bool = False, levels: int = 2
) -> dict[str, int]:
    """The qubits in each of one party's registers, just enough for every value it can take.

    The keys are the paper's names: ``"T"`` (the type), ``"U"`` (the SU(2) state, universal protocol
    only) and ``"L"`` (the tape's length). Von Neumann's protocol has ``"L"`` alone. The tapes and a
    circuit's scratch qubits are not counted. For qudits, T is a counter for each row after the
    first, and U one for each entry of a Gelfand-Tsetlin pattern below its top tier.

    Args:
        pairs: The number of inputs N, at most 10^18, or for qudits 10^9.
        protocol: ``"universal"``, ``"known-basis"`` or ``"von-neumann"``.
        on_demand: Add ``"N"``, which is a quantum register in on-demand mode only.
        levels: The levels of one input, from 2 to 8.
    """
    levels = whole_number("levels", levels, 2, MAX_ROWS)
    n = whole_number("pairs", pairs, 0, MAX_INPUTS if levels == 2 else MAX_ESTIMATED)
    largest = {"N": [n]} if on_demand else {}
    if lattice := lattice_of(protocol, levels):
        rows = [n // (row + 1) if lattice.young else n for row in range(levels)]
        largest["T"] = rows[1:]
        if lattice.young:
            largest["U"] = [length for tier in range(1, levels) for length in rows[:tier]]
        largest["L"] = [longest_tape(lattice, n) if levels == 2 else largest_bin(lattice, n)]
    else:
        largest["L"] = [n // 2]
    return {register: sum(map(int.bit_length, values)) for register, values in largest.items()}


class WeightEstimate(NamedTuple):
    """How the final shape over N is distributed. There is one entry for each level."""

    mean: Weights
    """Its mean, the largest weight first. The distance from the true weights is the bias."""
    std: Weights
    """Its standard deviation from run to run."""


def weight_estimate(
    p: Given, pairs: int, protocol: str = "universal", *, seed: int = 0
) -> WeightEstimate:
    """What a party learns of the Schmidt weights by measuring T, which harms no output pair.

    In the universal protocol this is Keyl and Werner's estimate of a spectrum. In a known basis
    it is the frequency of each level. The arguments are those of :func:`yield_distribution`,
    with at least one pair and a protocol that walks a lattice.
    """
    given, pairs = as_weights(p), whole_number("pairs", pairs, 1, MAX_PAIRS)
    lattice, weights = lattice_of(protocol, len(given)), spectrum(given)
    if not lattice:
        raise InputError("von Neumann's protocol keeps no type; use universal or known-basis")
    unused = (0.0,) * (len(given) - len(weights))
    law = law_of(given, pairs, protocol, seed)
    if not lattice.young or len(weights) == 1:
        others = (smaller_weight(given), *(1 - weight for weight in weights[1:]))
        std = (math.sqrt(w * rest / pairs) for w, rest in zip(weights, others, strict=True))
        return WeightEstimate(weights + unused, (*std, *unused))
    whole, *sections = (
        each.row_moments() for each in (law, *law.sections()) if isinstance(each, LatticeLaw)
    )

    def shares(moment: int) -> Weights:
        return tuple(
            with_error(float(value / pairs), [each[moment][row] / pairs for each in sections])
            for row, value in enumerate(whole[moment])
        )

    return WeightEstimate(shares(0) + unused, shares(1) + unused)
