"""Variants of a protocol as machines that rename paths, and both parties running one.

The modes and the comparisons are such variants. Each first turns the input into U and a path: by
the Schur transform in the universal protocol, and otherwise by doing nothing. It then gives each
path a new name, made of a memory state and an output. The naming need not be square: a record of
what a user did can be part of the memory.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ebitstream.errors import one_of, whole_number
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum import schur
from ebitstream.quantum.machine import tape_index
from ebitstream.quantum.simulators.contraction import Contraction, MachineRows
from ebitstream.quantum.simulators.inputs import in_schmidt_basis
from ebitstream.quantum.slots import EMPTY, Pair, Real, resolved, resolved_pair
from ebitstream.quantum.states import State, as_qubit_state

MAX_PAIRS = 10
"""These machines are not split into groups, so an observable has 4^N entries."""

Path = tuple[int, ...]
Name = tuple[Hashable, Sequence[int]]
"""A memory state and an output."""
Machine = dict[tuple[Hashable, int], Real]
"""One party's map: for each memory state and L, an array [U, output, input]."""


@dataclass(frozen=True, eq=False)
class Tapes:
    """The two parties' output tapes after a simulated run."""

    source: State = field(repr=False)
    """The input state, with a list of any repairs made to it."""
    _slots: tuple[Pair, ...] = field(repr=False)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: mean yield {self.expected_yield:.6g}>"

    @property
    def expected_yield(self) -> float:
        """The mean number of slots that both parties fill."""
        return float(sum(pair.probability for pair in self._slots))

    @property
    def slots(self) -> int:
        """The number of output slots worth asking about: later ones have probability 0."""
        return len(self._slots)

    def pair(self, slot: int) -> Pair:
        """The output pair in a slot, counted from 0. Its fidelity comes from the amplitudes."""
        slot = whole_number("slot", slot)
        return self._slots[slot] if slot < self.slots else EMPTY


def renaming(pairs: int, protocol: str, name: Callable[[Path], Name | None]) -> Machine:
    """The machine that gives each path a name. Paths named None are left out."""
    machine: Machine = {}
    for path, rows in _paths(pairs, protocol):
        if named := name(path):
            memory, output = named
            key = memory, len(output)
            if key not in machine:
                machine[key] = np.zeros((len(rows), 1 << len(output), 1 << pairs))
            machine[key][:, tape_index(output)] = rows
    return machine


def _paths(pairs: int, protocol: str) -> Iterator[tuple[Path, Real]]:
    """Each path with its rows [U, input]."""
    identity = np.eye(1 << pairs)
    if protocol != "universal":
        yield from zip(product((0, 1), repeat=pairs), identity[:, np.newaxis], strict=True)
        return
    scale = np.sqrt(len(identity))  # Half of a maximally entangled state gives the whole matrix.
    state = schur.transform(identity.ravel() / scale, read=pairs)
    for t, block in enumerate(state.blocks):
        for path, rows in zip(state.paths(t).tolist(), block.swapaxes(0, 1), strict=True):
            yield tuple(path), scale * rows.real.reshape(len(rows), -1)


def idle(pairs: int) -> Machine:
    """The machine that leaves its inputs as they are."""
    return {(None, 0): np.eye(1 << pairs)[:, np.newaxis]}


def in_turn(first: Machine, second: Machine) -> Machine:
    """Two machines with separate memories, one after the other on the same tapes."""
    return {
        ((one, other), one[1] + other[1]): np.kron(first[one], second[other]).astype(np.float64)
        for one, other in product(first, second)
    }


class Parties:
    """Alice and Bob with copies of a qubit pair, both running one of these machines.

    The pair is in its Schmidt basis, unless the protocol is universal.
    """

    def __init__(self, state: object, protocol: str) -> None:
        self.source = as_qubit_state(state, "this simulation")
        self._matrix = self.source.matrix
        if one_of("protocol", protocol, PROTOCOLS) != "universal":
            (self._matrix,) = in_schmidt_basis([self._matrix]) or [self._matrix]

    def chances(self, outcomes: Sequence[Sequence[Real]], pairs: int) -> Real:
        """[i, j] is the chance that Alice ends in the blocks of outcome i, and Bob in j's."""
        inputs = Contraction([self._matrix] * pairs)
        return resolved(
            inputs.chances([[MachineRows(0, rows) for rows in each] for each in outcomes])
        )

    def pair(self, machine: Machine, slot: int) -> Pair:
        """One output pair, when both parties run ``machine``."""
        blocks = [MachineRows(0, rows) for rows in machine.values()]
        inputs = Contraction([self._matrix] * (blocks[0].rows.shape[-1].bit_length() - 1))
        return resolved_pair(inputs.slot_state(blocks, slot))

    def slots(self, machine: Machine) -> tuple[Pair, ...]:
        """Every output pair, when both parties run ``machine``."""
        return tuple(self.pair(machine, slot) for slot in range(max(key[1] for key in machine)))

    def tapes(self, machine: Machine) -> Tapes:
        """The result of both parties running ``machine``."""
        return Tapes(self.source, self.slots(machine))
