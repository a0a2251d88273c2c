"""Texts that cannot settle what they mean: they are read the usual way, with a warning."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.options import ReadOptions
from ebitstream.capture.text.ambiguity import Row


@dataclass(frozen=True)
class Usual:
    """The range of the first readings, where no ``--symbols`` gives one."""

    least: int
    greatest: int
    base: int
    limit: int
    """A reading from here on has two more digits than most."""

    def joined(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """Where the values look like two readings whose line end was lost, as 259260 does."""
        long = np.flatnonzero(values >= self.limit)
        joined, scale = np.zeros(len(long), np.bool_), 1
        while scale <= self.greatest and len(long):
            first, second = np.divmod(values[long], scale * self.base)
            fits = (first >= self.least) & (first <= self.greatest) & (second <= self.greatest)
            joined |= fits & (second >= max(self.least, scale))
            scale *= self.base
        return long[joined]


def usual_range(values: Sequence[int], base: int) -> Usual | None:
    """None for time tags, which grow, and for jitter, whose outliers are not two readings."""
    quarter = len(values) // 4
    early, late = sorted(values[:quarter]), sorted(values[-quarter:])
    if not quarter or (quarter > 1 and early[-1 - quarter // 10] < late[quarter // 10]):
        return None
    limit = base ** (len(np.base_repr(sorted(map(abs, values))[3 * len(values) // 4], base)) + 1)
    short = [value for value in values if abs(value) < limit]
    if limit > 2**58:
        return None
    spread = max(short) - min(short)
    usual = Usual(max(0, min(short) - spread // 2), max(short) + spread // 2, base, limit)
    joined = len(usual.joined(np.array(values)))
    return usual if 2 * joined >= len(values) - len(short) else None


def is_signed(values: Sequence[int], options: ReadOptions) -> bool:
    """Whether readings swing about zero, unlike those among which -1 marks a failure."""
    negative = [value for value in values if value < 0]
    varied, common = len(set(negative)) >= 3, 10 * len(negative) >= len(values) > 0
    if options.skip_bad_lines:
        return varied and common
    rest = [value for value in values if value >= 0] or [0]
    return varied or common or 2 * min(rest) <= max(rest) < options.symbols / 2


def numbered_columns(rows: Sequence[Row]) -> str | None:
    """The first line, if it may be the numbers with which pandas heads unnamed columns."""
    if len(rows) < 3 or rows[0].number != 1 or (text := rows[0].text) not in ("0", "0,1"):
        return None
    return text if all(row.text.count(",") == text.count(",") for row in rows[1:3]) else None


def numbered(text: str) -> str:
    """The warning about such a line."""
    return (
        f"warning: line 1 was read as samples; if that {text} is the header that pandas writes, "
        "give --header-lines 1, and if not, --header-lines 0"
    )


def letterless_hex(tokens: Sequence[str], above: str, options: ReadOptions) -> str | None:
    """Hex readings show no letter if they are few, or lie close together."""
    if not all(re.fullmatch("[0-9]{1,16}", token) for token in tokens) or len(tokens) < 4:
        return None
    lengths, values = set(map(len, tokens)), set(map(int, tokens))
    high = (options.bounds(signed=False) or (0, 2**64))[1]
    if lengths == {1} or int(str(max(values)), 16) > high:
        return None
    carries = any(value % 10 == 9 and value + 1 in values for value in values)
    few = len(values) <= 10 and not carries
    dump = lengths == {len(f"{high - 1:x}")} != {len(str(high - 1))}
    dump &= any(token[0] == "0" for token in tokens) or high == 256
    suits = len(lengths) == 1 and high & (high - 1) == 0 and (few or dump)
    if not suits and not re.search("(?i)(?<![a-z])hex", above):
        return None
    return (
        "warning: the readings were taken as decimal, but may be hex without letters; "
        "give --format decimal or --format hex"
    )
