"""Signs that a text was cut off: a list that never closes, or a short last reading."""

import re

from ebitstream.capture.options import ReadOptions
from ebitstream.capture.text.arrangement import Layout
from ebitstream.capture.text.notation import NOTATIONS, SEPARATORS
from ebitstream.capture.text.scanner import Integers
from ebitstream.errors import InputError, shown

_EVIDENCE = 16
_LAST_WORD = re.compile(f"[^{re.escape(SEPARATORS)}]*".encode())


class Ending:
    """Watches the readings go by, so as to judge the last."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self._layout, self._options = layout, options
        self._base = NOTATIONS[layout.notation][0]
        self._count = self._open = 0
        self._least, self._greatest = layout.bounds[::-1]
        self.warning: str | None = None

    def passed(
        self, text: bytes, values: Integers, line: int, last: bool, unfinished: bool
    ) -> Integers:
        """The readings of the text up to ``line``, less one that is plainly cut short.

        ``unfinished`` says that the input ends with a line that has readings and no line end.
        """
        if self._layout.bracketed:
            self._open += text.count(b"[") - text.count(b"]")
            if last and self._open > 0:
                raise InputError(
                    f"line {line:,}: the list is never closed, so the file was cut short; "
                    "save it again, or add the ]"
                )
        table = self._layout.table
        unfinished &= table is None or table.columns[-1] == table.width - 1
        earlier = values[:-1] if unfinished else values
        if self._base and len(earlier):
            self._count += len(earlier)
            self._least = min(self._least, int(earlier.min()))
            self._greatest = max(self._greatest, int(earlier.max()))
        row = text[text.rfind(b"\n") + 1 :] if unfinished else b""
        word = _LAST_WORD.findall(row[-100:][::-1])[0][::-1].decode(errors="replace")
        if self._count < _EVIDENCE / 2 or not word or b"#" in row:
            return values
        value, short = int(values[-1]), len(word) < self._layout.length
        place = f"warning: line {line:,} has no line end, and {shown(word)}"
        if short and self._is_stump(value):
            self.warning = f"{place} was cut short, so it was left out"
            return earlier
        could_grow = 0 < abs(value) * self._base <= max(self._greatest, -self._least)
        if short or (could_grow and not self._options.step):
            self.warning = f"{place} may be cut short; remove it if so, or else end the line"
        return values

    def _is_stump(self, value: int) -> bool:
        """Whether a reading lies far below many others, and could be the start of one."""
        least, greatest = self._least, self._greatest
        scales = (self._base**digits for digits in range(1, 19))
        begins = any(least // scale <= value <= greatest // scale for scale in scales)
        return begins and self._count >= _EVIDENCE and 0 < value < 2 * least - greatest
