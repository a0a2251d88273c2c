"""The one guard on FLINT's working precision, which the whole process shares."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_turn = threading.RLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit a lock that nobody will release.
    os.register_at_fork(
        before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_turn.release
    )


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision for a block, and restore it. Threads take turns; blocks may nest."""
    with _turn:
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before
