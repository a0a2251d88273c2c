"""Von Neumann's step in gates.

The protocol throws away most of its input, and a unitary has to keep what it throws away. So
``type`` takes a qubit for each input, the first input's the most significant.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from ebitstream.circuits.gates import Gate, GateCount, cx, inverse, move, tally, total
from ebitstream.circuits.layout import Layout
from ebitstream.circuits.tables.counters import Selector, increment, selector_scratch
from ebitstream.circuits.tables.elias import swap_into


def gates(n: int, layout: Layout) -> Iterator[Gate]:
    """The step that clears ``tape[n - 1]`` and, for even ``n``, emits if its pair is unequal."""
    before, after = _bookkeeping(n, layout)
    yield from before
    if n % 2 == 0:
        first, unequal = layout.type[1 - n], layout.type[-n]
        selected = [*layout.length[: (n // 2 - 1).bit_length()], unequal]
        for j in range(n // 2):
            yield from _emit(j, j + 1 == n // 2, first, layout.tape[j], selected, layout.work)
    yield from after


def count(n: int, layout: Layout) -> GateCount:
    """The size of ``gates``, without making them."""
    before, after = _bookkeeping(n, layout)
    slots = 0 if n % 2 else n // 2
    width = (slots - 1).bit_length() + 1
    emitting = total(_emit_count(j, j + 1 == slots, width) for j in range(slots))
    return tally(before + after) + emitting


def _bookkeeping(n: int, layout: Layout) -> tuple[list[Gate], list[Gate]]:
    """The gates that move the input, or its pair's parity, to ``type``; and those that grow L."""
    qubit, kept = layout.tape[n - 1], layout.type[-n]
    if n % 2:
        return move(qubit, kept), []
    length = layout.length[: (n // 2).bit_length()]
    return [*move(qubit, kept), cx(layout.type[1 - n], kept)], increment(length, kept, layout.work)


def _emit(
    j: int, last: bool, bit: int, slot: int, selected: Sequence[int], work: Sequence[int]
) -> list[Gate]:
    """Move ``bit`` to slot ``j`` where ``selected`` reads L = j and, on top, an unequal pair."""
    selector, value = Selector(selected, work), j | (1 << (len(selected) - 1))
    return [
        *([] if j else selector.build(value)),
        *swap_into(slot, bit, selector.equals(value)),
        *(inverse(selector.build(value)) if last else selector.advance(value)),
    ]


@lru_cache(maxsize=1 << 12)  # Room for every slot and width in a run of 1,024 inputs.
def _emit_count(j: int, last: bool, width: int) -> GateCount:
    work = range(width, width + selector_scratch(width))
    return tally(_emit(j, last, work.stop, work.stop + 1, range(width), work))
