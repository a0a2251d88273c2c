"""The search over ways to read an opening. ``health.fitting`` tries the models for each."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ebitstream.capture.auto import candidates
from ebitstream.capture.auto.low_bits import ROUNDING, Forecast, predictable
from ebitstream.capture.auto.opening import Interpretation
from ebitstream.capture.formats.recognise import recognise
from ebitstream.capture.formats.scaling import SCALED
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.plan import Plan
from ebitstream.capture.reader import WINDOW, Chunk, read_opening
from ebitstream.capture.selection import origin
from ebitstream.errors import InputError
from ebitstream.health.fitting import PRICE, Fitting
from ebitstream.health.monitor import FEWEST_SAMPLES
from ebitstream.health.readings import Readings
from ebitstream.health.trial import Outcome, run

OPENING = 1 << 24
"""The most bytes that the search looks at, in some seconds; of packed bits, a seventh of that."""

_STRIDES = (2, 4, 8, 16, 64, 256, 1024)  # Each try costs a run, so the steps grow.
_LONG_ORDERS = (8, 12)  # Testing these takes 16,000 bits, and 260,000.
_FEWEST_LEFT = 1 << 13  # Fewer shots than this could pass for want of evidence.
_CURED_LOW_BITS = 4  # With more, an order has too many contexts to test.
_FEWEST_BARREN = 16  # Shots of a fair coin give no bit less than once in 10,000 times.
_THINNED = {"dependence", "channels", "predictable"}
"""The faults that thinning may cure. Held samples show as any of them."""
_DROPPING = {"keep_channels", "drop_channels"}
_PRICED = {"differences", "whole_shots", *_DROPPING}
_MORE_NOISE = (
    "raise the gain until the noise spans a few counts throughout; "
    "if this is filtered noise, sample it more slowly, or capture more"
)


@dataclass(frozen=True)
class Choice:
    """A plan, and how it fared."""

    plan: Plan
    outcome: Outcome
    whole: bool
    """Whether it was tried on all of the input."""
    cure: str = ""
    """What the user can do if it failed, where the search knows better than the alarm."""

    @property
    def usable(self) -> bool:
        """Whether it passed, or raised no alarm on too few samples to judge."""
        outcome = self.outcome
        barren = not outcome.bits and outcome.samples >= _FEWEST_BARREN * outcome.model.channels
        return outcome.passed or (outcome.too_short and not barren)


def choose(opening: bytes, whole: bool, given: Plan, tell: Callable[[Plan], None]) -> Choice:
    """The plan to use, which keeps all that is ``given``; or, if none passes, the plainest.

    ``opening`` is the start of the input, or the ``whole`` of it. ``tell`` hears each plan tried.
    """
    choice = _Search(opening, whole, given, tell).best()
    fields = {name: value for name, value in choice.plan.fields.items() if name != "format"}
    if "format" not in given.fields and (whole or len(opening) >= WINDOW):
        with suppress(InputError):  # A format that would be recognised need not be named.
            if recognise(opening[:WINDOW], ReadOptions(**fields)) == choice.plan.options.format:
                return replace(choice, plan=replace(choice.plan, fields=fields))
    return choice


class _Search:
    def __init__(
        self, opening: bytes, whole: bool, given: Plan, tell: Callable[[Plan], None]
    ) -> None:
        self._opening, self._whole, self._given, self._tell = opening, whole, given, tell
        self._plainest: Choice | None = None
        self._settled: Choice | None = None
        """A verdict that ends the search: too short to judge, or the content repeats."""
        self._best: Choice | None = None
        self._merit = 0.0
        self._faults: set[str] = set()
        self._drifts = False
        """Whether any model, the plainest or a cure, was found to drift."""
        self._periods: set[int] = set()
        self._shots: list[Plan] = []
        self._refusal: InputError | None = None
        self._decoded: tuple[Plan, Chunk] | None = None
        self._forecast: tuple[Plan, Forecast] | None = None
        self._signal: Choice | None = None
        """The failure of readings whose lowest bit, even, is predicted by earlier readings."""
        self._others: dict[str, str] = {}
        """The fields that leave out the channels of that failure, if others remain."""
        self._noise = math.inf
        """The error, in counts, with which such readings follow their signal."""

    def best(self) -> Choice:
        (first, *likely), others = candidates.formats(self._opening, self._whole, self._given)
        self._try_way(first)
        if self._settled:  # Another format could only hide that.
            return self._settled
        if self._signal:  # These are surely readings, and their bytes would only hide the signal.
            likely = []
        elif self._faults == {"dependence"} and not self._best:
            likely += others
        # Bytes would cut across frames of some other length, and so hide them.
        packed = self._given.reading(**first.fields).fields.get("format") == "packed"
        if self._faults and not (packed and any(n % 8 and 8 % n for n in self._periods)):
            for way in likely:
                self._try_way(way)
                self._settled = None
        if self._others:
            self._try_way(first, **self._others)
        if self._drifts and not self._best and "repeats" not in self._faults:
            self._try_long_memory(first)
        self._try_shots()
        if self._faults & _THINNED and not self._best and "repeats" not in self._faults:
            self._try_strides(first)
        if choice := self._best or self._settled or self._failure():
            return replace(choice, cure=SCALED) if first.scaled else choice
        raise self._refusal or InputError("the input holds too few samples")

    def _failure(self) -> Choice | None:
        """What really stopped the search: a signal is the cause of most other alarms."""
        stuck = self._plainest and self._plainest.outcome.kind == "stuck"
        return self._plainest if stuck else self._signal or self._plainest

    def _try_way(self, way: Interpretation, **fields: int | str) -> None:
        for plans in candidates.widths(way, self._given.reading(**way.fields, **fields)):
            whole, low = plans[:1], plans[1:]
            if low and "low_bits" in plans[0].fields:
                whole, low = [], plans
            if self._try_wide(plans[0]):
                continue
            # Low bits get an order or a restart only if none of them passes without.
            tries = [(plan, True) for plan in whole] + [(plan, False) for plan in low]
            tries += [(plan, True) for plan in low[-_CURED_LOW_BITS:]]
            for plan, cures in tries:
                if self._try_plan(plan, cures, optional=plan is not plans[-1]):
                    break

    def _try_wide(self, plan: Plan) -> bool:
        """More low bits than the 16 of ``plan``, if its readings have them. Says if that passed."""
        if plan.fields.get("low_bits") != 16 or "low_bits" in self._given.fields:
            return False
        try:
            enough = self._read(plan).size >= FEWEST_SAMPLES * plan.model.channels
            widths = [bits for bits in self._forecast_of(plan).wide_bits() if bits > 16 and enough]
        except InputError:
            return False
        return any(self._try_plan(plan.reading(low_bits=n), False, optional=True) for n in widths)

    def _try_shots(self) -> None:
        """These come last, so that a plainer way to say the same thing wins."""
        while self._shots:
            self._try_plan(self._shots.pop(0), optional=True)

    def _try_long_memory(self, way: Interpretation) -> None:
        """Bits with a long memory can look like a drift that no restart cures."""
        if way.bits and self._given.order is None:
            plan = self._given.reading(**way.fields)
            for order in _LONG_ORDERS:
                if not self._best:
                    self._try_plan(replace(plan, order=order), cures=False, optional=True)

    def _try_strides(self, way: Interpretation) -> None:
        """Every K-th shot, with K one step more than will just do."""
        if "every" in self._given.fields or not (failed := self._plainest or self._signal):
            return
        shots = failed.outcome.samples // failed.outcome.model.channels
        for stride in (stride for stride in _STRIDES if shots // stride >= _FEWEST_LEFT):
            enough, self._best, self._merit = self._best, None, 0.0
            self._try_way(way, every=stride)
            self._try_shots()
            if enough:
                self._best = self._best or enough
                return

    def _try_plan(self, plan: Plan, cures: bool = True, optional: bool = False) -> bool:
        """Try one reading. Returns whether one that keeps less of the input is not worth trying.

        An ``optional`` one is passed over if the samples are too few to test it.
        """
        if self._settled:
            return True
        try:
            fitting = self._fitting(plan)
        except InputError as refusal:
            self._refusal = self._refusal or refusal
            return False
        if self._worth(plan, fitting.samples.size * plan.model.digits) * PRICE <= self._merit:
            return True
        if optional and not fitting.testable(plan.model):
            return False
        chosen_bits = "low_bits" in plan.fields and "low_bits" not in self._given.fields
        if chosen_bits and not self._are_noise(plan, fitting.samples.size):
            return False
        if self._drops_high_bytes(plan):
            return False
        found = fitting.attempt(plan.model)
        if chosen_bits and optional and found.too_short:
            return False  # Where nothing can be judged, only the lowest bit is kept.
        if not found.passed:
            self._note_failure(plan, fitting, found)
        if not (found.passed or cures):
            return False
        if (best := fitting.best()) and not (best.too_short and self._signal):
            merit = self._worth(plan, fitting.merit(best))
            if merit * PRICE > self._merit:
                self._best, self._merit = self._choice(plan, best), merit
        faults = fitting.faults()
        self._drifts |= "drift" in faults
        if "repeats" not in faults and faults & {"dependence", "channels"}:
            self._periods.update(fitting.periods())
            self._shots += candidates.shots(plan, fitting.samples, fitting.periods())
        return found.passed

    def _are_noise(self, plan: Plan, size: int) -> bool:
        """Whether earlier readings leave the plan's low bits open. If not, notes what to try."""
        options, bits = plan.options, plan.fields["low_bits"]
        # Thinning hides a signal from the forecast as well as it cures one. So keep under half of
        # what the unthinned readings showed beyond rounding, and nothing if they showed no noise.
        new = math.log2(self._noise / ROUNDING) if self._noise > 2 * ROUNDING else 0
        if options.every > self._given.fields.get("every", 1) and bits / options.every > new / 2:
            return False
        forecast = self._forecast_of(plan)
        if not (predicted := forecast.predicted(bits)).any():
            return True
        self._faults.add("predictable")
        if bits == 1 and not self._signal:
            self._noise = float(forecast.noise[predicted].min())
            outcome = Outcome(plan.model, size, 0, predictable("", bits, size), False)
            self._signal = replace(self._choice(plan, outcome), cure=_MORE_NOISE)
            self._others = candidates.without(plan, np.flatnonzero(predicted).tolist())
        return False

    def _drops_high_bytes(self, plan: Plan) -> bool:
        """Whether the plan keeps whole bytes that are predicted once their high bytes are back."""
        options, chosen = plan.options, plan.fields.keys() - self._given.fields.keys()
        if options.low_bits or options.symbols != 256 or not chosen & _DROPPING:
            return False
        return bool(self._forecast_of(plan).predicted(8).any())

    def _note_failure(self, plan: Plan, fitting: Fitting, outcome: Outcome) -> None:
        self._faults.add(outcome.kind)
        if not self._plainest:  # Judged as `extract` would judge it.
            judged = run(fitting.samples, plan.model, readings=self._readings(plan))
            self._plainest = self._choice(plan, judged)
            self._settled = self._plainest if outcome.too_short and not self._signal else None
        # A steady hum comes again too, but only roughly, and not in the lowest bit.
        exact = outcome.error and outcome.error._finding.exact
        if outcome.kind == "repeats" and (exact or plan.options.low_bits == 1):
            self._settled = self._choice(plan, outcome)

    def _fitting(self, plan: Plan) -> Fitting:
        free = {name for name in ("order", "restart") if getattr(plan, name) is None}
        if "channels" not in plan.fields and not plan.options.selects:
            free.add("channels")
        samples, tell = self._read(plan).data, lambda model: self._tell(plan.under(model))
        return Fitting(samples, plan.model, free, tell, readings=self._readings(plan))

    def _readings(self, plan: Plan) -> Readings | None:
        made = origin(plan.options)
        return Readings(self._read(plan).whole_readings(), made) if made else None

    def _forecast_of(self, plan: Plan) -> Forecast:
        """One forecast serves every number of low bits."""
        key = plan.reading(low_bits=1)
        if not self._forecast or self._forecast[0] != key:
            self._forecast = key, Forecast(self._read(plan).whole_readings(), plan.options)
        return self._forecast[1]

    def _read(self, plan: Plan) -> Chunk:
        """The decoded opening. Fewer low bits are cut from more, as text is slow to read."""
        options = plan.options
        if self._decoded and self._decoded[0] == plan:
            return self._decoded[1]
        if self._decoded and (bits := options.low_bits) and not options.whole_shots:
            before, chunk = self._decoded
            more = before.options.low_bits or 0
            if bits <= more <= 16 and before.reading(low_bits=bits) == plan:
                mask = (1 << bits) - 1
                return chunk._replace(data=(chunk.data & mask).astype(np.min_scalar_type(mask)))
        opening = self._opening[: self._size(plan)]
        self._decoded = plan, read_opening(opening, self._all(plan), options)
        return self._decoded[1]

    def _size(self, plan: Plan) -> int:
        packed = plan.fields.get("format") == "packed"
        return min(len(self._opening), OPENING // 7 if packed else OPENING)

    def _all(self, plan: Plan) -> bool:
        return self._whole and self._size(plan) == len(self._opening)

    def _worth(self, plan: Plan, bits: float) -> float:
        """Bits for each byte of the opening, less the price of the options."""
        return bits / self._size(plan) * PRICE ** len(plan.fields.keys() & _PRICED)

    def _choice(self, plan: Plan, outcome: Outcome) -> Choice:
        return Choice(plan.under(outcome.model), outcome, self._all(plan))
