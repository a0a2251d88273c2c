"""The streaming extractor: checks what it is given, and hands it to the kernel."""

import threading
from dataclasses import astuple
from typing import Any, Literal

import numpy as np

from ebitstream.errors import InputError, whole_number
from ebitstream.extraction.chunks import Bits, Samples, as_array, as_packed, flattened
from ebitstream.extraction.model import MAX_SAMPLES, Model
from ebitstream.lattice import Lattice, Node, as_lattice
from ebitstream.rule import off_lattice

MAX_THREADS = 256  # Far more than can be kept busy: a larger number is a mistake.

_PATH_BLOCK = 1 << 16  # Bits of a path checked at a time, so that their sums stay in the cache.
_FEW_BITS = 100  # Two steps could emit this many, so it is not worth asking the walks.
_STATE_VERSION = 2  # Of pickles. Every earlier one must still load.
_UNFINISHED = (
    "an earlier feed was interrupted, or is still running on another thread; "
    "go on from a copy made before it, or start a new Extractor"
)


class Extractor:
    """Exactly unbiased bits from a stream of samples, released as soon as they are determined.

    The output never depends on how the stream is cut into chunks, nor on ``threads``. It is
    exact only if the source fits the model, and nothing here checks that: see
    ``ebitstream.health``. An extractor can be copied and pickled, and serves one thread at a time.

    Args:
        symbols: samples are whole numbers from 0 to ``symbols - 1``; at most 65,536.
        order: each sample may depend on this many before it in its channel; at most 16.
        channels: independent sources, interleaved. If left at 1, and the first chunk is a 2-D
            array or a list of shot strings, there is a channel for each column.
        restart: start afresh after this many samples of each channel, so that the probabilities
            need only be steady within each such block.
        lattice: ``"pascal"``, or ``"young"`` to compress a path on Young's lattice.
        threads: for long chunks; by default one for each core, up to 8.
    """

    def __init__(
        self,
        symbols: int = 2,
        order: int = 0,
        channels: int = 1,
        restart: int | None = None,
        *,
        lattice: Lattice | str = "pascal",
        threads: int | None = None,
    ) -> None:
        model, self._lattice = Model(symbols, order, channels, restart), as_lattice(lattice)
        if threads is not None:
            threads = whole_number("threads", threads, 1, MAX_THREADS)
        self._threads = threads
        self._adopt(model)

    def _adopt(self, model: Model) -> None:
        if self._lattice.young and model != Model():
            raise InputError(
                'Young\'s lattice takes one path of bits; use lattice="pascal" with symbols, '
                "order, channels or restart"
            )
        from ebitstream.extraction.kernel.engine import Engine  # Loads Numba.

        self._model, self._engine = model, Engine(model, self._lattice, self._threads)
        self._busy = threading.Lock()  # Stays held if a feed is cut short.

    @property
    def node(self) -> Node:
        """The memory (N, T, L) of a plain binary stream, which ``restore`` needs."""
        if self._model != Model():
            raise InputError(
                "only a plain binary stream has one node; with symbols, order, channels or "
                "restart, use samples_read and bits_written"
            )
        return self._engine.walker.node()

    @property
    def samples_read(self) -> int:
        """The samples fed so far."""
        return self._engine.read

    @property
    def bits_written(self) -> int:
        """The bits determined so far, with any that ``feed_packed`` still holds."""
        return self._engine.tape.taken + self._engine.tape.end

    def feed(self, chunk: Any) -> Bits:
        """Read more samples, and return the bits that they release, one to a ``uint8``.

        A chunk that is refused leaves the stream as it was.
        """
        self._run(chunk)
        return self._end(self._engine.tape.take_bits(self._engine.threads))

    def _run(self, chunk: Any) -> None:
        samples, model = flattened(chunk, self._model, self._engine.read)
        if model is not self._model:
            self._adopt(model)
        if self._lattice.young:
            self._check_path(samples)
        self._begin(len(samples))
        self._engine.run(samples)

    def feed_packed(self, data: Any, *, bitorder: Literal["big", "little"] = "big") -> Bits:
        """Read bits packed eight to a byte, and return packed output: the quickest route.

        ``bitorder`` says where an input byte has its first bit; an output byte has it in the most
        significant place. Up to seven bits are held for the next call, or for ``flush``.
        """
        packed = as_packed(data, bitorder, self._model)
        if self._lattice.young:
            self._check_path(np.unpackbits(packed, bitorder=bitorder))
        self._begin(8 * len(packed))
        self._engine.run_packed(packed, bitorder)
        return self._end(self._engine.tape.take_bytes())

    def flush(self) -> Bits:
        """The bits that ``feed_packed`` holds, one to a ``uint8``. The stream can go on."""
        self._begin(0)
        return self._end(self._engine.tape.take_bits())

    def surely_needed(self, count: int) -> int:
        """How many samples can be fed without passing the one that releases ``count`` more bits."""
        count = whole_number("count", count) - self._engine.tape.end
        if count <= _FEW_BITS * self._model.digits:
            return int(count > 0)
        return max(self._engine.surely_short(count) // self._model.digits, 1)

    def __getstate__(self) -> dict[str, Any]:
        if self._busy.locked():
            raise InputError(_UNFINISHED)
        return {
            "version": _STATE_VERSION,
            "model": astuple(self._model),
            "lattice": self._lattice.name,
            "threads": self._threads,
            **self._engine.saved(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _STATE_VERSION:
            raise InputError("a newer ebitstream saved this Extractor; upgrade to load it")
        self._lattice, self._threads = as_lattice(state["lattice"]), state["threads"]
        self._adopt(Model(*state["model"]))  # Format 1 has no restart.
        self._engine.load(state)

    def _begin(self, count: int) -> None:
        if self._engine.read + count > MAX_SAMPLES:
            raise InputError("a stream is limited to 2^51 samples; start a new Extractor")
        if not self._busy.acquire(False):
            raise InputError(_UNFINISHED)

    def _end(self, output: Bits) -> Bits:
        self._busy.release()
        return output

    def _check_path(self, bits: Samples) -> None:
        n, t, _ = self.node
        lead = n - 2 * t
        for start in range(0, len(bits), _PATH_BLOCK):
            block = bits[start : start + _PATH_BLOCK]
            if lead < len(block):
                leads = lead + np.cumsum(1 - 2 * block.astype(np.int64))
                if leads.min() < 0:
                    raise off_lattice(n + start + int((leads < 0).argmax()))
            lead += len(block) - 2 * int(np.count_nonzero(block))


def extract(
    samples: Any,
    symbols: int = 2,
    order: int = 0,
    channels: int = 1,
    restart: int | None = None,
    *,
    lattice: Lattice | str = "pascal",
    threads: int | None = None,
) -> Bits:
    """Exactly unbiased bits, one to a ``uint8``, from samples that fit the model.

    This is one ``feed`` of a new ``Extractor``, which describes the arguments.
    """
    stream = Extractor(symbols, order, channels, restart, lattice=lattice, threads=threads)
    array = as_array(samples, symbols)
    if channels == 1 and array.ndim == 2 and len(array) == 1 < array.size:
        raise InputError(
            f"one row is a single shot of {array.size:,} channels, which holds no bits; "
            "flatten it if it is a stream"
        )
    return stream.feed(array)


def feed_for_bytes(extractor: Extractor, chunk: Any) -> Bits:
    """For the package's own use: take what ``feed`` takes, and return what ``feed_packed`` does."""
    extractor._run(chunk)
    return extractor._end(extractor._engine.tape.take_bytes())


def slow_steps(extractor: Extractor) -> int:
    """For the package's own use: the steps taken so far in middle bins, where each is slow.

    Another thread may ask during a feed.
    """
    return extractor._engine.fallback.slow_steps
