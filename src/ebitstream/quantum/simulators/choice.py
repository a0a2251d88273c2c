"""Which simulator takes a run, how long a run may be, and the refusal if none does."""

from collections.abc import Sequence

from ebitstream.errors import InputError
from ebitstream.quantum.simulators import dense, pure_pairs, rounds
from ebitstream.quantum.simulators.inputs import identical
from ebitstream.quantum.states import State

DEFAULT_SAMPLES = 4000
"""Gives a fidelity to better than 0.01, in seconds at 64 pairs."""
MAX_SAMPLES = 10**8
"""Hours of work even for a short run, so more is taken for a slip."""

_MOST_SAMPLED = {
    "universal": {2: 512, 3: 24, 4: 12, 5: 8, 6: 6, 7: 5, 8: 5},
    "known-basis": {2: 512, 3: 96, 4: 40, 5: 24, 6: 16, 7: 14, 8: 12},
}
"""By the number of levels. What grows is the size of U, or in a known basis the number of types."""


def most_pairs(levels: int, protocol: str, *, drifting: bool) -> int:
    """The longest run on mixed or differing states."""
    if protocol == "von-neumann":
        return rounds.MAX_DRIFTING if drifting else rounds.MAX_STEADY
    return _MOST_SAMPLED[protocol][levels]


def most_simulated(levels: int, protocol: str) -> int:
    """The longest run on identical pure pairs that is not left to the yield law."""
    return pure_pairs.MAX_PAIRS if levels == 2 else _MOST_SAMPLED[protocol][levels]


def method_for(
    states: Sequence[State],
    pairs: int,
    protocol: str,
    herald: str | None,
    *,
    steady: bool,
    sampled: bool,
) -> str:
    """The method's name.

    ``steady`` says that the theorem applies, and ``sampled`` that samples were asked for.
    """
    levels = states[0].levels
    sampled &= protocol != "von-neumann" and pairs > 0
    if steady and not sampled:
        if pairs > most_simulated(levels, protocol):
            return "law"
        if levels == 2:
            return "memory"
    most = most_pairs(levels, protocol, drifting=not identical(states))
    if pairs > most:
        raise _out_of_reach(states, pairs, most, steady)
    exact = pairs <= dense.most_pairs(levels, herald) and not sampled
    if protocol == "von-neumann":
        return "dense" if exact and not herald else "rounds"
    return "dense" if exact else "sampled"


def method_with_memory_error(levels: int, pairs: int, protocol: str, *, sampled: bool) -> str:
    """The method's name, when the stored qubits dephase."""
    if levels > 2:
        raise InputError(
            f"memory errors are simulated for qubit pairs only, and this state has {levels} levels "
            "a party; leave the memory error out"
        )
    by_rounds = protocol == "von-neumann"
    most = dense.MAX_DEPHASED if by_rounds else _MOST_SAMPLED[protocol][levels]
    if pairs > most:
        raise InputError(
            f"with memory errors this protocol is simulated up to {most:,} pairs, not {pairs:,}; "
            "use fewer pairs, or leave the memory error out"
        )
    sampled &= pairs > 0 and not by_rounds
    return "sampled" if sampled or pairs > dense.MAX_DEPHASED else "dense"


def _out_of_reach(states: Sequence[State], pairs: int, most: int, steady: bool) -> InputError:
    if steady:
        what, cure = "with samples, a state is", "use fewer pairs, or ask for no samples"
    elif not identical(states):
        what, cure = "differing states are", "use a shorter list, or one pure state"
    elif any(each.vector is None for each in states):
        impurity = max(1 - each.purity for each in states)
        what = f"a mixed state (1 - purity = {max(impurity, 0):.2g}) is"
        cure = (
            "use fewer pairs, or a pure state (--nearest-pure, or as_state(state).nearest_pure() "
            "in Python, drops a measured state's noise)"
        )
    else:
        what = "a run outside the state's Schmidt basis is"
        cure = "use fewer pairs, or the Schmidt basis"
    kind = "" if states[0].levels == 2 else f" of {states[0].levels} levels in this protocol"
    return InputError(f"{what} simulated up to {most:,} pairs{kind}, not {pairs:,}; {cure}")
