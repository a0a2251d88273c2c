"""One model tried on a stream, as ``extract`` would: input checked, extracted, output checked."""

from typing import NamedTuple

from ebitstream.extraction import Extractor
from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health.findings import SourceError
from ebitstream.health.monitor import FALSE_ALARM, Monitor

_EXTRACTED_AT_ONCE = 1 << 21  # Samples extracted at once, so that their bits take at most 32 MB.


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
        return not (self.error or self.too_short) and self.bits > 0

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


def run(samples: Samples, model: Model, false_alarm: float = FALSE_ALARM) -> Outcome:
    """Try one model on all of ``samples``."""
    trial = Trial(model, false_alarm)
    trial.update(samples)
    return trial.finish()
