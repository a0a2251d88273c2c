"""Work that must pass through stages in order, shared among threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from flint import ctx

Item = TypeVar("Item")
Stage = Callable[[Item], None]

_this_thread = threading.local()


class _StoppedError(Exception):
    """Ends a worker whose results are no longer wanted."""


def overlap(
    items: Iterator[Item],
    stages: Sequence[Stage[Item]],
    threads: int,
    prepare: Stage[Item] = lambda _: None,
) -> None:
    """Pass each item to ``prepare`` and then to each stage, as if one item after another.

    Any number of items may be in ``prepare`` at once. A stage takes one at a time, in order. A
    thread keeps its item from start to finish, so the item's memory stays in one core's cache.
    """
    if threads == 1:
        for item in items:
            prepare(item)
            for stage in stages:
                stage(item)
        return
    line = _Line(items, stages, prepare)
    # Only this thread gets Ctrl-C, and it holds no lock. No thread outlives the call.
    with ThreadPoolExecutor(threads) as pool:
        try:
            for job in [pool.submit(line.work) for _ in range(threads)]:
                job.result()
        except BaseException:
            line.stop.set()
            raise


def leave_if_stopped() -> None:
    """End this thread's work, if it is for an ``overlap`` that was interrupted or has failed.

    Slow code calls this often, as the caller's Ctrl-C waits for every worker.
    """
    if (stop := getattr(_this_thread, "stop", None)) and stop.is_set():
        raise _StoppedError


class _Line(Generic[Item]):
    """Each item holds a lock for every stage until it has passed it. The next one waits on that."""

    def __init__(
        self, items: Iterator[Item], stages: Sequence[Stage[Item]], prepare: Stage[Item]
    ) -> None:
        self._items, self._stages, self._prepare = items, stages, prepare
        self._taking = threading.Lock()
        self._newest = [threading.Lock() for _ in stages]
        self.stop = threading.Event()

    def work(self) -> None:
        _this_thread.stop = self.stop
        try:
            while self._carry_one():
                pass
        except _StoppedError:
            pass
        finally:
            ctx.cleanup()  # FLINT's caches belong to a thread, and would outlive it.

    def _carry_one(self) -> bool:
        held: list[threading.Lock] = []
        try:
            with self._taking:
                leave_if_stopped()
                if (item := next(self._items, None)) is None:
                    return False
                held = [_locked() for _ in self._stages]
                before, self._newest = self._newest, held.copy()
            self._prepare(item)
            for stage, turn in zip(self._stages, before, strict=True):
                turn.acquire()
                leave_if_stopped()
                stage(item)
                held.pop(0).release()
            return True
        except BaseException:
            self.stop.set()  # Before the next item is let through.
            raise
        finally:
            for lock in held:
                lock.release()


def _locked() -> threading.Lock:
    lock = threading.Lock()
    lock.acquire()
    return lock
