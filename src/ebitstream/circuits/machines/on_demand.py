"""The on-demand mode: read until a carry leaves the last slot, and say so in ``done``."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from ebitstream.analysis.leading_bits import longest_tape
from ebitstream.circuits.gates import Gate, Part, move, ry, x
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.limits import MAX_BUDGET, checked_weight
from ebitstream.circuits.machines.concentrating import Concentrating, KeptWalk, Outputs, lattice_for
from ebitstream.circuits.machines.stepped import Side
from ebitstream.circuits.tables import steps
from ebitstream.circuits.tables.counters import increment, increment_scratch, selector_scratch
from ebitstream.circuits.tables.elias import ELIAS_FLAGS
from ebitstream.circuits.tables.multiplexer import flip
from ebitstream.circuits.tables.sizes import Kept, grown, parents_of, set_aside
from ebitstream.errors import InputError, whole_number
from ebitstream.lattice import Lattice

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def on_demand(count: int, protocol: str = "universal", *, budget: int) -> "OnDemandMachine":
    """One party's circuit that reads until it has ``count`` perfect pairs, of any Schmidt weight.

    It has O(``count`` + log ``budget``) qubits. With identical pure pairs the two parties finish
    at the same step, so they need not talk.

    Args:
        count: The number of pairs wanted.
        protocol: ``"universal"`` or ``"known-basis"``.
        budget: The most inputs that it may read, at most 2,048. A run that is not done by then
            has failed.
    """
    count, lattice = whole_number("count", count, 1), lattice_for(protocol)
    budget = whole_number("budget", budget, 1, MAX_BUDGET)
    if count > (most := longest_tape(lattice, budget)):
        raise InputError(
            f"{budget:,} inputs give at most {most:,} pairs by the {protocol} protocol; "
            "raise the budget of inputs (--pairs), or ask for fewer pairs"
        )
    return OnDemandMachine(protocol, count, KeptWalk(lattice, budget, partial(_unfinished, count)))


class OnDemandMachine(Concentrating):
    """The steps of ``on_demand``.

    Measure ``done`` after each step, and stop when it is 1. The outputs are then in ``window``, in
    slot order. Its ``circuit`` measures ``done`` into ``flags``, at the ``finishing_steps`` only,
    and skips the later steps once it is 1.
    """

    count: int
    """The number of pairs wanted."""
    finishing_steps: tuple[int, ...]
    """The steps after which ``done`` can be 1."""

    def __init__(self, protocol: str, count: int, walk: KeptWalk) -> None:
        self.protocol, self.count, self._walk = protocol, count, walk
        lattice, budget = walk.lattice, walk.pairs
        self.finishing_steps = tuple(
            n for n, before, after in walk.steps() if after != grown(lattice, n, before)
        )
        # For one pair in a known basis, T grows only after the step: see ``_one_pair``.
        largest = lattice.types(budget)[-1] - (count == 1 and not lattice.young)
        sizes = {
            "head": 1,
            "window": count,
            "done": 1,
            "length": (count - 1).bit_length(),
            "type": largest.bit_length(),
            "spin": budget.bit_length() if lattice.young else 0,
        }
        sweep = ELIAS_FLAGS - 1 + selector_scratch(sizes["length"])  # ``done`` is the carry flag.
        adding = increment_scratch(max(sizes["type"], sizes["spin"]))
        sizes["work"] = max(sweep if count > 1 else 0, adding)
        super().__init__("on_demand", budget, sizes, ("flags", len(self.finishing_steps)))

    def success(self, p: float) -> float:
        """The exact probability of being done within the budget, at Schmidt weight ``p``."""
        return set_aside(self._walk.lattice, self.pairs, self._walk.last(), [checked_weight(p)])

    def _steps(self, first: int) -> Iterator[list[Part]]:
        lattice = self._walk.lattice
        for n, before, _ in self._walk.steps(first):
            if self.count == 1:
                yield _one_pair(n, lattice, list(before), self._layout)
            else:
                row = parents_of(grown(lattice, n, before), before)
                yield steps.step(n, lattice, row, self._layout)

    def _take_step(
        self, circuit: "QuantumCircuit", side: Side, n: int, step: "QuantumCircuit"
    ) -> None:
        """No branch is nested or holds a measurement, since IBM's devices allow neither."""
        taken = bisect_left(self.finishing_steps, n)
        with circuit.if_test((side.bits[taken - 1], False)) if taken else nullcontext():
            circuit.compose(step, side.qubits, inplace=True)
        if n in self.finishing_steps:
            circuit.measure(side.layout.done[0], side.bits[taken])

    def _outputs(self) -> Outputs:
        layout = self._layout
        return Outputs((), layout.window, layout.done, (0, self.count), len(self.finishing_steps))


def _unfinished(count: int, n: int, sizes: Kept) -> Kept:
    """Keep the bins of fewer than ``count`` outputs."""
    fewer = (1 << count) - 1
    return {t: size & fewer for t, size in sizes.items() if size & fewer}


def _one_pair(n: int, lattice: Lattice, types: list[int], layout: Layout) -> list[Part]:
    """The step for one pair, whose tables are so plain that they need no qubits.

    Only the sizes' parities matter, which are those of C(m, T), with m = n on Pascal's lattice and
    n + 1 on Young's. By Lucas's theorem, if m ends in z zeros, a path fuses unless the new T ends
    in z zeros too. Either way its bit goes to the window. If it did not fuse, that bit is also the
    carry into digit z of T, and the next step takes it there.
    """
    (head,), (slot,), (done,) = layout.head, layout.window, layout.done
    m = n + lattice.young
    coupled = [steps.coupling(n, types, layout)] if lattice.young else []
    if m % 2:
        z = _trailing_zeros(m - 1)
        carry: list[Gate] = []
        if z and any((t >> z) & 1 for t in types):
            sign = [ry(1, slot), x(slot)] if z > 1 else []  # Undoes that of ``increment``.
            carry = [*sign, *move(slot, layout.type[z])]
        return [Part.of(carry), *coupled, Part.of(move(head, layout.type[0]))]
    digits = layout.type[: min(_trailing_zeros(m), lattice.types(n)[-1].bit_length())]
    if not digits:  # The first box always goes in the first row.
        return coupled
    # Less its closing X, the test that all the digits are 0 is the test that some digit is 1.
    *fused, _ = flip(done, *((digit, 0) for digit in digits))
    return [*coupled, Part.of([*increment(digits, head, layout.work), *fused, *move(head, slot)])]


def _trailing_zeros(number: int) -> int:
    """0 for 0."""
    lowest_bit = number & -number
    return max(lowest_bit.bit_length() - 1, 0)
