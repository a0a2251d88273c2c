"""Between the callers' bit order and the kernel's."""

import numpy as np

from ebitstream.extraction.compiled import compiled, reverse_bits
from ebitstream.extraction.samples import Bits


def mirrored(data: Bits) -> Bits:
    """A copy with the bits of each byte in the opposite order."""
    source = data.view()
    source.flags.writeable = False  # Or Numba would compile once for each kind of array.
    result = np.empty(len(data), np.uint8)
    _mirror(source, result)
    return result


@compiled
def _mirror(source: Bits, result: Bits) -> None:
    for index in range(len(source)):
        result[index] = reverse_bits(source[index])
