"""How this package uses Numba: one decorator, and the bit operations that Numba lacks."""

import hashlib
import inspect
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic
from numpy.typing import NDArray

from ebitstream.errors import InputError
from ebitstream.support import notice

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, and ebitstream's loops must be compiled; unset it")

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, with strict IEEE arithmetic and without the GIL.

    The code is cached on disk if there is anywhere to write. Numba renews a cache entry only when
    the function's own file changes, so the entry is named for every file in its folder, and in
    those between it and its layer: code inlined from there cannot go stale in an upgrade.
    """
    return _compile(function, forceinline=False)


def inlined(function: Function) -> Function:
    """As ``compiled``, for a piece of a hot loop that must leave no call behind."""
    return _compile(function, forceinline=True)


def interpreted(function: Function) -> Function:
    """The plain Python behind a compiled function, which takes integers of any size."""
    return cast(Function, getattr(function, "py_func", function))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous read-only view, so that a loop is compiled for only one kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _compile(function: Function, *, forceinline: bool) -> Function:
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    options = {"nogil": True, "error_model": "numpy", "forceinline": forceinline}
    dispatcher = numba.njit(**options)(function)
    with suppress(Exception):  # There is nowhere to write, or Numba's private classes have changed.
        dispatcher._cache = _ForgivingCache(function, dispatcher._cache)
    return cast(Function, dispatcher)


class _ForgivingCache:
    """Numba's cache, as ``cache=True`` would install it, but whatever goes wrong in it is a miss.

    All that we assume of Numba's private classes is in here. If a later Numba differs, the
    function is compiled afresh in each process.
    """

    def __init__(self, function: Callable[..., Any], no_cache: Any) -> None:
        from numba.core.caching import FunctionCache

        self._no_cache, self._on_disk = no_cache, FunctionCache(function)
        self._on_disk._cache_file = _SealedFiles(self._on_disk._cache_file)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._on_disk.load_overload(*arguments, **options)

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._on_disk.save_overload(*arguments, **options)


class _SealedFiles:
    """Keeps each entry with its key and a checksum: the wrong machine code would crash."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()

    def load(self, key: object) -> object:
        try:
            if sealed := self._files.load(key):
                stored_key, code, checksum = sealed
                if stored_key == key and zlib.crc32(code) == checksum:
                    return pickle.loads(code)
        except Exception:  # A damaged pickle can raise nearly anything.
            self.flush()
        return None

    def save(self, key: object, entry: object) -> None:
        from numba.core.serialize import dumps

        code = dumps(entry)
        self._files.save(key, (key, code, zlib.crc32(code)))


@cache
def _digest(folder: Path) -> str:
    layers = Path(__file__).parents[1]
    above = [each for each in folder.parents if layers in each.parents[1:]]
    sources = [Path(__file__), *(p for each in [folder, *above] for p in sorted(each.glob("*.py")))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        notice.compiling()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Listener())


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
    """An LLVM operation from an integer to one of the same type, for use in compiled code."""

    def operation(_: Any, value: Any) -> Any:
        return value(value), lambda _context, builder, _signature, args: emit(builder, args[0])

    return cast(Callable[[Any], Any], intrinsic(operation))


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading an item of a contiguous array into the cache. It may be out of range."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        start = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(start, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, data.

    return numba.void(array, numba.intp), emit


int64 = cast(Callable[[Any], int], np.int64)
"""Widens a value. It also hides a literal, for which Numba would compile a function again."""
prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
popcount = _instruction(lambda builder, v: builder.ctpop(v))
trailing_zeros = _instruction(lambda builder, v: builder.cttz(v, cgutils.false_bit))
leading_zeros = _instruction(lambda builder, v: builder.ctlz(v, cgutils.false_bit))
byteswap = _instruction(lambda builder, v: builder.bswap(v))
reverse_bits = _instruction(lambda builder, v: builder.bitreverse(v))
