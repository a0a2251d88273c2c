"""The single-precision bounds of docs/internals/kernel.md, step by step against fractions."""

from fractions import Fraction
from math import log, log2

import numba
import numpy as np
import pytest

from ebitstream.extraction.kernel.plain import frames
from ebitstream.extraction.kernel.vector import aligned


@numba.njit
def prepare(registers):
    frames.find_ratios(registers[0], 0)
    frames.find_sizes(registers[0], 0)
    frames.find_bounds(registers[0], 0)


def exact(value):
    return Fraction(float(value))


@pytest.mark.parametrize("share", [0.02, 0.3, 0.5, 0.9])
@pytest.mark.parametrize(("n", "width"), [(2**17, 32), (2**22, 16), (2**27, 32), (2**50, 16)])
def test_sizes_are_never_too_small_nor_larger_than_their_excess_allows(n, share, width):
    """Runs of one value take the true ratios furthest from the constant ones."""
    rng, registers = np.random.default_rng(n), aligned(1, frames.registers_for(width))
    lanes, ones = registers[0], [int(n * share) + lane for lane in range(width)]
    lanes["twice_ones"], lanes["twice_all"] = 2 * np.array(ones) + 1, 2 * n + 2
    lanes["per_one"], lanes["per_zero"] = 1.01 / np.array(ones), 1.01 / (n - np.array(ones))
    lanes["last_x"], lanes["last_top"] = rng.uniform(1, 2, len(ones)), 0
    lanes["last_drift"] = 300 * 2.0**-53
    sizes = list(map(exact, lanes["last_x"]))
    for piece in range(3):
        runs = (1 << rng.integers(33, size=len(ones))) - 1
        words = [runs, ~runs, rng.integers(2**32, size=len(ones))][piece]
        lanes["input"][:width] = words.astype(np.int32)
        prepare(registers)
        for lane, word in enumerate(words.tolist()):
            scale, size = Fraction(2) ** int(lanes["top"][lane]), lanes["size"][lane]
            true, rough, rescaled = sizes[lane] / scale, [exact(size)], 1
            for step in range(32):
                bit, read = word >> step & 1, n + 32 * piece + step
                before, ones[lane] = true, ones[lane] + bit
                true *= Fraction(read + 1, ones[lane] if bit else read + 1 - ones[lane])
                size *= lanes["on_one" if bit else "on_zero"][lane] / 4  # Or it would overflow.
                rescaled *= 4
                rough.append(exact(size) * rescaled)
                excess = exact(lanes["excess"][lane]) + exact(frames.ROUNDING[step // 16])
                assert rough[-1] * (1 - excess) <= true <= rough[-1]
                assert rough[-1] - rough[-2] >= true - before
            for name, start in [("early", 0), ("late", 16)]:
                assert log2(rough[start + 16] / rough[start]) + 0.0862 < lanes[name][lane] / 2**16
            sizes[lane] = true * scale
            found = exact(lanes["last_x"][lane]) * Fraction(2) ** int(lanes["last_top"][lane])
            assert abs(log(found / sizes[lane])) <= lanes["drift"][lane] + 2.0**-52
