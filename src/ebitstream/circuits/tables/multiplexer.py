"""Tables as gates: a Y rotation of one qubit whose angle depends on a register.

A table of R entries takes R rotations and R - 1 CX, wherever its entries lie among the register's
values. An entry that no input can reach is simply left out, and costs nothing. The CX gates leave
behind an X on the target for odd parity of some controls; each caller closes or exploits it.

Angles are in units of pi. A real state of one qubit is the angle that Ry turns |0> through to
reach it: 0 is |0>, 1 is |1>, 2 is -|0> and 3 is -|1>. An X takes an angle to one minus itself.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from ebitstream.circuits.gates import Gate, as_toffolis, cx, ry, x

Condition = tuple[int, int] | bool
"""That a qubit has a value, or something known when the circuit is built."""


def negated(condition: Condition) -> Condition:
    return not condition if isinstance(condition, bool) else (condition[0], 1 - condition[1])


def rotate(target: int, controls: Sequence[int], angles: Mapping[int, float]) -> list[Gate]:
    """Apply exactly Ry(``angles[value]``) for each listed value of the controls."""
    gates, _ = _multiplex(target, controls, [angles.get(v) for v in range(1 << len(controls))])
    mask = leftover(_as_bits(angles))
    return gates + [
        cx(qubit, target) for place, qubit in enumerate(controls) if (mask >> place) & 1
    ]


def flip(target: int, *conditions: Condition) -> list[Gate]:
    """X on the target where all the conditions hold: 1, 3 or 7 CX for one, two or three qubits.

    Where the first condition on a qubit holds and a later one fails, the target gets a Z. Callers
    order the conditions so that the target is then |0>, which makes the gate exact.
    """
    if False in conditions:
        return []
    tests = [test for test in reversed(conditions) if not isinstance(test, bool)]
    if not tests:
        return [x(target)]
    *others, (first, value) = tests
    if others:
        size, match = 1 << len(others), sum(bit << i for i, (_, bit) in enumerate(others))
        idle, active = [0.0] * size, [float(v != match) for v in range(size)]
        angles = idle + active if value else active + idle
        gates, _ = _multiplex(target, [qubit for qubit, _ in tests], angles)
        gates = as_toffolis(gates, 2 * len(others) - 1)
    else:
        gates = [cx(first, target)]
    return gates if value else [*gates, x(target)]


class TableQubit:
    """A scratch qubit that starts in |0> and holds one function of a register after another."""

    def __init__(self, qubit: int, register: Sequence[int]) -> None:
        self.qubit = qubit
        self._register = register
        self._states = [0.0] * (1 << len(register))

    def load(self, table: Mapping[int, int]) -> list[Gate]:
        """Make the qubit ``table[value]``, sign included, for each listed value of the register.

        For the other values it becomes whatever the gates make it, perhaps a superposition.
        That is remembered, so the next table is loaded straight over this one.
        """
        mask = leftover(_as_bits(table))
        turns = [
            ((table[value] ^ _parity(value & mask)) - state) % 4 if value in table else None
            for value, state in enumerate(self._states)
        ]
        gates, applied = _multiplex(self.qubit, self._register, turns)
        self._states = [
            (1 - state - turn if _parity(value & mask) else state + turn) % 4
            for value, (state, turn) in enumerate(zip(self._states, applied, strict=True))
        ]
        return gates


@lru_cache(maxsize=1 << 12)  # Room for the patterns of a step's tables, and their halves.
def leftover(entries: int) -> int:
    """The controls whose parity is left on the target. Bit v of ``entries`` marks an entry at v."""
    if entries <= 1:
        return 0
    half = 1 << ((entries.bit_length() - 1).bit_length() - 1)
    low, high = entries & ((1 << half) - 1), entries >> half
    return leftover(low | high) ^ (leftover(low & high) | half if low & high else 0)


def _multiplex(
    target: int, controls: Sequence[int], angles: Sequence[float | None]
) -> tuple[list[Gate], list[float]]:
    """The gates for Ry(angle) then the leftover X, and the angle they give at every value.

    Entries that differ in the last control alone come in twins. Turn by the mean of each two,
    let a CX reverse the sense of what follows for one half, and turn by what each entry lacks.
    Both parts are tables on one control fewer, and together have as many entries as the whole.
    """
    if not controls:
        angle = angles[0] or 0.0
        return [ry((angle + 2) % 4 - 2, target)], [angle]
    *rest, last = controls
    half = len(angles) // 2
    twins = list(zip(angles[:half], angles[half:], strict=True))
    means = [None if low is None or high is None else (low + high) / 2 for low, high in twins]
    paired = [value for value, mean in enumerate(means) if mean is not None]
    if not paired:
        gates, turned = _multiplex(target, rest, [b if a is None else a for a, b in twins])
        return gates, turned * 2
    first, common = _multiplex(target, rest, means)
    mask = leftover(_as_bits(paired))
    senses = [1 - 2 * _parity(value & mask) for value in range(half)]
    lacking = [
        sense * (low - mean) if low is not None else None if high is None else sense * (mean - high)
        for (low, high), mean, sense in zip(twins, common, senses, strict=True)
    ]
    second, turned = _multiplex(target, rest, lacking)
    return [*first, cx(last, target), *second], [
        mean + side * sense * turn
        for side in (1, -1)
        for mean, sense, turn in zip(common, senses, turned, strict=True)
    ]


def _as_bits(values: Iterable[int]) -> int:
    return sum(1 << value for value in values)


def _parity(bits: int) -> int:
    return bits.bit_count() & 1
