"""A piece in each lane of the vector unit, every step certified, in three passes.

A size is a float, scaled down by a power of two to stay below 2^31, and rounded to an integer. The
bin is a mask of that integer's bits up to L. docs/internals/kernel.md proves the error bound. One
long loop would wait on its own results, so each pass leaves them in rows for the next.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel.strands.tile import LANES, SPAN, WIDEST
from ebitstream.extraction.kernel.vector import Rows, Vector, aligned, vectorised

UNROLLED = 8
"""Steps to a call."""
TOP = 30
"""The exponent of a size that has been scaled."""
TRUSTED = TOP - 2
"""A rounded size, and the difference of two, is off by no more than the size >> TRUSTED ..."""
MAX_ROUNDINGS = 3 << 20
"""... if the piece began with at most so many roundings."""
MAGIC = 2.0**52
"""Adding this leaves a smaller float's nearest integer in the low bits."""

_REGISTERS = np.dtype(
    [("growth", np.float64, LANES * SPAN)]
    + [(name, np.uint32, LANES * SPAN) for name in ("flip", "own", "total", "before", "after")]
    + [(name, np.float64, LANES) for name in ("n", "ones", "last", "size")]
    + [(name, np.int64, LANES) for name in ("input", "mask", "address", "strand")]
    + [(name, np.uint32, 2 * LANES) for name in ("emitted", "doubt")],
)


def registers() -> NDArray[Any]:
    """One record for the passes to work in, where no vector lies across two cache lines."""
    record = aligned(1, _REGISTERS)
    record.view(np.uint8).fill(0)
    return record


def _paired(first: Vector, second: Vector) -> Vector:
    """The low halves of two steps' lanes. Lane i has the places i + (i & 2), and that plus 2."""
    return first.view(np.uint32).shuffle(second.view(np.uint32), [0, 2, 8, 10, 4, 6, 12, 14])


@vectorised(LANES)
def find_growths(steps: Rows) -> None:
    """The factor by which each step grows the size. It is 1 once N has reached ``last``."""
    lanes = steps.front()
    n, ones, last, bits = (lanes[name] for name in ("n", "ones", "last", "input"))
    flips = []
    for step in range(UNROLLED):
        one, live = bits < 0, n < last
        flips.append(one.choose(bits.like(-1), 0))
        bits, n, ones = bits + bits, n + 1, ones + one.choose(n.like(1), 0)
        steps.moved(step * LANES)["growth"] = live.choose(n / one.choose(ones, n - ones), 1)
        if step % 2:
            steps.moved((step - 1) * LANES)["flip"] = _paired(*flips[-2:])
    lanes["n"], lanes["ones"], lanes["input"] = n, ones, bits


@vectorised(LANES)
def find_bins(steps: Rows) -> None:
    """The sizes and the bins before and after each step, all on the scale of its child."""
    lanes = steps.front()
    size, mask = lanes["size"], lanes["mask"].view(np.uint32)
    total, dropped, seen = (size + MAGIC).view(np.uint32), mask.like(0), []
    for step in range(UNROLLED):
        size *= steps.moved(step * LANES)["growth"]
        exponent = size.view(np.uint64) >> 52
        excess = exponent.view(np.uint16).call("usub.sat", 1023 + TOP).view(np.uint64)
        scaled = (size.view(np.uint64) - (excess << 52)).view(np.float64)
        drop, dropped = (excess.view(np.uint32) - dropped).call("umin", 31), excess.view(np.uint32)
        own, total, before = total >> drop, (scaled + MAGIC).view(np.uint32), mask >> drop
        # Taking away the bits up to L borrows just if they carried, and as far as the new bin.
        mask = before | (total ^ (total - (own & before)))
        seen.append({"own": own, "total": total, "before": before, "after": mask})
        if step % 2:
            for name in seen[-1]:
                steps.moved((step - 1) * LANES)[name] = _paired(seen[-2][name], seen[-1][name])
    lanes["size"], lanes["mask"] = scaled, mask.view(np.int64)


def _level(mask: Vector) -> Vector:
    """The place of a mask's highest bit, plus 127."""
    return ((mask >> 1) + 1).view(np.int32).astype(np.float32).view(np.uint32) >> 23


@vectorised(2 * LANES)
def find_codes(steps: Rows) -> None:
    """Check each step, two at a time, and write its code at its lane's ``address``."""
    lanes = steps.front()
    doubt, emitted, address = lanes["doubt"], lanes["emitted"], lanes["address"]
    widest, codes = doubt.like(0), []
    for step in range(0, UNROLLED, 2):
        pair = steps.moved(step * LANES)
        own, total, before, after = (pair[name] for name in ("own", "total", "before", "after"))
        error = total >> TRUSTED
        high, low = total + error, total - error
        doubt |= ((high ^ low) | ((high - own) ^ (low - own).call("smax", 0))) & ~before
        count = _level(after) - (level := _level(before))
        output = (((own & ~before) ^ pair["flip"]) & (after >> 1)) >> ((level - 127) & 31)
        codes.append((output << 8) | count)
        emitted, widest = emitted + count, widest.call("umax", count)
        if step % 4:
            for lane in range(LANES):
                places = [lane + (lane & 2) + later for later in (0, 2, 8, 10)]
                codes[-2].shuffle(codes[-1], places).store(address, lane, 4 * (step - 2))
    lanes["doubt"], lanes["emitted"] = doubt | widest.call("usub.sat", WIDEST), emitted
    lanes["address"] = address.shuffle(address, range(LANES)) + 4 * UNROLLED
