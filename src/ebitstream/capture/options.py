"""What the user says about a file of samples."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, get_args

from ebitstream.errors import InputError, one_of, shown, whole_number

Format = Literal[
    "packed", "samples", "int8",
    "uint16le", "uint16be", "int16le", "int16be",
    "uint32le", "uint32be", "int32le", "int32be",
    "uint64le", "uint64be", "int64le", "int64be",
    "npy", "wav", "text", "digits", "decimal", "hex", "base64",
]  # fmt: skip
BitOrder = Literal["big", "little"]
Dump = Literal["hex", "intel-hex", "base64"]

TEXT_FORMATS = ("text", "digits", "decimal", "hex")
MAX_READING = 2**63 - 1  # Readings are held as int64.
MAX_SYMBOLS = 1 << 16  # Symbols are held as uint16.
STEP_TOLERANCE = 0.35
"""How far from a whole number of steps a reading may lie. Millivolts printed for a step of 1.5 mV
are off by up to a third, while a wrong step soon puts some reading near a half."""
MAX_SHOT = 1 << 20
"""The most channels of a shot that has to be held whole: one block of input."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The input options of ``extract`` and ``check``; see docs/reference/formats.md."""

    dump: Dump | None = None
    skip_bytes: int | None = None
    variable: str | None = None
    format: Format | None = None
    bit_order: BitOrder | None = None
    column: str | None = None
    header_lines: int | None = None
    skip_bad_lines: bool = False
    step: str | None = None
    symbols: int = 2
    low_bits: int | None = None
    channels: int = 1
    keep_channels: str | None = None
    drop_channels: str | None = None
    differences: bool = False
    every: int = 1
    whole_shots: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            one_of("--format", self.format, get_args(Format))
        if self.dump is not None:
            one_of("--dump", self.dump, get_args(Dump))
        if self.skip_bytes is not None:
            whole_number("--skip-bytes", self.skip_bytes)
        if not isinstance(self.variable, str | None):
            raise InputError(f"--variable must be a name; got {shown(self.variable)}")
        if self.bit_order is not None:
            one_of("--bit-order", self.bit_order, get_args(BitOrder))
        if self.header_lines is not None:
            whole_number("--header-lines", self.header_lines)
        whole_number("--every", self.every, 1, 2**32)
        whole_number("--channels", self.channels, 1, MAX_SHOT if self.selects else None)
        whole_number("--symbols", self.symbols, 2, MAX_READING if self.low_bits else MAX_SYMBOLS)
        if self.low_bits is not None:
            whole_number("--low-bits", self.low_bits, 1, 64)
            if 2 < self.symbols < self.modulus:
                raise InputError(
                    f"readings of {self.symbols:,} values do not have {self.low_bits} bits; "
                    "lower --low-bits, or leave out --symbols"
                )
        if self.format == "digits" and (self.symbols > 16 or self.low_bits):
            raise InputError("--format digits takes up to 16 symbols, and no --low-bits")
        if self.step_size and self.format in ("packed", "digits", "hex"):
            raise InputError(f"--step does not apply to --format {self.format}; leave one out")
        if self.format == "packed" and not self.bits:
            raise InputError(
                "--format packed holds single bits; for --symbols or --low-bits, "
                "give --format samples (one sample per byte)"
            )
        self._check_shots()

    def _check_shots(self) -> None:
        chosen = self.keep_channels is not None or self.drop_channels is not None
        if self.channels == 1 and (chosen or self.whole_shots):
            raise InputError("say how many samples each shot has, with --channels")
        if not self.kept:
            raise InputError("no channel is left; keep at least one")
        if self.whole_shots and self.modulus ** min(len(self.kept), 17) > MAX_SYMBOLS:
            raise InputError(
                f"a shot of {len(self.kept):,} channels can take more than {MAX_SYMBOLS:,} values, "
                "too many for --whole-shots; choose fewer with --keep-channels"
            )

    @property
    def bits(self) -> bool:
        """Whether the readings are single bits."""
        return self.symbols == 2 and self.low_bits is None and self.step is None

    @cached_property
    def step_size(self) -> float:
        """What one count of the converter is worth, or 0 if the readings are counts already."""
        if self.step is None:
            return 0.0
        top, slash, bottom = self.step.partition("/")
        try:
            size = float(top) / float(bottom if slash else 1)
        except (ValueError, ZeroDivisionError):
            size = 0.0
        if not 0 < size < math.inf:
            raise InputError(
                f"--step must be a positive number, such as 0.001 or 3.3/4096; "
                f"got {shown(self.step)}"
            )
        return size

    @property
    def long_readings(self) -> bool:
        """Whether a reading in a text may have several digits."""
        return bool(self.symbols > 10 or self.low_bits or self.step) and self.format != "digits"

    @property
    def may_be_hex(self) -> bool:
        """Whether numbers in a text are left to be recognised as decimal or hex."""
        return self.long_readings and self.format != "decimal" and not self.step

    @property
    def modulus(self) -> int:
        """Readings, and their differences, are taken modulo this."""
        return self.symbols if self.low_bits is None else 2**self.low_bits

    @property
    def hex_digits(self) -> int:
        """The channels into which a reading too wide for one symbol is split, or else 0."""
        return math.ceil((self.low_bits or 0) / 4) if self.modulus > MAX_SYMBOLS else 0

    @property
    def selects(self) -> bool:
        """Whether anything is done to the readings beyond taking them modulo ``modulus``."""
        chosen = self.keep_channels is not None or self.drop_channels is not None
        changed = self.differences or self.whole_shots or self.hex_digits > 0
        return chosen or changed or self.every != 1

    @cached_property
    def kept(self) -> range | list[int]:
        """The channels that are used, in the order of the shot."""
        kept: range | list[int] = range(self.channels)
        if self.keep_channels is not None:
            kept = sorted(_listed("--keep-channels", self.keep_channels, self.channels))
        if self.drop_channels is not None:
            kept = sorted({*kept} - _listed("--drop-channels", self.drop_channels, self.channels))
        return kept

    @property
    def alphabet(self) -> int:
        """The number of symbols that reach the extractor."""
        if self.hex_digits:
            return 16
        return int(self.modulus ** len(self.kept)) if self.whole_shots else self.modulus

    @property
    def streams(self) -> int:
        """The number of channels that reach the extractor."""
        kept = len(self.kept) if self.selects else self.channels
        return 1 if self.whole_shots else kept * (self.hex_digits or 1)

    def bounds(self, signed: bool) -> tuple[int, int] | None:
        """The least and the greatest reading, or None if ``low_bits`` may take any."""
        if self.low_bits is None:
            return (-self.symbols if signed and self.symbols > 2 else 0), self.symbols
        return (-self.symbols, self.symbols) if self.symbols > self.modulus else None

    def check_suits(self, format: Format) -> None:
        """Refuse an option that would have no effect on this format."""
        text = format in TEXT_FORMATS
        for name, given, applies in (
            ("--bit-order", self.bit_order is not None, format == "packed"),
            ("--column", self.column is not None, text or format in ("npy", "wav")),
            ("--header-lines", self.header_lines is not None, text),
            ("--skip-bad-lines", self.skip_bad_lines, text),
        ):
            if given and not applies:
                raise InputError(
                    f"{name} does not apply to the format '{format}'; "
                    "leave it out, or give another --format"
                )


def command_words(given: Mapping[str, Any]) -> list[str]:
    """The flags that set these fields of ``ReadOptions``, unquoted. Defaults are left out."""
    words = []
    for field in fields(ReadOptions):
        value = given.get(field.name, field.default)
        if value != field.default:
            flag = "--" + field.name.replace("_", "-")
            words += [flag] if value is True else [flag, str(value)]
    return words


def _listed(flag: str, text: str, channels: int) -> set[int]:
    """The channels in a list such as ``0,2,5-7``."""
    chosen: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r" *([0-9]{1,9})(?:-([0-9]{1,9}))? *", part)
        if not match or not int(match[1]) <= int(match[2] or match[1]) < channels:
            raise InputError(
                f"{flag} takes a list such as 0,2,5-7 of channels from 0 to {channels - 1}, "
                f"counted from the left of a shot; got {shown(text)}"
            )
        chosen.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return chosen
