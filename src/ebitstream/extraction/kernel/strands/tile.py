"""Steps in strands and pieces, and the collecting of their outputs in order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, inlined, int64
from ebitstream.extraction.kernel.step import Words
from ebitstream.extraction.kernel.tape import Tape
from ebitstream.extraction.kernel.vector import aligned

Strands = NDArray[Any]
Pieces = NDArray[Any]
Indices = NDArray[np.intp]
Places = NDArray[np.uint32]
Codes = NDArray[np.uint32]
"""For each step, its output above a byte that says how many bits that is."""

STRAND = np.dtype(
    [
        ("n", np.int64),
        ("t", np.int64),
        ("length", np.int64),
        ("x", np.float64),  # size / 2^length, but for ...
        ("roundings", np.int32),  # ... this many factors, each within 2^-53 of 1.
        ("fork", np.int32),
        ("piece", np.int32),  # The next to be walked, or 0 when there is none.
        ("pieces", np.int32),  # How many it was dealt.
    ],
    align=True,
)
PIECE = np.dtype(
    [
        ("bits", np.uint64),  # The first is the highest.
        ("steps", np.int32),
        ("next", np.int32),
        ("length", np.int64),  # L after the piece, or -1 until ...
        ("strand", np.int64),  # ... this strand has walked it.
    ],
    align=True,
)
SPAN = 64
"""Steps to a piece, but for a strand's last."""
WIDEST = 24
"""The most output that a code holds."""
LANES = 4
"""Strands that are walked at a time."""


class Tile:
    """A stretch of steps, dealt out into strands.

    Args:
        strands: ``used`` of them, and then at least ``LANES`` spare rows.
        pieces: ``filled`` of them. The first belongs to no strand.
        places: where each step has its code, at ``SPAN`` places to a piece.
        carried: so many strands, at the front, belong to the block that was under way.
        ended: so many belong to blocks that have ended; it is -1 if none has.
    """

    def __init__(
        self,
        strands: Strands,
        pieces: Pieces,
        places: Places,
        used: int,
        filled: int,
        carried: int,
        ended: int,
    ) -> None:
        self.strands, self.pieces, self.places = strands, pieces[:filled], places
        self.used, self.carried, self.ended = used, carried, ended
        self.codes: Codes = aligned(filled * SPAN, places.dtype)
        self.wide: dict[int, int] = {}
        """By place, the outputs that no code holds, each with a 1 on top."""


def blank_rows(strands: int, steps: int) -> tuple[Strands, Pieces]:
    """Room for so many strands, with so many steps between them."""
    return np.empty(strands + LANES, STRAND), np.empty(strands + steps // SPAN + 1, PIECE)


@inlined
def start_strand(strand: Any, fork: Any, piece: Any) -> None:
    """Put a strand at the top of the triangle."""
    strand.n = strand.t = strand.length = strand.roundings = strand.pieces = 0
    strand.x, strand.fork, strand.piece = 1.0, fork, piece


def collect(tile: Tile, tape: Tape) -> None:
    """Put every step's output on the tape."""
    places, start = tile.places, 0
    wide = np.flatnonzero(np.isin(places, list(tile.wide))).tolist() if tile.wide else []
    for stop in [*wide, len(places)]:
        tape.reserve((stop - start) * WIDEST // 64 + 2)
        tape.end = _collect(places[start:stop], tile.codes, tape.words, tape.end)
        if stop < len(places):
            output = tile.wide[int(places[stop])]
            count = output.bit_length() - 1
            tape.append(count, output - (1 << count))
        start = stop + 1


@compiled
def _collect(places: Places, codes: Codes, tape: Words, end: int) -> int:
    word, step = tape[end >> 6], 0
    while step < len(places):
        count, output = 64, 0
        if step + 8 <= len(places):  # Eight outputs nearly always fit in a word.
            count = 0
            for back in range(8):
                code = int64(codes[places[np.uint64(step + 7 - back)]])
                count, output = count + code, (output << (code & 63)) | (code >> 8)
            count &= 255
        if count < 64:
            step += 8
        else:
            code = int64(codes[places[np.uint64(step)]])
            count, output, step = code & 255, code >> 8, step + 1
        offset = end & 63
        word |= output << offset
        tape[np.uint64(end >> 6)] = word
        word = output >> 1 >> (63 - offset) if offset + count > 63 else word
        end += count
    tape[end >> 6] = word
    return end
