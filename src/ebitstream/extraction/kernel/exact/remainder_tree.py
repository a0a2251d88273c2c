"""Many steps at once in a bin far below the top, where each needs the middle of a huge size."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpz

from ebitstream.extraction.kernel import walk
from ebitstream.lattice import Lattice, Node
from ebitstream.support.compiled import interpreted
from ebitstream.support.overlap import leave_if_stopped
from ebitstream.support.sizes import enclose

# The simple loop's own two formulas, run on Python's unbounded integers.
fusion = interpreted(walk.fusion)
other_parent = interpreted(walk.other_parent)

_LEAF = 48  # Steps, below which halving again costs more than the shorter numbers save.
_SPARE = 64  # Bits kept below the bin, beyond those that the steps will use up.
_NOISE = 8  # The lowest of them, which truncation may spoil: it adds 1 a level of the tree.


class _Span(NamedTuple):
    """Consecutive steps, over which the size grows by the factor ``above / below``."""

    above: fmpz
    below: fmpz
    bits: int
    """``above`` is less than 2^bits."""
    length: int
    steps: Sequence[tuple[int, int, int]] = ()
    halves: Sequence["_Span"] = ()


def deep_steps(lattice: Lattice, node: Node, bits: Sequence[int]) -> list[int]:
    """The marked outputs of as many of the steps as are certain.

    Every size on the way is a whole multiple of q = size / (product of the denominators). Bits
    of q far above the bin therefore never matter, and those far below it hardly do. A scaled
    remainder tree hands each half of the steps just the window of q that it needs, so the cost of
    a step grows only with the square of the logarithm of their number.
    """
    n, t, length = node
    steps = []
    for bit in bits:
        steps.append((*other_parent(n - t, t, bit, lattice.young), bit))
        n, t = n + 1, t + bit
    span = _span(steps)
    kept = span.bits + _SPARE
    shift = max(length - kept + span.below.bit_length() - 1, 0)
    size, _ = enclose(lattice, node.n, node.t, shift)
    outputs: list[int] = []
    window = (size << (kept + shift - length)) // span.below
    _descend(span, window, _headroom(span), outputs)
    return outputs


def _span(steps: Sequence[tuple[int, int, int]]) -> _Span:
    if len(steps) <= _LEAF:
        above = prod([a + b for a, b, _ in steps])
        below = prod([b for _, b, _ in steps])
        return _Span(fmpz(above), fmpz(below), above.bit_length(), len(steps), steps=steps)
    first, second = _span(steps[: len(steps) // 2]), _span(steps[len(steps) // 2 :])
    return _Span(
        first.above * second.above,
        first.below * second.below,
        first.bits + second.bits,
        len(steps),
        halves=(first, second),
    )


def _headroom(span: _Span) -> int:
    """Bits to keep above the bin. A deep step emits 1.5 on average."""
    return 3 * span.length + 128


def _descend(span: _Span, window: fmpz, room: int, outputs: list[int]) -> int | None:
    """Settle ``span`` and return the bits emitted, or None at the first step left in doubt.

    ``window`` is q / 2^L modulo 2^room, in fixed point with ``span.bits + _SPARE`` places.
    """
    leave_if_stopped()
    room = min(room, _headroom(span))
    window &= (fmpz(1) << (span.bits + _SPARE + room)) - 1
    if not span.halves:
        return _leaf(span, int(window * span.below), room, outputs)
    first, second = span.halves
    early = _descend(first, (window * second.below) >> second.bits, room, outputs)
    if early is None:
        return None
    late = _descend(second, (window * first.above) >> (first.bits + early), room - early, outputs)
    return None if late is None else early + late


def _leaf(span: _Span, size: int, room: int, outputs: list[int]) -> int | None:
    spare = _SPARE - _NOISE
    fraction = (1 << spare) - 1
    start = level = span.bits + _NOISE
    own = size >> level
    if not 0 < own & fraction < fraction:
        return None
    for above, below, bit in span.steps:
        parent = size // below * above
        size += parent
        other, total = parent >> level, size >> level
        mask, output = fusion(own >> spare, other >> spare, total >> spare, bit)
        count = mask.bit_length()
        level += count
        certain = not above or (0 < other & fraction < fraction and 0 < total & fraction < fraction)
        if not certain or level - start >= room:
            return None
        outputs.append(output + mask + 1)
        own = total >> count
    return level - start
