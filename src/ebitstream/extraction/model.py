"""Source models: what the extractor assumes of its samples."""

from dataclasses import dataclass

from ebitstream.errors import InputError, whole_number

MAX_SYMBOLS = 1 << 16
MAX_ORDER = 16
MAX_WALKS = 1 << 24


@dataclass(frozen=True)
class Model:
    """``channels`` independent interleaved Markov chains of one ``order`` over ``symbols`` values.

    The probabilities are unknown, may differ between channels, and never change.
    """

    symbols: int = 2
    order: int = 0
    channels: int = 1

    def __post_init__(self) -> None:
        for name, low, high in [
            ("symbols", 2, MAX_SYMBOLS),
            ("order", 0, MAX_ORDER),
            ("channels", 1, MAX_WALKS),
        ]:
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        if self.walks > MAX_WALKS:
            raise InputError(
                f"{self.symbols:,} symbols at order {self.order} on {self.channels:,} channel(s) "
                f"could need {self.walks:.3g} walks, and the limit is {MAX_WALKS:,}; lower the "
                "order, or keep only the low bits of each reading"
            )

    @property
    def contexts(self) -> int:
        """The histories that one channel tells apart."""
        return int(self.symbols**self.order)

    @property
    def digits(self) -> int:
        """The binary digits of a symbol: the most steps that one sample takes."""
        return (self.symbols - 1).bit_length()

    @property
    def walks(self) -> int:
        """The binary walks that there would be if every symbol occurred in every context."""
        return self.channels * self.contexts * (self.symbols - 1)
