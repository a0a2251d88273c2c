"""Setting up the command's process: signals, limits and the environment."""

import atexit
import gc
import os
import signal
import socket
import sys
import threading
from typing import NoReturn

from ebitstream.support.atomic import remove_unfinished

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGBREAK")


def prepare() -> None:
    """Call once, before anything slow is imported."""
    _fill_closed_descriptors()
    _stop_at_once_on_signals()
    # Numba and Qiskit are a great many objects. Searching them for garbage would be a third of
    # a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # Meant for the user's own code.
    if sys.argv[1:2] in (["extract"], ["check"]):
        # Numba would load SciPy, a fifth of a short run, only to learn whether there is a BLAS.
        sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]
    if sys.platform != "win32":
        import resource

        # Under a limit on file size, Python before 3.12.8 leaves truncated bytecode behind.
        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            sys.dont_write_bytecode = True


def _fill_closed_descriptors() -> None:
    """Keep the next file that is opened from taking the number of a standard stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if sys.stderr is None:  # Messages would land among the data.
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115


def _stop_at_once_on_signals() -> None:
    """Python runs a handler only between bytecodes, so a thread listens during compiled calls."""
    known = [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]
    for number in known:
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, lambda number, _: _stop(number))
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    signal.set_wakeup_fd(theirs.detach())

    def listen() -> None:
        while (number := ours.recv(1)[0]) not in known:
            pass
        _stop(number)

    threading.Thread(target=listen, daemon=True).start()


def _stop(number: int) -> NoReturn:
    """End without unwinding, which would wait for workers, or surface in a compiler's callback."""
    remove_unfinished()
    os._exit(128 + number)
