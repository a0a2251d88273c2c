"""A packet in each lane of the vector unit, every step certified, in three passes.

A size is a float, scaled down by a power of two to stay below 2^31, and rounded to an integer. The
bin is a mask of that integer's bits up to L. docs/internals/kernel.md proves the error bound. One
long loop would wait on its own results, so each pass leaves them in rows for the next.

The floats take 64 bits a lane and the integers 32, so the last pass takes two steps at a time.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.kernel import vector
from ebitstream.extraction.kernel.models.tile import COUNT_BITS, PACKET_STEPS, WIDEST
from ebitstream.extraction.kernel.vector import LaneRows, Vector, aligned, vectorised
from ebitstream.extraction.kernel.walk import BIAS, FRACTION_BITS, TO_INTEGER
from ebitstream.support.compiled import inlined, interpreted

UNROLLED = 8
"""Steps to a call. More would waste work on short packets, and take longer to compile."""
TOP = 30
"""The exponent of a size that has been scaled: the highest bit below the sign."""
TRUSTED = TOP - 2
"""A rounded size, and the difference of two, is off by no more than the size >> TRUSTED ..."""
MAX_ROUNDINGS = 3 << 20
"""... if the packet began with at most so many roundings."""
STEP_ROUNDINGS = 2  # A step divides and multiplies.


def registers() -> NDArray[Any]:
    """One record for the passes to work in, with as many lanes as suit this CPU."""
    record = aligned(1, _layout(vector.register_bits() // 64))
    record.view(np.uint8).fill(0)
    return record


@cache  # Numba is slow to recognise a dtype that is only equal to one that it knows.
def _layout(lanes: int) -> np.dtype[Any]:
    steps = lanes * PACKET_STEPS
    fields = (
        [("growth", np.float64, steps)]
        + [(name, np.uint32, steps) for name in ("flip", "own", "total", "before", "after")]
        + [(name, np.float64, lanes) for name in ("n", "ones", "last", "size")]
        + [(name, np.int64, lanes) for name in ("input", "mask", "address", "queue")]
        + [(name, np.uint32, 2 * lanes) for name in ("emitted", "doubt")]
    )
    return np.dtype(fields)


@inlined
def paired_place(lane: int) -> int:
    """Where a lane has the first of two steps. The second is two places on.

    That is the order in which one instruction can pack them.
    """
    return lane + (lane & ~1)


def _paired(first: Vector, second: Vector) -> Vector:
    """The low halves of two steps' lanes, each at its ``paired_place``."""
    first, second = first.view(np.uint32), second.view(np.uint32)
    halves = len(first)
    places = [four + each for four in range(0, halves, 4) for each in (0, 2, halves, halves + 2)]
    return first.shuffle(second, places)


@vectorised(like="size")
def find_growths(steps: LaneRows) -> None:
    """The factor by which each step grows the size. It is 1 once N has reached ``last``."""
    lanes = steps.front()
    n, ones, last, bits = (lanes[name] for name in ("n", "ones", "last", "input"))
    flips = []  # All ones if the input is 1.
    for step in range(UNROLLED):
        one, live = bits < 0, n < last
        flips.append(one.choose(bits.like(-1), 0))
        bits, n, ones = bits + bits, n + 1, ones + one.choose(n.like(1), 0)
        steps.moved(step * len(n))["growth"] = live.choose(n / one.choose(ones, n - ones), 1)
        if step % 2:
            steps.moved((step - 1) * len(n))["flip"] = _paired(*flips[-2:])
    lanes["n"], lanes["ones"], lanes["input"] = n, ones, bits


@vectorised(like="size")
def find_bins(steps: LaneRows) -> None:
    """The sizes and the bins before and after each step, all on the scale of its child."""
    lanes = steps.front()
    size, mask = lanes["size"], lanes["mask"].view(np.uint32)
    total, dropped, seen = (size + TO_INTEGER).view(np.uint32), mask.like(0), []
    for step in range(UNROLLED):
        size *= steps.moved(step * len(size))["growth"]
        exponent = size.view(np.uint64) >> FRACTION_BITS
        excess = exponent.view(np.uint16).call("usub.sat", BIAS + TOP).view(np.uint64)
        scaled = (size.view(np.uint64) - (excess << FRACTION_BITS)).view(np.float64)
        drop, dropped = (excess.view(np.uint32) - dropped).call("umin", 31), excess.view(np.uint32)
        own, total, before = total >> drop, (scaled + TO_INTEGER).view(np.uint32), mask >> drop
        # Taking away the bits up to L borrows just if they carried, and as far as the new bin.
        borrowed = total ^ (total - (own & before))
        mask = before | borrowed
        seen.append({"own": own, "total": total, "before": before, "after": mask})
        if step % 2:
            for name in seen[-1]:
                steps.moved((step - 1) * len(size))[name] = _paired(seen[-2][name], seen[-1][name])
    lanes["size"], lanes["mask"] = scaled, mask.view(np.int64)


def _level(mask: Vector) -> Vector:
    """The place of a mask's highest bit, plus 127: the exponent of a single-precision float."""
    highest = ((mask >> 1) + 1).view(np.int32)
    return highest.astype(np.float32).view(np.uint32) >> 23


@vectorised(like="doubt")
def find_codes(steps: LaneRows) -> None:
    """Check each step, two at a time, and write its code at its lane's ``address``."""
    lanes = steps.front()
    doubt, emitted, address = lanes["doubt"], lanes["emitted"], lanes["address"]
    width, widest, codes = len(doubt) // 2, doubt.like(0), []
    for step in range(0, UNROLLED, 2):
        pair = steps.moved(step * width)
        own, total, before, after = (pair[name] for name in ("own", "total", "before", "after"))
        error = total >> TRUSTED
        high, low = total + error, total - error
        unsure_total = high ^ low
        unsure_other = (high - own) ^ (low - own).call("smax", 0)
        doubt |= (unsure_total | unsure_other) & ~before
        count = _level(after) - (level := _level(before))
        emitting = (own & ~before) ^ pair["flip"]  # The input bit, and then the parent via 0.
        output = (emitting & (after >> 1)) >> ((level - 127) & 31)
        codes.append((output << COUNT_BITS) | count)
        emitted, widest = emitted + count, widest.call("umax", count)
        if step % 4:
            _store_four(codes[-2], codes[-1], address, step - 2)
    lanes["doubt"], lanes["emitted"] = doubt | widest.call("usub.sat", WIDEST), emitted
    lanes["address"] = address.shuffle(address, range(width)) + 4 * UNROLLED


def _store_four(early: Vector, late: Vector, address: Vector, step: int) -> None:
    """Write each lane's codes for four steps from ``step`` on, given two in each vector."""
    for lane in range(len(early) // 2):
        first = interpreted(paired_place)(lane)
        places = [first, first + 2, len(early) + first, len(early) + first + 2]
        early.shuffle(late, places).store(address, lane, 4 * step)
