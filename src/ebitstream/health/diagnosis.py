"""Naming a fault once there is an alarm. One fault trips many checks, and not its own first.

The alarm rests on proofs. The name rests on judgement, and on all the samples at hand.
"""

import math
from dataclasses import replace

import numpy as np

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.checks import windows
from ebitstream.health.checks.repeats import Repeats
from ebitstream.health.findings import Finding, strongest
from ebitstream.health.history import History
from ebitstream.health.statistics.evidence import Floats, horizon_price
from ebitstream.health.statistics.residuals import Marks
from ebitstream.health.statistics.spectra import Window

_STUDIED = 1 << 18  # Samples around the alarm: four segments of a window's longest transform.
_FEWEST_STUDIED = 256  # In fewer samples, a run of a sticky source would pass for drift.
_TELLING = 5.0  # The evidence for a cause, below which it is not weighed against the alarm's.
_LONG_RUN = 48  # Fair bits have a run this long in one study of 10^9.


def diagnosis(model: Model, history: History, position: int, found: list[Finding]) -> Finding:
    """The likeliest cause of the findings at ``position``."""
    alarm = strongest(found)
    if alarm.kind in ("repeats", "predictable") or alarm.evidence == math.inf:
        return alarm
    if history.end < _FEWEST_STUDIED and alarm.kind == "dependence":
        return alarm
    channels = model.channels
    size = max(_STUDIED, min(64 * channels, 4 * _STUDIED))
    end = min(max((alarm.end or position) + size // 8, size), history.end)
    end = end if end - size >= history.start else min(history.start + size, history.end)
    start = -(-max(end - size, history.start) // channels) * channels
    samples = history.samples(start, max(end // channels * channels, start))
    if alarm.kind == "stuck" and _stands_out(samples, math.lcm(channels, history.per_word)):
        return alarm
    if run := _longest_run(model, samples, start, alarm.evidence):
        return run
    studied = windows.search(model, samples, start)
    studied = [finding.less(horizon_price(end)) for finding in studied]
    if alarm.kind == "stuck" and strongest(studied).evidence < _TELLING:
        return alarm
    found = [finding for finding in found if finding.kind != "stuck"] + studied
    leads = [(f.distance, start) for f in [strongest(found)] if f.distance > channels]
    repeat = strongest(Repeats(model, history).search(leads))
    return repeat if repeat.evidence > _TELLING else _weighed(model, samples, start, found, studied)


def _weighed(
    model: Model, samples: Samples, start: int, found: list[Finding], studied: list[Finding]
) -> Finding:
    """Drift, dependence or a period: each also looks like the others.

    ``studied`` is the part of ``found`` that comes from these samples.
    """
    best = strongest(found)
    drift, dependence, period = (_best(found, kind) for kind in ("drift", "dependence", "channels"))
    if dependence.distance % model.channels and dependence.evidence > max(
        best.evidence / 2, _TELLING
    ):
        return dependence
    # A table by position fits a sine wave of that period too, but no better than the wave does.
    smooth = period.distance > 16 * model.channels and period.evidence < 1.5 * drift.evidence
    if period.evidence > max(best.evidence / 2, _TELLING) and not smooth:
        return period
    if min(drift.evidence, dependence.evidence) < _TELLING:
        return drift if best is period and smooth else best
    shot = start // model.channels
    if drift.channels:
        model, samples = replace(model, channels=1), samples[drift.channels[0] :: model.channels]
    if _outlasts_memory(model, samples, shot * model.channels):
        return drift
    seen = _best(studied, "dependence").evidence > _TELLING
    return dependence if seen else strongest([drift, dependence])


def _best(found: list[Finding], kind: str) -> Finding:
    return strongest([finding for finding in found if finding.kind == kind])


def _outlasts_memory(model: Model, samples: Samples, start: int) -> bool:
    """Whether drift is the best account of what the last few samples leave unexplained."""
    if samples.size < 64 * model.channels:
        return True
    marks = Marks(model, samples).of(samples)
    covariance = Window(Model(2, 0, model.channels), marks, 0).covariance[:: model.channels]
    if _swings(covariance):
        return True
    order = model.order if model.symbols == 2 else 0
    if (model.channels << (order + 3)) > samples.size // 16:
        return True
    deeper = replace(model, symbols=2, order=order + 3)
    found = windows.search(deeper, marks, start)
    lasting = covariance.size > 64 and covariance[32:64].mean() > covariance[1] / 2
    return _best(found, "drift").evidence > _TELLING and (
        lasting or strongest(found).kind == "drift"
    )


def _swings(covariance: Floats) -> bool:
    """Whether a covariance falls slowly to zero and swings well below, as that of hum does."""
    zero = int((covariance < 0).argmax())
    return zero >= 4 and covariance[zero : 3 * zero].min() < -covariance[1:4].mean() / 2


def _stands_out(samples: Samples, lag: int) -> bool:
    """Whether a standstill at this lag dwarfs most others, as a sticky source's do not."""
    changes = np.flatnonzero(samples[lag:] != samples[:-lag])
    gaps = np.diff(changes, prepend=0, append=max(samples.size - lag, 0))
    return gaps.size < 8 or gaps.max() > 4 * np.partition(gaps, -5)[-5]


def _longest_run(model: Model, samples: Samples, start: int, evidence: float) -> Finding | None:
    """A run of one symbol in one channel, if it dwarfs the channel's other runs of its kind."""
    channels, shots = model.channels, samples.size // model.channels
    if shots <= _LONG_RUN:
        return None
    rows = np.ascontiguousarray(samples.reshape(shots, channels).T)
    changes = np.ones(rows.shape, bool)
    np.not_equal(rows[:, 1:], rows[:, :-1], out=changes[:, 1:])
    firsts = np.flatnonzero(changes)
    lengths = np.diff(firsts, append=rows.size)
    long = np.flatnonzero(lengths >= _LONG_RUN)
    if not long.size:
        return None
    kinds = firsts // shots * 2 + (rows.ravel()[firsts] & 1)
    counts, totals = np.bincount(kinds)[kinds[long]], np.bincount(kinds, lengths)[kinds[long]]
    lively = changes.sum(axis=1)[kinds[long] // 2] >= 16
    ratios = lively * lengths[long] * counts / (totals - lengths[long] + 1)
    best = long[ratios.argmax()]
    if ratios.max() < 40:
        return None
    channel, shot = divmod(int(firsts[best]), shots)
    length = int(lengths[best])
    end = start + (shot + length - 1) * channels + channel + 1
    return findings.run(evidence, model, int(rows[channel, shot]), length, end, channel)
