"""Bets that residuals wander: that groups of any size lean the way of their neighbours."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.health.statistics.evidence import Floats, bet_evidence, price
from ebitstream.support.compiled import compiled, frozen, inlined

SMALLEST = 16  # The residuals in a group of level 0. Each level's groups are four times as long.
LEVELS = 16  # The top level's groups hold 2^34 residuals.
_NEIGHBOURS = 8  # Two groups of the next level, so that no scale falls between levels.
_WORTH_NOTING = 28.0  # A squared z-score. No group with less could pay its price.


class Wander(NamedTuple):
    """Evidence from groups of ``size`` residuals: the one that ends at ``end``, or else all."""

    evidence: float
    size: int
    end: int | None
    series: int | None

    def told(self, start: int, each: int) -> tuple[str, int | None]:
        """In words, and its end, if the residuals began at ``start`` and span ``each`` samples."""
        if self.end is None:
            return f"the law wanders over about {4 * self.size * each:,} samples", None
        end = start + self.end * each
        return f"{self.size * each:,} samples up to sample {end:,} differ from those before", end


class Scales:
    """Sums of residuals, by view, series and group, at every level up to ``top``.

    Series are separate draws, as channels are. Views are different marks of the same draws. Stakes
    come from later groups, as residuals from urns need, or from earlier ones if ``forward``.
    """

    def __init__(
        self, views: int, series: int, top: int = LEVELS - 1, forward: bool = False
    ) -> None:
        self._top, self._forward = min(top, LEVELS - 1), forward
        rows = series + (series > 1)  # The last row is all series together.
        self._counts = np.zeros(LEVELS, np.int64)
        self._tails = np.zeros((LEVELS, 2, views, rows, _NEIGHBOURS), np.float32)
        self._bets = np.zeros((2, 2, LEVELS, views, rows))  # [ever | lately, winnings | variance]
        self._outliers: list[tuple[int, int, int, float, float]] = []

    def add(self, sums: Floats, level: int) -> None:
        """Take ``sums[residuals | variances, view, series, group]``.

        ``level`` may rise from call to call, at the end of a group of the higher level.
        """
        if sums.shape[2] > 1:
            sums = np.concatenate([sums, sums.sum(axis=2, keepdims=True)], axis=2)
        bets = np.zeros(self._bets.shape[1:])
        farthest = np.zeros((LEVELS, 5))
        sums = frozen(sums.astype(np.float32, copy=False))
        levels = (level, self._top + 1)
        room = np.empty((2, _NEIGHBOURS + sums.shape[-1]), np.float32)
        _climb(sums, levels, self._forward, self._counts, self._tails, room, bets, farthest)
        self._bets += bets
        for level in np.flatnonzero(farthest[:, 0]).tolist():
            _, number, row, total, variance = farthest[level].tolist()
            self._outliers.append((level, int(number), int(row), total, variance))

    def judge(self, ever: float, lately: float) -> list[Wander]:
        """The outlying groups, and the best sums of bets: ever, or since the last call.

        The sums pay the prices given for those two. All groups share a weight of 1, as do all sums.
        """
        _, _, _, views, rows = self._bets.shape
        paid = math.log((self._top + 1) * views)
        found = []
        for level, number, row, total, variance in self._outliers:
            evidence = bet_evidence(total, variance) - paid - price(number) - math.log(rows)
            size = SMALLEST * 4**level
            series = row if row < rows - 1 else None
            found.append(Wander(float(evidence), size, size * number, series))
        winnings, variances = self._bets[:, 0], self._bets[:, 1]
        if rows > 1:  # Each series alone; all series as one; and each on its own stakes, added up.
            winnings, variances = (
                np.concatenate([x, x[..., :-1].sum(axis=-1, keepdims=True)], axis=-1)
                for x in (winnings, variances)
            )
        evidence = (
            bet_evidence(winnings.clip(0), variances) - paid - math.log(2 if rows == 1 else 6)
        )
        evidence[..., : rows - 1] -= math.log(rows)
        evidence[0] -= ever
        evidence[1] -= lately
        _, level, _, row = map(int, np.unravel_index(evidence.argmax(), evidence.shape))
        series = row if row < rows - 1 else None
        found.append(Wander(float(evidence.max()), SMALLEST * 4**level, None, series))
        self._bets[1], self._outliers = 0, []
        return found


@compiled
def _climb(
    sums: NDArray[np.float32],
    levels: tuple[int, int],
    forward: bool,
    counts: NDArray[np.int64],
    tails: NDArray[np.float32],
    room: NDArray[np.float32],
    bets: NDArray[np.float64],
    farthest: NDArray[np.float64],
) -> None:
    """Stake on each group by its eight neighbours on one side, the far four at half weight.

    Then join the groups in fours, and do the same a level higher. ``farthest[level]`` gets the
    score, number, row, sum and variance of the group that lies farthest out, if it is worth noting.
    """
    totals, variances = room[0], room[1]
    own, near, far = (_NEIGHBOURS, 4, 0) if forward else (0, 1, 5)
    for view in range(sums.shape[1]):
        for row in range(sums.shape[2]):
            size = sums.shape[3]
            for i in range(size):
                totals[_NEIGHBOURS + i] = sums[0, view, row, i]
                variances[_NEIGHBOURS + i] = sums[1, view, row, i]
            for level in range(levels[0], levels[1]):
                for part in range(2):
                    for i in range(_NEIGHBOURS):
                        room[part, i] = tails[level, part, view, row, i]
                    for i in range(_NEIGHBOURS):
                        tails[level, part, view, row, i] = room[part, size + i]
                winnings = risked = 0.0
                for i in range(size):
                    lean = 2 * _four(totals, i + near) + _four(totals, i + far)
                    noise = 2 * _four(variances, i + near) + _four(variances, i + far)
                    stake = min(max(lean / np.sqrt(np.float32(15 * noise + 1)), -1.0), 1.0)
                    winnings += stake * totals[np.uint64(i + own)]
                    risked += stake * stake * variances[np.uint64(i + own)]
                    total, variance = totals[_NEIGHBOURS + i], variances[_NEIGHBOURS + i]
                    scale = variance + abs(total) / 4 + 1
                    if total * total > max(farthest[level, 0], _WORTH_NOTING) * scale:
                        noted = farthest[level]
                        noted[0], noted[1] = total * total / scale, counts[level] + i + 1
                        noted[2], noted[3], noted[4] = row, total, variance
                bets[0, level, view, row], bets[1, level, view, row] = winnings, risked
                begun = counts[level] % 4  # So many groups of the next four came earlier.
                size = (begun + size) // 4
                for i in range(size):
                    first = _NEIGHBOURS - begun + 4 * i
                    joined = _four(totals, first), _four(variances, first)
                    totals[_NEIGHBOURS + i], variances[_NEIGHBOURS + i] = joined
    size = sums.shape[3]
    for level in range(levels[0], levels[1]):
        counts[level], size = counts[level] + size, (counts[level] % 4 + size) // 4


@inlined
def _four(values: NDArray[np.float32], first: int) -> float:
    u = np.uint64
    pairs = values[u(first)] + values[u(first + 1)], values[u(first + 2)] + values[u(first + 3)]
    return pairs[0] + pairs[1]  # type: ignore[no-any-return]


def top_level(block: int) -> int:
    """The highest level whose groups are short against a block of that many residuals."""
    return max((block // (4 * SMALLEST)).bit_length() - 1, 0) // 2


def grouped(values: Floats) -> Floats:
    """The sums of whole groups of level 0 along the last axis."""
    whole = values[..., : values.shape[-1] // SMALLEST * SMALLEST]
    sums: Floats = np.einsum("...i->...", whole.reshape(*values.shape[:-1], -1, SMALLEST))
    return sums
