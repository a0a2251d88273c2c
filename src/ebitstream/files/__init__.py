"""Readers and writers for samples, states and results."""
