"""Following the true walk through the lanes, and adopting their output where the two agree.

The output depends only on the node and the input, so a lane's wrong guess costs time, never a bit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled, int64
from ebitstream.extraction.kernel.frames import LANES
from ebitstream.extraction.kernel.leap import leap
from ebitstream.extraction.kernel.pieces import count_ones, run_pieces
from ebitstream.extraction.kernel.step import RESIDUE_BITS, Walk, Words, halved, put_many
from ebitstream.extraction.kernel.stride import PIECE

_LONGEST_ALONE = 256  # Pieces that the true walk takes between two looks at the lane.


@compiled
def stitch(
    walk: Walk,
    tile: Words,
    piece: int,
    tape: Words,
    end: int,
    anchors: NDArray[Any],
    output: Words,
    places: NDArray[np.int32],
    doubts: Words,
) -> tuple[int, int]:
    """As ``run_pieces`` from ``piece`` to the last, but adopting what ``run_lanes`` recorded."""
    span, doubt = 2 * len(tile) // LANES, 0
    for lane in range(piece // span, LANES):
        first, stop = lane * span, (lane + 1) * span
        origin = anchors[lane].length - places[0, lane]
        alone = 1
        while piece < stop:
            start, place = piece, places[piece - first, lane]
            while doubts[doubt] < piece:
                doubt += 1
            if piece < doubts[doubt] and walk.length == origin + place >= RESIDUE_BITS:
                piece = min(doubts[doubt], stop)
                count = places[piece - first, lane] - place
                if ((end + count) >> 6) + 2 > len(tape):
                    return PIECE * start, end
                end = put_many(tape, end, output, int64(place), count)
                if piece < stop:
                    leap(walk, PIECE * (piece - start), count_ones(tile, start, piece), count)
                else:
                    cut = anchors[lane + 1]
                    walk.n, walk.t, walk.roundings = cut.n, cut.t, cut.roundings
                    walk.length += count
                    walk.x = halved(cut.x, walk.length - cut.length)
                alone = 1
            else:
                piece = min(piece + alone, stop)
                reached, end = run_pieces(walk, tile, start, piece, tape, end)
                if reached < PIECE * piece:
                    return reached, end
                alone = min(2 * alone, _LONGEST_ALONE)
    return PIECE * piece, end
