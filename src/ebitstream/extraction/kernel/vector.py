"""Vector code for any CPU, written with Python's operators and emitted as LLVM's vector types.

Numba widens 32-bit arithmetic to 64 bits, and its loops vectorise slowly or not at all. LLVM maps
these vectors to whatever the CPU has. As in NumPy, integers wrap and floats are strict IEEE. Unlike
NumPy, a shift by the whole width, or a cast of a float that does not fit, is undefined.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import cache
from typing import Any, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64  # Bytes, on x86 and on most ARM cores.


@cache
def register_bits() -> int:
    """The width of the vectors that loops should be built for: 512 with AVX-512, and else 256.

    Narrower registers take 256 bits in parts, and so overlap as many steps.
    """
    features = numba.config.CPU_FEATURES  # Set if Numba is told to compile for another CPU.
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell on every platform.
            features = binding.get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""
    return 512 if {"+avx512bw", "+avx512dq"} <= set((features or "").split(",")) else 256


def aligned(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """An empty array that starts on a cache line. A vector across two lines is much slower."""
    memory = np.empty(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    return np.frombuffer(memory, dtype, count, -memory.ctypes.data % _CACHE_LINE)


def _gathered(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        kind = ir.VectorType(ir.IntType(8), 64).as_pointer()
        octets = builder.bitcast(builder.gep(data, arguments[1:]), kind)
        lowest = builder.trunc(builder.load(octets, align=1), ir.VectorType(ir.IntType(1), 64))
        return builder.bitreverse(builder.bitcast(lowest, ir.IntType(64)))

    return numba.int64(array, numba.intp), emit


gathered = cast(Callable[[NDArray[np.uint8], int], int], intrinsic(_gathered))
"""In compiled code: the lowest bits of 64 contiguous bytes from an index, the first highest."""


def _element(dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)


def _operator(on_integers: str, on_floats: str = "") -> Callable[["Vector", Any], "Vector"]:
    def apply(self: "Vector", other: Any) -> "Vector":
        emit = getattr(self.builder, on_floats if self.dtype.kind == "f" else on_integers)
        return self._new(emit(self.value, self.like(other).value))

    return apply


class Vector:
    """Integers, floats or truth values, one to a lane. Only ``>>`` heeds an unsigned type."""

    def __init__(self, builder: Any, value: Any, dtype: DTypeLike) -> None:
        self.builder, self.value, self.dtype = builder, value, np.dtype(dtype)

    def __len__(self) -> int:
        return int(self.value.type.count)

    def _new(self, value: Any, dtype: DTypeLike | None = None) -> "Vector":
        return Vector(self.builder, value, dtype or self.dtype)

    def like(self, other: "Vector | float | range") -> "Vector":
        """``other``, or that number in every lane, or those numbers one to a lane."""
        if isinstance(other, Vector):
            return other
        numbers = np.broadcast_to(np.array(other, self.dtype), len(self))
        return self._new(self.value.type(numbers.tolist()))

    __add__, __sub__ = _operator("add", "fadd"), _operator("sub", "fsub")
    __mul__, __truediv__ = _operator("mul", "fmul"), _operator("sdiv", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__ = _operator("shl")

    def __rshift__(self, other: "Vector | int") -> "Vector":
        return _operator("lshr" if self.dtype.kind == "u" else "ashr")(self, other)

    def __invert__(self) -> "Vector":
        return self._new(self.builder.not_(self.value))

    def __rsub__(self, other: float) -> "Vector":
        return self.like(other) - self

    def __lt__(self, other: "Vector | int") -> "Vector":
        compare = self.builder.fcmp_ordered if self.dtype.kind == "f" else self.builder.icmp_signed
        return self._new(compare("<", self.value, self.like(other).value), bool)

    def choose(self, if_true: "Vector", if_false: "Vector | float") -> "Vector":
        chosen = self.builder.select(self.value, if_true.value, if_true.like(if_false).value)
        return if_true._new(chosen)

    def call(self, name: str, *others: "Vector | int") -> "Vector":
        """One of LLVM's integer intrinsics, such as ctpop, smin, smax or umin."""
        kind, values = self.value.type, [self.like(v).value for v in (self, *others)]
        signature = ir.FunctionType(kind, [kind] * len(values))
        name = f"llvm.{name}.v{kind.count}{kind.element}"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self._new(self.builder.call(function, values))

    def astype(self, dtype: DTypeLike) -> "Vector":
        old, new = self.dtype, np.dtype(dtype)
        wider = new.itemsize > old.itemsize
        name = {
            "if": "sitofp",
            "fi": "fptosi",
            "ff": "fpext" if wider else "fptrunc",
            "ii": "sext" if wider else "trunc",
            "uu": "zext" if wider else "trunc",
        }[old.kind + new.kind]
        kind = ir.VectorType(_element(new), len(self))
        return self._new(getattr(self.builder, name)(self.value, kind), new)

    def view(self, dtype: DTypeLike) -> "Vector":
        new = np.dtype(dtype)
        count = len(self) * self.dtype.itemsize // new.itemsize
        return self._new(self.builder.bitcast(self.value, ir.VectorType(_element(new), count)), new)

    def packed(self) -> "Vector":
        """Truth values as the bits of one integer."""
        count = len(self)
        whole = self.builder.bitcast(self.value, ir.VectorType(ir.IntType(count), 1))
        return self._new(whole, f"i{count // 8}")

    def shuffle(self, other: "Vector", lanes: Sequence[int]) -> "Vector":
        """Those lanes of this vector and ``other`` laid end to end."""
        choice = ir.VectorType(cgutils.int32_t, len(lanes))(list(lanes))
        return self._new(self.builder.shuffle_vector(self.value, other.value, choice))

    def store(self, addresses: "Vector", lane: int, offset: int) -> None:
        """Write the whole vector ``offset`` bytes after the address in one lane of another."""
        builder = self.builder
        address = builder.extract_element(addresses.value, cgutils.int32_t(lane))
        start = builder.gep(builder.inttoptr(address, cgutils.voidptr_t), [cgutils.intp_t(offset)])
        builder.store(self.value, builder.bitcast(start, self.value.type.as_pointer()), align=1)


def repeat(times: int, body: Callable[..., Sequence[Vector]], *state: Vector) -> list[Vector]:
    """Replace ``state`` by ``body(*state)`` that many times, in a loop that stays a loop.

    Unrolled, LLVM would start everything as early as it can, and run out of registers.
    """
    builder = state[0].builder
    slots = [cgutils.alloca_once_value(builder, each.value) for each in state]

    def current() -> list[Vector]:
        return [each._new(builder.load(slot)) for each, slot in zip(state, slots, strict=True)]

    with cgutils.for_range(builder, cgutils.intp_t(times)):
        for each, slot in zip(body(*current()), slots, strict=True):
            builder.store(each.value, slot)
        last = builder.block
    module = builder.module
    loop = module.add_metadata([builder.function.name + last.name])  # Distinct from any other.
    loop.operands = (loop, module.add_metadata(["llvm.loop.unroll.disable"]))
    last.terminator.set_metadata("llvm.loop", loop)
    return current()


class LaneRows:
    """Consecutive lanes of a record whose fields are rows, read and written by name."""

    def __init__(self, builder: Any, dtype: Any, record: Any, first: Any, width: int) -> None:
        self._builder, self._fields, self._first, self._width = builder, dtype.fields, first, width
        self._start = builder.bitcast(record, cgutils.voidptr_t)

    def moved(self, lanes: int) -> "LaneRows":
        """The same rows, so many lanes further on."""
        rows = copy(self)
        rows._first = self._builder.add(self._first, cgutils.intp_t(lanes))
        return rows

    def front(self) -> "LaneRows":
        """The same rows, from their first lane."""
        rows = copy(self)
        rows._first = cgutils.intp_t(0)
        return rows

    def _locate(self, name: str, width: int) -> tuple[Any, np.dtype[Any]]:
        builder, (row, offset) = self._builder, self._fields[name]
        element = _element(row.base)
        start = builder.bitcast(
            builder.gep(self._start, [cgutils.intp_t(offset)]), element.as_pointer()
        )
        kind = ir.VectorType(element, width)
        return builder.bitcast(builder.gep(start, [self._first]), kind.as_pointer()), row.base

    def __getitem__(self, name: str) -> Vector:
        pointer, dtype = self._locate(name, self._width)
        return Vector(self._builder, self._builder.load(pointer, align=dtype.itemsize), dtype)

    def __setitem__(self, name: str, vector: Vector) -> None:
        pointer, dtype = self._locate(name, len(vector))
        self._builder.store(vector.value, pointer, align=dtype.itemsize)


def vectorised(like: str) -> Callable[[Callable[[LaneRows], None]], Callable[[Any, int], None]]:
    """Make a function of ``LaneRows`` one that compiled code calls with a record and a first lane.

    Its vectors have as many lanes as the record's field ``like``, so each kind of record gets code
    of its own width. The function itself runs once, while compiling, so its loops are unrolled.
    """

    def decorate(function: Callable[[LaneRows], None]) -> Callable[[Any, int], None]:
        def typed(_: Any, record: Any, first: Any) -> Any:
            def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
                builder.function.attributes.alignstack = _CACHE_LINE  # For spilled vectors.
                (width,) = record.dtype[like].shape
                function(LaneRows(builder, record.dtype, arguments[0], arguments[1], width))

            return numba.void(record, numba.intp), emit

        return cast(Callable[[Any, int], None], intrinsic(typed))

    return decorate
