"""Von Neumann's protocol on many noisy pairs, exactly, from the amplitudes of single rounds.

The rounds are independent, but the slots are not. In a noisy round one party may write while the
other does not. Their tapes then slip, and a slot holds halves of two different rounds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ebitstream.quantum.machine import isometry
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.simulators.outcome import Simulation
from ebitstream.quantum.slots import (
    EMPTY,
    ROUNDING,
    Pair,
    Real,
    either_reaches,
    held_by_one,
    resolved_pair,
)


class NoisyRound(NamedTuple):
    """The outputs of a round, each a density matrix times its probability."""

    both: Complex
    """Both parties write; indexed [Alice, Bob, Alice, Bob]."""
    alice: Complex
    """Only Alice writes."""
    bob: Complex
    same_waste: float
    """Neither writes, and they are left with the same waste."""
    other_waste: float

    @property
    def chances(self) -> tuple[float, float, float, float]:
        """That both write, only Alice, only Bob and neither."""
        both, alice, bob = (
            max(0.0, each.trace().real) for each in (self.both.reshape(4, 4), self.alice, self.bob)
        )
        return both, alice, bob, self.same_waste + self.other_waste

    @property
    def alices_half(self) -> Complex:
        """Alice's output when both write."""
        return np.asarray(np.trace(self.both, axis1=1, axis2=3))

    @property
    def agreement(self) -> float:
        """The chance that the round leaves the two memories alike."""
        return min(1.0, self.chances[0] + self.same_waste)

    def exchanged(self) -> "NoisyRound":
        """The round with Alice and Bob changing places."""
        return self._replace(both=self.both.transpose(1, 0, 3, 2), alice=self.bob, bob=self.alice)

    def agreed(self) -> "NoisyRound":
        """The round, given that it leaves the two memories alike."""
        nothing, chance = np.zeros_like(self.alice), self.agreement
        if not chance:
            return NoisyRound(0 * self.both, nothing, nothing, 1.0, 0.0)
        return NoisyRound(self.both / chance, nothing, nothing, self.same_waste / chance, 0.0)


def simulate_round(first: Complex, second: Complex) -> NoisyRound:
    """Both parties' machines on two input pairs with these density matrices."""
    machine = isometry(2, "von-neumann")
    rows = np.concatenate(sorted(machine.values(), key=len, reverse=True))  # Output, then waste.
    joint = np.einsum("abcd,efgh->aebfcgdh", *(rho.reshape([2] * 4) for rho in (first, second)))
    joint = joint.reshape([4] * 4)
    for _ in range(4):
        joint = np.tensordot(joint, rows, axes=(0, 1))
    waste = np.einsum("abab->ab", joint[2:, 2:, 2:, 2:]).real.clip(0)
    return NoisyRound(
        joint[:2, :2, :2, :2],
        np.trace(joint[:2, 2:, :2, 2:], axis1=1, axis2=3),
        np.trace(joint[2:, :2, 2:, :2], axis1=0, axis2=2),
        float(waste.trace()),
        float(waste[0, 1] + waste[1, 0]),
    )


class SteadyTapes:
    """Takes time about the number of rounds, and as much again for each slot that is asked for."""

    def __init__(self, each: NoisyRound, count: int) -> None:
        self._both = each.both
        self._alice, self._bob = _Leader(each, count), _Leader(each.exchanged(), count)
        self.yields = self._alice.level + self._alice.ahead + self._bob.ahead
        self.mismatch = float(self._alice.ahead.sum() + self._bob.ahead.sum())
        both, alice, bob, _ = each.chances
        self.held = _tail(*_binomial(count, both + max(alice, bob)), count + 1)[1:]

    def state(self, slot: int) -> Complex:
        """A slot's state, times the chance that both parties fill it."""
        meetings, alice_first = self._alice.slot(slot)
        _, bob_first = self._bob.slot(slot)
        apart = np.kron(alice_first, self._bob.output) + np.kron(self._alice.output, bob_first)
        return np.asarray(meetings * self._both.reshape(4, 4) + apart)


class _Leader:
    """The runs in which Alice writes a slot before Bob does. Exchange the round for the reverse."""

    def __init__(self, each: NoisyRound, count: int) -> None:
        self._round = each
        both, alice, bob, neither = each.chances
        self._alone = _share(alice, both)
        """The share of Alice's outputs that Bob does not match."""
        self._active = both + alice + bob
        self._his_own = _share(bob, both + alice)
        self._goes_on = _tail(*_binomial(count, self._active), count + 1)[1:]
        """[n] is the chance that someone writes in more than n rounds."""
        self.output = _unit(each.alice + each.alices_half)
        self._outputs = _unit(each.alice), _unit(each.alices_half)

        self.level, self.ahead = np.zeros((2, count + 1))
        """By Bob's final length, the chance that Alice's is the same, and that it is greater."""
        self._unmatched = np.zeros((2, count + 1))
        """By slot, that only Alice has filled it: in a round of her own, and in a shared one."""
        shares = np.array([self._alone, 1 - self._alone])
        start, chances = _binomial(count, both + alice)
        for length, chance in enumerate(chances, start):
            first, his = _binomial(count - length, _share(bob, neither))
            if not length:
                self.level[0] += chance * his[0] * (first == 0)
                continue
            # Bob's length, less whatever he wrote in the round of one of Alice's outputs.
            shared_first, shared = _binomial(length - 1, shares[1])
            first += shared_first
            if first > length:
                continue
            law, stop = np.zeros((2, length + 2 - first)), length - first
            others = chance * _convolve(his, shared)[: stop + 1]
            law[0, : len(others)], law[1, 1 : len(others) + 1] = np.outer(shares, others)
            self.level[length] += law[:, stop].sum()
            self.ahead[first:length] += law[:, :stop].sum(axis=0)
            self._unmatched[:, first:length] += law[:, :stop].cumsum(axis=1)

    def slot(self, slot: int) -> tuple[float, Complex]:
        """The mean number of rounds that start with both at this slot; and Alice's output there,
        times the chance that she writes it first and Bob does later."""
        if self._his_own == 1 or not self._active:
            return 0.0, 0 * self.output
        first, alone = _binomial(slot, self._alone)
        # Alice has `slot` outputs, and Bob has had j rounds of his own, for each j.
        count = min(first + len(alone), len(self._goes_on) - slot) if self._his_own else 1
        steps = np.arange(1, count)
        logs = np.cumsum(np.append(0, np.log(self._his_own * (slot + steps) / steps)))
        visits = np.exp(logs + slot * math.log1p(-self._his_own))
        visits *= self._goes_on[slot : slot + count] / self._active
        tail = _tail(first, alone, count + 1)
        both, alice, _, _ = self._round.chances
        leads = np.array([alice * visits @ tail[:-1], both * visits @ tail[1:]])
        own, shared = leads - self._unmatched[:, slot]
        return visits @ -np.diff(tail), own * self._outputs[0] + shared * self._outputs[1]


def _share(part: float, rest: float) -> float:
    return part / (part + rest) if part else 0.0


def _unit(matrix: Complex) -> Complex:
    trace = matrix.trace().real
    return matrix / trace if trace > 0 else 0 * matrix


def _binomial(count: int, chance: float) -> tuple[int, Real]:
    """The least number of successes worth counting, and the probabilities from there on."""
    if not 0 < chance < 1:
        return count * (chance >= 1), np.ones(1)
    mean = count * chance
    reach = 9 * math.sqrt(mean * (1 - chance)) + 25
    values = np.arange(max(0, int(mean - reach)), min(count, int(mean + reach)) + 1)
    ratios = (count - values[:-1]) / values[1:] * (chance / (1 - chance))
    logs = np.cumsum(np.append(0, np.log(ratios)))
    weights = np.exp(logs - logs.max())
    return int(values[0]), weights / weights.sum()


def _tail(first: int, probabilities: Real, count: int) -> Real:
    """The chance of at least 0, 1, ..., ``count`` - 1, for a law that starts at ``first``."""
    tail = np.concatenate([np.ones(first), np.cumsum(probabilities[::-1])[::-1], np.zeros(count)])
    return tail[:count]


def _convolve(one: Real, other: Real) -> Real:
    size = len(one) + len(other) - 1
    padded = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(one, padded) * np.fft.rfft(other, padded))[:size]


class DriftingTapes:
    """Takes time about the cube of the number of rounds."""

    def __init__(self, rounds: Sequence[NoisyRound]) -> None:
        sides = rounds, [each.exchanged() for each in rounds]
        later = [_later_outputs(side) for side in reversed(sides)]
        lengths = np.ones((1, 1))  # The law of Alice's L and Bob's.
        together, *first = np.zeros((3, len(rounds), 2, 2, 2, 2), np.complex128)
        for n, each in enumerate(rounds):
            together[: n + 1] += np.multiply.outer(lengths.diagonal(), each.both)
            slots = np.arange(n + 1)[:, None]
            for party, law in enumerate((lengths, lengths.T)):
                # [k, m]: this party is about to write slot k, and the other is m slots behind.
                behind = np.tril(law[slots, slots - slots.T])
                own, outputs = sides[party][n], later[party][n + 1, : n + 1].view(np.float64)
                for output, skip in ((own.alice, 0), (own.alices_half, 1)):
                    other = (behind[:, skip:] @ outputs[: n + 1 - skip]).view(np.complex128)
                    first[party][: n + 1] += np.einsum(
                        "ac,kbd->kabcd", output, other.reshape(-1, 2, 2)
                    )
            both, alice, bob, neither = each.chances
            before, lengths = lengths, np.pad(neither * lengths, (0, 1))
            lengths[1:, 1:] += both * before
            lengths[1:, :-1] += alice * before
            lengths[:-1, 1:] += bob * before
        self._states = together + first[0] + first[1].transpose(0, 2, 1, 4, 3)
        self.yields = np.bincount(np.minimum(*np.indices(lengths.shape)).ravel(), lengths.ravel())
        self.mismatch = float(lengths.sum() - lengths.trace())
        self.held = either_reaches(lengths)

    def state(self, slot: int) -> Complex:
        """A slot's state, times the chance that both parties fill it."""
        return np.asarray(self._states[slot].reshape(4, 4))


def _later_outputs(rounds: Sequence[NoisyRound]) -> Complex:
    """[n, m] is Alice's output m from round n on, flattened, times the chance that it comes."""
    outputs = np.zeros((len(rounds) + 1, len(rounds), 4), np.complex128)
    for n, each in reversed(list(enumerate(rounds))):
        both, alice, bob, neither = each.chances
        outputs[n] = (bob + neither) * outputs[n + 1]
        outputs[n, 0] += (each.alice + each.alices_half).ravel()
        outputs[n, 1:] += (both + alice) * outputs[n + 1, :-1]
    return outputs


MAX_STEADY = 10**6
"""A slot's time grows with the rounds, and this many take seconds."""
MAX_DRIFTING = 1024
"""The time grows as the cube, and this many take seconds."""
_FAINTEST = 1e-16
"""The absolute error of a yield's probability."""


def simulate(matrices: Sequence[Complex], pairs: int, herald: str | None = None) -> Simulation:
    """Run on a density matrix for each input pair, or on copies of a single one.

    The protocol's T is its waste and it has no U, so both heralds ask for the same waste.
    """
    count, steady = pairs // 2, len(matrices) == 1
    if steady:
        rounds = [simulate_round(matrices[0], matrices[0])]
    else:
        rounds = list(map(simulate_round, matrices[::2], matrices[1::2]))

    def joined(rounds: list[NoisyRound]) -> SteadyTapes | DriftingTapes:
        return SteadyTapes(rounds[0], count) if steady else DriftingTapes(rounds)

    tapes, passed = joined(rounds), 1.0
    mismatch = min(1.0, tapes.mismatch) if tapes.mismatch > ROUNDING else 0.0
    if herald:
        tapes = joined([each.agreed() for each in rounds])
        passed = math.prod(each.agreement for each in rounds) ** (count if steady else 1)
        if pairs % 2:
            passed *= float(np.clip(matrices[-1].diagonal()[::3].sum().real, 0, 1))
    probabilities = np.where(tapes.yields > _FAINTEST, tapes.yields, 0)
    probabilities *= passed / probabilities.sum()
    probabilities[0] += 1 - passed
    probabilities = np.trim_zeros(probabilities, "b")
    slots = _Slots(tapes, len(probabilities) - 1, passed, ROUNDING * max(1, count))
    return Simulation(probabilities, slots, mismatch, passed)


@dataclass(frozen=True)
class _Slots:
    """The output pairs, each worked out when it is asked for."""

    tapes: SteadyTapes | DriftingTapes
    count: int
    passed: float
    rounding: float

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, slot: int) -> Pair:
        if slot >= self.count:
            raise IndexError(slot)
        pair = resolved_pair(self.tapes.state(slot), self.rounding)
        pair = held_by_one(pair, float(self.tapes.held[slot]), self.rounding)
        probability = pair.probability * self.passed
        return replace(pair, probability=probability) if probability else EMPTY
