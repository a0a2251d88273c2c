"""Both parties' whole machines on a few input pairs, which may be mixed or all different.

Nothing is approximated, assumed or cached: the machine is built afresh from the Clebsch-Gordan
step and the rule. Its memory fixes how many inputs are at each level, so the inputs fall into
groups that no block of the machine joins.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from ebitstream.quantum import machine
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.contraction import Contraction, Rows
from ebitstream.quantum.simulators.outcome import Run
from ebitstream.quantum.slots import resolved, resolved_pair

_HERALDED_SIZE = 1024
"""A herald costs a contraction for every state of the memory, so its machines are smaller."""


def most_pairs(levels: int, herald: str | None = None) -> int:
    """The longest run that this simulator takes."""
    return machine.most_inputs(levels, _HERALDED_SIZE if herald else machine.MAX_SIZE)


def simulate(matrices: Sequence[Complex], protocol: str, herald: str | None = None) -> Run:
    """Run the protocol on input pairs with these density matrices."""
    pairs = len(matrices)
    levels = math.isqrt(len(matrices[0])) if pairs else 2
    contents = np.zeros(1, np.intp)
    for _ in range(pairs):
        contents = np.add.outer(contents, (pairs + 1) ** np.arange(levels)).ravel()
    kinds, group_of = np.unique(contents, return_inverse=True)
    groups = [np.flatnonzero(group_of == group) for group in range(len(kinds))]
    inputs = Contraction(matrices, groups)

    by_length: dict[int, list[Rows]] = {}
    by_message: dict[Hashable, list[Rows]] = {}
    for (t, u, length), rows in machine.isometry(pairs, protocol, levels=levels).items():
        (group,) = np.unique(group_of[rows.any(axis=0)])
        block = Rows(int(group), rows[:, groups[group]])
        message = {None: None, "type": (t, length), "memory": (t, u, length)}[herald]
        by_length.setdefault(length, []).append(block)
        by_message.setdefault(message, []).append(block)

    slots = tuple(
        resolved_pair(np.sum([inputs.slot_state(each, slot) for each in by_message.values()], 0))
        for slot in range(max(by_length))
    )
    lengths = inputs.chances(list(by_length.values()))
    total = lengths.sum()  # 1, with the rounding of the inputs' traces.
    passed = sum(inputs.chances([each]).item() for each in by_message.values()) if herald else 1
    reached = [min(total, 1), *(slot.probability for slot in slots), 0.0]
    mismatch = float(resolved(total - lengths.trace()))
    return Run(resolved(-np.diff(reached)), slots, mismatch, float(resolved(passed)))
