"""A piece in every lane, in single precision, with a bound that says which results are certain.

Sizes are floats that are never too small, and the rule reads them as 31-bit integers. Half a
piece shares one scale, its frame. docs/internals/kernel.md proves the bounds.

Each function is a pass over a batch of pieces, and leaves rows for the next: one long loop would
wait on its own results. A row holds the lanes of each piece in turn.
"""

from functools import partial

import numpy as np

from ebitstream.extraction.kernel.stride import PIECE
from ebitstream.extraction.kernel.vector import Rows, Vector, repeat, vectorised

LANES = 16
BATCH = 8
"""Pieces to a pass."""

_EACH_LANE = {
    np.float64: [
        "last_x",  # x, top and drift after the last piece.
        "twice_ones",  # 2t + 1 after it.
        "twice_all",  # 2N + 2.
    ],
    np.int64: ["word"],  # The unfinished word of output.
    np.float32: [
        "per_one",  # A little over 1 / ones, at the lane's start.
        "per_zero",
        "last_drift",
    ],
    np.int32: ["last_top", "length"],  # length is L. Both are less a constant of the lane.
}
_EACH_PIECE = {
    np.float64: [
        "x",  # The size before the piece, over 2^top.
        "twice_t",  # 2t + 1 before it.
        "fine_one",  # What a step multiplies the size by.
        "fine_zero",
        "digits",  # The count of ones, in the float's lowest bits.
    ],
    np.int64: ["value"],  # The output; and then the word that it goes into.
    np.float32: [
        "drift",  # Bounds the error in the logarithm of x.
        "size",  # x, raised to be surely enough.
        "on_one",  # The multipliers, raised likewise.
        "on_zero",
        "excess",  # Bounds the share by which size is too large, but for the steps' roundings.
    ],
    np.int32: [
        "input",
        "halves",  # The ones in each frame, in 16 bits each.
        "early",  # Bounds on the logarithm of each frame's growth.
        "late",
        "top",
        "next_top",
        "start",  # length before the piece.
        "width",  # Of the piece's output.
        "slot",  # Which word of the output it begins in.
    ],
}
REGISTERS = np.dtype(
    [
        (name, kind, count * LANES)
        for count, rows in [(1, _EACH_LANE), (BATCH, _EACH_PIECE)]
        for kind, names in rows.items()
        for name in names
    ]
    + [("unsure", np.int16, 1)]  # A bit for each lane whose last piece is in doubt.
)

_FRAME = PIECE // 2
_U = 2.0**-24
ROUNDING = (81 * _U, 146 * _U)
"""What single precision adds to the excess by the end of each frame: 4.03 a step, and 16."""
_ONE = 127 << 23  # 1.0 in single precision.
_LOG_SHORTFALL = 96_500  # 17 times the most that _logarithm falls short.


@vectorised(LANES)
def find_ratios(rows: Rows) -> None:
    """Move the counts over the piece, and divide those of its middle."""
    lanes = rows.front()
    rows["halves"] = halves = rows["input"].view(np.int16).call("ctpop").view(np.int32)
    ones = ((halves & 0xFFFF) + (halves >> _FRAME)).astype(np.float64)
    rows["digits"] = ones + 2.0**52
    rows["twice_t"] = lanes["twice_ones"]
    middle_one, middle = lanes["twice_ones"] + ones, lanes["twice_all"] + PIECE
    lanes["twice_ones"], lanes["twice_all"] = middle_one + ones, middle + PIECE
    rows["fine_one"] = (middle - 1) / middle_one
    rows["fine_zero"] = (middle - 1) / (middle - middle_one)


@vectorised(LANES)
def find_sizes(rows: Rows) -> None:
    """Move x over the piece, by one^ones * zero^(32 - ones).

    The binary digits of 31 - k complement those of k.
    """
    lanes, one, digits = rows.front(), rows["fine_one"], rows["digits"].view(np.int64) << 58
    last, digits = (digits < 0).choose(one, rows["fine_zero"]), digits + digits

    def square(power: Vector, digits: Vector) -> tuple[Vector, Vector]:
        return power * power * (digits < 0).choose(one, last), digits + digits

    power, _ = repeat(4, square, (digits < 0).choose(one, last), digits + digits)
    rows["x"], rows["top"] = lanes["last_x"], lanes["last_top"]
    grown = (lanes["last_x"] * (power * last)).view(np.int64)
    rows["next_top"] = lanes["last_top"] = rows["top"] + (grown >> 52).astype(np.int32) - 1023
    lanes["last_x"] = ((grown & ((1 << 52) - 1)) | (1023 << 52)).view(np.float64)


@vectorised(LANES)
def find_bounds(rows: Rows) -> None:
    """Round to single precision, upward, and bound the excess and each frame's growth."""
    lanes, early, late = rows.front(), rows["halves"] & 0xFFFF, rows["halves"] >> _FRAME
    rows["on_one"] = (rows["fine_one"] * (1 + 2.01 * _U)).astype(np.float32)
    rows["on_zero"] = (rows["fine_zero"] * (1 + 2.01 * _U)).astype(np.float32)
    per_one, per_zero = _logarithm(rows["on_one"]), _logarithm(rows["on_zero"])
    base, extra = per_zero * _FRAME + _LOG_SHORTFALL, per_one - per_zero
    rows["early"], rows["late"] = base + extra * early, base + extra * late

    i = (early + late).astype(np.float32)
    j = PIECE - i
    i_share, j_share = i * lanes["per_one"], j * lanes["per_zero"]
    linear, square = i_share + j_share, i * i_share + j * j_share
    rows["drift"] = lanes["last_drift"] = lanes["last_drift"] + linear * square * (1 / 24)
    error = square * 0.125 + linear * 0.5 + rows["drift"]
    error += error * error
    rows["size"] = rows["x"].astype(np.float32) * (error + (1 + 4 * _U))
    rows["excess"] = error + error


@vectorised(LANES)
def walk_piece(rows: Rows) -> None:
    """Take the piece's steps from the bin ``length``, and record what they emit."""
    lanes = rows.front()
    rows["start"] = start = lanes["length"]
    size, place, bits = rows["size"], start - rows["top"], rows["input"].call("bitreverse")
    results: list[tuple[Vector, Vector]] = []
    for growth, rounding in zip(("early", "late"), ROUNDING, strict=True):
        shift = 30 - ((_logarithm(size) + rows[growth]) >> 16)
        scaled = size.view(np.int32) + (shift << 23)
        size = (scaled < _ONE).choose(scaled.like(0), scaled).view(np.float32)
        low = (place + shift).call("smax", 0).call("smin", 30)
        own, mask = size.astype(np.int32), (low.like(2) << low) - 1
        excess = rows["excess"] + rounding
        sure = (126 - (excess.view(np.int32) >> 23)).call("smax", 0)  # 2^-sure exceeds it, or is 1.
        if not results:  # The later frame starts from a size that has passed the test.
            room = (own & mask) - (own >> sure)
        size, bits, _, mask, output, room = repeat(
            _FRAME, partial(_step, rows, sure), size, bits, own, mask, low.like(0), room
        )
        place = (((mask >> 1) + 1).astype(np.float32).view(np.int32) >> 23) - 127
        results.append(((output & (mask >> 1)) >> low, place - low))
    (first, first_width), (second, width) = results
    rows["value"] = _wide(first) | (_wide(second) << _wide(first_width))
    rows["width"], lanes["length"] = first_width + width, start + first_width + width
    lanes["unsure"] = (room < 2).packed()


def _step(rows: Rows, sure: Vector, *state: Vector) -> tuple[Vector, ...]:
    """``stride``'s step. ``room`` is the least distance yet to a wrong decision, less the error."""
    size, bits, own, mask, output, room = state
    size *= (bits < 0).choose(rows["on_one"], rows["on_zero"])
    total, below, bit = size.astype(np.int32), own & mask, bits >> 31
    output = ((output ^ bit) & (mask >> 1)) ^ bit ^ own ^ below
    distance = (total & mask).call("umin", (total & mask) - below)
    room = room.call("smin", distance - (total >> sure))
    return size, bits << 1, total, mask | (total ^ (total - below)), output, room


@vectorised(LANES)
def append_piece(rows: Rows) -> None:
    """Add each ``value`` to its lane's last word, which is then due at ``slot``."""
    lanes, start, value = rows.front(), rows["start"], rows["value"].view(np.uint64)
    rows["slot"], offset = start >> 6, _wide(start & 63)
    rows["value"] = filled = lanes["word"] | (value << offset)
    full = start >> 6 < (start + rows["width"]) >> 6
    lanes["word"] = full.choose(value >> 1 >> (63 - offset), filled)


def _wide(value: Vector) -> Vector:
    return value.view(np.uint32).astype(np.uint64)


def _logarithm(value: Vector) -> Vector:
    """The binary logarithm in units of 2^-16, too small by at most 0.0862."""
    return (value.view(np.int32) - _ONE) >> 7
