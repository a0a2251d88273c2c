"""Making a tile from a single chain of bits with few contexts.

Routing and sorting wait on memory when steps follow each other into one queue, as sticky bits do.
Here a word of samples gives a mask for each context, and counting its bits gives a step's place.
"""

import numpy as np

from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.models.router import IDLE, Leaves, Router
from ebitstream.extraction.kernel.models.tile import (
    PACKET_STEPS,
    Packets,
    Places,
    Queues,
    Tile,
    fill_packet,
    start_queue,
)
from ebitstream.extraction.kernel.tape import Words
from ebitstream.extraction.kernel.vector import gathered
from ebitstream.support.compiled import compiled, frozen, popcount

MASKS_FROM = 1 << 21
"""Samples in a stream, before which compiling this does not pay."""
_MAX_ORDER = 6  # Beyond it, a word has more masks than samples.


def by_masks(samples: Bits, router: Router) -> Tile | None:
    """The tile of all these samples; or None, with nothing changed, if masks do not suit them."""
    model, count, held = router.model, len(samples), router.held
    if count % PACKET_STEPS or not count or router.read < MASKS_FROM:
        return None
    if router.read % model.block + count >= model.block:  # A restart is due.
        return None
    if (model.symbols, model.channels) != (2, 1) or not 0 < model.order <= _MAX_ORDER:
        return None
    words = np.packbits(samples).view(">i8").astype(np.int64)
    masks, visits = np.empty(len(words) * len(held), np.int64), np.zeros(len(held), np.int64)
    if not _find_masks(words, int(router.context[0]), held, masks, visits):
        return None
    used, ends = int(np.count_nonzero(visits)), np.empty(len(held), np.int64)
    tile = Tile(len(held), count)
    _scatter(frozen(samples), router.context, held, masks, visits, ends, tile.bits, tile.places)
    _gather(tile.bits, visits, ends, held, tile.queues, tile.packets)
    tile.dealt(count, used, len(tile.packets), used, -1)
    router.read += count
    return tile


@compiled
def _find_masks(words: Words, before: int, held: Leaves, masks: Words, visits: Words) -> bool:
    """For each word and context, the samples that arrive there, with the first highest.

    Returns whether every one of them finds a bit held, and so takes a step.
    """
    contexts, ready = len(held), held[before] != IDLE
    for index in range(len(words)):
        row, word = np.uint64(index * contexts), words[index]
        masks[row] = -1
        for age in range(popcount(contexts - 1)):
            from_before = before << 1 << (63 - age)
            older = np.int64(np.uint64(word) >> np.uint64(age)) | from_before
            half = np.uint64(1 << age)
            for context in range(row, row + half):
                mask = masks[context]
                masks[context], masks[context + half] = mask & ~older, mask & older
        for context in range(np.uint64(contexts)):
            visits[context] += popcount(masks[row + context])
        before = word
    for tree in range(contexts):
        ready &= held[tree] != IDLE or not visits[tree]
    return bool(ready)


@compiled
def _scatter(
    samples: Bits,
    context: Leaves,
    held: Leaves,
    masks: Words,
    visits: Words,
    ends: Words,
    bits: Bits,
    places: Places,
) -> None:
    """Lay out each context's held bit and then the bits that leave it, from the start of a packet.

    The last of them, at ``ends``, is the one to be held.
    """
    contexts, start = len(held), PACKET_STEPS
    for tree in range(contexts):
        ends[tree], bits[start] = start, held[tree] & 1
        start += (visits[tree] // PACKET_STEPS + 1) * PACKET_STEPS
    history = np.int64(context[0])
    place = ends[history] - 1
    for index in range(len(samples) // PACKET_STEPS):
        row = np.uint64(index * contexts)
        for each in range(np.uint64(contexts)):
            ends[each] += popcount(masks[row + each])
        for step in range(PACKET_STEPS):
            bit = samples[np.uint64(PACKET_STEPS * index + step)]
            bits[np.uint64(place + 1)], history = bit, 2 * history + bit
            arrived = np.uint64(history & (contexts - 1))
            to_come = popcount(masks[row + arrived] << step)  # In this word, with this one.
            place = ends[arrived] - to_come
            places[np.uint64(PACKET_STEPS * index + step)] = place
    context[0], bits[place + 1] = history & (contexts - 1), 0


@compiled
def _gather(
    bits: Bits, visits: Words, ends: Words, held: Leaves, queues: Queues, packets: Packets
) -> None:
    """Turn what ``_scatter`` laid out into queues."""
    used = 0
    for tree in range(len(held)):
        if held[tree] != IDLE:
            held[tree] = 2 * (tree + 1) + bits[ends[tree]]
        left, index = visits[tree], (ends[tree] - visits[tree]) // PACKET_STEPS
        if left:
            start_queue(queues[used], tree + 1, index)
            queues[used].packets = -(-left // PACKET_STEPS)
            used += 1
        while left > 0:
            fill_packet(packets[index], gathered(bits, PACKET_STEPS * index), left, index + 1)
            left, index = left - PACKET_STEPS, index + 1
