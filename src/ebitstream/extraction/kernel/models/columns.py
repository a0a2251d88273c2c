"""Making a tile from bits of order 0, whose queues are just the columns of each block."""

import numpy as np

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.models.tile import (
    PACKET_STEPS,
    NewTile,
    Packets,
    Places,
    Queues,
    Tile,
    fill_packet,
    start_queue,
)
from ebitstream.extraction.kernel.vector import gathered
from ebitstream.extraction.model import Model
from ebitstream.support.compiled import compiled, frozen, inlined, int64


def by_columns(samples: Bits, read: int, model: Model, room: int, new_tile: NewTile) -> Tile:
    """The tile of as many of the samples as need about ``room`` queues at most."""
    channels, block = model.channels, model.block
    samples = samples[: room if channels > room else room // channels * block]
    most = min(len(samples), channels * (len(samples) // block + 2))
    tile, offset = new_tile(most, len(samples)), read % block
    counts = _deal(frozen(samples), offset, channels, block, tile.queues, tile.packets, tile.places)
    tile.dealt(len(samples), *counts)
    return tile


@compiled
def _deal(
    samples: Bits,
    offset: int,
    channels: int,
    block: int,
    queues: Queues,
    packets: Packets,
    places: Places,
) -> tuple[int, int, int, int]:
    """Takes each block in bands of ``PACKET_STEPS`` rows, and makes a packet of each column."""
    band_size = PACKET_STEPS * channels
    pattern = np.empty(min(band_size, len(samples)), np.uint32)  # A band's places, from its first.
    for row in range(PACKET_STEPS):
        for column in range(min(channels, len(pattern) - row * channels)):
            pattern[np.uint64(row * channels + column)] = PACKET_STEPS * column + row

    start = used = 0
    filled, carried, ended = 1, min(channels, block - offset, len(samples)), -1
    while start < len(samples):
        stop = min(start + block - offset, len(samples))
        width = min(channels, stop - start)
        for band in range(start, stop, band_size):
            for index in range(min(band_size, stop - band)):
                places[np.uint64(band + index)] = PACKET_STEPS * filled + pattern[np.uint64(index)]
            for column in range(min(width, stop - band)):
                queue, first = queues[np.uint64(used + column)], band + column
                if band == start:
                    start_queue(queue, (offset + column) % channels + 1, np.int64(filled))
                left = PACKET_STEPS + 1  # Steps in the column from here on, if there are not more.
                if first + band_size >= stop:
                    left = stop - first if channels == 1 else (stop - 1 - first) // channels + 1
                bits = _column(samples, first, channels, min(left, PACKET_STEPS))
                fill_packet(packets[np.uint64(filled)], bits, int64(left), filled + width)
                queue.packets += 1
                filled += 1
        used += width
        if offset + stop - start == block:
            ended = used
        start, offset = stop, 0
    return used, filled, carried, ended


@inlined
def _column(samples: Bits, first: int, channels: int, steps: int) -> int:
    """A word that begins, at its highest bit, with so many of one channel's samples."""
    if channels == 1 and first + PACKET_STEPS <= len(samples):
        return gathered(samples, first)
    bits = 0
    for step in range(steps):
        bits = 2 * bits + int64(samples[np.uint64(first + step * channels)])
    return bits << (PACKET_STEPS - steps)
