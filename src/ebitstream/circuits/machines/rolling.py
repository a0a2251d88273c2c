"""The fully streaming mode: keep the likely nodes, and hand out each slot that all have filled."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ebitstream.circuits.devices.two_party import turn
from ebitstream.circuits.gates import Part
from ebitstream.circuits.limits import MAX_ROLLING, checked_weight
from ebitstream.circuits.machines.concentrating import Concentrating, KeptWalk, Outputs, lattice_for
from ebitstream.circuits.machines.stepped import Side
from ebitstream.circuits.tables import steps
from ebitstream.circuits.tables.counters import increment_scratch, selector_scratch
from ebitstream.circuits.tables.elias import ELIAS_FLAGS
from ebitstream.circuits.tables.sizes import (
    Kept,
    bins_spanned,
    log_path_probability,
    parents_of,
    set_aside,
)
from ebitstream.errors import InputError, real_or_nan, shown, whole_number
from ebitstream.lattice import Lattice
from ebitstream.quantum.repair import Complex

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

RISK = 0.01
"""The risk allowed where none is asked for. A tenth of it costs a kilobit 4 to 12 more qubits."""
_RISKS = 1e-15, 0.5
"""Under the first, the angles' rounding would matter. Over the second, most runs fail."""
_WIDEST = 1 << 22
"""The most for N² times the width of a range of weights. It adds about half that many table rows,
as many as the longest run has at a single weight."""
_HALVINGS = 4
"""The floor is found to 1/16 of a bit, which leaves about 4% of the risk unspent."""
_GRID = 0.01
"""The spacing of the weights at which a range's risk is found, as an angle times sqrt(N). Between
two of them the risk rises by a share of at most about its square (docs/internals/circuits.md)."""

Weights = tuple[float, float]


def rolling(
    pairs: int, protocol: str = "universal", *, p: float | Weights, risk: float = RISK
) -> "RollingMachine":
    """One party's fully streaming circuit: pairs leave during the run, and nothing is measured.

    It is planned for a Schmidt weight, and is then far narrower than the run is long. With
    probability at least ``1 - risk``, all the pairs that the two parties hand out are perfect.
    Both must use the same arguments. The universal protocol still needs no basis.

    Args:
        pairs: The number of inputs, N, at most 8,192.
        protocol: ``"universal"`` or ``"known-basis"``.
        p: The Schmidt weight, or the lowest and highest that it may be. In a known basis it is
            the weight of |00>. N² times a range's width may be at most about four million.
        risk: The most that the risk may be, at every weight planned for; from 1e-15 to 0.5.
    """
    pairs = whole_number("pairs", pairs, 1, MAX_ROLLING)
    lattice, weights = lattice_for(protocol), _checked_range(p, pairs)
    low, high = _RISKS
    if not low <= (allowed := real_or_nan(risk)) <= high:
        raise InputError(f"risk must be a number from {low} to {high}; got {shown(risk)}")
    return RollingMachine(protocol, weights, *_highest_floor(lattice, pairs, weights, allowed))


class RollingMachine(Concentrating):
    """The steps of ``rolling``, and when its outputs leave.

    After step n, take away the qubits ``released(n)`` of ``window`` and reset them. Its ``circuit``
    stands for that by measuring slot j into ``out[j]``. ``length`` and ``type`` hold L and T modulo
    their sizes, and ``spin`` holds U.
    """

    p: Weights
    """The lowest and highest Schmidt weight planned for."""
    risk: float
    """The probability that a run drops out of the plan, at the worst weight planned for. The
    joint squared fidelity of all the pairs handed out is at least ``1 - risk``. It is exact for
    one weight, and for a range too high by at most 0.02% of itself."""
    departures: tuple[int, ...]
    """For each slot that is handed out, the step after which it leaves."""

    def __init__(self, protocol: str, p: Weights, walk: KeptWalk, risk: float) -> None:
        self.protocol, self.p, self.risk, self._walk = protocol, p, risk, walk
        departures: list[int] = []
        slots = types = spin = 1
        for n, before, after in walk.steps():
            lengths = bins_spanned(after.values())
            slots = max(slots, lengths[-1] - len(departures))
            types = max(types, *(max(kept) - min(kept) for kept in (before, after)))
            spin = max(spin, n - 2 * min(before))
            departures += [n] * (lengths[0] - len(departures))
        self.departures, self._final = tuple(departures), after
        sizes = {
            "head": 1,
            "window": slots,
            "length": slots.bit_length(),
            "type": types.bit_length(),
            "spin": spin.bit_length() if walk.lattice.young else 0,
        }
        sizes["work"] = max(
            ELIAS_FLAGS + selector_scratch(sizes["length"]),
            increment_scratch(sizes["type"], wraps=True),
            increment_scratch(sizes["spin"]),
        )
        super().__init__("rolling", walk.pairs, sizes, ("out", len(departures)))

    def released(self, n: int) -> list[int]:
        """The indices in ``window`` that hold finished outputs after step ``n``, in slot order."""
        return self._places(self._leaving(whole_number("n", n, 1, self.pairs)))

    def harvest(self, length: int) -> list[int]:
        """The indices in ``window`` of the pairs still held after the last step, in slot order.

        ``length`` is the number measured in that register, least significant qubit first. The
        parties need not compare theirs, and these pairs are covered by the same ``risk``. A number
        that only a dropped run can show gives none.
        """
        modulus, first = 1 << len(self._layout.length), len(self.departures)
        end = first + (whole_number("length", length, 0, modulus - 1) - first) % modulus
        kept = any((size >> end) & 1 for size in self._final.values())
        return self._places(range(first, end)) if kept else []

    def risk_at(self, p: float) -> float:
        """The exact risk if the true Schmidt weight is ``p``, inside the plan or not."""
        return set_aside(self._walk.lattice, self.pairs, self._final, [checked_weight(p)])

    def _leaving(self, n: int) -> range:
        return range(bisect_left(self.departures, n), bisect_right(self.departures, n))

    def _places(self, slots: range) -> list[int]:
        return [slot % len(self._layout.window) for slot in slots]

    def _steps(self, first: int) -> Iterator[list[Part]]:
        for n, before, after in self._walk.steps(first):
            yield steps.step(n, self._walk.lattice, parents_of(after, before), self._layout)

    def _take_step(
        self, circuit: "QuantumCircuit", side: Side, n: int, step: "QuantumCircuit"
    ) -> None:
        circuit.compose(step, side.qubits, inplace=True)
        for slot in self._leaving(n):
            qubit = side.layout.slot(slot)
            if side.layout.tape:
                circuit.swap(qubit, side.layout.tape[slot])
            else:
                turn(circuit, side.axis, [qubit])
                circuit.measure(qubit, side.bits[slot])
                circuit.reset(qubit)

    def _input_pair(self, state: object, basis: str, herald: str | None) -> Complex:
        """The Schmidt basis puts the larger weight first, unless the plan has it last."""
        vector = super()._input_pair(state, basis, herald)
        mirrored = basis == "schmidt" and not self._walk.lattice.young and sum(self.p) < 1
        return vector[::-1] if mirrored else vector

    def _outputs(self) -> Outputs:
        first, counter = len(self.departures), self._layout.length
        qubits = [self._layout.slot(j) for j in range(bins_spanned(self._final.values())[-1])]
        lengths = tuple(first + len(self.harvest(value)) for value in range(1 << len(counter)))
        return Outputs(qubits[:first], qubits[first:], counter, lengths)


def _checked_range(p: object, pairs: int) -> Weights:
    ends = p.tolist() if isinstance(p, np.ndarray) else p
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return (checked_weight(p),) * 2
    low, high = map(checked_weight, ends)
    if low > high:
        raise InputError(
            f"p must be one Schmidt weight, or the lowest and then the highest; got {shown(p)}"
        )
    if (high - low) * pairs**2 > _WIDEST:
        raise InputError(
            f"that range of p is too wide to plan for {pairs:,} pairs; "
            f"narrow it to under {_WIDEST / pairs**2:.2g}, or take fewer pairs"
        )
    return low, high


def _highest_floor(
    lattice: Lattice, pairs: int, weights: Weights, allowed: float
) -> tuple[KeptWalk, float]:
    """The walk that drops the most within the risk allowed, and its risk. Floors are in log2."""
    start, stop = np.arcsin(np.sqrt(weights))
    between = np.linspace(start, stop, math.ceil((stop - start) * math.sqrt(pairs) / _GRID) + 1)
    grid = [*weights, *np.sin(between[1:-1]) ** 2]
    margin = 1 + 2 * _GRID**2 if start < stop else 1

    def tried(floor: float) -> tuple[KeptWalk, float]:
        walk = KeptWalk(lattice, pairs, partial(_likely, lattice, weights, floor))
        return walk, margin * set_aside(lattice, pairs, walk.last(), grid)

    # The two parties' computers may round differently, so ties are avoided: a floor is never a
    # power of two, and a risk that equals what is allowed counts as over it.
    allowed *= 1 - 1e-9
    # Each of about N^1.5 likely types loses about a floor's worth.
    floor = math.floor(math.log2(allowed / pairs**1.5)) - 0.5 ** (_HALVINGS + 1)
    best, lowered = tried(floor), False
    while best[1] > allowed:
        floor, lowered = floor - 1, True
        best = tried(floor)
    while not lowered and (found := tried(floor + 1))[1] <= allowed:
        floor, best = floor + 1, found
    for halving in range(1, _HALVINGS + 1):
        if (found := tried(floor + 0.5**halving))[1] <= allowed:
            floor, best = floor + 0.5**halving, found
    return best


def _likely(lattice: Lattice, weights: Weights, floor: float, n: int, sizes: Kept) -> Kept:
    """Keep the bins whose probability reaches 2^``floor``, at the weight that favours them most."""
    types = np.fromiter(sizes, int)
    share = types / n
    path = log_path_probability(lattice, n, types, np.clip(1 - share, *weights))
    if lattice.young and weights[0] < 0.5:  # Its probabilities are the same at p and 1 - p.
        path = np.maximum(path, log_path_probability(lattice, n, types, np.clip(share, *weights)))
    least = np.ceil(floor - path).clip(0, n + 1).astype(int).tolist()
    return {
        t: kept
        for (t, size), length in zip(sizes.items(), least, strict=True)
        if (kept := (size >> length) << length)
    }
