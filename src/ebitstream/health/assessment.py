"""The report behind ``ebitstream check``: a verdict, some estimates, and a model that passes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ebitstream.errors import InputError
from ebitstream.extraction.chunks import Samples, as_samples, flattened
from ebitstream.extraction.model import Model
from ebitstream.health import estimates
from ebitstream.health.fitting import Fitting
from ebitstream.health.readings import Integers, Origin, Readings, RecentReadings
from ebitstream.health.trial import Outcome, Trial

_EXAMINED = 1 << 20  # Enough for correlations to 0.001, in a fraction of a second.
_SEARCHED = 1 << 24  # The samples that are held for the search: at most 32 MB.
_SAME_BITS = 0.5  # A ceiling this near the samples' width shows that no bit was left out.


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What ``assess`` found. Models are given as the keywords of ``Extractor`` and ``Monitor``.

    Attributes:
        samples: How many samples there were.
        options: The model that was tested.
        verdict: ``"passed"``, ``"too short"``, or the ``kind`` of the monitor's ``SourceError``.
        message: That error's message, or ``None``.
        recommended: A model under which all the samples passed, or ``None`` if none was found.
        frequencies: The share of each symbol that occurred.
        examined: How many samples, from the start, the figures below are drawn from.
        entropy_rates: Bits a sample at order 0, 1, ..., for the recommended channels, if any.
        correlations: The correlation at lags 1 to 4 and at the strongest lag up to 4,096.
        period: The period of the bias, if there is clear evidence of one.
        ceiling: The bits a sample in the shortest lossless description that was found of those
            samples, or of the whole readings behind them. The source holds no more. It is
            ``None`` only if there are no samples.
        ceiling_by: That description, in words.
        looks_fair: Whether the input cannot be told from fair bits as it is. It may then have been
            whitened, or be pseudorandom, and extraction adds nothing.
    """

    samples: int
    options: dict[str, int]
    verdict: str
    message: str | None
    recommended: dict[str, int] | None
    frequencies: dict[int, float]
    examined: int
    entropy_rates: list[float]
    correlations: dict[int, float]
    period: int | None
    ceiling: float | None = None
    ceiling_by: str | None = None
    looks_fair: bool = False


def assess(
    chunks: Iterable[Any],
    *,
    symbols: int = 2,
    order: int = 0,
    channels: int = 1,
    restart: int | None = None,
) -> Assessment:
    """Test a whole stream against a model, describe it, and look for a model that it fits.

    ``chunks`` yields the stream in pieces, each as ``Monitor.update`` takes it: pass ``[samples]``
    for one array. The search is that of ``extract --auto``, over the order, and over the channels
    and the restart unless they are given. It uses the first 2^24 samples, so memory is bounded.
    """
    model = Model(symbols, order, channels, restart)
    if isinstance(chunks, np.ndarray | str | bytes) or not isinstance(chunks, Iterable):
        raise InputError("assess takes an iterable of chunks; for one array, pass [samples]")
    figures, pieces = Figures(symbols), [as_samples([], symbols)]
    trials: list[Trial] = []
    for chunk in chunks:
        samples, model = flattened(chunk, model, figures.samples)
        room = max(_SEARCHED - figures.samples, 0)
        figures.update(samples)
        if room:
            pieces.append(samples[:room].copy())
            if samples.size >= room:
                trials = _trials(np.concatenate(pieces), model)
        for trial in trials:
            trial.update(samples[room:])
    outcomes = [trial.finish() for trial in trials or _trials(np.concatenate(pieces), model)]
    # Samples too few to judge may yet plainly fail, and then a cure need only raise no alarm.
    failed = outcomes[-1].error is not None
    fit = next((each.model for each in outcomes if each.passed or (failed and each.clean)), None)
    return figures.assessment(outcomes[-1], fit, fit or model)


def _trials(opening: Samples, given: Model) -> list[Trial]:
    """The models to try on the whole stream, begun: the best one found, and last the given one."""
    unset = [
        name for name in ("channels", "restart") if getattr(given, name) == getattr(Model, name)
    ]
    best = Fitting(opening, replace(given, order=0), ["order", *unset]).best()
    trials = [Trial(model) for model in dict.fromkeys([best.model if best else given, given])]
    for trial in trials:
        trial.update(opening)
    return trials


class Figures:
    """Gathers what an ``Assessment`` says of a stream, whatever its model."""

    def __init__(self, symbols: int) -> None:
        self.samples = 0
        self._counts = np.zeros(symbols, np.int64)
        self._pieces = [as_samples([], symbols)]
        self._readings: RecentReadings | None = None

    def update_readings(self, values: Integers, origin: Origin | None = None) -> None:
        """As ``Monitor.update_readings``."""
        self._readings = self._readings or RecentReadings(origin or Origin())
        if self.samples < min(_EXAMINED, self._readings.origin.reach):
            self._readings.lend(values)
            self._readings.keep(0)

    def update(self, samples: Samples) -> None:
        if self.samples < _EXAMINED:
            self._pieces.append(samples[: _EXAMINED - self.samples].copy())
        self.samples += samples.size
        if self._counts.size == 2:
            ones = np.count_nonzero(samples)
            self._counts += samples.size - ones, ones
            return
        for start in range(0, samples.size, _EXAMINED):  # bincount makes a 64-bit copy.
            self._counts += np.bincount(
                samples[start : start + _EXAMINED], minlength=self._counts.size
            )

    def assessment(self, outcome: Outcome, recommended: Model | None, fit: Model) -> Assessment:
        """The report on an outcome. ``fit`` is the best model known for these very samples."""
        opening, model, counts = np.concatenate(self._pieces), outcome.model, self._counts
        ceiling, description = self._ceiling(opening, fit)
        return Assessment(
            samples=self.samples,
            options=model.options(),
            verdict=outcome.kind or ("too short" if outcome.too_short else "passed"),
            message=str(outcome.error) if outcome.error else None,
            recommended=recommended.options() if recommended else None,
            frequencies={int(s): int(counts[s]) / self.samples for s in np.flatnonzero(counts)},
            examined=opening.size,
            entropy_rates=estimates.entropy_rates(opening, fit),
            correlations=estimates.correlations(opening, model),
            period=estimates.period(opening, model.symbols, fit.order if fit.channels == 1 else 0),
            ceiling=ceiling,
            ceiling_by=description,
            looks_fair=outcome.looks_fair and abs((ceiling or 0) - model.digits) < _SAME_BITS,
        )

    def _ceiling(self, opening: Samples, fit: Model) -> tuple[float | None, str | None]:
        from ebitstream.health.statistics.descriptions import shortest  # This loads Numba.

        readings, count = Readings(opening), opening.size
        if self._readings:
            origin = self._readings.origin
            count = min(count, origin.reach) // origin.samples * origin.samples
            readings = self._readings.of(0, count) or Readings(opening[:count])
        if not count:
            return None, None
        found = shortest(*readings.used(fit.channels))
        return found.bits / count, found.name
