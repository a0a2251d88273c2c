"""What a check can find, in words."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ebitstream.errors import InputError
from ebitstream.extraction.model import MAX_ORDER, Model
from ebitstream.health.readings import Integers, RecentReadings

_CUT_OUT = "check the device, or cut that stretch out"
_REPLAY = "no model makes that random: look for a replayed buffer, or repeated dumps of a memory"
_QUOTED = 1024  # The shots before an alarm that are looked at, to speak of the user's readings.
_LONGEST_CYCLE = 64  # Longer ones are told as repeats.


class SourceError(Exception):
    """A source clearly does not fit its model. The message gives the evidence.

    Attributes:
        kind: ``"stuck"``, ``"repeats"``, ``"dependence"``, ``"channels"`` or ``"drift"``;
            ``"predictable"`` if the readings hold fewer bits than the model would take from them;
            or ``"output"`` if the extracted bits are not uniform, and the input showed nothing.
            ``capture.extract_file`` also has ``"shortfall"``, for a source that gave too few bits.
        position: How many samples had been read when the evidence became clear.
        options: The ``symbols``, ``order`` and ``channels`` that a lag or a period in the evidence
            points to, or ``None``. They are a lead, and have not been tried.
    """

    kind: str
    position: int
    options: dict[str, int] | None
    _finding: "Finding"


@dataclass(frozen=True)
class Finding:
    """A check's result, with its evidence after every price has been paid."""

    kind: str
    evidence: float
    what: str
    advice: str = ""
    lead: Model | None = None
    distance: int = 0  # The lag, the period, or how far back content repeats.
    exact: bool = False  # Whether content repeats without a single difference.
    channels: tuple[int, ...] = ()  # Those most at fault, if any stand out.
    end: int | None = None  # Where the fault is, if not all over.
    still: tuple[int, int] | None = None  # The samples between which a source was stuck.
    symbol: int | None = None  # What it was stuck at.

    def less(self, price: float) -> "Finding":
        """This finding after paying that price."""
        return replace(self, evidence=self.evidence - price)

    def error(self, position: int) -> SourceError:
        """The alarm at ``position``."""
        message = self.what
        if math.log(10) <= self.evidence < math.inf:
            message += f" (p < 1e-{int(self.evidence / math.log(10))})"
        error = SourceError(f"{message}; {self.advice}" if self.advice else message)
        if not self.advice:
            error.add_note("ebitstream.health.assess looks for a model that fits.")
        error.kind, error.position, error._finding = self.kind, position, self
        error.options = replace(self.lead, restart=None).options() if self.lead else None
        return error


def strongest(found: list[Finding]) -> Finding:
    """The finding with the most evidence."""
    nothing = Finding("", -math.inf, "")
    return max(found, key=lambda finding: finding.evidence, default=nothing)


def dependence(evidence: float, model: Model, lag: int, channel: int | None = None) -> Finding:
    """Samples depend on those as far as ``lag`` away in the interleaved stream.

    ``channel``, if known, is that of the earlier sample.
    """
    order, across = divmod(lag, model.channels)
    if across:
        pair = () if channel is None else (channel, (channel + lag) % model.channels)
        which = f"each depends on the sample {lag:,} before it"
        if pair:
            which = f"channel {pair[1]:,} depends on channel {pair[0]:,}"
        what = f"the channels are not independent: {which}"
        return Finding("dependence", evidence, what, distance=lag, channels=pair)
    order = max(order, model.order + 1)
    lead = _model(model.symbols, order, model.channels)
    if lead is None and model.order == 0 and order > MAX_ORDER:
        lead = _model(model.symbols, 1, lag)
    what = f"samples depend on earlier ones, as far as {order:,} back"
    what += " in their channel" if model.channels > 1 else ""
    at_fault = () if channel is None or model.channels == 1 else (channel,)
    return Finding("dependence", evidence, what, lead=lead, distance=lag, channels=at_fault)


def period(evidence: float, model: Model, length: int) -> Finding:
    """The law of a sample depends on its position modulo ``length``."""
    what = f"the law repeats every {length:,} samples, as unequal channels would make it"
    lead = _model(model.symbols, model.order, length) or _model(model.symbols, 0, length)
    return Finding("channels", evidence, what, lead=lead, distance=length)


def drift(
    evidence: float, model: Model, how: str, channel: int | None = None, end: int | None = None
) -> Finding:
    """The law changes with time, in the way that ``how`` says."""
    what = f"the source drifts{' within blocks' if model.restart else ''}: {how}"
    if channel is None or model.channels == 1:
        return Finding("drift", evidence, what, end=end)
    what += f", most in channel {channel:,}"
    return Finding("drift", evidence, what, channels=(channel,), end=end)


def run(evidence: float, model: Model, symbol: int, length: int, end: int, channel: int) -> Finding:
    """A channel gave one symbol ``length`` times or more, up to sample ``end``."""
    who = f"channel {channel:,}" if model.channels > 1 else "the source"
    what = f"{who} stuck at {symbol}, at least {length:,} times in a row by sample {end:,}"
    at_fault, still = (channel,) * (model.channels > 1), (end - (length - 1) * model.channels, end)
    return Finding("stuck", evidence, what, _CUT_OUT, channels=at_fault, still=still, symbol=symbol)


def pattern(evidence: float, length: int, end: int) -> Finding:
    """One shot or word came over and over, for ``length`` samples up to sample ``end``."""
    what = f"the source stuck on one pattern, for at least {length:,} samples by sample {end:,}"
    return Finding("stuck", evidence, what, _CUT_OUT, still=(end - length, end))


def constant(model: Model, samples: int) -> Finding:
    """No channel has ever changed. That fits the model, with certain outcomes, and is useless."""
    unit = "shots" if model.channels > 1 else "samples"
    what = f"the source is stuck: the first {samples // model.channels:,} {unit} are all the same"
    advice = "they yield nothing, so check the device"
    return Finding("stuck", math.inf, what, advice, still=(0, samples))


def repeats(
    evidence: float, distance: int, start: int, end: int, differing: float, part: str = ""
) -> Finding:
    """Samples ``start`` to ``end``, or a ``part`` of each, copy those ``distance`` before them."""
    how = f"nearly copy ({differing:.1%} differ)" if differing < 0.5 else "closely follow"
    how = how if differing else "copy"
    what = f"the content{f' of {part}' if part else ''} repeats: samples {start:,} to {end:,}"
    what += f" {how} those {distance:,} before"
    return Finding("repeats", evidence, what, _REPLAY, distance=distance, exact=not differing)


def words(evidence: float, count: int, length: int, model: Model, start: int, end: int) -> Finding:
    """So many words of ``length`` samples, from ``start`` to ``end``, come a second time."""
    unit = "bits" if model.symbols == 2 else "samples"
    what = f"the content repeats: {count:,} words of {length} {unit}, among samples {start:,} to"
    what += f" {end:,}, come again later"
    advice = "no model makes that random: look for a device that is read faster than it refills"
    # Short words of wide samples may repeat through dependence, which fewer low bits can cure.
    beyond_cure = model.symbols == 2 or length * model.digits >= 24
    return Finding("repeats", evidence, what, advice, exact=beyond_cure)


def generated(evidence: float, generator: str, part: str) -> Finding:
    """A pseudorandom ``generator`` makes the content, or a ``part`` of it."""
    what = f"the content is not random: {generator} makes {part}"
    advice = "no model changes that: look for a test pattern, or for a way to read the raw noise"
    return Finding("repeats", evidence, what, advice, exact=True)


def predictable(
    evidence: float, start: int, end: int, taken: float, held: float, description: str
) -> Finding:
    """The model would have ``taken`` more bits from those samples than their description has."""
    what = f"the source holds fewer bits than would be extracted: samples {start:,} to {end:,}"
    what += f" would give {taken / (end - start):.2f} bits each, but {description} describes them"
    return Finding("predictable", evidence, f"{what} in {held / (end - start):.2f}")


def output(evidence: float, how: str) -> Finding:
    """The extracted bits are not fair and independent, in the way that ``how`` says."""
    return Finding("output", evidence, f"the extracted bits are not uniform: {how}")


def behind(cause: Finding, effect: Finding) -> Finding:
    """A fault in the input, which an alarm from the output has brought to light."""
    return replace(cause, evidence=effect.evidence, what=f"{cause.what}, and {effect.what}")


def of_readings(found: Finding, model: Model, position: int, recent: RecentReadings) -> Finding:
    """The finding in terms of the user's own readings, which its samples may hide."""
    origin = recent.origin
    shot = math.lcm(model.channels, origin.samples)
    start, end = found.still or (0, position)
    start = max(start, end - min(_QUOTED * shot, origin.reach))
    readings = recent.of(-(-start // shot) * shot, end // shot * shot)
    if not readings:
        return found
    shots = readings.shots()[:: origin.every]
    width = shots.shape[1] * shot // origin.samples
    table = shots.ravel()[: shots.size // width * width].reshape(-1, width)
    who = "the readings"
    if found.still and found.channels:
        column = found.channels[0] * width // shot
        table = table[:, column : column + 1]
        own = recent.channels[column] if origin.kept and width == len(origin.kept) else column
        who += f" of channel {own:,}" * (width > 1)
    where = f", by sample {end:,}" if found.still and found.still[0] else ""
    if (table == table[0]).all():
        if table.shape[1] > 1 or not found.still:
            return found
        what = found.what.replace("are all the same", f"are all {table[0, 0]}")
        what = what.replace(f"stuck at {found.symbol},", f"stuck at {table[0, 0]},")
        if origin.kept and found.channels:
            what = what.replace(f"channel {found.channels[0]:,} ", f"channel {own:,} ")
        return replace(found, what=what)
    if habit := _habit(table):
        advice = "that is not noise, so check that these are the readings that you meant"
        return replace(found, what=f"{who} {habit}{where}", advice=advice, lead=None)
    if found.still and (found.symbol is not None or found.evidence == math.inf):
        what = f"{who} change, but the bits that are kept of them do not{where}"
        return replace(found, what=what, advice="keep other bits, or divide by their common step")
    return found


def _habit(table: Integers) -> str | None:
    """What readings do that are no noise at all, given a row for each shot."""
    for length in range(2, min(_LONGEST_CYCLE, len(table) // 3) + 1):
        if (table[length:] == table[:-length]).all():
            values = table[:length].ravel().tolist()
            shown = ", ".join(map(str, values[:8])) + ", ..." * (len(values) > 8)
            return f"go round and round the same {len(values):,} values ({shown})"
    steps = np.diff(table.astype(np.int64), axis=0)
    usual = np.sort(steps, axis=0)[len(steps) // 2]
    if usual.all() and (steps == usual).sum() > 0.9 * steps.size + 4:  # It may wrap round.
        by = f" in steps of {abs(int(usual[0])):,}" if usual.size == 1 else ""
        return f"count {'up' if usual[0] > 0 else 'down'}{by}, as a counter or a clock does"
    return None


def _model(symbols: int, order: int, channels: int) -> Model | None:
    try:
        return Model(symbols, order, channels)
    except InputError:
        return None
