"""Taking strands through the pieces that the lanes leave in doubt."""

from threading import Event

import numpy as np
from flint import fmpz

from ebitstream.extraction.kernel.referee import Referee
from ebitstream.extraction.kernel.strands.limbs import run_limbs, run_young
from ebitstream.extraction.kernel.strands.tile import SPAN, WIDEST, Indices, Tile
from ebitstream.lattice import Node

PATIENCE = 32
"""So many doubts are settled in Python, before it is worth compiling the loop over limbs."""
_LOW = 128  # Below this L, size / 2^L may be a whole number, which no window can be sure of.
_MODULUS = 1 << (2 * _LOW)


class Rescuer:
    """Chooses between the loop over limbs and the exact fall-backs."""

    def __init__(self, referee: Referee) -> None:
        self._referee, self._patience = referee, PATIENCE

    def rescue(self, tile: Tile, doubts: Indices, stop: Event) -> None:
        """Take each strand through a piece or more, and renew its x; or leave off at ``stop``."""
        self._patience -= len(doubts)
        compiling = self._patience < 0
        for index in (run_young(tile, doubts) if compiling else doubts).tolist():
            if stop.is_set():
                return
            steps = run_limbs(tile, index) if compiling else 0
            if not steps:
                self._settle(tile, index)
            elif steps > SPAN:  # After its first piece it was still deep.
                self._referee.deep_steps += steps

    def _settle(self, tile: Tile, index: int) -> None:
        n, t, length, *_, fork, piece, dealt = tile.strands[index].item()
        node = Node(n, t, length)
        ahead = self._referee.ahead(node)
        places: list[int] = []
        bits: list[int] = []
        while piece and len(bits) < ahead:
            word, steps, following, *_ = tile.pieces[piece].item()
            places += range(piece * SPAN, piece * SPAN + steps)
            bits += map(int, f"{word:064b}"[:steps])
            piece = following

        outputs, node = _low_steps(node, bits) if node.length < _LOW else ([], node)
        later, node, x = self._referee.settle(node, bits[len(outputs) :])
        outputs += later
        for number, output in enumerate(outputs):
            count = output.bit_length() - 1
            if count > WIDEST:
                tile.wide[places[number]] = output
            outputs[number] = ((output ^ (1 << count)) << 8) | count if count <= WIDEST else 0
        tile.codes[places] = np.array(outputs, np.uint32)
        tile.strands[index] = (*node, x, 2, fork, piece, dealt)


def _low_steps(node: Node, bits: list[int]) -> tuple[list[int], Node]:
    """As ``Referee.settle``, from the lowest bits of the size, but only for as long as L is low.

    The size is an odd number times a power of two, and dividing by an odd number is exact modulo
    a power of two.
    """
    n, t, length = node
    own = int(fmpz.bin_uiui(n, t))
    twos = _twos(own)
    odd, own, outputs = (own >> twos) % _MODULUS, own % _MODULUS, []
    for bit in bits:
        alike = (t if bit else n - t) + 1
        up, down = _twos(n + 1), _twos(alike)
        odd = odd * ((n + 1) >> up) * pow(alike >> down, -1, _MODULUS) % _MODULUS
        twos += up - down
        total = (odd << twos) % _MODULUS
        count = (((total ^ (total - own % (2 << length))) % _MODULUS) >> (length + 1)).bit_length()
        if length + count >= 2 * _LOW - 1 or length >= _LOW:
            break
        outputs.append(((own >> length) ^ 1 ^ -bit) % (1 << count) + (1 << count))
        n, t, length, own = n + 1, t + bit, length + count, total
    return outputs, Node(n, t, length)


def _twos(number: int) -> int:
    return (number & -number).bit_length() - 1
