"""Exact randomness extraction: Protocol 1 on a certified kernel, for several kinds of source."""

from ebitstream.extraction.extractor import Extractor, extract
from ebitstream.extraction.inverse import restore
from ebitstream.extraction.lazy import OnDemand

__all__ = ["Extractor", "OnDemand", "extract", "restore"]
