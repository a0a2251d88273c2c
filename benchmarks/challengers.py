"""Try to beat the winner of `compare`, on random states, with methods that it does not tune.

    python benchmarks/challengers.py [STATES]     # 50 states take about three minutes of CPU time

It fills the table "What beats the winner" in docs/reference/methods.md. Errors are enumerated here,
without the package's checks. A challenger that needs no filter is held against the best method that
needs no weights, and any other against the winner.
"""

import itertools
import math
import sys
from collections import defaultdict
from functools import cache

import numpy as np
from scipy.stats import unitary_group

from ebitstream.quantum import as_state
from ebitstream.worth import compare
from ebitstream.worth.rivals import Rivals

MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / 2**0.5
ORDERS = [[0, *order] for order in itertools.permutations((1, 2, 3))]
CLEAR_WIN, MOST_QUBITS = 1.01, 64


def random_case(seed):
    """A pair with a random weight, in a random basis, under one of four kinds of noise."""
    random = np.random.default_rng(seed)
    p, noise = random.uniform(0.5, 0.9), 10 ** random.uniform(-2.5, -0.9)
    pure = np.outer(*[np.sqrt([p, 0, 0, 1 - p])] * 2)
    root = random.normal(size=(4, 4, 2)) @ [1, 1j]
    kinds = [np.eye(4), np.diag(pure.diagonal()), np.diag([0, 1, 0, 0]), root @ root.conj().T]
    other = kinds[seed % 4] / kinds[seed % 4].trace()
    turn = np.kron(*unitary_group.rvs(2, 2, random_state=random))
    state = as_state(turn @ ((1 - noise) * pure + noise * other) @ turn.conj().T)
    return state, 1 - min(noise, 1 - state.fidelity) * 10 ** random.uniform(-1, 0)


def bell_weights(matrix):
    return np.linalg.eigvalsh((MAGIC.conj().T @ matrix @ MAGIC).real)[::-1].clip(1e-30)


def filtered(matrix, steps=6):
    """No filter, and then ever more of the one that evens out Alice's half."""
    values, vectors = np.linalg.eigh(np.einsum("abcb->ac", matrix.reshape(2, 2, 2, 2)))
    for share in np.linspace(0, 1, steps):
        damping = [1, (max(values[0], 1e-12) / values[1]) ** (share / 2)]
        both = np.kron(vectors * damping @ vectors.conj().T, np.eye(2))
        passed = both @ matrix @ both
        yield passed.trace().real, passed / passed.trace()


@cache
def all_errors(pairs):
    return np.array([*itertools.product(range(4), repeat=pairs)], np.uint8).T


def chances_of(weights, pairs):
    chances = np.ones(1)
    for _ in range(pairs):
        chances = np.outer(chances, weights).ravel()
    return chances


@cache
def random_circuits():
    """For each: its pairs, each error's syndrome, and the errors that it leaves on the outputs."""
    random, found = np.random.default_rng(0), []
    for pairs, measured in [(3, 1), (3, 2), (4, 1), (4, 2), (4, 3), (5, 1), (5, 2), (5, 3), (6, 2)]:
        for _ in range(120):
            errors = all_errors(pairs).copy()
            for _ in range(random.integers(pairs - 1, 3 * pairs)):
                control, target = random.choice(pairs, 2, replace=False)
                for pair in control, target:
                    errors[pair] = np.array(ORDERS[random.integers(6)], np.uint8)[errors[pair]]
                errors[target] ^= errors[control] & 2
                errors[control] ^= errors[target] & 1
            syndromes = 2 ** np.arange(measured) @ (errors[:measured] >> 1)
            found.append((pairs, 4 * syndromes + errors[measured:], 2**measured))
    return found


def stabilizer_codes(weights, target):
    """Random Clifford circuits, with the best correction and the best syndromes to accept."""
    chances = {pairs: chances_of(weights, pairs) for pairs in range(3, 7)}
    for pairs, outputs, syndromes in random_circuits():
        count = 0
        for output in outputs:
            joint = np.bincount(output, chances[pairs], 4 * syndromes).reshape(-1, 4)
            good, seen = joint.max(axis=1), joint.sum(axis=1) + 1e-300
            order = np.argsort(-good / seen)
            good, seen = good[order].cumsum(), seen[order].cumsum()
            count += seen[good >= target * seen].max(initial=0)
        yield count / pairs, pairs - 1


def finite_hashing(weights, target):
    """Random parities of a block, each costing a pair, as in hashing or breeding.

    The parties accept the likeliest K errors. A wrong guess leaves noise.
    """
    for pairs in 8, 12, 16, 24, 32, 48, 64:
        classes = sorted(
            (
                weights[0] ** (pairs - sum(counts)) * np.prod(weights[1:] ** counts),
                math.perm(pairs, sum(counts)) / math.prod(map(math.factorial, counts)),
            )
            for counts in itertools.product(range(7), repeat=3)
            if sum(counts) <= 6
        )[::-1]
        each, number = np.array(classes).T
        listed, covered = number.cumsum(), (each * number).cumsum()
        for measured in range(1, pairs):
            clash = np.minimum(listed / 2.0**measured, 1)
            # An error is guessed right unless a likelier one on the list has the same parities.
            right = (
                each * number * (1 - np.minimum((listed - (number + 1) / 2) / 2.0**measured, 1))
            ).cumsum()
            wrong = covered - right + (1 - covered) * clash
            passed = right + wrong
            good = passed[right + wrong / 4 >= target * passed].max(initial=0)
            yield good * (pairs - measured) / pairs, pairs - 1


def recycling(weights, target):
    """A parity check that, when it fails, checks one half and keeps the sound one."""
    for pairs, order in itertools.product((4, 6, 8), ORDERS):
        chances, (x, z), half = (
            chances_of(weights[order], pairs),
            np.divmod(all_errors(pairs), 2),
            pairs // 2,
        )
        first, second = x[:half].sum(axis=0) % 2, x[half:].sum(axis=0) % 2
        outputs = [  # How many are alike, when they are kept, and their phase error.
            (half - 1, first == second, x[0], z[0] ^ z[half - 1]),
            (half - 1, first == second, x[half], z[half] ^ z[-1]),
            (1, first == second, first, z[half - 1] ^ z[-1]),
            (2 * half - 2, (first == 0) & (second == 1), x[0], z[0] ^ z[half - 1]),
        ]
        count = 0
        for alike, kept, flip, phase in outputs:
            seen = chances[kept].sum()
            count += (
                alike * seen * (chances[kept & (flip == 0) & (phase == 0)].sum() >= target * seen)
            )
        yield count / pairs, pairs - 1


def pumping(weights, target):
    """One stored pair, checked again and again by fresh ones, each turned in its own way."""
    pool = [(1.0, weights)]
    for _ in range(4):
        grown = []
        for (cost, held), one, two in itertools.product(pool, ORDERS[::2], ORDERS[::2]):
            (a, b, c, d), (e, f, g, h) = held[one], weights[two]
            after = np.array([a * e + b * f, a * f + b * e, c * g + d * h, c * h + d * g])
            grown.append(((cost + 1) / after.sum(), after / after.sum()))
        yield max((1 / cost for cost, held in grown if held[0] >= target), default=0), 1
        pool = sorted(grown, key=lambda both: -both[1][0])[:30]


def single_checks(weights, target):
    """Parity checks and [[n, n - 2, 2]] codes by their closed forms, for use after other steps."""
    yield float(weights[0] >= target), 0
    for pairs, order in itertools.product(range(2, 17), ORDERS):
        i, z, x, y = weights[order]
        total, bias = i + z + x + y, i + z - x - y
        passed = (total**pairs + bias**pairs) / 2
        even, odd = (total ** (pairs - 2) + sign * bias ** (pairs - 2) for sign in (1, -1))
        right = ((i * i + z * z) * even + (i * x + z * y) * odd) / 2
        yield passed * (pairs - 1) / pairs * (right >= target * passed), pairs - 1


def filters_after_a_round(matrix, target):
    """A round in the Schmidt basis, and then a filter that depends on which bits were seen."""
    vector = np.linalg.eigh(matrix)[1][:, -1]
    alice, _, bob = np.linalg.svd(vector.reshape(2, 2))
    turn = np.kron(alice.conj().T, bob.conj())
    matrix = turn @ matrix @ turn.conj().T
    rate = 0
    for after in matrix * matrix, matrix * matrix[::-1, ::-1]:
        options = filtered(after / after.trace(), 40)
        passed = (chance for chance, pair in options if bell_weights(pair)[0] >= target)
        rate += after.trace().real * max(passed, default=0)
    yield rate / 2, 1


def check_after_a_joint_filter(state, target):
    """The outputs are twirled, and dealt to separate copies of one parity check."""
    rivals = Rivals(state)
    for first in rivals.joint_filter(1 - (1 - target) * np.array([1.3, 1.6, 2, 3])):
        if first.reaches:
            werner = np.array([first.fidelity, *[(1 - first.fidelity) / 3] * 3])
            for rate, held in single_checks(werner, target):
                yield first.rate * rate, first.memory_qubits + first.length * held


def mixtures(result, knows):
    """Two rows in turn, with only the mean fidelity of their outputs at the target."""
    rows = [
        each for each in result.settings.values() if each.fidelity and each.method.knows in knows
    ]
    for good, poor in itertools.product(rows, rows):
        spare, short = good.fidelity - result.target, result.target - poor.fidelity
        if spare >= 0 and short > 0:
            rate = (short + spare) / (short / good.rate + spare / poor.rate)
            yield rate, max(good.memory_qubits, poor.memory_qubits)


ON_BELL_WEIGHTS = {
    "Random stabilizer circuits on 3 to 6 pairs": stabilizer_codes,
    "Hashing or breeding on 8 to 64 pairs": finite_hashing,
    "Keeping the good half of a failed parity check": recycling,
    "Pumping, with each pair turned separately": pumping,
    "One parity check, by its closed form (a control)": single_checks,
}


def challenges(result):
    """Each challenger's name, the setting that it is held against, its rate and its qubits."""
    state, target = result.state, result.target
    for k, (chance, matrix) in enumerate(filtered(state.matrix)):
        for name, method in ON_BELL_WEIGHTS.items():
            for rate, held in method(bell_weights(matrix), target):
                yield name, result.best if k else result.best_without_weights, chance * rate, held
    for figures in filters_after_a_round(state.matrix, target):
        yield "Filters after a round of DEJMPS", result.best, *figures
    for figures in check_after_a_joint_filter(state, target):
        yield "A parity check after a joint filter", result.best, *figures
    for rival, knows in (result.best, "state basis"), (result.best_without_weights, "basis"):
        for figures in mixtures(result, f"{knows} nothing"):
            yield "Mixing two rows, to meet the target on average", rival, *figures


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    gains = defaultdict(lambda: np.zeros((count, 2)))
    for seed in range(count):
        result = compare(*random_case(seed), longest=7)
        for name, rival, rate, held in challenges(result):
            fair = np.array([held <= rival.memory_qubits, held <= MOST_QUBITS])
            gains[name][seed] = np.maximum(gains[name][seed], fair * rate / rival.rate)
        best = result.best
        leads = " ".join(f"{each[seed, 0]:.2f}/{each[seed, 1]:.2f}" for each in gains.values())
        print(seed, best.method.name, f"{best.rate:.3f}", leads, file=sys.stderr)
    print(f"| Challenger | Wins, with no more qubits | By | Wins, with {MOST_QUBITS} qubits | By |")
    print("|---|--:|--:|--:|--:|")
    for name, ratios in gains.items():
        cells = (f"{(each > CLEAR_WIN).sum()} | {max(0, each.max() - 1):.0%}" for each in ratios.T)
        print(f"| {name} | {' | '.join(cells)} |")
