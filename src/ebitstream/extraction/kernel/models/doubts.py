"""Taking queues through the packets that the lanes leave in doubt."""

import numpy as np

from ebitstream.extraction.kernel.exact.fallback import Fallback, low_steps
from ebitstream.extraction.kernel.models.limbs import run_early, run_limbs
from ebitstream.extraction.kernel.models.tile import COUNT_BITS, PACKET_STEPS, WIDEST, Indices, Tile
from ebitstream.extraction.kernel.walk import FRESH_ROUNDINGS
from ebitstream.lattice import Node
from ebitstream.support.overlap import leave_if_stopped

PATIENCE = 32
"""So many doubts are settled in Python, before it is worth compiling the loop over limbs."""


class DoubtSettler:
    """Chooses between the loop over limbs and the exact fall-backs."""

    def __init__(self, fallback: Fallback) -> None:
        self._fallback, self._patience = fallback, PATIENCE

    def settle(self, tile: Tile, doubts: Indices) -> None:
        """Take each queue through a packet or more, and renew its x."""
        self._patience -= len(doubts)
        compiling = self._patience < 0
        for index in (run_early(tile, doubts) if compiling else doubts).tolist():
            leave_if_stopped()
            steps = run_limbs(tile, index) if compiling else 0
            if not steps:
                self._settle_exactly(tile, index)
            elif steps > PACKET_STEPS:  # After its first packet it was still deep.
                self._fallback.slow_steps += steps

    def _settle_exactly(self, tile: Tile, index: int) -> None:
        n, t, length, *_, fork, packet, dealt = tile.queues[index].item()
        node = Node(n, t, length)
        ahead = self._fallback.ahead(node)
        places: list[int] = []
        bits: list[int] = []
        while packet and len(bits) < ahead:
            word, steps, following, *_ = tile.packets[packet].item()
            places += range(packet * PACKET_STEPS, packet * PACKET_STEPS + steps)
            bits += map(int, f"{word:064b}"[:steps])
            packet = following

        early, node = low_steps(node, bits)
        later, node, x = self._fallback.settle(node, bits[len(early) :])
        codes = []
        for place, marked in zip(places, early + later, strict=True):
            count = marked.bit_length() - 1
            if count > WIDEST:
                tile.wide[place] = marked
            output = marked ^ (1 << count)
            codes.append((output << COUNT_BITS) | count if count <= WIDEST else 0)
        tile.codes[places] = np.array(codes, np.uint32)
        tile.queues[index] = (*node, x, FRESH_ROUNDINGS, fork, packet, dealt)
