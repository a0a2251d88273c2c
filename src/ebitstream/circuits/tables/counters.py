"""Counting in a register, and finding each value of one in turn."""

from collections.abc import Sequence

from ebitstream.circuits.gates import Gate, as_toffolis, cx, inverse
from ebitstream.circuits.tables.multiplexer import Condition, TableQubit, flip, rotate

_RUNGS = 5
"""The low qubits that get a rung each in a selector. The others share one, to save scratch."""


def increment_scratch(width: int, *, wraps: bool = False) -> int:
    return max(width - 2 + wraps, 0)


def increment(
    register: Sequence[int], control: int, work: Sequence[int], *, wraps: bool = False
) -> list[Gate]:
    """Add the control qubit to the register, modulo its size.

    Unless it ``wraps``, which takes one more scratch qubit, a sum that does not fit gets a minus
    sign, if the register has two qubits or more.
    """
    if len(register) < 2:
        return [cx(control, qubit) for qubit in register]
    low, *higher = register
    if len(higher) == 1 and not wraps:  # A rotation takes the top qubit from 0 to 1 exactly.
        toffoli = rotate(higher[0], [low, control], {0: 0, 1: 0, 2: 0, 3: 1})
        return [*as_toffolis(toffoli, 1), cx(control, low)]
    toffoli = flip(work[0], (control, 1), (low, 1))
    carrying = increment(higher, work[0], work[1:], wraps=wraps)
    return [*toffoli, *carrying, *toffoli, cx(control, low)]


def selector_scratch(width: int) -> int:
    return _RUNGS + 1 if width > _RUNGS + 1 else max(width - 1, 0)


class Selector:
    """Tests whether a register equals j, for j = 0, 1, 2, ... in turn, modulo its size.

    Rung i of a ladder of scratch qubits says that the register agrees with j from qubit i upward.
    Going from j to j + 1 rebuilds only the rungs of the digits that change.
    """

    def __init__(self, register: Sequence[int], work: Sequence[int]) -> None:
        self._register = register
        self._rungs = work[: selector_scratch(len(register))]

    def equals(self, j: int, place: int = 0) -> Condition:
        """While the ladder stands at ``j``: that the register agrees with it from ``place`` up."""
        if place < len(self._rungs):
            return self._rungs[place], 1
        return (self._register[place], (j >> place) & 1) if self._register else True

    def build(self, j: int, rungs: int = _RUNGS + 1) -> list[Gate]:
        """Set the lowest ``rungs`` rungs for ``j``, from |0>."""
        gates = []
        for place in reversed(range(min(rungs, len(self._rungs)))):
            if place < _RUNGS:
                digit = (self._register[place], (j >> place) & 1)
                gates += flip(self._rungs[place], self.equals(j, place + 1), digit)
            else:
                high = self._register[place:]
                table = {value: int(value == (j >> place)) for value in range(1 << len(high))}
                gates += TableQubit(self._rungs[place], high).load(table)
        return gates

    def advance(self, j: int, moving: Condition = False) -> list[Gate]:
        """Take the ladder from ``j`` to ``j + 1``, and the register with it where ``moving``.

        ``moving`` may hold only where the register equals ``j``.
        """
        following = (j + 1) % (1 << len(self._register))
        top = (j ^ following).bit_length() - 1
        move = [gate for qubit in self._register[: top + 1] for gate in flip(qubit, moving)]
        if top >= min(_RUNGS, len(self._rungs)):
            return [*inverse(self.build(j)), *move, *self.build(following)]
        rung = self._rungs[top]
        move += [*flip(rung, self.equals(j, top + 1)), *flip(rung, moving)]
        return [*inverse(self.build(j, top)), *move, *self.build(following, top)]
