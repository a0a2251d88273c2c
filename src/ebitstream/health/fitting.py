"""The search for an order, channels and a restart under which a stretch of samples passes.

A model that only just passes is a poor choice, and a large one can hide a fault from the checks.
So the search heeds far fainter evidence than ``extract`` does, tries a cure only for the kind of
fault that it cures, keeps to models that the samples can test, and steps back from the edge.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ebitstream.extraction.chunks import Samples
from ebitstream.extraction.model import MAX_ORDER, MAX_WALKS, Model
from ebitstream.health.estimates import has_memory
from ebitstream.health.findings import SourceError, strongest
from ebitstream.health.monitor import FEWEST_SAMPLES
from ebitstream.health.readings import Readings
from ebitstream.health.trial import Outcome, run

SUSPICION = 0.01
"""The false-alarm bound of the search, where a false alarm costs only a needless option."""
PRICE = 0.97
"""Each further option must make up for this factor in the yield."""
SAMPLES_PER_CELL = 32  # With fewer, a model's urns are too small for the checks to see a fault.
LONGEST_BLOCK = 1 << 16  # A restart of plain bits then costs under 0.02% of the yield.
SHORTEST_BLOCK = 16  # A restart of plain bits then costs a quarter of the yield.

# Each try costs a pass, so gaps are filled only below one that passes.
_ORDERS = (0, 1, 2, 4, 6, 8, 12, MAX_ORDER)
_ALWAYS_TRIED = 2  # Long runs look like any other fault to a model with no memory.
# Coarse steps down. The first to pass is then doubled while it does.
_BLOCKS = (4096, 256, 64, SHORTEST_BLOCK)
_MOST_CHANNELS = 4096  # The longest period that the checks can find.
_MARGIN_KEEPS = 0.94  # A safer model may cost as much yield as two options do.
_BEYOND_DOUBT = 100.0  # Changes only roughly fit a chain, so their evidence is no proof.


class Fitting:
    """Tries models on ``samples``. Only the fields named in ``free`` may differ from ``start``."""

    def __init__(
        self,
        samples: Samples,
        start: Model,
        free: Collection[str] = ("order", "channels", "restart"),
        tell: Callable[[Model], None] = lambda _: None,
        readings: Readings | None = None,
    ) -> None:
        self.samples, self._start, self._free, self._tell = samples, start, free, tell
        self.readings = readings
        self._tried: dict[Model, Outcome] = {}

    def best(self) -> Outcome | None:
        """The simplest of the models that pass and keep nearly the most.

        If the samples are too few to judge, and yet plainly fail, a cure need only raise no alarm.
        """
        if (first := self.attempt(self._start)).passed:
            return first
        if first.too_short or first.kind in ("repeats", "predictable"):
            return None
        found = [*self._cures(self._start)]
        for channels in self.periods():
            found += self._cures(replace(self._start, channels=channels))
        return None if "repeats" in self.faults() else max(found, key=self.merit, default=None)

    def merit(self, outcome: Outcome) -> float:
        model, start = outcome.model, self._start
        options = sum(getattr(model, name) != getattr(start, name) for name in self._free)
        return outcome.bits * math.pow(PRICE, options + model.order / MAX_ORDER)

    def attempt(self, model: Model) -> Outcome:
        if model not in self._tried:
            self._tell(model)
            outcome = run(self.samples, model, SUSPICION, self.readings)
            if outcome.kind == "repeats":  # That ends the search, so it takes clear evidence.
                outcome = run(self.samples, model, readings=self.readings)
            elif outcome.kind in ("drift", "output") and model == self._start:
                outcome = outcome._replace(error=self._inverted_replay() or outcome.error)
            self._tried[model] = outcome
        return self._tried[model]

    def _inverted_replay(self) -> SourceError | None:
        """Bits that come again inverted. That looks like drift, and a restart would hide it."""
        from ebitstream.health.checks.repeats import Repeats  # These load Numba.
        from ebitstream.health.history import History

        channels = self._start.channels
        if self._start.symbols > 2 or self.samples.size <= channels:
            return None
        changes = History(2)
        changes.append(self.samples[channels:] ^ self.samples[:-channels])
        found = strongest(Repeats(Model(2, 1, channels), changes).search())
        if found.kind != "repeats" or found.evidence < _BEYOND_DOUBT:
            return None
        return replace(found, what=f"{found.what}, perhaps inverted").error(self.samples.size)

    def faults(self) -> set[str]:
        """The kinds of alarm so far."""
        return {each.kind for each in self._tried.values()}

    def periods(self) -> list[int]:
        """The numbers of channels that the alarms point to, if that may be chosen."""
        if "channels" not in self._free:
            return []
        errors = [each.error for each in self._tried.values() if each.error]
        leads = {e.options["channels"] for e in errors if e.options}
        return [n for n in sorted(leads) if self._start.channels != n <= _MOST_CHANNELS][:2]

    @cached_property
    def _seen(self) -> int:
        """How many symbols occur."""
        return max(2, int(np.count_nonzero(np.bincount(self.samples[: 1 << 20]))))

    def testable(self, model: Model) -> bool:
        """Whether the samples, and each block of them, are many beside the model's unknowns."""
        cells = self._seen ** (model.order + 1)
        enough = self.samples.size >= SAMPLES_PER_CELL * cells * model.channels
        return enough and (model.restart is None or model.restart >= 4 * cells)

    def _cures(self, model: Model) -> Iterator[Outcome]:
        if model.walks > MAX_WALKS or not (model == self._start or self.testable(model)):
            return
        steady, kinds = self._with_order(model)
        if steady:
            yield steady
        settled = steady and steady.model.order <= max(_ALWAYS_TRIED, model.order)
        if settled or "restart" not in self._free or not kinds & {"drift", "output"}:
            return
        for block in _BLOCKS:
            blocks = replace(model, restart=block)
            if self.testable(blocks) and (found := self._with_order(blocks)[0]):
                yield self._with_longest_block(found)
                if found.model.order == model.order:  # A higher one may stand in for a restart.
                    return

    def _with_order(self, model: Model) -> tuple[Outcome | None, set[str]]:
        """The model at a safe order, if one passes, and the kinds of fault met on the way."""
        kinds: set[str] = set()
        failed = model.order - 1
        wanted: int | None = None  # The order that the last alarm points to.
        for order in [model.order, *(k for k in _ORDERS if k > model.order)]:
            if order > model.order:
                order = max(
                    (k for k in range(failed + 1, order + 1) if self._may(model, k)), default=0
                )
                if not order:
                    break
            outcome = self.attempt(replace(model, order=order))
            if outcome.clean:
                explained = order == model.order or (wanted is not None and wanted <= order)
                if not (explained or has_memory(self.samples, outcome.model, model.order)):
                    break  # The order has only blunted the checks.
                return self._with_lowest_order(outcome, failed), kinds
            kinds.add(outcome.kind)
            failed = order
            lead = outcome.error.options if outcome.error else None
            in_reach = outcome.kind == "dependence" and lead and lead["channels"] == model.channels
            wanted = lead["order"] if lead and in_reach else None
            if order >= _ALWAYS_TRIED and not (in_reach or outcome.kind == "output"):
                break
        return None, kinds

    def _may(self, model: Model, order: int) -> bool:
        walks = model.channels * model.symbols**order * (model.symbols - 1)
        allowed = "order" in self._free and order <= MAX_ORDER and walks <= MAX_WALKS
        if order == 1 and model == self._start and self.samples.size < FEWEST_SAMPLES:
            # Nothing can be judged in so few, but a plainly sticky source is best taken as such.
            return allowed and 2 * model.channels * self._seen**2 <= self.samples.size
        return allowed and self.testable(replace(model, order=order))

    def _with_lowest_order(self, found: Outcome, failed: int) -> Outcome:
        """The lowest order above ``failed`` that passes; one more if dependence fades slowly."""
        for order in range(failed + 1, found.model.order):
            if (lower := self.attempt(replace(found.model, order=order))).clean:
                found = lower
                break
        order = found.model.order
        if order > self._start.order and self._may(found.model, order + 1):
            part = self.samples[: self.samples.size // 16]
            if run(part, replace(found.model, order=order - 1), SUSPICION).passed:
                return self._safer(found, replace(found.model, order=order + 1))
        return found

    def _with_longest_block(self, found: Outcome) -> Outcome:
        """Half the longest block that passes: what drift is left then is several times fainter."""
        model, block = found.model, found.model.restart or 0
        longest = min(LONGEST_BLOCK, self.samples.size // model.channels // 4)
        while (
            2 * block <= longest
            and (longer := self.attempt(replace(model, restart=2 * block))).clean
        ):
            found, block = longer, 2 * block
        shorter = replace(model, restart=max(block // 2, SHORTEST_BLOCK))
        return self._safer(found, shorter) if self.testable(shorter) else found

    def _safer(self, found: Outcome, model: Model) -> Outcome:
        safer = self.attempt(model)
        return safer if safer.clean and safer.bits >= _MARGIN_KEEPS * found.bits else found
