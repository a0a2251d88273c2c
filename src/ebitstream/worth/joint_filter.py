"""The joint filter: one measurement by Alice on a few known pairs, and a message each way.

An outcome keeps 2^m of her bit strings, in the Schmidt basis, and damps each by its own factor.
Both parties rename those strings as m qubits, and Bob reports whether his string was among them.
Every outcome comes with the input pairs in every order, so the outcomes make a measurement if the
squared factors add up to at most 1, on average over the strings of each Hamming weight.

The best mixture of outcomes is a linear programme, which for pure pairs is that of Nielsen's
majorisation conditions. Its prices suggest further outcomes, each the top eigenvector of a small
matrix (column generation). An outcome's figures come exactly from the noisy density matrix.
"""

import math
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.quantum.repair import Complex
from ebitstream.quantum.slots import Real
from ebitstream.worth.methods import RAREST, ROUNDING

MAX_PAIRS = 8
"""An outcome's figures take 4^N terms, and 9 pairs would double the time of a comparison."""
_ROUNDS = 40
"""Of column generation. At 8 pairs the rate has by then settled to its fourth digit."""
_PATIENCE, _STALLED = 4, 1e-4
"""It ends sooner if so many rounds add so small a share, which a report would hardly show."""
_WORTHWHILE = 1e-5
"""The least gain, in pairs for each unit of its probability, for which an outcome is added."""
_SPARE = 1e-6
"""The share of the allowed infidelity that is left unspent, against the solver's tolerance."""

Strings = NDArray[np.int64]


class FilterOutcome(NamedTuple):
    """One result of Alice's measurement, scaled so that it would have probability 1."""

    strings: Strings
    """The input string that becomes each output string."""
    factors: Real
    """What the amplitude of each is multiplied by."""
    overlap: float
    """The mean over its output pairs of their fidelity."""

    @property
    def pairs(self) -> int:
        """The number of output pairs."""
        return len(self.strings).bit_length() - 1


class Mixture(NamedTuple):
    """A whole measurement, and what it gives."""

    rate: float
    fidelity: float | None
    outcomes: list[tuple[float, FilterOutcome]]
    """Each with its probability."""


class JointFilter:
    """The outcomes found so far for so many copies of one pair, given in its Schmidt basis."""

    def __init__(self, matrix: Complex, pairs: int) -> None:
        self.pairs = pairs
        every = np.arange(1 << pairs)
        self._ones = np.bitwise_count(every).astype(np.int64)
        self._strings_with = np.bincount(self._ones)
        alice = matrix.diagonal().real.reshape(2, 2).sum(axis=1).clip(RAREST)
        self._chance = alice[0] ** (pairs - self._ones) * alice[1] ** self._ones
        self._joint = _power(matrix.diagonal().real.reshape(2, 2), pairs)
        # An entry of all the pairs' matrix has a hexadecimal digit for each pair.
        self._spread = ((every[:, None] >> np.arange(pairs)) & 1) @ 16 ** np.arange(pairs)
        self._low = 4 * (pairs // 2)
        self._halves = [_power(matrix.ravel(), n) for n in (pairs // 2, pairs - pairs // 2)]
        self._forms: dict[bytes, tuple[Real, Real]] = {}
        self._outcomes: list[FilterOutcome] = []
        self._uses: list[Real] = []
        """How much of each Hamming weight's strings each outcome takes."""
        # Start from each Hamming weight with those just above it, or with every second one, which
        # lets Bob see a flipped bit.
        for least, stride in product(range(pairs), (1, 2)):
            allowed = (self._ones >= least) & ((self._ones - least) % stride == 0)
            for strings in self._choices(np.where(allowed, self._ones, np.inf))[::2]:
                if allowed[strings].all():
                    self._add(strings, None)

    def best(self, target: float, rounds: int = _ROUNDS) -> Mixture:
        """The most pairs with every slot at the target, if each outcome's pairs are shuffled."""
        shares, prices, premiums = self._solve(target)
        totals = [0.0] * _PATIENCE
        for _ in range(rounds):
            totals.append(float(shares @ [each.pairs for each in self._outcomes]))
            if 0 < totals[-1] < totals[-1 - _PATIENCE] * (1 + _STALLED):
                break
            known = len(self._outcomes)
            costs = (prices / self._strings_with)[self._ones]
            in_use = [self._outcomes[k].strings for k in np.flatnonzero(shares)]
            choices = [*self._choices(costs / self._chance), *in_use]
            for strings in {each.tobytes(): each for each in choices}.values():
                self._improve(strings, costs[strings], premiums, target)
            if len(self._outcomes) == known:
                break
            shares, prices, premiums = self._solve(target)
        return self._checked(shares, target)

    def _choices(self, price: Real) -> list[Strings]:
        """For each number of outputs, the cheapest strings, named in two ways.

        In rising order, an error in one input tends to spoil few outputs. With the cheapest at the
        names of fewest ones, neighbours are alike, which serves outputs that are left uneven.
        """
        cheapest, choices = np.lexsort((self._ones, price)), []
        for outputs in range(1, self.pairs + 1):
            strings = cheapest[: 1 << outputs]
            ranks = np.argsort(np.argsort(self._ones[: 1 << outputs], kind="stable"))
            choices += [np.sort(strings), strings[ranks]]
        return choices

    def _improve(self, strings: Strings, costs: Real, premiums: Real, target: float) -> None:
        """Add the outcomes on these strings that are worth more than they cost."""
        passing, overlap = self._forms_of(strings)
        if not passing.min():
            return
        outputs = len(strings).bit_length() - 1
        premium = premiums[:outputs].sum()
        gain = premium * overlap + np.diag(outputs - premium * target - costs / passing)
        if target < 1:
            values, vectors = np.linalg.eigh(gain)
            if values[-1] > _WORTHWHILE:
                self._add(strings, vectors[:, -1])
        elif gain.sum() / len(gain) > _WORTHWHILE:
            self._add(strings, None)

    def _add(self, strings: Strings, amplitudes: Real | None) -> None:
        """Keep the outcome that leaves these amplitudes on the strings; None for equal ones."""
        passing, overlap = self._forms_of(strings)
        if not passing.min():
            return
        if amplitudes is None:
            amplitudes = np.full(len(strings), len(strings) ** -0.5)
        factors = amplitudes / np.sqrt(passing)
        uses = np.bincount(self._ones[strings], factors**2, self.pairs + 1) / self._strings_with
        if uses.max() < 1 / RAREST:
            self._outcomes.append(
                FilterOutcome(strings, factors, float(amplitudes @ overlap @ amplitudes))
            )
            self._uses.append(uses)

    def _forms_of(self, strings: Strings) -> tuple[Real, Real]:
        """The chance of each string with Bob's among them; and the outputs' mean fidelity, as a
        quadratic form in the amplitudes that Alice leaves on the strings."""
        if (key := strings.tobytes()) not in self._forms:
            names, outputs = np.arange(len(strings)), len(strings).bit_length() - 1
            joint = self._joint[np.ix_(strings, strings)]
            passing = joint.sum(axis=1)
            agreeing = outputs - np.bitwise_count(names[:, None] ^ names)
            overlap = np.diag((joint * agreeing).sum(axis=1))
            for output in range(outputs):
                zero = names[((names >> output) & 1) == 0]
                one = zero + (1 << output)
                own = 4 * self._spread[strings[zero]] + self._spread[strings[one]]
                high, low = np.divmod(2 * own[:, None] + own, 1 << self._low)
                coherence = (self._halves[0][low] * self._halves[1][high]).real.sum(axis=1)
                overlap[zero, one] = overlap[one, zero] = coherence
            roots = np.sqrt(np.where(passing, passing, 1))
            self._forms[key] = passing, overlap / np.outer(roots, roots) / (2 * outputs)
        return self._forms[key]

    def _margins(self, target: float) -> Real:
        """[slot, outcome]: by how much the outcome's pair in that slot passes the target."""
        outputs, overlaps = np.transpose([(each.pairs, each.overlap) for each in self._outcomes])
        return np.asarray((np.arange(self.pairs)[:, None] < outputs) * (overlaps - target))

    def _solve(self, target: float) -> tuple[Real, Real, Real]:
        """The outcomes' probabilities, each weight's price, and each slot's price of fidelity."""
        from scipy.optimize import linprog

        nothing = np.zeros(len(self._outcomes)), np.zeros(self.pairs + 1), np.zeros(self.pairs)
        if not self._outcomes:
            return nothing
        uses, margins = np.transpose(self._uses), self._margins(target)
        scales = 1 / uses.max(axis=0)  # Each outcome's largest probability.
        allowed = np.ones(len(scales), bool) if target < 1 else margins[0] > -ROUNDING
        unit = 1 - target or math.inf
        slots = _SPARE * (margins != 0) - margins / unit if target < 1 else 0 * margins
        found = linprog(
            -scales * allowed * [each.pairs for each in self._outcomes],
            np.vstack([uses, slots]) * scales,
            np.repeat([1, 0], [self.pairs + 1, self.pairs]),
            options={"presolve": False},
        )
        if not found.success:
            return nothing
        prices, premiums = np.split(-found.ineqlin.marginals, [self.pairs + 1])
        return found.x.clip(0) * scales * allowed, prices, premiums / unit

    def _checked(self, shares: Real, target: float) -> Mixture:
        """The figures of the solver's answer, with no trust in its tolerances."""
        if not shares.any():
            return Mixture(0.0, None, [])
        shares = shares / max(1, (shares @ self._uses).max())
        outputs = np.array([each.pairs for each in self._outcomes])
        for slot in reversed(range(self.pairs)):
            filling = outputs > slot
            if self._margins(target)[slot] @ shares < -ROUNDING * shares[filling].sum():
                shares = np.where(filling, 0, shares)
        used = [both for both in zip(shares.tolist(), self._outcomes, strict=True) if both[0]]
        count = float(shares @ outputs)
        overlap = sum(share * each.pairs * each.overlap for share, each in used)
        return Mixture(count / self.pairs, min(1.0, overlap / count) if count else None, used)


def _power(array: NDArray[Any], copies: int) -> NDArray[Any]:
    return reduce(np.kron, [array] * copies)
