"""One model tried on a stream, as ``extract`` would: input checked, extracted, output checked."""

import math
from contextlib import suppress
from typing import NamedTuple

from ebitstream.extraction import Extractor
from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health.findings import SourceError
from ebitstream.health.monitor import FALSE_ALARM, Monitor
from ebitstream.health.readings import Integers, Origin, Readings

_EXTRACTED_AT_ONCE = 1 << 21  # Samples extracted at once, so that their bits take at most 32 MB.
_CHANCE_LOSS = 16  # Bits. A walk of fair bits loses that many more once in 10^4 runs or less.
_FAIR_VISITS = 32  # With fewer samples to a symbol, an uneven law would pass for fair.


class Outcome(NamedTuple):
    """How one model fared."""

    model: Model
    samples: int
    bits: int
    error: SourceError | None
    too_short: bool

    @property
    def passed(self) -> bool:
        """Whether there was enough to judge, no alarm, and some output."""
        return self.clean and not self.too_short

    @property
    def clean(self) -> bool:
        """Whether there was some output and no alarm, if perhaps from too few samples to judge."""
        return not self.error and self.bits > 0

    @property
    def looks_fair(self) -> bool:
        """Whether the samples passed as they are, and gave as much as fair bits would have."""
        model = self.model
        if not self.passed or model.order or model.restart or model.symbols.bit_count() > 1:
            return False
        # A walk of fair bits keeps all but half the logarithm of its length, and about 3 bits.
        visits = self.samples / model.walks
        lost = model.walks * (math.log2(visits * model.digits) / 2 + 3) + _CHANCE_LOSS
        return visits >= _FAIR_VISITS and self.bits >= self.samples * model.digits - lost

    @property
    def kind(self) -> str:
        """The kind of the alarm, if there was one."""
        return self.error.kind if self.error else ""


class Trial:
    """Keeps the first alarm, and does no more work after it."""

    def __init__(self, model: Model, false_alarm: float = FALSE_ALARM) -> None:
        self.model, self.samples = model, 0
        self.error: SourceError | None = None
        self.monitor = Monitor(**model.options(), false_alarm=false_alarm)
        self.extractor = Extractor(
            model.symbols, model.order, model.channels, restart=model.restart
        )

    def update_readings(self, values: Integers, origin: Origin | None = None) -> None:
        with suppress(SourceError):  # That is the alarm which is kept already.
            self.monitor.update_readings(values, origin)

    def update(self, samples: Samples) -> None:
        self.samples += samples.size
        if self.error:
            return
        try:
            self.monitor.update(samples)
            for start in range(0, samples.size, _EXTRACTED_AT_ONCE):
                self.monitor.update_output(
                    self.extractor.feed(samples[start : start + _EXTRACTED_AT_ONCE])
                )
        except SourceError as error:
            self.error = error.with_traceback(None)

    def finish(self) -> Outcome:
        try:
            self.monitor.finish()
        except SourceError as error:
            self.error = error.with_traceback(None)
        return self.outcome()

    def outcome(self) -> Outcome:
        too_short = not self.error and self.monitor.too_short
        return Outcome(self.model, self.samples, self.extractor.bits_written, self.error, too_short)


def run(
    samples: Samples,
    model: Model,
    false_alarm: float = FALSE_ALARM,
    readings: Readings | None = None,
) -> Outcome:
    """Try one model on all of ``samples``, which were made from those ``readings``."""
    trial = Trial(model, false_alarm)
    if readings:
        trial.update_readings(*readings)
    trial.update(samples)
    return trial.finish()
