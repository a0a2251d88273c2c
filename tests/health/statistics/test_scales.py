import math

import numpy as np
import pytest

from ebitstream.health.statistics.evidence import bet_evidence
from ebitstream.health.statistics.scales import Scales


def plain_bets(values, variances, forward):
    step, winnings, risk = -1 if forward else 1, 0, 0
    for i in range(len(values) - 8 * (not forward)):
        near = [(i + step * d, 2 if d <= 4 else 1) for d in range(1, 9) if i + step * d >= 0]
        lean, spread = (sum(x[j] * weight for j, weight in near) for x in (values, variances))
        stake = max(min(lean / math.sqrt(15 * spread + 1), 1), -1)
        winnings, risk = winnings + stake * values[i], risk + stake**2 * variances[i]
    return winnings, risk


@pytest.mark.parametrize("forward", [False, True])
def test_stakes_come_from_one_side_only_however_the_groups_arrive(forward):
    rng = np.random.default_rng(0)
    sums = np.array([rng.normal(0, 2, 1000) + np.sin(np.arange(1000) / 30), np.full(1000, 4)])
    scales = Scales(1, 1, top=2, forward=forward)
    for piece in np.split(sums, [1, 7, 7, 333], axis=1):
        scales.add(piece[:, None, None], 0)
    levels = [sums[:, : 1000 // n * n].reshape(2, -1, n).sum(axis=2) for n in (1, 4, 16)]
    best = max(bet_evidence(*plain_bets(*level, forward)) for level in levels)
    assert best > 10
    assert scales.judge(0, 0)[-1].evidence == pytest.approx(best - math.log(6), rel=1e-4)
