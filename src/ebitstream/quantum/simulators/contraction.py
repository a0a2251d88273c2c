"""Joint questions about two parties that run the same machine, without their joint state.

Each question is a product of an observable of Alice's and one of Bob's. Pulled back through the
machine, each is a d^N x d^N matrix on that party's inputs, and the input pairs join the two
matrices one at a time, in time about N d^(2N + 2). The d^(4N) entries of the joint state are
never formed.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum.repair import Complex
from ebitstream.quantum.slots import Real


class MachineRows(NamedTuple):
    """The rows of a machine for one or more states of its memory, all with the same L."""

    group: int
    """Which group of inputs the columns are."""
    rows: Real
    """Indexed [..., output, input]."""


class Contraction:
    """Input pairs with the given density matrices, ready to be asked about a machine's blocks.

    ``groups`` divides one party's inputs into sets that no block joins. The observables are then
    block diagonal, and only their blocks are stored. ``noise`` takes a group and some of its
    blocks, and pulls them back through whatever disturbs the machine.
    """

    def __init__(
        self,
        matrices: Sequence[Complex],
        groups: Sequence[NDArray[np.intp]] | None = None,
        noise: Callable[[int, Real], Real] = lambda group, observables: observables,
    ) -> None:
        self._noise = noise
        levels = math.isqrt(len(matrices[0])) if matrices else 2
        self._links = _links(matrices, levels)
        # Where each stored entry lies when every input's row and column digits are neighbours.
        spread = np.zeros(1, np.intp)
        for _ in matrices:
            spread = np.add.outer(spread * levels**2, np.arange(levels)).ravel()
        columns = [spread] if groups is None else [spread[group] for group in groups]
        self._places = np.concatenate([np.add.outer(levels * c, c).ravel() for c in columns])
        self._starts = np.cumsum([0, *(len(each) ** 2 for each in columns)])
        self._size = len(spread) ** 2

    def chances(self, outcomes: Sequence[Iterable[MachineRows]]) -> Real:
        """[i, j] is the chance that Alice ends in the blocks of outcome i, and Bob in j's."""
        bob = np.array([self._observables(blocks, 1, 1)[0, 0] for blocks in outcomes])
        return np.array([np.sum(bob * self._across(alice).real, axis=-1) for alice in bob])

    def slot_state(self, blocks: Iterable[MachineRows], slot: int) -> Complex:
        """A slot's 4x4 state, times the chance that both parties end in ``blocks`` and fill it."""
        filled = [block for block in blocks if block.rows.shape[-2] > (1 << slot)]
        state = np.zeros((2, 2, 2, 2), dtype=np.complex128)
        if filled:
            bob = self._observables(filled, 1 << slot, 2)
            # Alice's two projectors give Hermitian answers, so they can share one pass.
            both = np.sum(bob * self._across(bob[0, 0] + 1j * bob[1, 1]), axis=-1)
            state[0, :, 0] = (both + both.conj().T) / 2
            state[1, :, 1] = (both - both.conj().T) / 2j
            state[0, :, 1] = np.sum(bob * self._across(bob[0, 1]), axis=-1)
            state[1, :, 0] = state[0, :, 1].conj().T
        return state.reshape(4, 4)

    def _observables(self, blocks: Iterable[MachineRows], before: int, values: int) -> Real:
        """|a><b| on one digit of the output, pulled back to the inputs; indexed [a, b, entry].

        The digit has ``values`` values, and the digits before it have ``before`` in all.
        """
        by_group: dict[int, list[Real]] = {}
        for group, rows in blocks:
            *_, outputs, width = rows.shape
            by_digit = rows.reshape(-1, values, outputs // (before * values), width).swapaxes(0, 1)
            by_group.setdefault(group, []).append(by_digit.reshape(values, -1, width))
        entries = np.zeros((values, values, len(self._places)))
        for group, parts in by_group.items():
            rows = np.concatenate(parts, axis=1)
            products = self._noise(group, rows.swapaxes(1, 2)[:, None] @ rows).reshape(
                values, values, -1
            )
            entries[:, :, self._starts[group] : self._starts[group + 1]] = products
        return entries

    def _across(self, observable: Real | Complex) -> Complex:
        """Sum an observable of Alice's against the input pairs, leaving Bob's indices open."""
        tensor = np.zeros(self._size, dtype=np.complex128)
        tensor[self._places] = observable
        for link in self._links:
            tensor = (tensor.reshape(len(link), -1).T @ link).ravel()
        return tensor.take(self._places)


def _links(matrices: Sequence[Complex], levels: int) -> list[Complex]:
    """The input pairs as maps from Alice's row and column to Bob's; qubits two at a time."""
    links = [rho.reshape([levels] * 4).swapaxes(1, 2).reshape(rho.shape) for rho in matrices]
    if levels == 2:
        double = [np.kron(a, b) for a, b in zip(links[::2], links[1::2], strict=False)]
        links = [*(each.astype(np.complex128) for each in double), *links[2 * len(double) :]]
    return [np.asarray(link, np.complex128) for link in links]
