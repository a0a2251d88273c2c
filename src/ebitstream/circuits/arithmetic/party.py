"""One party's step in the arithmetic form: the rotation, the fusion, and reaching the tape."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ebitstream.circuits.arithmetic.bound import Angles, RunPrecision, Sizes
from ebitstream.circuits.arithmetic.program import (
    Logged,
    Program,
    Register,
    evaluate,
    logarithm,
    shift,
    swaps,
)
from ebitstream.circuits.gates import Gate, GateCount, Part, ccx, cx, move, ry, total, x
from ebitstream.circuits.layout import Layout, lay_out
from ebitstream.circuits.tables.elias import fuse_level
from ebitstream.circuits.tables.multiplexer import Condition

_SUMMED = 1024
"""The steps whose loading gates are counted one by one, which takes about a second."""


class Party:
    """The steps of a run, which differ only in a few constants and in how far the tape reaches.

    Without a ``flat`` tape, a step finds its input in ``head`` and writes to ``window``.
    """

    def __init__(self, plan: RunPrecision, *, flat: bool) -> None:
        pairs, angles, sizes = plan.pairs, plan.angles, plan.sizes
        digits = pairs.bit_length()
        self.pairs = pairs
        self.registers = {
            "tape": pairs if flat else 0,
            "head": 1,
            "window": sizes.levels - 1 if sizes else 0,
            "length": digits if sizes else 0,
            "type": max(digits - 1, 1) if angles else digits,
            "spin": digits if angles else 0,
            "log_size": sizes.bits + digits if sizes else 0,
        }
        layout = lay_out(self.registers)
        program = Program(layout.work.start)
        if flat:
            program.parts.append(partial(_read, layout))
        if angles:
            couple(program, angles, layout)
        else:
            program.add(layout.head, layout.type)
        if sizes:
            fuse(program, sizes, layout)
        elif flat:
            program.parts.append(lambda n: _read(layout, n).inverse())
        self.registers["work"] = program.end - layout.work.start
        self._parts = program.parts

    def step(self, n: int) -> list[Part]:
        return [part if isinstance(part, Part) else part(n) for part in self._parts]

    def count(self, first: int) -> GateCount:
        """The gates from step ``first`` to the last.

        The X gates that load a step's constants are counted for the last 1,024 steps, and their
        mean stands for any others.
        """
        steps = self.pairs - first + 1
        summed = range(first, self.pairs + 1)[-_SUMMED:]
        fixed = total(part.count() for part in self._parts if isinstance(part, Part))
        varying = [part for part in self._parts if not isinstance(part, Part)]
        loading = total(part(n).count() for part in varying for n in summed).one_qubit
        return fixed * steps + GateCount(one_qubit=loading * steps // len(summed))


def couple(program: Program, angles: Angles, layout: Layout) -> None:
    """The Clebsch-Gordan step by arithmetic: U += s, a computed rotation, U -= p, T += p.

    With v = U + s and w = n - 2T - v, the angle is arctan(sqrt(v / w)). The gates find the smaller
    of it and its complement from |log v - log w|. It is exactly 0 if v or w is, so no amplitude
    ever leaves the values that the registers can rightly hold.
    """
    (qubit,) = layout.head
    program.add(layout.head, layout.spin)
    with program.computed(lambda: _angle(program, angles, layout)) as digits:
        # Between two CX gates a rotation is reversed, so each digit turns one way or the other.
        halves = [2.0 ** (max(place - 1, 0) - len(digits)) for place in range(len(digits))]
        program.do([ry(-sum(halves), qubit)])
        for digit, half in zip(digits, halves, strict=True):
            program.do([cx(digit, qubit), ry(half, qubit), cx(digit, qubit)])
    program.subtract(layout.head, layout.spin)
    program.add(layout.head, layout.type)


def _angle(program: Program, angles: Angles, layout: Layout) -> list[int]:
    """The angle's digits as a share of a right angle, after one that counts as much as the last."""
    log, size = angles.log, angles.log.digits
    rest = program.constant(size, lambda n: n)
    program.subtract(layout.type, rest[1:])
    program.subtract(layout.spin, rest)
    v = logarithm(program, log, program.copy(layout.spin) + program.take(size - len(layout.spin)))
    w = logarithm(program, log, rest)
    (steep,) = program.take(1)
    program.subtract(w.value, [*v.value, steep])
    ratio = v.value[:-1]
    program.invert_if(steep, ratio)
    program.invert([steep])
    (inside,) = program.masked(v.nonzero, [w.nonzero])
    digits = program.masked(inside, evaluate(program, angles.arctan, ratio))
    program.invert_if(steep, digits)
    return [steep, *digits]


class _Parent(NamedTuple):
    gain: Register
    """The child's ``log_size`` less this parent's."""
    exists: int
    drop: int
    """The most by which its exponent is less than the child's."""


def fuse(program: Program, sizes: Sizes, layout: Layout) -> None:
    """The Elias step by arithmetic: update ``log_size``, find three sizes, and fuse twice.

    T is already updated. The sizes are lined up under the child's, whose exponent fixes which slots
    of the tape ``window`` stands for. The first sweep is Protocol 1 on the two parents. The second
    fuses their sum with the places that the child has to spare, so that the path ends in one of the
    bins that the next step will compute for its type.
    """
    with program.computed(partial(_parents, program, sizes, layout)) as parents:
        own, both = parents[0].gain, [*parents[0].gain, *parents[1].gain]
        with program.computed(partial(program.shift_if, layout.head[0], both, len(own))):
            program.add(own, layout.log_size)
        with (
            program.computed(partial(_columns, program, sizes, layout, parents)) as columns,
            program.computed(partial(_position, program, sizes, layout)) as here,
        ):
            via_zero, via_one, arrived, spare, child = (c[-sizes.levels :] for c in columns)
            _sweep(program, layout, here, via_zero, via_one, arrived)
            _sweep(program, layout, here, arrived, spare, child)


def _parents(program: Program, sizes: Sizes, layout: Layout) -> list[_Parent]:
    log = sizes.log

    def log_of(plus: int, times: int) -> Logged:
        """log(n + plus - times * T), where ``times`` is 1 or 2."""
        number = program.constant(log.digits, lambda n: n + plus)
        program.subtract(layout.type, number[times - 1 :])
        return logarithm(program, log, number)

    width = sizes.bits + sizes.drop.bit_length()
    zero = program.constant(width, lambda n: sizes.log_n(n) + log.surplus)
    t = program.copy(layout.type) + program.take(log.digits - len(layout.type))
    # The first factor of each parent's size is the one that vanishes off the lattice.
    by_zero, by_one, drop = [], [logarithm(program, log, t)], sizes.drop
    if sizes.lattice.young:
        program.add(log_of(1, 2).value, zero)
        by_zero += [log_of(0, 2), log_of(1, 1)]
        by_one += [log_of(2, 2)]
        drop = min(drop, 3)  # The parent by way of the first row has a quarter of the paths.
    else:
        by_zero += [log_of(0, 1)]
    one = program.copy(zero)
    for gain, factors in ((zero, by_zero), (one, by_one)):
        for factor in factors:
            program.subtract(factor.value, gain)
    return [_Parent(zero, by_zero[0].nonzero, drop), _Parent(one, by_one[0].nonzero, sizes.drop)]


def _columns(
    program: Program, sizes: Sizes, layout: Layout, parents: list[_Parent]
) -> list[list[int]]:
    """The parents' sizes, their sum, the places to spare and the child's size, lined up."""
    bits, width = sizes.bits, sizes.bits + 2 + sizes.drop
    fraction, lined = layout.log_size[:bits], []
    for gain, exists, drop in parents:
        # This leaves the fraction of the parent's logarithm, and above it the exponent's drop.
        with program.computed(partial(program.invert, fraction)):
            program.add(fraction, gain)
        program.invert(gain[:bits])
        size = program.masked(exists, evaluate(program, sizes.exp, gain[:bits]))
        size = program.lower(size, gain[bits:][: drop.bit_length()], len(size) + drop)
        lined.append(program.take(width - len(size)) + size)
    child = program.take(sizes.drop) + evaluate(program, sizes.exp, fraction)
    arrived, spare = program.copy(lined[0]), program.copy(child)
    program.add(lined[1], arrived)
    program.subtract(arrived, spare)
    return [*lined, arrived, spare, child]


def _position(program: Program, sizes: Sizes, layout: Layout) -> list[int]:
    """Trade L for a qubit at each level, of which the path's is 1, and fetch the window."""
    top = program.copy(layout.log_size[sizes.bits :])
    one = program.take(1)
    program.invert(one)
    program.add(one, top)
    if layout.tape:
        program.parts.append(partial(_fetch_window, layout, top))
    program.invert(top)
    program.add(top, layout.length)
    program.invert(layout.length)
    depth = layout.length[: (sizes.levels - 1).bit_length()]
    here = program.lower(one, depth, sizes.levels)
    for value, qubit in enumerate(reversed(here)):
        program.invert_if(
            qubit, [digit for place, digit in enumerate(depth) if (value >> place) & 1]
        )
    return here


def _sweep(
    program: Program, layout: Layout, here: Register, zero: Register, one: Register, both: Register
) -> None:
    """``rule.fuse`` for two sizes, given their sum. Nothing fuses at the top level."""
    flag, scratch, no_slot = program.spare(3)
    flip = partial(_flip, scratch)
    for j, slot in enumerate([*layout.window, no_slot]):
        tables = [cx(zero[j], one[j]), cx(zero[j], both[j])]
        level = fuse_level(
            flip, layout.head[0], slot, flag, (here[j], 1), (one[j], 1), (both[j], 1)
        )
        program.do([*tables, *level, *tables, *(cx(flag, qubit) for qubit in here[j : j + 2])])


def _flip(scratch: int, target: int, *conditions: Condition) -> list[Gate]:
    """``multiplexer.flip`` in whole Toffoli gates, for one to three conditions on qubits."""
    tests = [test for test in conditions if not isinstance(test, bool)]
    controls = [qubit for qubit, _ in tests]
    around = [x(qubit) for qubit, value in tests if not value]
    if len(controls) == 3:
        around.append(ccx(controls[0], controls[1], scratch))
        controls[:2] = [scratch]
    return [*around, Gate("c" * len(controls) + "x", (*controls, target)), *around[::-1]]


def _read(layout: Layout, n: int) -> Part:
    """Move input ``n`` to ``head``."""
    qubit, (head,) = layout.tape[n - 1], layout.head
    return Part.of(move(qubit, head))


def _fetch_window(layout: Layout, top: Register, n: int) -> Part:
    """Bring the slots just below number ``top`` into ``window``, by ever shorter shifts."""
    slots = len(layout.window)

    def gates() -> Iterator[Gate]:
        wires = [*layout.window, *layout.tape[:n]]
        for place in reversed(range(n.bit_length())):
            yield from shift(top[place], wires[: slots + (2 << place) - 1], 1 << place)

    return Part(gates, lambda: swaps(_fetching(slots, n, n)))


def tape_gates(slots: int, first: int, last: int) -> GateCount:
    """The gates that reach a flat tape in steps ``first`` to ``last``, for a window of ``slots``.

    With no window, the head goes back to the tape as the Schur transform's path bit.
    """
    reading = GateCount(2) * (last - first + 1)
    return reading + swaps(2 * _fetching(slots, first, last)) if slots else reading * 2


def _fetching(slots: int, first: int, last: int) -> int:
    """The swaps of ``_fetch_window``, summed. Step n takes n + (slots - 1) * n.bit_length()."""
    digits = sum(max(last + 1 - max(first, 1 << place), 0) for place in range(last.bit_length()))
    return (first + last) * (last - first + 1) // 2 + (slots - 1) * digits
