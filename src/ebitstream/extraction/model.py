"""Source models: what the extractor assumes of its samples."""

from dataclasses import asdict, dataclass
from functools import cached_property

from ebitstream.errors import InputError, whole_number

MAX_SYMBOLS = 1 << 16  # A sample fits in 16 bits.
MAX_ORDER = 16  # For bits, that is as many contexts as there may be symbols.
MAX_WALKS = 1 << 24  # At 48 bytes each, 800 MB if the samples reach them all.
MAX_SAMPLES = 1 << 51  # Twice any count is still an exact float.


@dataclass(frozen=True)
class Model:
    """``channels`` independent interleaved Markov chains of one ``order`` over ``symbols`` values.

    The probabilities are unknown, and may differ between channels. They change only between
    blocks of ``restart`` samples of each channel, or never if that is None.
    """

    symbols: int = 2
    order: int = 0
    channels: int = 1
    restart: int | None = None

    def __post_init__(self) -> None:
        for name, low, high in [
            ("symbols", 2, MAX_SYMBOLS),
            ("order", 0, MAX_ORDER),
            ("channels", 1, MAX_WALKS),
        ]:
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        if self.restart is not None:
            restart = whole_number("restart", self.restart, 1, MAX_SAMPLES)
            object.__setattr__(self, "restart", restart)
        if self.walks > MAX_WALKS:
            raise InputError(
                f"{self.symbols:,} symbols at order {self.order} on {self.channels:,} channel(s) "
                f"could need {self.walks:.3g} walks, and the limit is {MAX_WALKS:,}; lower the "
                "order, or keep only the low bits of each reading"
            )

    def options(self) -> dict[str, int]:
        """The keyword arguments that give this model. ``restart`` is there only if it is set."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    @cached_property
    def block(self) -> int:
        """The samples, of all channels together, from one restart to the next."""
        return min((self.restart or MAX_SAMPLES) * self.channels, MAX_SAMPLES)

    @property
    def contexts(self) -> int:
        """The histories that one channel tells apart."""
        return int(self.symbols**self.order)

    @property
    def trees(self) -> int:
        """The trees of walks: one for each context of each channel."""
        return self.channels * self.contexts

    @cached_property
    def digits(self) -> int:
        """The binary digits of a symbol: the most steps that one sample takes."""
        return (self.symbols - 1).bit_length()

    @property
    def forks(self) -> int:
        """The forks in all the trees, counting those where a digit can only be 0."""
        return (self.trees << self.digits) - self.trees

    @property
    def walks(self) -> int:
        """The binary walks that there would be if every symbol occurred in every context."""
        return self.trees * (self.symbols - 1)
