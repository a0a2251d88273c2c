"""Between the callers' bit order and the kernel's."""

import numpy as np

from ebitstream.extraction.compiled import compiled, reverse_bits
from ebitstream.extraction.samples import Bits


@compiled
def mirrored(data: Bits) -> Bits:
    """A copy with the bits of each byte in the opposite order."""
    result = np.empty(len(data), np.uint8)
    for index in range(len(data)):
        result[index] = reverse_bits(data[index])
    return result
