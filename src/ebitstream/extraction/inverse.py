"""Protocol 1 backwards, for long streams: ``rule.unrun`` on just the bits that matter."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ebitstream.errors import InputError, shown, whole_number
from ebitstream.extraction.chunks import Bits, as_samples
from ebitstream.lattice import Lattice, Node, as_lattice
from ebitstream.rule import unfuse
from ebitstream.support.sizes import enclose

MAX_RESTORED = 10**8  # Each step runs in Python, so this many already take minutes.

_WINDOW = 512  # Bits of the size that are kept below the bin: enough for hundreds of steps.


def restore(bits: Any, node: tuple[int, int, int], *, lattice: Lattice | str = "pascal") -> Bits:
    """The one input that makes a plain binary stream emit ``bits`` and end at ``node``.

    ``node`` is (N, T, L), as ``Extractor.node`` gives it. N is limited to 10^8.
    """
    lattice = as_lattice(lattice)
    tape = as_samples(bits).tobytes()
    node = _checked(node, len(tape), lattice)
    backwards = np.fromiter(_unsteps(lattice, node, tape), np.uint8, node.n)
    return backwards[::-1].copy()


def _checked(node: Any, outputs: int, lattice: Lattice) -> Node:
    try:
        n, t, length = node
    except (TypeError, ValueError):
        raise InputError(f"node must be (N, T, L); got {shown(node)}") from None
    n = whole_number("N", n, 0, MAX_RESTORED)
    t = whole_number("T", t, 0, lattice.types(n)[-1])
    if whole_number("L", length) != outputs:
        raise InputError(f"L is {length:,} but there are {outputs:,} bits; pass the whole output")
    spare = _WINDOW
    while True:
        level = min(spare, outputs)
        low, high = enclose(lattice, n, t, outputs - level)
        if low >> level == high >> level:
            break
        spare *= 4
    if not (low >> level) & 1:
        raise InputError(
            f"no stream ends at {(n, t, outputs)} on the {lattice.name} lattice; "
            "pass the node and the lattice of the Extractor that gave these bits"
        )
    return Node(n, t, outputs)


def _share(lattice: Lattice, n: int, t: int, bit: int) -> tuple[int, int]:
    """The fraction of the paths to (n, t) that end in ``bit``."""
    if lattice.young:
        dimension = n - 2 * t + 1
        return (t * (dimension + 1) if bit else (n - t + 1) * (dimension - 1)), n * dimension
    return (t if bit else n - t), n


def _unsteps(lattice: Lattice, node: Node, tape: bytes) -> Iterator[int]:
    """The input, last bit first."""
    n, t, length = node
    spare = _WINDOW
    while length > _WINDOW:
        shift, before = max(length - spare, 0), n
        size, high = map(int, enclose(lattice, n, t, shift))
        error = high - size
        while length > _WINDOW:
            above, below = _share(lattice, n, t, 1)
            via_one = size * above // below
            via_zero = size - via_one
            bit, level = unfuse(via_zero, via_one, length - shift, tape, shift)
            if shift:
                error += 1
                if level < 0 or any(
                    (v - error) >> level != (v + error) >> level for v in (size, via_zero, via_one)
                ):
                    break
            yield bit
            n, t, length, size = n - 1, t - bit, level + shift, via_one if bit else via_zero
        spare = _WINDOW if n < before else 4 * spare
    yield from _last_unsteps(lattice, Node(n, t, length), tape)


def _last_unsteps(lattice: Lattice, node: Node, tape: bytes) -> Iterator[int]:
    """The same in a low bin, which needs only the low bits: size = odd * 2^twos."""
    n, t, length = node
    odd, twos = _split(int(enclose(lattice, n, t, 0)[0]))
    while n:
        modulus = 2 << length
        parents = []
        for bit in (0, 1):
            (above, up), (below, down) = map(_split, _share(lattice, n, t, bit))
            parent = odd * above * pow(below, -1, modulus) % modulus
            parents.append((parent, twos + up - down if above else 0))
        via_zero, via_one = (parent << shift for parent, shift in parents)
        bit, length = unfuse(via_zero, via_one, length, tape)
        yield bit
        n, t, (odd, twos) = n - 1, t - bit, parents[bit]


def _split(number: int) -> tuple[int, int]:
    twos = max((number & -number).bit_length() - 1, 0)
    return number >> twos, twos
