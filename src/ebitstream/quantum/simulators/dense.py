"""Both parties' whole machines on a few input pairs, which may be mixed or all different.

Nothing is approximated, assumed or cached: the machine is built afresh from the Clebsch-Gordan
step and the rule. Its memory fixes how many inputs are at each level, so the inputs fall into
groups that no block of the machine joins.
"""

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum import machine
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.contraction import Contraction, MachineRows
from ebitstream.quantum.simulators.outcome import Simulation
from ebitstream.quantum.slots import Real, either_reaches, held_by_one, resolved, resolved_pair

_HERALDED_SIZE = 1024
"""A herald costs a contraction for every state of the memory, so its machines are smaller."""
MAX_DEPHASED = 8
"""With memory errors each observable is pulled back step by step: about a second at this length."""


def most_pairs(levels: int, herald: str | None = None) -> int:
    """The longest run that this simulator takes."""
    return machine.most_inputs(levels, _HERALDED_SIZE if herald else machine.MAX_SIZE)


def simulate(
    matrices: Sequence[Complex], protocol: str, herald: str | None = None, memory_error: float = 0
) -> Simulation:
    """Run the protocol on input pairs with these density matrices."""
    pairs = len(matrices)
    levels = math.isqrt(len(matrices[0])) if pairs else 2
    contents = np.zeros(1, np.intp)
    for _ in range(pairs):
        contents = np.add.outer(contents, (pairs + 1) ** np.arange(levels)).ravel()
    kinds, group_of = np.unique(contents, return_inverse=True)
    groups = [np.flatnonzero(group_of == group) for group in range(len(kinds))]
    if memory_error:
        inputs = Contraction(matrices, groups, _dephasing(pairs, protocol, groups, memory_error))
    else:
        inputs = Contraction(matrices, groups)

    by_length: dict[int, list[MachineRows]] = {}
    by_message: dict[Hashable, list[MachineRows]] = {}
    for (t, u, length), rows in machine.isometry(pairs, protocol, levels=levels).items():
        (group,) = np.unique(group_of[rows.any(axis=0)])
        block = MachineRows(int(group), rows[:, groups[group]])
        message = {None: None, "type": (t, length), "memory": (t, u, length)}[herald]
        by_length.setdefault(length, []).append(block)
        by_message.setdefault(message, []).append(block)

    slots = tuple(
        resolved_pair(np.sum([inputs.slot_state(each, slot) for each in by_message.values()], 0))
        for slot in range(max(by_length))
    )
    lengths = np.zeros((max(by_length) + 1,) * 2)
    lengths[np.ix_([*by_length], [*by_length])] = inputs.chances(list(by_length.values()))
    if not herald:
        slots = tuple(map(held_by_one, slots, either_reaches(lengths).tolist()))
    total = lengths.sum()  # 1, with the rounding of the inputs' traces.
    passed = sum(inputs.chances([each]).item() for each in by_message.values()) if herald else 1
    reached = [min(total, 1), *(slot.probability for slot in slots), 0.0]
    mismatch = float(resolved(total - lengths.trace()))
    return Simulation(resolved(-np.diff(reached)), slots, mismatch, float(resolved(passed)))


def _dephasing(
    pairs: int, protocol: str, groups: Sequence[NDArray[np.intp]], error: float
) -> Callable[[int, Real], Real]:
    """What a Z on each stored qubit, after each input but the last, does to an observable.

    In the basis of the stored bits, an entry shrinks by 1 - 2 ``error`` for each bit in which its
    row and its column differ.
    """
    steps: list[list[tuple[Real, Real]]] = [[] for _ in groups]
    for n in reversed(range(1, pairs)):
        blocks, unread = machine.isometry(n, protocol), 1 << (pairs - n)
        stored = np.array(
            [
                (t, u, length, output << (n - length))
                for t, u, length in blocks
                for output in range(1 << length)
            ]
        ).repeat(unread, axis=0)
        whole = np.kron(np.concatenate(list(blocks.values())), np.eye(unread))
        for own, group in zip(steps, groups, strict=True):
            used = whole[:, group].any(axis=1)
            distances = np.bitwise_count(stored[used, None] ^ stored[used]).sum(axis=-1)
            own.append((whole[used][:, group], (1 - 2 * error) ** distances))

    def pulled_back(group: int, observables: Real) -> Real:
        for basis, shrinking in steps[group]:
            observables = basis.T @ (shrinking * (basis @ observables @ basis.T)) @ basis
        return observables

    return pulled_back
