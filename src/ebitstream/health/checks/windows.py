"""The searching checks, on one stretch of a stream: dependence, periods and fast drift.

Correlations only nominate the bets worth trying. Each bet then pays for the whole field that it
was picked from, so the picking needs no justification.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import Model
from ebitstream.health import findings
from ebitstream.health.findings import Finding
from ebitstream.health.statistics.evidence import (
    INPUT_SHARE,
    bet_evidence,
    dot,
    horizon_price,
    price,
    table_evidence,
)
from ebitstream.health.statistics.residuals import MOST_STRATA, hints
from ebitstream.health.statistics.scales import Scales, grouped, top_level
from ebitstream.health.statistics.spectra import (
    FEWEST,
    LONGEST_PERIOD,
    Window,
    contrast,
    folded,
    view_count,
)

_OTHER_VIEWS = 1 << 18  # Views after the first are searched in no more samples than this.
_DEPTH = 8  # The most samples that are taken together, with at most one more mark than that.
_BUSIEST = 64  # The strata that get tables of their own. Rarer ones could show little.
_PAIRED_CHANNELS = 256  # Beyond this, comparing all pairs would cost more than the other bets.
_LONGEST_FRAME = 80  # A 64-bit word with its check bits fits.
_FRAMES = 128  # These are enough to nominate a parity that seldom fails.
_FEW_CHANNELS = 16  # A frequency near a fraction with a larger denominator may be chance.


def search(model: Model, samples: Samples, start: int) -> list[Finding]:
    """What every view makes of whole shots from sample ``start``, before the horizon's price."""
    found: list[Finding] = []
    views = view_count(model)
    for view in range(views):
        skipped = max(samples.size - max(_OTHER_VIEWS, FEWEST * model.channels), 0) if view else 0
        skipped -= skipped % model.channels
        window = Window(model, samples[skipped:], start + skipped, view)
        bets = [lags, periods, oscillation, _wander, parities, histories]
        # Parity is a matter of the marks, and a table of histories takes in all of them.
        bets = bets[: 6 if view == 0 else 5 if view == 1 and model.symbols > 2 else 4]
        paid = INPUT_SHARE + math.log(views * len(bets))
        found += [each.less(paid) for bet in bets if window.size for each in bet(window)]
    return found


def _wander(window: Window) -> Iterator[Finding]:
    scales = Scales(1, 1, top_level(min(window.model.block, 4 * window.size)))
    scales.add(np.array([grouped(window.values), grouped(window.variances)])[:, None, None], 0)
    for wander in scales.judge(0, math.inf):
        how, end = wander.told(window.start, 1)
        yield findings.drift(wander.evidence - math.log(2), window.model, how, None, end)


def strongest_lag(samples: Samples, model: Model) -> int:
    """The lag, up to 4,096, with the most correlation that the model does not account for."""
    return Window(model, samples, 0).strongest_lag(LONGEST_PERIOD)


def clear_period(samples: Samples, model: Model, false_alarm: float) -> int | None:
    """The period of the bias, if there is clear evidence of one."""
    window = Window(model, samples, 0)
    best = findings.strongest([*periods(window)] if window.size else [])
    return best.distance if best.evidence >= horizon_price(1) - math.log(false_alarm) else None


def lags(window: Window) -> Iterator[Finding]:
    """Stake by the residual some way later, on all channels alike or on each apart."""
    model, channels = window.model, window.model.channels
    for lag in sorted(
        {(model.order + 1) * channels, window.strongest_lag(), *_closest_pair(window)}
    ):
        stakes = np.zeros(window.size, np.float32)
        stakes[: max(window.size - lag, 0)] = hints(window.values[lag:])
        winnings = folded(stakes * window.values, channels)
        variances = folded(stakes * stakes * window.variances, channels)
        evidence, channel = float(bet_evidence(winnings.sum(), variances.sum())), None
        if channels > 1:
            evidence = max(evidence, table_evidence(winnings, variances)) - math.log(2)
            scores = winnings**2 / (variances + 1)
            channel = int(scores.argmax()) if scores.max() > 3 * np.median(scores) + 16 else None
        yield findings.dependence(evidence - price(lag), model, lag, channel)


def _closest_pair(window: Window) -> Iterator[int]:
    """The distance between the two most correlated channels of a shot."""
    if 2 < window.model.channels <= _PAIRED_CHANNELS:
        products = window.by_channel @ window.by_channel.T
        spreads = np.sqrt(products.diagonal() + 1)
        likeness = np.triu(np.abs(products) / spreads / spreads[:, None], 1)
        first, second = divmod(int(likeness.argmax()), len(products))
        yield max(second - first, 1)


def histories(window: Window) -> Iterator[Finding]:
    """Tables by stratum, and by the marks of the next samples beyond the order, or in the shot."""
    model, width = window.model, window.marks.count
    codes = np.zeros(window.samples.size, np.uint8)
    for which in range(width):
        codes += codes + window.marks.of(window.samples, which)
    slots, owners = _slots(window)
    most = min((_DEPTH + 1) // width, _DEPTH, window.size.bit_length() - 6)
    beyond = [(model.order + back) * model.channels for back in range(1, most + 1)]
    for lags in filter(None, (beyond, range(1, model.channels)[:most])):
        rows = np.zeros(window.size, np.uint16)
        for lag in lags:
            later = codes[lag:][: window.size]
            rows <<= width
            rows[: later.size] |= later
        cells = np.add(rows, slots << (width * len(lags)), dtype=np.intp)
        length = owners.size << (width * len(lags))
        table = np.array([np.bincount(cells, x, length) for x in (window.values, window.variances)])
        for back in reversed(range(len(lags))):
            table = table.reshape(2, owners.size, 1 << (width * (back + 1)), -1).sum(axis=3)
            owner = int(owners[(table[0] ** 2 / (table[1] + 1)).sum(axis=1).argmax()])
            evidence = contrast(table[0], table[1]) - math.log(2 * len(lags))
            yield findings.dependence(evidence, model, lags[back], owner if owner >= 0 else None)


def _slots(window: Window) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """Each sample's table, and each table's channel. All but the busiest strata share the last."""
    model, strata = window.model, window.strata.T.ravel()
    count = model.channels * model.contexts
    if count <= _BUSIEST:
        return strata, np.arange(count) // model.contexts
    strata = np.minimum(strata, MOST_STRATA)
    visits = np.bincount(strata)
    visited = np.flatnonzero(visits)
    busiest = visited[np.argsort(-visits[visited], kind="stable")[:_BUSIEST]]
    slots = np.full(visits.size, busiest.size, np.int32)
    slots[busiest] = np.arange(busiest.size)
    return slots.take(strata), np.append(busiest // model.contexts, -1)


def periods(window: Window) -> Iterator[Finding]:
    """Tables by the position modulo the most marked periods."""
    channels = window.model.channels
    longest = min(LONGEST_PERIOD, window.covariance.size // 2) // channels
    if longest < 2:
        return
    covariance = window.covariance[::channels]
    multiples, firsts = _multiples(covariance.size, longest)
    shots = np.arange(2, longest + 1)
    means = np.add.reduceat(covariance.take(multiples), firsts) / ((covariance.size - 1) // shots)
    excess = means * window.size / (covariance[0] + 1e-9)  # Of a chi-square over its mean.
    noise = np.sqrt(shots * window.size / covariance.size)
    scores = excess / noise, excess - 4 * noise - shots * channels
    for period in sorted({int(shots[score.argmax()]) * channels for score in scores}):
        table = (
            folded(x, period).reshape(-1, channels).T for x in (window.values, window.variances)
        )
        evidence = contrast(*table) - price(period // channels - 1)
        yield findings.period(evidence, window.model, period)


@lru_cache(maxsize=8)
def _multiples(size: int, longest: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The multiples below ``size`` of 2, 3, ..., ``longest`` in turn, and where each set starts."""
    periods = np.arange(2, longest + 1)
    counts = (size - 1) // periods
    firsts = counts.cumsum() - counts
    return (np.arange(1, counts.sum() + 1) - firsts.repeat(counts)) * periods.repeat(counts), firsts


def parities(window: Window) -> Iterator[Finding]:
    """Stake by the parity of the rest of a frame. A parity bit shows in no correlation."""
    model = window.model
    longest = min(_LONGEST_FRAME, window.size // _FRAMES - 1)
    if longest < 3:
        return
    running = np.bitwise_xor.accumulate(window.marked[: (_FRAMES + 1) * longest])

    def unevenness(length: int) -> float:
        odd = (running[length:] ^ running[:-length])[: _FRAMES * length]
        counts = odd.reshape(_FRAMES, length).sum(axis=0, dtype=np.int16)
        return float(np.abs(counts - counts.mean()).max() * length / (length - 1)) - length / 8

    length = max(range(3, longest + 1), key=unevenness)
    if unevenness(length) + length / 8 < _FRAMES / 5:
        return
    running = np.bitwise_xor.accumulate(window.marked[: window.size]).view(np.int8)
    count = window.size - length + 1
    stakes = 1 - 2 * (running[length - 1 :] ^ running[:count])
    table = (
        folded(x, length)[None] for x in (stakes * window.values[:count], window.variances[:count])
    )
    evidence = contrast(*table) - math.log(_LONGEST_FRAME)
    if model.channels % length:
        yield findings.period(evidence, model, math.lcm(length, model.channels))
    else:
        yield findings.dependence(evidence, model, length - 1)


def oscillation(window: Window) -> Iterator[Finding]:
    """Stake by the strongest sine wave that fits in a block."""
    model, length = window.model, 2 * (window.power.size - 1)
    slowest = max(length // model.block, 1)
    levels, segments = window.power[slowest:-1], len(window.spectra)
    if not levels.size or levels.max() <= (1 + 24 / segments) * levels.mean():
        return
    peak = slowest + int(levels.argmax())
    fine = 4 << (segments - 1).bit_length()  # The phase's turn from segment to segment tells more.
    turn = int(np.abs(np.fft.fft(window.spectra[:, peak], fine)).argmax())
    cycles, length = peak * fine + (turn + fine // 2) % fine - fine // 2, length * fine
    angles = ((np.arange(window.size) * cycles) & (length - 1)).astype(np.float32)
    angles *= 2 * math.pi / length
    phase = math.atan2(*(dot(wave(angles), window.values) for wave in (np.sin, np.cos)))
    stakes = np.cos(angles - round(phase * 8 / math.pi) * math.pi / 8)
    evidence = float(bet_evidence(dot(stakes, window.values), dot(stakes**2, window.variances)))
    evidence -= math.log(8 * length)
    # Channels that swing in different ways add a multiple of the rate of shots to the frequency.
    simple = Fraction(cycles, length).limit_denominator(_FEW_CHANNELS)
    if model.channels % simple.denominator and abs(cycles / length - simple) < 3e-4:
        yield findings.period(evidence, model, math.lcm(simple.denominator, model.channels))
        return
    period = length / max(abs(math.remainder(cycles, length / model.channels)), 1)
    about = f"{period:,.0f}" if period > 100 else f"{period:.3g}"
    how = f"the law oscillates, with a period of about {about} samples"
    yield findings.drift(evidence, model, how)
