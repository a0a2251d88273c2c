"""Lets a program hear that Numba has begun compiling, without loading Numba to ask."""

from collections.abc import Callable

_callbacks: list[Callable[[], None]] = []


def on_compile(callback: Callable[[], None]) -> None:
    """Call ``callback`` once, the next time that code is missing from Numba's cache."""
    _callbacks.append(callback)


def compiling() -> None:
    """Tell those who asked."""
    while _callbacks:
        _callbacks.pop()()
