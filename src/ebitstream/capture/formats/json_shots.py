"""Shots in JSON, as Qiskit (``memory``) and Braket (``measurements``) save them, made into text."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ebitstream._support.encodings import decode
from ebitstream.capture.formats.byte_stream import ByteStream
from ebitstream.errors import InputError, shown

MAX_SIZE = 32 << 20  # Parsed, JSON takes up to twenty times its size in memory.
MAX_LISTS = 2_000_000  # Each takes about 100 bytes, however short it is in the file.
MAX_WIDTH = 1 << 15  # Two shots must fit in the 64 KiB from which a text's layout is found.
FILLER = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"
"""Blanks, byte-order marks and the zeros of UTF-16, any of which may lie within a mark."""
_BITS = {0: "0", 1: "1", "0": "0", "1": "1"}
_AS_TEXT = "save the shots as text, one to a line"


class Shots(NamedTuple):
    """Shots of ``width`` bits. Those that were saved in hex lack their leading zeros."""

    shots: list[str]
    width: int

    def lines(self) -> Iterator[bytes]:
        """A shot to a line, in pieces of about a megabyte."""
        count, end = (1 << 20) // self.width, "\n" * (self.width > 1)
        for start in range(0, len(self.shots), count):
            shots = self.shots[start : start + count]
            yield "".join(shot.zfill(self.width) + end for shot in shots).encode()


def marks(given: Mapping[str, Any]) -> tuple[bytes, ...]:
    """How JSON that holds shots begins. A plain list of bits or readings is a text already."""
    text = given.get("format") in (None, "text", "digits")
    if not text or given.keys() & {"column", "header_lines"}:
        return ()
    return (b'{"', b'[{"') + (b'["0x',) * (not _numbers(given))


def read_shots(stream: ByteStream, given: Mapping[str, Any]) -> Shots:
    """The one list of shots, at any depth, in the rest of the stream."""
    data = stream.peek(MAX_SIZE + 1)
    if len(data) > MAX_SIZE or data.count(b"[") + data.count(b"{") > MAX_LISTS:
        raise InputError(f"JSON is read up to 32 MiB and {MAX_LISTS:,} lists; {_AS_TEXT}")
    try:
        document = json.loads(decode(data))
    except RecursionError:
        raise InputError("the JSON has too many lists within lists; save the shots alone") from None
    except MemoryError:
        raise InputError(f"the JSON does not fit in memory; {_AS_TEXT}") from None
    except ValueError as error:
        raise InputError(f"the JSON is damaged or cut short ({error}); save it again") from None
    found = list(_lists(document))
    if not found:
        raise InputError(
            'the JSON has no list of "memory" or "measurements"; counts have lost the order of '
            "the shots, so save the shots themselves (in Qiskit, run with memory=True), or "
            "readings as a plain list"
        )
    if len(found) > 1:
        raise InputError(
            f"the JSON holds the shots of {len(found):,} experiments, which may differ; "
            "save each in a file of its own"
        )
    if _numbers(given):
        raise InputError(
            "the JSON holds shots of bits; leave out --symbols, --low-bits and --step, "
            "and give --whole-shots to take each shot as one number"
        )
    saved, width = found[0]
    shots = [_bits(number, shot) for number, shot in enumerate(saved, 1)]
    in_hex = str(saved[0]).startswith("0x")
    if not in_hex:
        width = len(shots[0])
    elif not (width := width or given.get("channels")) and max(map(len, shots)) > 1:
        raise InputError(
            "hex shots have lost their leading zeros; give --channels with the number of bits "
            "in a shot, or --symbols if these are readings"
        )
    width = width or 1
    if width > MAX_WIDTH:
        raise InputError(f"a shot in JSON may have up to {MAX_WIDTH:,} bits; this has {width:,}")
    for number, shot in enumerate(shots, 1):
        if len(shot) > width or (len(shot) < width and not in_hex):
            raise InputError(
                f"shot {number:,}: {shown(saved[number - 1])} is not a shot of {width} bit(s); "
                + ("check --channels" if in_hex else "save the shots of one experiment")
            )
    return Shots(shots, width)


def _numbers(given: Mapping[str, Any]) -> bool:
    return given.get("symbols", 2) != 2 or bool(given.keys() & {"low_bits", "step"})


def _lists(document: Any) -> Iterator[tuple[list[Any], int | None]]:
    """Each list of shots, and the width that the header of its experiment gives."""
    if isinstance(document, list) and isinstance(document[0], str):
        yield document, None
        return
    waiting: list[tuple[Any, int | None]] = [(document, None)]
    while waiting:
        node, width = waiting.pop()
        if isinstance(node, list):
            waiting += [(item, width) for item in node if isinstance(item, dict)]
            continue
        header = node["header"] if isinstance(node.get("header"), dict) else node
        if isinstance(slots := header.get("memory_slots"), int) and slots > 0:
            width = slots
        for key, value in node.items():
            if key in ("memory", "measurements") and isinstance(value, list) and value:
                yield value, width
            elif isinstance(value, dict | list):
                waiting.append((value, width))


def _bits(number: int, shot: Any) -> str:
    """A shot's bits in the order in which they are saved, or in which Qiskit prints them."""
    if isinstance(shot, str):
        if re.fullmatch("0x[0-9a-fA-F]+", shot):
            return f"{int(shot, 16):b}"
        if (bits := shot.replace(" ", "")) and not bits.strip("01"):
            return bits
    elif shot != []:
        try:
            return "".join(map(_BITS.__getitem__, shot if isinstance(shot, list) else [shot]))
        except (KeyError, TypeError):
            pass
    raise InputError(f"shot {number:,}: {shown(shot)} is not bits; save shots of 0s and 1s")
