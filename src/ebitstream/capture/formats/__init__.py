"""Readers of samples: a stream of bytes, a decoder for its format, and readings to symbols."""
