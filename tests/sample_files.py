"""Reading bytes through the sample reader, as a file or as a slow pipe."""

import io
from itertools import cycle

import numpy as np

from ebitstream.capture.formats.source import Source
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.reader import SampleReader


class SlowPipe(io.RawIOBase):
    """Delivers its bytes in pieces of the given sizes, and pauses after each."""

    def __init__(self, data, sizes):
        self.source, self.sizes = io.BytesIO(data), cycle(sizes)
        self.waiting = 0

    def readable(self):
        return True

    def readinto(self, buffer):
        self.waiting = self.waiting or next(self.sizes)
        count = self.source.readinto(buffer[: self.waiting])
        self.waiting -= count
        return count


def reader_of(data, sizes=None, notes=None, **options):
    data = data.encode() if isinstance(data, str) else bytes(data)
    raw = SlowPipe(data, sizes) if sizes else io.BytesIO(data)
    source = Source(raw, options)
    return SampleReader(
        source, ReadOptions(**source.given), ([] if notes is None else notes).append
    )


def read(data, sizes=None, notes=None, **options):
    reader = reader_of(data, sizes, notes, **options)
    return [sample for chunk in reader for sample in chunk.samples().tolist()]


def draw(symbols, count, seed=0):
    return np.random.default_rng(seed).integers(symbols, size=count).tolist()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()
