"""Samples written as text: digits, numbers and tables."""
