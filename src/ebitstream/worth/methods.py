"""The methods that are compared, and what one of them gives at one setting."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ebitstream.quantum.repair import Complex

ROUNDING = 1e-12
"""A computed fidelity this close below a target meets it."""
RAREST = 1e-9
"""An outcome less likely than this is not trusted to have a state."""
TIE = 1e-5
"""Rates this close, relative to their size, are the same as far as the searches can tell."""
ERRORS = 3
"""How many standard errors a sampled figure must be clear of what it is said to beat."""


class Machine(NamedTuple):
    """What goes wrong at each party. Single-qubit gates, filters and measurements are perfect."""

    gate_error: float = 0.0
    memory_error: float = 0.0

    @property
    def coherence(self) -> float:
        """What a stored pair keeps of its coherence, while it waits for one input pair."""
        return (1 - 2 * self.memory_error) ** 2

    def dephased(self, pairs: Complex, waits: int) -> Complex:
        """Density matrices after both their qubits have waited for so many input pairs."""
        if not self.memory_error:
            return pairs
        kept = (1 - 2 * self.memory_error) ** waits
        return np.asarray(pairs * np.kron([[1, kept], [kept, 1]], [[1, kept], [kept, 1]]))


class Check(NamedTuple):
    """One error-detecting step, such as a round of DEJMPS."""

    pairs: int
    """The pairs that it takes."""
    kept: int
    """One fewer, if it measures the parity ZZ...Z; two fewer, if it measures XX...X as well."""
    order: tuple[int, ...]
    """Which errors local rotations first turn into Z, X and Y, by rank; 0 is the least likely."""
    partner: int | None = None
    """In a pump, the number of checks that the second pair has had; the first has had more."""


@dataclass(frozen=True)
class Method:
    """A way to turn noisy pairs into better ones, and what it needs."""

    name: str
    """Its key in ``Comparison.settings``."""
    title: str
    """Its name in tables and pictures."""
    knows: str
    """What the parties must know beforehand: ``"state"``, ``"basis"`` or ``"nothing"``."""
    messages: str
    """How often they communicate: ``"never"``, or each ``"pair"``, ``"round"`` or ``"run"``."""
    source: str
    """Where it was published."""
    family: str = ""
    """What it shares with its variants, such as itself after filters."""


@dataclass(frozen=True, eq=False)
class Setting:
    """One way to run a method, and the pairs that it gives."""

    method: Method
    """The method."""
    rate: float
    """Pairs out for each pair in."""
    fidelity: float | None
    """Their mean squared fidelity with an EPR pair; None if there are none. For a method that
    never talks it is the mean over all that a party holds, with 0 for an output with no partner."""
    reaches: bool
    """Whether they reach the target. For a tape, every slot that is kept must."""
    memory_qubits: int = 0
    """What each party stores at once, besides the arriving qubit and any scratch. A run's
    outputs count, as they cannot be taken before it ends."""
    length: int | None = None
    """The input pairs after which a protocol starts afresh."""
    slots: tuple[int, ...] = ()
    """The slots of its tape that are kept, counted from 0."""
    rounds: int | None = None
    """The rounds of recurrence, or of other checks."""
    pump_rounds: int | None = None
    """If the last round is pumped with a cheaper second pair, the rounds that this one has had."""
    operators: tuple[Complex, Complex] | None = field(default=None, repr=False)
    """Alice's and Bob's filters, or their rotations into a protocol's basis. None if there is no
    filter, or if a streaming protocol runs in the Schmidt basis."""
    rate_error: float = 0.0
    """The standard error of a sampled rate, on the high side; otherwise 0."""
    standard_error: float = 0.0
    """The same for the fidelity."""
    possible_rate: float = 0.0
    """What the method might give at the target if every doubt that sampling leaves went its way;
    0 if nothing was sampled."""
    gates: float | None = 0.0
    """Each party's two-qubit gates for each input pair; None if no circuit is known."""
    checks: tuple[Check, ...] = field(default=(), repr=False)
    """The error-detecting steps, in turn."""
    bound: bool = False
    """Whether the rate and the fidelity are only lower bounds, on an imperfect machine."""

    @property
    def sure_rate(self) -> float:
        """The rate at the target, less three standard errors; 0 if it misses the target."""
        return max(0.0, self.rate - ERRORS * self.rate_error) if self.reaches else 0.0


_PAPER = "Blume-Kohout, Croke and Gottesman, arXiv:0910.5952"
_HERALD = f"{_PAPER}, with this package's herald"
_BBPS = "Bennett, Bernstein, Popescu and Schumacher, Phys. Rev. A 53, 2046 (1996)"
_FILTERS = "Verstraete, Dehaene and De Moor, Phys. Rev. A 64, 010101 (2001)"
_FILTERS_FIRST = "M., P. and R. Horodecki, Phys. Rev. Lett. 78, 574 (1997)"
_DEJMPS = "Deutsch et al., Phys. Rev. Lett. 77, 2818 (1996)"
_PARITY = "Shi, Patil and Guha, arXiv:2408.06299"
_CODES = "Watanabe, Matsumoto and Uyematsu, arXiv:quant-ph/0506054"
_IN_TURN = f"{_CODES}; for codes in turn, Cheng and Rengaswamy, arXiv:2504.11670"
_JOINT = (
    "Jonathan and Plenio, Phys. Rev. Lett. 83, 1455 (1999); Vidal, Jonathan and Nielsen, "
    "arXiv:quant-ph/9910099; with this package's choice of outcomes for noisy pairs"
)
_EPL = (
    "Campbell and Benjamin, Phys. Rev. Lett. 101, 130502 (2008); Rozpędek et al., Phys. Rev. A 97, "
    "062333 (2018)"
)


def _with_and_without_filters(
    name: str, title: str, short_title: str, source: str
) -> tuple[Method, Method]:
    after = f"{_FILTERS_FIRST}; {source}"
    return (
        Method(name, title, "basis", "round", source, name),
        Method(f"filters-{name}", f"Filters + {short_title}", "state", "round", after, name),
    )


_INPUT = "the input, after the best local rotations"
NOTHING = Method("nothing", "Nothing", "basis", "never", _INPUT, "nothing")
PROCRUSTEAN = Method("procrustean", "Procrustean filter", "state", "pair", _BBPS, "filters")
FILTERS = Method("filters", "Best two filters", "state", "pair", _FILTERS, "filters")
JOINT_FILTER = Method("joint-filter", "Joint filter", "state", "run", _JOINT, "joint-filter")
DEJMPS = _with_and_without_filters("dejmps", "DEJMPS", "DEJMPS", _DEJMPS)
PARITY = _with_and_without_filters("parity", "Parity check", "parity", _PARITY)
CODE = _with_and_without_filters("code", "[[n,n-2,2]] code", "code", _CODES)
IN_TURN = _with_and_without_filters("checks", "Checks in turn", "checks", _IN_TURN)
VON_NEUMANN = Method("von-neumann", "Von Neumann", "basis", "never", _PAPER, "von-neumann")
EPL = Method("epl", "Extreme photon loss", "basis", "round", _EPL, "von-neumann")
STREAMING = {
    "known-basis": {
        None: Method("known-basis", "Known basis", "basis", "never", _PAPER, "known-basis"),
        "type": Method(
            "known-basis-type", "Known basis + type", "basis", "run", _HERALD, "known-basis"
        ),
    },
    "universal": {
        None: Method("universal", "Universal", "nothing", "never", _PAPER, "universal"),
        "type": Method(
            "universal-type", "Universal + type", "nothing", "run", _HERALD, "universal"
        ),
        "memory": Method(
            "universal-memory", "Universal + memory", "basis", "run", _HERALD, "universal"
        ),
    },
}
"""By protocol and herald. A known basis has no U, so its two heralds are the same."""
FAMILIES = (
    "nothing",
    "filters",
    "joint-filter",
    "dejmps",
    "parity",
    "code",
    "checks",
    "von-neumann",
    *STREAMING,
)
"""In the order of the report."""
