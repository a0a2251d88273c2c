"""WAV recordings: integers of 8 to 32 bits, or floats, on any number of channels.

The standard library's ``wave`` takes no floats, no RF64 and, before Python 3.12, not the
extensible header that recorders write for 24 bits or more than two channels.
"""

import re
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats.binary import Container
from ebitstream.capture.formats.decoder import Readings
from ebitstream.capture.formats.scaling import FractionError
from ebitstream.capture.options import ReadOptions
from ebitstream.errors import InputError

MARKS = (b"RIFF", b"RF64")
HEADER = re.compile(b"(RIFF|RF64)....WAVE", re.DOTALL)
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE  # The format's codes for its kinds of sample.
_TYPES = {
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): "V3",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}
_LONGEST_HEADER = 1 << 16  # A decoder is chosen from this much of the input.
_ALIGNMENT_WORDS = 1024  # Enough to show which end of a word is idle, and a moment of sound.


class Recording(NamedTuple):
    """What a header says."""

    dtype: np.dtype[Any]
    bits: int
    """How many bits of each word hold the reading."""
    channels: int
    start: int
    length: int | None
    """None if the recorder could not know it, as when it writes to a pipe."""


def recording(peek: Callable[[int], bytes]) -> Recording:
    """The header of the input whose first bytes ``peek`` gives. It asks for none beyond that."""
    chunks, start, size, name = {}, 12, 0, b""
    try:
        while name != b"data":
            start += size + size % 2 + 8
            if start > _LONGEST_HEADER:
                raise InputError("the WAV file has no samples in its first 64 KiB; export it again")
            head = peek(start)
            chunks[name] = head[start - 8 - size - size % 2 : start - 8]
            name, size = struct.unpack_from("<4sI", head, start - 8)
        code, channels, _, _, frame, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
        width, spare = divmod(frame, channels)
        if code == _EXTENSIBLE:
            valid, _, code = struct.unpack_from("<HIH", chunks[b"fmt "], 18)
            bits = valid or bits
        if size == 0xFFFFFFFF and b"ds64" in chunks:
            (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    except (struct.error, KeyError, ZeroDivisionError):
        raise InputError("the input has no valid WAV header; export it again") from None
    if (code, width) not in _TYPES or spare or not 0 <= 8 * width - bits <= 16 or not bits:
        raise InputError("the WAV file is compressed or damaged; export it as plain PCM")
    empty = size == 0 and int.from_bytes(head[4:8], "little") < start
    # On a pipe, ffmpeg writes the greatest length, and arecord and sox one of nearly 2^31.
    endless = empty or size == 0xFFFFFFFF or 0 <= 2**31 - size <= 2**16
    return Recording(
        np.dtype(_TYPES[code, width]), bits, channels, start, None if endless else size
    )


def declared(header: Recording, given: dict[str, Any]) -> dict[str, Any]:
    """The fields of ``ReadOptions`` that a header settles, and the user has left open."""
    fields: dict[str, Any] = {}
    if "column" not in given:
        fields["channels"] = header.channels
    if header.bits <= 16 and not given.keys() & {"symbols", "low_bits"}:
        fields["symbols"] = 2**header.bits
    return fields


class Wav(Container):
    """The frames of a recording. Readings are signed, except those of 8 bits."""

    name = "WAV"

    def __init__(self, head: bytes, options: ReadOptions) -> None:
        header = recording(lambda size: head[:size])
        floats = header.dtype.kind == "f"
        if floats and not options.step:
            raise FractionError(
                "the WAV file holds floats; give the converter's step, such as --step 1/32768 "
                "for 16 bits or 1/8388608 for 24, with --low-bits",
                ["1/32768", "1/8388608"],
            )
        if options.column is None and header.channels != options.channels:
            raise InputError(
                f"the WAV file has {header.channels} channel(s); give --channels {header.channels}"
            )
        description = f"a WAV recording, {header.channels} channel(s) of {header.bits} bits"
        super().__init__(header.dtype, description, options)
        self.frame(header.start, header.channels, header.length)
        self._bits = header.bits
        self._idle_bits = 0 if floats else 8 * header.dtype.itemsize - header.bits
        self._at_low_end: bool | None = None
        """Whether the idle bits are a word's top ones, as ALSA's are; None until that shows."""
        self._unsettled = np.empty(0, np.int64)
        self._trailer = self._pad = b""
        self._frame, self._length = header.channels * header.dtype.itemsize, -header.start
        self._may_be_padded = header.length is None and self._frame % 2 == 1
        self._last = False

    def readings(self, data: memoryview, last: bool) -> Readings:
        self._last = last
        return super().readings(self._unpadded(data) if self._may_be_padded else data, last)

    def _unpadded(self, data: memoryview) -> memoryview:
        """Hold back a zero that may be the end's padding, where the header gives no length."""
        self._length += len(data)
        data = memoryview(self._pad + data)
        ends_a_frame = self._length > 0 and (self._length - 1) % (2 * self._frame) == self._frame
        self._pad = b"\0" if ends_a_frame and bytes(data[-1:]) == b"\0" else b""
        return data[: len(data) - len(self._pad)]

    def _may_follow(self, trailer: memoryview, last: bool) -> bool:
        """Tags may follow the samples, but not more samples, nor a second recording."""
        self._trailer += trailer[: 9 - len(self._trailer)]
        if len(self._trailer) < 9 and not last:
            return True
        chunk = rb"(?s)\0?(\Z|(?!RIFF|RF64|data)[A-Za-z_][A-Za-z0-9 ]{3}...[\0-\x0f]|TAG|ID3)"
        return bool(re.match(chunk, self._trailer))

    def _numbers(self, words: NDArray[Any]) -> NDArray[Any]:
        words = super()._numbers(words)
        if words.itemsize == 3:
            wide = np.zeros((len(words), 4), np.uint8)
            wide[:, 1:] = words.view(np.uint8).reshape(-1, 3)
            words = wide.view("<i4").ravel() >> 8
        return self._without_idle_bits(words) if self._idle_bits else words

    def _without_idle_bits(self, words: NDArray[Any]) -> NDArray[Any]:
        """The readings. WAV puts them at the top of their words, but arecord at the bottom."""
        idle, bits = self._idle_bits, self._bits
        if self._at_low_end is None:
            words = np.concatenate([self._unsettled, words], dtype=words.dtype, casting="unsafe")
            silence = int(np.argmax(np.append(words != 0, True)))  # It is the same either way.
            first = words[silence : silence + _ALIGNMENT_WORDS]
            if len(first) < _ALIGNMENT_WORDS and not self._last:
                self._unsettled = first
                return np.asarray(words[:silence])
            self._at_low_end = bool(np.any(first % 2**idle) and not self._too_wide(first).any())
        if not self._at_low_end:
            return np.asarray(words >> idle)
        if (wide := self._too_wide(words)).any():
            raise InputError(
                f"{self.place(int(wide.argmax()))} has more than the {bits} bits that the WAV "
                "header gives; export the recording again"
            )
        spare = 8 * words.itemsize - bits
        return np.asarray((words << spare) >> spare)

    def _too_wide(self, words: NDArray[Any]) -> NDArray[np.bool_]:
        """Where the bits above a reading at the low end are neither zeros nor its sign."""
        return np.asarray((words < -(2 ** (self._bits - 1))) | (words >= 2**self._bits))
