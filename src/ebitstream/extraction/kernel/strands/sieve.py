"""Making a tile from a single chain of bits with few contexts.

Routing and sorting wait on memory when steps follow each other into one strand, as sticky bits do.
Here a word of samples gives a mask for each context, and counting its bits gives a step's place.
"""

import numpy as np

from ebitstream._support.compiled import compiled, frozen, int64, popcount
from ebitstream.extraction.chunks import Bits
from ebitstream.extraction.kernel.step import Words
from ebitstream.extraction.kernel.strands.router import IDLE, Leaves, Router
from ebitstream.extraction.kernel.strands.tile import (
    SPAN,
    Codes,
    Pieces,
    Places,
    Strands,
    Tile,
    blank_rows,
    start_strand,
)

SIEVE_FROM = 1 << 21
"""Samples in a stream, before which compiling this does not pay."""
_MAX_ORDER = 6


def sieve(samples: Bits, router: Router) -> Tile | None:
    """The tile of all these samples; or None, with nothing changed, if they are not for a sieve."""
    model, count, held = router.model, len(samples), router.held
    if router.read < SIEVE_FROM or count % SPAN or router.read % model.block + count >= model.block:
        return None
    if (model.symbols, model.channels) != (2, 1) or not 0 < model.order <= _MAX_ORDER:
        return None
    words = np.packbits(samples).view(">i8").astype(np.int64)
    masks, visits = np.empty(len(words) * len(held), np.int64), np.zeros(len(held), np.int64)
    if not _find_masks(words, int(router.context[0]), held, masks, visits):
        return None
    strands, pieces = blank_rows(len(held), count)
    used, ends = int(np.count_nonzero(visits)), np.empty(len(held), np.int64)
    tile = Tile(strands, pieces, np.empty(count, np.uint32), used, len(pieces), used, -1)
    _scatter(frozen(samples), router.context, held, masks, visits, ends, tile.codes, tile.places)
    _gather(tile.codes, visits, ends, held, strands, pieces)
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
            older = np.int64(np.uint64(word) >> np.uint64(age)) | (before << 1 << (63 - age))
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
    bits: Codes,
    places: Places,
) -> None:
    """Lay out each context's held bit and then the bits that leave it, from the start of a piece.

    The last of them, at ``ends``, is the one to be held.
    """
    contexts, start = len(held), SPAN
    for tree in range(contexts):
        ends[tree], bits[start] = start, held[tree] & 1
        start += (visits[tree] // SPAN + 1) * SPAN
    history = np.int64(context[0])
    place = ends[history] - 1
    for index in range(len(samples) // SPAN):
        row = np.uint64(index * contexts)
        for each in range(np.uint64(contexts)):
            ends[each] += popcount(masks[row + each])
        for step in range(SPAN):
            bit = samples[np.uint64(SPAN * index + step)]
            bits[np.uint64(place + 1)], history = bit, 2 * history + bit
            arrived = np.uint64(history & (contexts - 1))
            place = ends[arrived] - popcount(masks[row + arrived] << step)
            places[np.uint64(SPAN * index + step)] = place
    context[0], bits[place + 1] = history & (contexts - 1), 0


@compiled
def _gather(
    bits: Codes, visits: Words, ends: Words, held: Leaves, strands: Strands, pieces: Pieces
) -> None:
    """Turn what ``_scatter`` laid out into strands."""
    used = 0
    for tree in range(len(held)):
        if held[tree] != IDLE:
            held[tree] = 2 * (tree + 1) + bits[ends[tree]]
        left, index = visits[tree], (ends[tree] - visits[tree]) // SPAN
        if left:
            start_strand(strands[used], tree + 1, index)
            strands[used].pieces = -(-left // SPAN)
            used += 1
        while left > 0:
            piece, word = pieces[index], 0
            piece.steps, piece.length = min(left, SPAN), -1
            for step in range(min(left, SPAN)):
                word |= int64(bits[np.uint64(SPAN * index + step)]) << (63 - step)
            left, index = left - SPAN, index + 1
            piece.bits, piece.next = word, index if left > 0 else 0
