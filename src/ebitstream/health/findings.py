"""What a test can find, in words, and the cure that goes with it."""

import math
from dataclasses import asdict, dataclass
from typing import Literal

from ebitstream.errors import InputError
from ebitstream.extraction.model import Model

BitOrder = Literal["big", "little"]

_SPARE_WALKS = 256
_SAMPLES_PER_WALK = 64
_CUT_OUT = "check the device, or cut that stretch out"


def threshold(false_alarm: float) -> float:
    """The evidence that is clear. Windows, blocks and runs each get a quarter of the risk."""
    return math.log(4) - math.log(false_alarm)


class SourceError(Exception):
    """A source clearly does not fit its model. The message gives the evidence and a likely cure.

    Attributes:
        kind: ``"stuck"``, ``"dependence"``, ``"channels"`` or ``"drift"``.
        position: How many samples had been read when the evidence became clear.
        options: The ``symbols``, ``order`` and ``channels`` to try, or ``None`` if no model helps.
    """

    kind: str
    position: int
    options: dict[str, int] | None


@dataclass(frozen=True)
class Finding:
    """A test's result. ``cure`` is a model to try; ``advice`` stands in when there is none."""

    kind: str
    evidence: float
    what: str
    advice: str = ""
    cure: Model | None = None

    def error(self, model: Model, position: int, known: int) -> SourceError:
        """The alarm at ``position``, for a stream of which ``known`` samples have been seen."""
        cure = self.cure
        if cure and cure.order > model.order:
            cure = _with_spare_order(cure, known)
        message = self.what
        if self.evidence < math.inf:
            message += f" (p < 1e-{int((self.evidence - threshold(1)) / math.log(10))})"
        options = asdict(cure) if cure else None
        error = SourceError(f"{message}; {f'try {flags(options)}' if options else self.advice}")
        error.kind, error.position, error.options = self.kind, position, options
        return error


def flags(options: dict[str, int]) -> str:
    """The command-line options that select a model; none for independent bits."""
    plain = asdict(Model())
    return " ".join(f"--{name} {n}" for name, n in options.items() if n != plain[name])


def dependence(
    evidence: float, model: Model, lag: int, channel: int | None, alone: bool = False
) -> Finding:
    """Samples depend on those as far as ``lag`` back in the interleaved stream.

    Only if that lag is ``alone`` can the stream be that many independent chains.
    """
    order, across = divmod(lag, model.channels)
    if across:
        which = f"each channel depends on the sample {lag:,} before it"
        if channel is not None:
            which = f"channel {channel:,} depends on channel {(channel - lag) % model.channels:,}"
        advice = "keep only independent channels, or write each shot as one number in decimal"
        advice += " and give --symbols"
        return Finding("dependence", evidence, f"the channels are not independent: {which}", advice)
    cure = _model(model.symbols, order, model.channels)
    if cure is None and model.order == 0 and order > 1 and alone:
        cure = _model(model.symbols, 1, lag)
    within = " in their channel" if model.channels > 1 else ""
    what = f"samples depend on earlier ones, as far as {order:,} back{within}"
    advice = "no --order reaches that far: sample more slowly"
    if model.symbols > 2:
        advice += ", or keep fewer --low-bits of each reading"
    return Finding("dependence", evidence, what, advice, cure)


def period(evidence: float, model: Model, length: int) -> Finding:
    """The law of a sample depends on its position modulo ``length``."""
    what = f"the bias repeats every {length:,} samples, as unequal channels would make it"
    cure = _model(model.symbols, model.order, length) or _model(model.symbols, 0, length)
    return Finding("channels", evidence, what, "keep fewer channels, or fewer --low-bits", cure)


def drift(evidence: float, model: Model, start: int, end: int, channel: int) -> Finding:
    """Samples ``start`` to ``end`` follow another law than those before."""
    what = f"the source drifted: samples {start:,} to {end:,} differ from those before"
    if model.channels > 1:
        what += f", most in channel {channel:,}"
    advice = "let it settle, or cut the capture there and extract each part alone"
    return Finding("drift", evidence, what, advice)


def run(evidence: float, model: Model, symbol: int, length: int, end: int, channel: int) -> Finding:
    """A channel gave one symbol ``length`` times or more, up to sample ``end``."""
    who = f"channel {channel:,}" if model.channels > 1 else "the source"
    what = f"{who} stuck at {symbol}, at least {length:,} times in a row by sample {end:,}"
    return Finding("stuck", evidence, what, _CUT_OUT)


def repeat(evidence: float, length: int, end: int) -> Finding:
    """Each of ``length`` bits, up to sample ``end``, was a copy of the one 64 before it."""
    what = f"the source stuck on one pattern, for at least {length:,} bits by sample {end:,}"
    return Finding("stuck", evidence, what, _CUT_OUT)


def constant(model: Model, samples: int) -> Finding:
    """No channel has ever changed. That fits the model, with certain outcomes, and is useless."""
    unit = "shots" if model.channels > 1 else "samples"
    what = f"the source is stuck: the first {samples // model.channels:,} {unit} are all the same"
    return Finding("stuck", math.inf, what, "they yield nothing, so check the device")


def _with_spare_order(model: Model, known: int) -> Model:
    """The highest order that is still cheap: dependence often fades slowly, past what shows."""
    affordable = min(_SPARE_WALKS, known // _SAMPLES_PER_WALK)
    while model.walks * model.symbols <= affordable:
        model = Model(model.symbols, model.order + 1, model.channels)
    return model


def _model(symbols: int, order: int, channels: int) -> Model | None:
    try:
        return Model(symbols, order, channels)
    except InputError:
        return None
