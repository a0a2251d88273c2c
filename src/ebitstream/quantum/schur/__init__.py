"""The streaming Schur transform on state vectors, plain and with its path compressed."""

from ebitstream.quantum.schur.compression import CompressedState, compress, recover
from ebitstream.quantum.schur.streaming import SchurState, inverse, transform

__all__ = ["CompressedState", "SchurState", "compress", "inverse", "recover", "transform"]
