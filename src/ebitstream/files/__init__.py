"""Readers of quantum states. Samples are read by ``ebitstream.capture``."""
