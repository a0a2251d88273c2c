"""The streaming monitor: the public face of the checks on a source and on its extracted bits."""

import math
import threading
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from ebitstream.errors import InputError, probability
from ebitstream.extraction.chunks import Samples, as_packed, as_samples, flattened
from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.findings import Finding, SourceError
from ebitstream.health.readings import Origin, RecentReadings

if TYPE_CHECKING:
    from ebitstream.health.history import BitOrder
    from ebitstream.health.schedule import InputSchedule, OutputSchedule

FALSE_ALARM = 1e-6  # Rare enough for a lifetime of runs. A hundredth of it would cost 0.6 sigma.

FEWEST_SAMPLES = 1024  # In fewer, only a gross fault could reach the evidence for an alarm.
_FEWEST_SHOTS = 64  # Fair bits are all alike this long with probability 2^-63.
_CONSTANT_SHOTS = 1 << 25  # Bits with p above 5e-7 are expected to show 16 ones by then.
_SLICE = 1 << 17  # Samples compared at once, until one differs. They fit the cache.


class Monitor:
    """Checks a stream against a source model as it goes, in bounded memory.

    Each method raises ``SourceError`` on clear evidence of a stuck source, repeated content,
    dependence, unequal channels, drift, predictable readings or biased output, and raises it again
    if called again. Whether and where that happens does not depend on how the stream is cut into
    chunks. One thread may check the input while another checks the output.

    A source that fits the model is stopped with probability below ``false_alarm``, whatever its
    bias and however long it runs. The exception is one that fits only by yielding nothing, such as
    a constant stream: docs/reference/health.md says when that is stopped.

    Args:
        symbols, order, channels, restart: The model, as for ``Extractor``.
        false_alarm: The bound on the probability of a false alarm over the whole stream.
    """

    def __init__(
        self,
        *,
        symbols: int = 2,
        order: int = 0,
        channels: int = 1,
        restart: int | None = None,
        false_alarm: float = FALSE_ALARM,
    ) -> None:
        self._model = Model(symbols, order, channels, restart)
        if probability("false_alarm", false_alarm) == 0:
            raise InputError("false_alarm must be above 0; for no alarms, use no monitor")
        self._threshold = -math.log(false_alarm)
        self._read = self._written = 0
        self._last_shot: Samples | None = as_samples([], symbols)  # None after any change.
        self._readings: RecentReadings | None = None
        self._input: InputSchedule | None = None
        self._output: OutputSchedule | None = None
        self._error: SourceError | None = None
        self._input_lock, self._output_lock = _Lock(), _Lock()

    @property
    def too_short(self) -> bool:
        """Whether there are under 1,024 samples, or under 64 shots: too few to judge."""
        return self._read < max(FEWEST_SAMPLES, _FEWEST_SHOTS * self._model.channels)

    def update_readings(self, readings: Any, origin: Origin | None = None) -> None:
        """Take the whole readings from which the next samples are made, such as their low bits.

        Low bits can look fair although earlier readings predict them, which only this can show.
        Call it before each ``update``, from the first, and leave the array alone until that ends.

        Args:
            readings: Integers of up to 64 bits. Each sample must be a fixed function of its own.
            origin: How the samples are made, if not one from each reading.
        """
        values = np.asarray(readings).reshape(-1)
        if values.size and values.dtype.kind not in "iu":
            raise InputError(f"readings must be integers of up to 64 bits, not {values.dtype}")
        with self._input_lock:
            self._repeat_alarm()
            if self._readings is None and self._read:
                raise InputError("readings must be given from the start, before their samples")
            self._readings = self._readings or RecentReadings(origin or Origin())
            if values.size:
                self._readings.lend(values)

    def update(self, samples: Any) -> None:
        """Check the next samples, given in any form that ``Extractor.feed`` takes."""
        with self._input_lock:
            self._repeat_alarm()
            samples, self._model = flattened(samples, self._model, self._read)
            self._feed(samples, None)

    def update_packed(self, data: Any, *, bitorder: str = "big") -> None:
        """Check the next bits, packed eight to a byte as ``Extractor.feed_packed`` takes them."""
        self._repeat_alarm()
        data, order = as_packed(data, bitorder, self._model), cast("BitOrder", bitorder)
        with self._input_lock:
            self._feed(data, order)

    def update_output(self, bits: Any) -> None:
        """Check the next extracted bits, as ``Extractor.feed`` returns them."""
        self._repeat_alarm()
        self._feed_output(as_samples(bits, 2, self._written), None)

    def update_output_packed(self, data: Any, *, bitorder: str = "big") -> None:
        """Check the next extracted bits, as ``Extractor.feed_packed`` returns them."""
        self._repeat_alarm()
        self._feed_output(as_packed(data, bitorder, Model()), cast("BitOrder", bitorder))

    def check_alive(self) -> None:
        """Raise if the source has never changed in 64 shots, or has stopped changing.

        This is quick. Call it when a source is too slow to wait for: a very biased one, which is
        alive, also begins with a long run.
        """
        with self._input_lock:
            self._repeat_alarm()
            self._check_ever_changed()
            if self._input and (finding := self._input.dead()):
                self._stop(finding, self._read)

    def finish(self) -> None:
        """Judge the samples and the bits that have come since the last scheduled look."""
        with self._input_lock:
            self._repeat_alarm()
            self._check_ever_changed()
            if self._input and (finding := self._input.finish()):
                self._stop(finding, self._read)
        with self._output_lock:
            if self._output and (finding := self._output.finish()):
                self._blame_input(finding)

    def _feed(self, data: Samples, packing: "BitOrder | None") -> None:
        if data.size:
            self._check(data, packing)
        if self._readings:
            self._readings.keep(self._input.first_needed() if self._input else 0)

    def _check(self, data: Samples, packing: "BitOrder | None") -> None:
        each = 8 if packing else 1
        step = max(_SLICE, self._model.channels)
        for start in range(0, data.size, step):
            if self._last_shot is None:
                break
            piece = data[start : start + step]
            piece = np.unpackbits(piece, bitorder=packing) if packing else piece
            self._check_constant(self._last_shot, piece, self._read + each * start)
        self._read += each * data.size
        if self._input is None:
            from ebitstream.health.schedule import InputSchedule  # This loads Numba.

            self._input = InputSchedule(self._model, self._threshold, self._readings)
        if finding := self._input.feed(data, packing):
            self._stop(finding, self._input.position)

    def _feed_output(self, data: Samples, packing: "BitOrder | None") -> None:
        if not data.size:
            return
        with self._output_lock:
            if self._output is None:
                from ebitstream.health.schedule import OutputSchedule

                self._output = OutputSchedule(self._threshold)
            self._written += data.size * (8 if packing else 1)
            if finding := self._output.feed(data, packing):
                self._blame_input(finding)

    def _blame_input(self, finding: Finding) -> NoReturn:
        """Stop for a fault in the output, under the name of its cause if the input shows one."""
        with self._input_lock:
            self._repeat_alarm()
            cause = self._input.finish(suspected=True) if self._input else None
            self._stop(findings.behind(cause, finding) if cause else finding, self._read)

    def _check_constant(self, last_shot: Samples, samples: Samples, start: int) -> None:
        channels = self._model.channels
        limit = _CONSTANT_SHOTS * channels
        joined = np.concatenate([last_shot, samples[: limit - start]])
        if (joined[channels:] != joined[:-channels]).any():
            self._last_shot = None
        elif start + samples.size >= limit:
            self._stop(findings.constant(self._model, limit), limit)
        else:
            self._last_shot = joined[-channels:].copy()

    def _check_ever_changed(self) -> None:
        if self._last_shot is not None and self._read >= _FEWEST_SHOTS * self._model.channels:
            self._stop(findings.constant(self._model, self._read), self._read)

    def _stop(self, finding: Finding, position: int) -> NoReturn:
        if self._readings and not self._error:
            finding = findings.of_readings(finding, self._model, position, self._readings)
        self._error = self._error or finding.error(position)
        raise self._error

    def _repeat_alarm(self) -> None:
        if self._error:
            raise self._error


class _Lock:
    """A lock that does not keep a monitor from being copied or pickled."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Lock, ()
