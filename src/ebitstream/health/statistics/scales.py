"""Bets that residuals wander: that groups of any size lean the way of their neighbours."""

import math
from typing import NamedTuple

import numpy as np

from ebitstream.health.statistics.evidence import Floats, bet_evidence, dot, price

SMALLEST = 16  # The residuals in a group of level 0. Each level's groups are four times as long.
LEVELS = 16  # The top level's groups hold 2^34 residuals.
_NEIGHBOURS = 8  # Two groups of the next level, so that no scale falls between levels.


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
        self._counts = [0] * LEVELS
        self._tails = np.zeros((LEVELS, 2, views, rows, _NEIGHBOURS), np.float32)
        self._bets = np.zeros((2, 2, LEVELS, views, rows))  # [ever | lately, winnings | variance]
        self._outliers: list[tuple[int, int, int, float, float]] = []

    def add(self, sums: Floats, level: int) -> None:
        """Take ``sums[residuals | variances, view, series, group]``.

        ``level`` may rise from call to call, at the end of a group of the higher level.
        """
        if sums.shape[2] > 1:
            sums = np.concatenate([sums, sums.sum(axis=2, keepdims=True)], axis=2)
        while level <= self._top and (size := sums.shape[-1]):
            joined = np.concatenate([self._tails[level], sums], axis=-1, dtype=np.float32)
            self._tails[level] = joined[..., -_NEIGHBOURS:]
            self._note_outlier(joined[..., _NEIGHBOURS:], level)
            pairs = joined[..., 1:] + joined[..., :-1]
            fours = pairs[..., 2:] + pairs[..., :-2]
            self._bet(joined, fours, level)
            first = _NEIGHBOURS - self._counts[level] % 4
            self._counts[level] += size
            sums, level = fours[..., first::4], level + 1

    def _bet(self, joined: Floats, fours: Floats, level: int) -> None:
        """Stake on each group by its eight neighbours on one side, the far four at half weight."""
        if self._forward:
            own, near, far = joined[..., _NEIGHBOURS:], fours[..., 4:-1], fours[..., :-5]
        else:
            own, near, far = joined[..., :-_NEIGHBOURS], fours[..., 1:-4], fours[..., 5:]
        lean = 2 * near + far
        stakes = np.clip(lean[0] / np.sqrt(15 * lean[1] + 1), -1, 1)
        self._bets[:, 0, level] += dot(stakes, own[0])
        self._bets[:, 1, level] += dot(stakes * stakes, own[1])

    def _note_outlier(self, sums: Floats, level: int) -> None:
        scores = sums[0] ** 2 / (sums[1] + np.abs(sums[0]) / 4 + 1)
        view, row, group = np.unravel_index(scores.argmax(), scores.shape)
        if scores[view, row, group] > 28:
            number = self._counts[level] + int(group) + 1
            total, variance = sums[:, view, row, group].tolist()
            self._outliers.append((level, number, int(row), total, variance))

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


def top_level(block: int) -> int:
    """The highest level whose groups are short against a block of that many residuals."""
    return max((block // (4 * SMALLEST)).bit_length() - 1, 0) // 2


def grouped(values: Floats) -> Floats:
    """The sums of whole groups of level 0 along the last axis."""
    whole = values[..., : values.shape[-1] // SMALLEST * SMALLEST]
    sums: Floats = np.einsum("...i->...", whole.reshape(*values.shape[:-1], -1, SMALLEST))
    return sums
