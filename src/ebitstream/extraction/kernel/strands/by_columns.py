"""Making a tile from bits of order 0, whose strands are just the columns of each block."""

import numpy as np

from ebitstream._support.compiled import compiled, frozen
from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.strands.tile import (
    SPAN,
    Pieces,
    Places,
    Strands,
    Tile,
    blank_rows,
    start_strand,
)
from ebitstream.extraction.model import Model


def columns(samples: Bits, read: int, model: Model, room: int) -> Tile:
    """The tile of as many of the samples as need about ``room`` strands at most."""
    channels, block = model.channels, model.block
    samples = samples[: room if channels > room else room // channels * block]
    most = min(len(samples), channels * (len(samples) // block + 2))
    strands, pieces = blank_rows(most, len(samples))
    places = np.empty(len(samples), np.uint32)
    counts = _columns(frozen(samples), read % block, channels, block, strands, pieces, places)
    return Tile(strands, pieces, places, *counts)


@compiled
def _columns(
    samples: Bits,
    offset: int,
    channels: int,
    block: int,
    strands: Strands,
    pieces: Pieces,
    places: Places,
) -> tuple[int, int, int, int]:
    start = used = 0
    filled, carried, ended = 1, min(channels, block - offset, len(samples)), -1
    while start < len(samples):
        stop = min(start + block - offset, len(samples))
        width = min(channels, stop - start)
        for band in range(start, stop, SPAN * channels):
            for column in range(min(width, stop - band)):
                strand, piece = strands[np.uint64(used + column)], pieces[np.uint64(filled)]
                if band == start:
                    start_strand(strand, (offset + column) % channels + 1, np.int64(filled))
                index, steps, bits = band + column, SPAN, 0
                if index + (SPAN - 1) * channels >= stop:
                    steps = (stop - 1 - index) // channels + 1
                for place in range(SPAN * filled, SPAN * filled + steps):
                    bits, places[np.uint64(index)] = 2 * bits + samples[np.uint64(index)], place
                    index += channels
                piece.bits, piece.steps, piece.length = bits << (SPAN - steps), steps, -1
                piece.next = filled + width if index < stop else 0
                strand.pieces += 1
                filled += 1
        used += width
        if offset + stop - start == block:
            ended = used
        start, offset = stop, 0
    return used, filled, carried, ended
