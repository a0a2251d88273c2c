"""Error-detecting checks, one after another, exactly and on an imperfect machine.

A check takes n pairs, applies the same CNOTs on each side, measures one or two pairs, and keeps the
rest if the parties' results agree. Measuring the parity ZZ...Z takes n pairs to n - 1, and for
n = 2 is a round of DEJMPS. Measuring XX...X as well is the [[n, n - 2, 2]] code. What a check does
to the Bell weights does not depend on the rest of the density matrix, so nothing is twirled.

The outputs of one check have correlated errors. So they are shuffled and dealt to separate copies
of the next check, its *lanes*, each of which then sees independent pairs.

Errors are numbered 2x + z, in the order I, Z, X, Y. Their Fourier transform is a table of the means
of the signs (-1)^(ax + bz), numbered 2a + b, and CNOTs, depolarising gates and dephasing only
permute and shrink those means. A pair waits a random time for the rest of its check, and that time
is correlated with their errors. So weights carry an axis of *waiters*: entry w is the weight times
the mean coherence that w other pairs would keep while waiting for this one.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum.slots import Real
from ebitstream.worth.methods import RAREST, ROUNDING, Check, Machine

Integers = NDArray[np.int64]
_SIGNS = np.kron([[1.0, 1], [1, -1]], [[1.0, 1], [1, -1]])


class Supply(NamedTuple):
    """The pairs that reach one lane. Leading axes are shared by all three arrays."""

    weights: Real
    """[..., waiters, error]"""
    inputs: Real
    """The mean number of input pairs that it takes to give every lane one pair."""
    gates: Real
    """The mean number of one party's two-qubit gates in that time."""


def gates_of(pairs: int, kept: int) -> list[tuple[int, int]]:
    """Each CNOT's control and target. The last pair is then measured in Z, and any other in X."""
    parity = [(pair, pairs - 1) for pair in range(pairs - 1)]
    return parity + [(kept, pair) for pair in range(kept) if kept < pairs - 1]


def filtered(weights: Real, chance: Real, machine: Machine, waiters: int = 0) -> Supply:
    """Input pairs that pass a filter by this chance, and then have these rising Bell weights."""
    coherence, chance = machine.coherence ** np.arange(waiters + 1), chance.clip(RAREST, 1)
    waited = chance[..., None] * coherence / (1 - (1 - chance[..., None]) * coherence)
    return Supply(waited[..., None] * weights[..., None, ::-1], 1 / chance, 0 * chance)


def ranked(weights: Real) -> Real:
    """The same weights, with the three errors in rising order of likelihood."""
    ranks = 1 + np.argsort(weights[..., :1, 1:], kind="stable")
    return np.concatenate([weights[..., :1], np.take_along_axis(weights, ranks, -1)], axis=-1)


def turned(supply: Supply, orders: Any) -> Supply:
    """After local rotations that make the errors of these ranks Z, X and Y.

    An array of several orders gives the supply a last leading axis.
    """
    columns = np.insert(np.add(orders, 1), 0, 0, axis=-1)
    weights = ranked(supply.weights)[..., columns]
    if columns.ndim == 1:
        return supply._replace(weights=weights)
    return Supply(weights.swapaxes(-2, -3), supply.inputs[..., None], supply.gates[..., None])


def checked(
    first: Supply, rest: Supply, pairs: int, kept: int, lanes: Any, machine: Machine
) -> Supply:
    """What a check gives, from one pair of the ``first`` supply and the others from the ``rest``.

    With memory errors, the answer has room for ``pairs`` - 1 fewer waiters than ``rest`` has.
    """
    signs, waiting, sums = _terms(pairs, kept, machine.gate_error, machine.memory_error > 0)
    waiters = np.arange(rest.weights.shape[-2] - waiting.max())[:, None]
    early, late = first.weights @ _SIGNS, rest.weights @ _SIGNS
    terms = early[..., waiters, signs[:, 0]]
    for pair in range(1, pairs):
        terms = terms * late[..., waiters + waiting[:, pair], signs[:, pair]]
    passed = terms @ sums
    chance = passed[..., 0, 0].clip(ROUNDING)
    failed = terms[..., 0] - passed[..., 0]  # The first term has no signs: it is any attempt.
    weights = (passed @ _SIGNS).clip(0) / (4 * (1 - failed).clip(ROUNDING)[..., None])
    gates = first.gates + (pairs - 1) * rest.gates + lanes * len(gates_of(pairs, kept))
    return Supply(weights, (first.inputs + (pairs - 1) * rest.inputs) / chance, gates / chance)


def run(
    weights: Real, chance: Real, checks: Sequence[Check], machine: Machine
) -> tuple[Real, Real, Real]:
    """The rate, the fidelity, and the gates for each input pair, after a filter and the checks."""
    waiters = sum(check.pairs - 1 for check in checks) if machine.memory_error else 0
    supplies, lanes = [filtered(weights, chance, machine, waiters)], 1
    for pairs, kept, order, partner in checks:
        first = rest = turned(supplies[-1], order)
        if partner is not None:
            earlier = supplies[partner]
            room = first.weights.shape[-2]
            rest = turned(earlier._replace(weights=earlier.weights[..., :room, :]), order)
        supplies.append(checked(first, rest, pairs, kept, lanes, machine))
        lanes *= kept
    last = supplies[-1]
    # Checks only approach a perfect pair, whatever rounding makes of it.
    ceiling = 1 - 2 * ROUNDING * (weights[..., -1] < 1 - ROUNDING)
    fidelity = np.minimum(last.weights[..., 0, 0], ceiling)
    return np.where(chance > RAREST, lanes / last.inputs, 0), fidelity, last.gates / last.inputs


def qubits_held(checks: Sequence[Check]) -> int:
    """The most qubits that a party stores, besides the one that arrives."""
    held, lanes = [0], 1
    for pairs, kept, _, partner in checks:
        waiting = held[-1 if partner is None else partner] + lanes * (pairs - 1)
        held.append(max(held[-1], waiting))
        lanes *= kept
    return held[-1]


@lru_cache(maxsize=256)
def _terms(
    pairs: int, kept: int, gate_error: float, dephased: bool
) -> tuple[Integers, Integers, Real]:
    """The outputs' mean signs, times the chance of passing, as sums of products over the inputs.

    Gives each term's sign for each input, the pairs that dephase while waiting for that input, and
    the term's share in each of the four outputs. Pairs are stored so that a Z in memory is an X to
    the check, which catches it.
    """
    measured = pairs - kept
    output, sign, seen = (each.ravel() for each in np.indices((kept, 4, 1 << measured)))
    a, b = np.zeros((2, len(sign), pairs), np.int64)
    a[np.arange(len(sign)), output], b[np.arange(len(sign)), output] = np.divmod(sign, 2)
    a[:, -1] = seen % 2
    b[:, -2] += seen // 2
    share = np.full(len(sign), 1 / (kept << measured))
    for control, target in reversed(gates_of(pairs, kept)):
        touched = (a | b)[:, [control, target]].any(axis=1)
        share[touched] *= (1 - gate_error) ** 2
        a[:, control] ^= a[:, target]
        b[:, target] ^= b[:, control]
    signs = 2 * a + b
    if pairs > 2 and not dephased:  # The inputs are then alike, and most terms are the same.
        signs.sort()
    signs, term = np.unique(signs, axis=0, return_inverse=True)
    sums = np.zeros((len(signs), 4))
    np.add.at(sums, (term.ravel(), sign), share)
    sensitive = signs // 2 * dephased
    return signs, sensitive.cumsum(axis=1) - sensitive, sums
