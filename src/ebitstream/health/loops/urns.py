"""The loop that compares each sample with the earlier ones of its stratum."""

import numpy as np
from numpy.typing import NDArray

from ebitstream._support.compiled import compiled
from ebitstream.extraction.chunks import Bits, Samples

BLOCK, VISITS, MARKED = range(3)


@compiled
def fill_urns(
    urns: NDArray[np.float64],
    samples: Samples,
    marks: Bits,
    first: int,
    shape: tuple[int, int, int, int, int],
    residuals: NDArray[np.float32],
    variances: NDArray[np.float32],
    strata: NDArray[np.int32],
) -> None:
    """Add shots, from number ``first``, to ``urns[stratum, BLOCK | VISITS | MARKED]``.

    A sample's stratum is its channel and the ``order`` samples after it there, so ``samples`` runs
    that many shots beyond the three results, which are indexed by channel and shot. ``shape`` is
    the model's symbols, order, channels and contexts, and the shots in a block.
    """
    symbols, order, channels, contexts, length = shape
    for channel in range(residuals.shape[0]):
        context = 0
        for ahead in range(order):
            context = context * symbols + samples[ahead * channels + channel]
        block, left = first // length + 1.0, length - first % length
        for shot in range(residuals.shape[1]):
            here = np.uint64(shot * channels + channel)
            context *= symbols
            context += samples[here + np.uint64(order * channels)] - samples[here] * contexts
            stratum = np.uint64(channel * contexts + context)
            residual = variance = 0.0
            if left > order and stratum < np.uint64(urns.shape[0]):
                if urns[stratum, BLOCK] == block:
                    visits = urns[stratum, VISITS] + 1
                    marked = urns[stratum, MARKED] + marks[here]
                    share = marked / visits
                    residual, variance = marks[here] - share, share * (1 - share)
                else:  # In a chain, the first visit is not exchangeable with the others.
                    urns[stratum, BLOCK] = block
                    visits = 0.0 if order else 1.0
                    marked = visits * marks[here]
                urns[stratum, VISITS], urns[stratum, MARKED] = visits, marked
            residuals[channel, shot], variances[channel, shot] = residual, variance
            strata[channel, shot] = stratum
            left -= 1
            if left == 0:
                block, left = block + 1, length
