"""A reversible program under construction: its scratch qubits, basic moves and functions.

``evaluate`` and ``logarithm`` leave garbage, so call them inside ``Program.computed``.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import and_
from typing import NamedTuple, TypeVar

from ebitstream.circuits.arithmetic.bound import Logarithm
from ebitstream.circuits.arithmetic.polynomial import Polynomial
from ebitstream.circuits.gates import Gate, GateCount, Part, ccx, cx, x

Register = Sequence[int]
Varying = Callable[[int], Part]
"""A part that depends on the number of the step."""

_Result = TypeVar("_Result")


class Program:
    """One step, for any number n. Scratch is a stack of qubits, all |0> above its top."""

    def __init__(self, first_scratch: int) -> None:
        self.parts: list[Part | Varying] = []
        self._top = first_scratch
        self.end = first_scratch
        """One more than the highest qubit used."""

    def spare(self, size: int) -> range:
        """Qubits in |0>, to be left so before any others are asked for."""
        self.end = max(self.end, self._top + size)
        return range(self._top, self._top + size)

    def take(self, size: int) -> list[int]:
        """Qubits in |0>, kept until the ``computed`` that took them ends."""
        qubits = self.spare(size)
        self._top = qubits.stop
        return list(qubits)

    @contextmanager
    def computed(self, compute: Callable[[], _Result]) -> Iterator[_Result]:
        """Compute something for the length of a block, then undo it and free its scratch."""
        start, top = len(self.parts), self._top
        result = compute()
        undoing = [_inverse(part) for part in reversed(self.parts[start:])]
        yield result
        self.parts += undoing
        self._top = top

    def do(self, gates: Iterable[Gate]) -> None:
        self.parts.append(Part.of(list(gates)))

    def invert(self, register: Register) -> None:
        self.do(map(x, register))

    def constant(self, size: int, value: Callable[[int], int]) -> list[int]:
        """A fresh register that holds a function of the step's number."""
        register = self.take(size)

        def load(n: int) -> Part:
            number = value(n) % 2**size
            ones = GateCount(one_qubit=number.bit_count())
            return Part(lambda: map(x, _ones(register, number)), lambda: ones)

        self.parts.append(load)
        return register

    def copy(self, source: Register) -> list[int]:
        target = self.take(len(source))
        self.xor(source, target)
        return target

    def xor(self, source: Register, target: Register) -> None:
        self._later(lambda: map(cx, source, target), len(source))

    def invert_if(self, control: int, register: Register) -> None:
        self.xor([control] * len(register), register)

    def masked(self, control: int, source: Register) -> list[int]:
        """A copy of the source where the control is 1, and 0 elsewhere."""
        target = self.take(len(source))
        self.do(ccx(control, *pair) for pair in zip(source, target, strict=True))
        return target

    def add(self, source: Register, target: Register) -> None:
        """Add, modulo the target's size, with the adder of Cuccaro et al.: two Toffolis a bit."""
        lower, topped = len(target) - 1, len(source) >= len(target)
        carry, *zeros = self.spare(1 + max(lower - len(source), 0))

        def gates() -> Iterator[Gate]:
            wires = [carry, *source, *zeros]  # On the way up, wire i holds the carry into bit i.
            bits = [(wires[i], target[i], wires[i + 1]) for i in range(lower)]
            for c, b, a in bits:
                yield from (cx(a, b), cx(a, c), ccx(c, b, a))
            yield from (cx(wire, target[-1]) for wire in wires[lower : lower + 1 + topped])
            for c, b, a in reversed(bits):
                yield from (ccx(c, b, a), cx(a, c), cx(c, b))

        self._later(gates, 4 * lower + 1 + topped, 2 * lower)

    def subtract(self, source: Register, target: Register) -> None:
        self.add(source, target)
        self.parts.append(_inverse(self.parts.pop()))

    def shift_if(self, control: int, wires: Register, distance: int) -> None:
        count = swaps(max(len(wires) - distance, 0))
        self.parts.append(Part(lambda: shift(control, wires, distance), lambda: count))

    def lower(self, value: Register, amount: Register, size: int) -> list[int]:
        """Put a value at the top of a register of zeros, and move it down by an amount."""
        wires = [*self.take(size - len(value)), *value]
        for place, digit in enumerate(amount):
            self.shift_if(digit, wires[-(len(value) + (2 << place) - 1) :], 1 << place)
        return wires

    def look_up(self, address: Register, rows: Sequence[int], target: Register) -> None:
        """XOR the addressed row into the target, by walking the tree of addresses."""
        root, *nodes = self.spare(len(address) + 1)

        def walk(control: int, rows: Sequence[int]) -> None:
            shared = reduce(and_, rows)
            self._later(lambda: (cx(control, q) for q in _ones(target, shared)), shared.bit_count())
            if len(rows) > 1:
                digit = (len(rows) - 1).bit_length() - 1
                both, other = ccx(control, address[digit], nodes[digit]), cx(control, nodes[digit])
                self.do([both])
                walk(nodes[digit], [row ^ shared for row in rows[1 << digit :]])
                self.do([other])
                walk(nodes[digit], [row ^ shared for row in rows[: 1 << digit]])
                self.do([other, both])

        self.invert([root])
        walk(root, rows)
        self.invert([root])

    def _later(self, gates: Callable[[], Iterable[Gate]], cxs: int, ccxs: int = 0) -> None:
        self.parts.append(Part(gates, lambda: GateCount(cxs, 0, ccxs, ccxs)))


def shift(control: int, wires: Register, distance: int) -> Iterator[Gate]:
    """Where the control is 1, move each wire down by the distance. The lowest go to the top."""
    for low, high in zip(wires, wires[distance:], strict=False):
        yield from (cx(high, low), ccx(control, low, high), cx(high, low))


def swaps(number: int) -> GateCount:
    """The size of so many controlled swaps."""
    return GateCount(2, 0, 1, 1) * number


def _inverse(part: Part | Varying) -> Part | Varying:
    return part.inverse() if isinstance(part, Part) else lambda n: part(n).inverse()


def _ones(register: Register, value: int) -> list[int]:
    return [qubit for place, qubit in enumerate(register) if (value >> place) & 1]


class Logged(NamedTuple):
    value: Register
    """The logarithm plus its ``surplus``. That of 0 is less than any other."""
    nonzero: int


def evaluate(program: Program, polynomial: Polynomial, argument: Register) -> list[int]:
    """The polynomial's value. The argument is left as it was."""
    offset, address = argument[: polynomial.offset_digits], argument[polynomial.offset_digits :]
    results = [program.take(width) for width in polynomial.widths]
    table = [qubit for result in results for qubit in result]
    rows = [
        sum(
            constant << (result[0] - table[0])
            for constant, result in zip(row, results, strict=True)
        )
        for row in polynomial.rows
    ]
    program.look_up(address, rows, table)
    for degree in reversed(range(1, len(results))):
        program.add(_product(program, offset, results[degree]), results[degree - 1])
    return results[0]


def logarithm(program: Program, log: Logarithm, number: Register) -> Logged:
    """The logarithm of a register, which becomes garbage."""
    falling, place = number[::-1], program.take(log.stages)
    for stage in reversed(range(log.stages)):
        _none_of(program, falling[: 1 << stage], place[stage])
        program.shift_if(place[stage], falling, 1 << stage)
    program.invert(place)
    value = evaluate(program, log.polynomial, number[:-1]) + program.take(log.stages)
    program.add(place, value[log.polynomial.bits :])
    return Logged(value, number[-1])


def _product(program: Program, offset: Register, factor: Register) -> list[int]:
    """The sum over k of the factor, inverted if digit k is 1, less its k lowest bits.

    The shortest term comes first, so no carry runs more than one place past a term.
    """
    terms = min(len(offset), len(factor) - 1)
    program.invert_if(offset[-terms], factor[terms:])
    product = program.copy(factor[terms:]) + program.take(terms)
    for k in reversed(range(1, terms)):
        digit, last = offset[-k], offset[-k - 1]
        program.do([cx(digit, factor[k]), cx(digit, last)])
        program.invert_if(last, factor[k + 1 :])
        program.do([cx(digit, last)])
        program.add(factor[k:], product[: len(factor) - k + 1])
    return product


def _none_of(program: Program, qubits: Register, target: int) -> None:
    """Flip the target where all the qubits are 0."""
    rungs = [qubits[0], *program.spare(max(len(qubits) - 2, 0)), target]
    ladder = list(map(ccx, rungs, qubits[1:], rungs[1:])) or [cx(*rungs)]
    program.invert(qubits)
    program.do(ladder + ladder[-2::-1])
    program.invert(qubits)
