"""A piece in every lane, in single precision, with a bound that says which results are certain.

Sizes are floats that are never too small, and the rule reads them as 31-bit integers. Half a
piece shares one scale, its frame. docs/internals/kernel.md proves the bounds.

Each function is a pass over a batch of pieces, and leaves rows for the next: one long loop would
wait on its own results. A row holds the lanes of each piece in turn.
"""

from functools import cache, partial
from typing import Any

import numpy as np

from ebitstream.extraction.kernel.plain.pieces import PIECE
from ebitstream.extraction.kernel.vector import LaneRows, Vector, repeat, vectorised
from ebitstream.extraction.kernel.walk import BIAS, FRACTION_BITS, TO_INTEGER

BATCH = 8
"""Pieces to a pass: enough to overlap in the CPU, and few enough to stay in its first cache."""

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

_FRAME = PIECE // 2  # Steps. A longer frame would leave too few of its 31 bits below the bin.
_U = 2.0**-24  # The unit roundoff of single precision.
ROUNDING = (81 * _U, 146 * _U)
"""What single precision adds to the excess by the end of each frame: 4.03 a step, and 16."""
_SINGLE_FRACTION = 23  # Bits of a single-precision float below its exponent ...
_SINGLE_BIAS = 127  # ... which is stored with this added.
_ONE = _SINGLE_BIAS << _SINGLE_FRACTION
_LOG_PLACES = 16  # Binary places of _logarithm, so that a frame's sum fits 32 bits.
_LOG_SHORTFALL = 96_500  # 17 times the most that _logarithm falls short.
_TOP = 30  # The highest bit of a size, below the sign.

_each_lane = vectorised(like="length")


@cache
def registers_for(lanes: int) -> np.dtype[Any]:
    """The record that the passes work in, for 16 or 32 lanes."""
    fields = [
        (name, kind, count * lanes)
        for count, rows in [(1, _EACH_LANE), (BATCH, _EACH_PIECE)]
        for kind, names in rows.items()
        for name in names
    ]
    unsure = ("unsure", f"i{lanes // 8}", 1)  # A bit for each lane whose last piece is in doubt.
    return np.dtype([*fields, unsure])


@_each_lane
def find_ratios(rows: LaneRows) -> None:
    """Move the counts over the piece, and divide those of its middle."""
    lanes = rows.front()
    rows["halves"] = halves = rows["input"].view(np.int16).call("ctpop").view(np.int32)
    ones = ((halves & 0xFFFF) + (halves >> _FRAME)).astype(np.float64)
    rows["digits"] = ones + TO_INTEGER
    rows["twice_t"] = lanes["twice_ones"]
    middle_one, middle = lanes["twice_ones"] + ones, lanes["twice_all"] + PIECE
    lanes["twice_ones"], lanes["twice_all"] = middle_one + ones, middle + PIECE
    rows["fine_one"] = (middle - 1) / middle_one
    rows["fine_zero"] = (middle - 1) / (middle - middle_one)


@_each_lane
def find_sizes(rows: LaneRows) -> None:
    """Move x over the piece, by one^ones * zero^(32 - ones).

    The binary digits of 31 - k complement those of k. So each of five squarings brings in one
    ratio or the other, and a last factor makes up the 32.
    """
    lanes, one = rows.front(), rows["fine_one"]
    digits = rows["digits"].view(np.int64) << (64 - PIECE.bit_length())  # The highest is the sign.
    last, digits = (digits < 0).choose(one, rows["fine_zero"]), digits + digits

    def square(power: Vector, digits: Vector) -> tuple[Vector, Vector]:
        return power * power * (digits < 0).choose(one, last), digits + digits

    power, _ = repeat(4, square, (digits < 0).choose(one, last), digits + digits)
    rows["x"], rows["top"] = lanes["last_x"], lanes["last_top"]
    grown = (lanes["last_x"] * (power * last)).view(np.int64)
    exponent = (grown >> FRACTION_BITS).astype(np.int32) - BIAS
    fraction = grown & ((1 << FRACTION_BITS) - 1)
    rows["next_top"] = lanes["last_top"] = rows["top"] + exponent
    lanes["last_x"] = (fraction | (BIAS << FRACTION_BITS)).view(np.float64)


@_each_lane
def find_bounds(rows: LaneRows) -> None:
    """Round to single precision, upward, and bound the excess and each frame's growth.

    The letters and the numbers are those of the proof, in which ``error`` is A + A^2.
    """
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


@_each_lane
def walk_piece(rows: LaneRows) -> None:
    """Take the piece's steps from the bin ``length``, and record what they emit."""
    lanes = rows.front()
    rows["start"] = start = lanes["length"]
    size, place = rows["size"], start - rows["top"]
    bits = rows["input"].call("bitreverse")  # The next bit is the sign.
    results: list[tuple[Vector, Vector]] = []
    for growth, rounding in zip(("early", "late"), ROUNDING, strict=True):
        last_top = (_logarithm(size) + rows[growth]) >> _LOG_PLACES  # Of the frame's last size.
        shift = _TOP - last_top
        size = _doubled(size, shift)
        low = (place + shift).call("smax", 0).call("smin", _TOP)  # The bin's place in the frame.
        own, mask = size.astype(np.int32), (low.like(2) << low) - 1
        excess = rows["excess"] + rounding
        sure = (-1 - _exponent(excess)).call("smax", 0)  # 2^-sure exceeds it, or is 1.
        if not results:  # The later frame starts from a size that has passed the test.
            room = (own & mask) - (own >> sure)
        size, bits, _, mask, output, room = repeat(
            _FRAME, partial(_step, rows, sure), size, bits, own, mask, low.like(0), room
        )
        below_bin = mask >> 1
        place = _exponent((below_bin + 1).astype(np.float32))
        results.append(((output & below_bin) >> low, place - low))
    (first, first_width), (second, width) = results
    rows["value"] = _wide(first) | (_wide(second) << _wide(first_width))
    rows["width"], lanes["length"] = first_width + width, start + first_width + width
    lanes["unsure"] = (room < 2).packed()


def _step(rows: LaneRows, sure: Vector, *state: Vector) -> tuple[Vector, ...]:
    """``stride``'s step. ``room`` is the least distance yet to a wrong decision, less the error."""
    size, bits, own, mask, output, room = state
    flip = bits >> 31  # All ones if the input is 1.
    size *= (bits < 0).choose(rows["on_one"], rows["on_zero"])
    total = size.astype(np.int32)
    own_low, total_low = own & mask, total & mask  # The bits up to the bin's.
    kept = ((output ^ flip) & (mask >> 1)) ^ flip  # The output so far, and the input above it.
    output = kept ^ own ^ own_low
    borrowed = total ^ (total - own_low)  # As far as the new bin, if the path fuses.
    distance = total_low.call("umin", total_low - own_low)
    room = room.call("smin", distance - (total >> sure))
    return size, bits << 1, total, mask | borrowed, output, room


@_each_lane
def append_piece(rows: LaneRows) -> None:
    """Add each ``value`` to its lane's last word, which is then due at ``slot``."""
    lanes, start, value = rows.front(), rows["start"], rows["value"].view(np.uint64)
    rows["slot"], offset = start >> 6, _wide(start & 63)
    rows["value"] = filled = lanes["word"] | (value << offset)
    full = (start >> 6) < ((start + rows["width"]) >> 6)
    lanes["word"] = full.choose(value >> 1 >> (63 - offset), filled)


def _wide(value: Vector) -> Vector:
    return value.view(np.uint32).astype(np.uint64)


def _exponent(value: Vector) -> Vector:
    return (value.view(np.int32) >> _SINGLE_FRACTION) - _SINGLE_BIAS


def _doubled(value: Vector, times: Vector) -> Vector:
    """``value * 2^times``; or 0 if that is under 1, and then no step is certain."""
    bits = value.view(np.int32) + (times << _SINGLE_FRACTION)
    return (bits < _ONE).choose(bits.like(0), bits).view(np.float32)


def _logarithm(value: Vector) -> Vector:
    """The binary logarithm in fixed point, too small by at most 0.0862."""
    return (value.view(np.int32) - _ONE) >> (_SINGLE_FRACTION - _LOG_PLACES)
