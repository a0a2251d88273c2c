"""The shots or the readings in a JSON file, made into a text or an array that a decoder takes.

Qiskit saves shots as ``memory`` or as a ``BitArray``, and Braket as ``measurements``. Any other
long list of numbers is taken for readings. Nothing is unpickled.
"""

import base64
import io
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ebitstream.errors import InputError, shown
from ebitstream.support.encodings import decode
from ebitstream.support.npy_header import npy_header

MAX_SIZE = 32 << 20  # Parsed, JSON takes up to twenty times its size in memory.
MAX_LISTS = 2_000_000  # Each takes about 100 bytes, however short it is in the file.
MAX_WIDTH = 1 << 15  # Two shots must fit in the 64 KiB from which a text's layout is found.
MAX_CHOICES = 10_000  # Far more circuits than one job has; each is looked at to name it.
_FEWEST_READINGS = 16  # A shorter list is more likely a setting, such as the qubits measured.
_NPY_HEADER = 4096  # Bytes. NumPy's is 128 for any array of shots.
_BITS = {0: "0", 1: "1", "0": "0", "1": "1"}
_COUNTS = ("counts", "measurementProbabilities", "measurementCounts", "quasi_dists")
_AS_TEXT = "save the samples as text, one shot to a line, and give --channels"

Path = tuple[str, ...]


class Converted(NamedTuple):
    """A list from the file, in a form that a decoder takes."""

    pieces: Callable[[], Iterator[bytes]]
    channels: int | None
    """The bits of a shot; None for readings."""
    name: str | None
    """Set if the list was chosen by its name or its length."""


class _Found(NamedTuple):
    path: Path
    value: Any
    """A list, or the fields of a ``BitArray``."""
    shots: bool
    width: int | None = None
    """What the header of its experiment says."""
    index_in_sweep: tuple[int, ...] = ()


def marks(given: Mapping[str, Any]) -> tuple[bytes, ...]:
    """How such JSON begins, without its blanks. A plain list of readings is a text already."""
    if given.get("format") not in (None, "text", "digits", "decimal", "hex"):
        return ()
    if "header_lines" in given:
        return ()
    found = [b'{"', b'[{"']
    if not _numbers(given) and "column" not in given:
        found.append(b'["0x')
        # Shots of bits need only their width, unless the user has said how to read them.
        if "channels" not in given and given.get("format") != "digits":
            pairs = (b"00", b"01", b"10", b"11")
            found += [b"[[0,", b"[[1,", *(b"[" + q + p for q in (b'"', b"'") for p in pairs)]
    return tuple(found)


def is_one_document(head: bytes) -> bool:
    """Whether a text that has a mark is JSON to convert, and not a log or a table to read."""
    text = head.translate(None, b"\0\xef\xbb\xbf\xff\xfe")
    if re.match(rb"\s*\[\s*(\[|'|\"(?!0x))", text):
        return not text.translate(None, b"01[]'\", \t\r\n")
    return not re.match(rb"\s*\{[^\r\n]*\}\s*[\r\n]\s*\{", text)  # One record to a line.


def converted(data: bytes, given: Mapping[str, Any]) -> Converted:
    """The list that the user's ``variable`` names, or else the only one that could be samples."""
    found, name = _chosen(_parsed(data), given.get("variable"))
    if not found.shots:
        readings = _readings(found.value, as_text="format" in given)
        return Converted(lambda: iter([readings]), None, name)
    if _numbers(given):
        raise InputError(
            "the JSON holds shots of bits; leave out --symbols, --low-bits and --step, "
            "and give --whole-shots to take each shot as one number"
        )
    if "column" in given:
        raise InputError(
            "the JSON holds shots, not columns; choose a register with --variable, "
            "and qubits with --keep-channels"
        )
    if isinstance(found.value, dict):
        return _from_bit_array(found.value, found.index_in_sweep, name)
    return _from_shots(found.value, found.width or given.get("channels"), name)


def _parsed(data: bytes) -> Any:
    if len(data) > MAX_SIZE or data.count(b"[") + data.count(b"{") > MAX_LISTS:
        raise InputError(f"JSON is read up to 32 MiB and {MAX_LISTS:,} lists; {_AS_TEXT}")
    text = decode(data)
    if re.match(r"\s*\[\s*['\"\[]", text):  # A bare list, perhaps as Python writes one.
        text = re.sub(r",(?=\s*\]\s*\Z)", "", text.replace("'", '"'))
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError("the JSON has too many lists within lists; save the shots alone") from None
    except MemoryError:
        raise InputError(f"the JSON does not fit in memory; {_AS_TEXT}") from None
    except ValueError as error:
        raise InputError(f"the JSON is damaged or cut short ({error}); save it again") from None


def _numbers(given: Mapping[str, Any]) -> bool:
    return given.get("symbols", 2) != 2 or bool(given.keys() & {"low_bits", "step"})


def _chosen(document: Any, variable: str | None) -> tuple[_Found, str | None]:
    """The list to read, and its name unless it is the file's only list of shots."""
    if isinstance(document, list) and not isinstance(document[0], dict):
        return _Found((), document, shots=True), None
    lists, counts = _lists(document)
    shots = [each for each in lists if each.shots]
    likely = shots or [each for each in lists if not counts and _is_long(each.value)]
    names = _names(likely or lists)
    if variable is not None:
        likely = [names[variable]] if variable in names else _matching(lists, variable)
    if len(likely) == 1:
        return likely[0], variable or (None if shots else next(iter(names)))
    listed = ", ".join(map(shown, list(names)[:8])) + ", ..." * (len(names) > 8)
    if variable is not None:
        some = "more than one" if likely else "no"
        raise InputError(
            f"the JSON has {some} list named {shown(variable)}; it has {listed or 'none'}"
        )
    if likely:
        what = "the shots of" if shots else "lists of"
        unit = "registers or circuits" if shots else "quantities"
        raise InputError(
            f"the JSON holds {what} {len(likely):,} {unit}; give --variable with one of {listed}"
        )
    if lists and not counts:
        raise InputError(
            f"the JSON has no long list of samples; give --variable with one of {listed}"
        )
    raise InputError(
        "the JSON has no list of shots or readings, and counts have lost the order of the shots; "
        "save a SamplerV2 result with RuntimeEncoder, or its get_bitstrings() with json.dump"
    )


def _lists(document: Any) -> tuple[list[_Found], bool]:
    """Each list of shots or numbers, in the file's order, and whether the file has counts."""
    found: list[_Found] = []
    waiting: list[tuple[Any, Path, int | None]] = [(document, (), None)]
    counts = False
    while waiting and len(found) <= MAX_CHOICES:
        node, path, width = waiting.pop()
        members: list[tuple[str, Any]] = []
        if isinstance(node, dict) and node.get("__type__") == "BitArray":
            sweep = _array_header(fields := node.get("__value__"))[0][:-2]
            for index in np.ndindex(sweep if math.prod(sweep) <= MAX_CHOICES else MAX_CHOICES + 1):
                found.append(_Found((*path, *map(str, index)), fields, True, None, index))
        elif isinstance(node, dict):
            header = node["header"] if isinstance(node.get("header"), dict) else node
            if isinstance(slots := header.get("memory_slots"), int) and slots > 0:
                width = slots
            counts |= any(isinstance(node.get(key), dict) for key in _COUNTS)
            members = list(node.items())
        elif isinstance(node[0], dict):
            members = [(str(place), item) for place, item in enumerate(node)]
            found += _fields_of_records(node, path)
        elif (shots := _are_shots(node, path[-1])) or _are_readings(node):
            found.append(_Found(path, node, shots, width))
        if len(path) < 64:  # No result is deeper, and each path is kept whole.
            waiting += [
                (value, path if key == "__value__" else (*path, key), width)
                for key, value in reversed(members)
                if isinstance(value, dict | list) and value and _may_hold_a_list(value)
            ]
    if len(found) > MAX_CHOICES:
        raise InputError(f"the JSON has over {MAX_CHOICES:,} lists of numbers; {_AS_TEXT}")
    return found, counts


def _fields_of_records(records: list[Any], path: Path) -> Iterator[_Found]:
    """The numbers under each key of a long list such as ``[{"t": 0.1, "adc": 512}, ...]``."""
    if len(records) < _FEWEST_READINGS or len(records[0]) > _FEWEST_READINGS:
        return  # Each key costs a pass over the list.
    for key, first in records[0].items():
        if isinstance(first, int | float) and not isinstance(first, bool):
            values = [each.get(key) if isinstance(each, dict) else each for each in records]
            yield _Found((*path, key), values, shots=False)


def _may_hold_a_list(value: dict[str, Any] | list[Any]) -> bool:
    return isinstance(value, list) or any(isinstance(v, dict | list) for v in value.values())


def _are_shots(items: list[Any], key: str) -> bool:
    """Whether a list is shots of bits, as its name or its first items show."""
    first = items[:_FEWEST_READINGS]
    if key in ("memory", "measurements"):
        return not any(isinstance(item, int | float) and item not in (0, 1) for item in first)
    texts = [str(item) for item in first if isinstance(item, str | list)]
    bits = all(re.fullmatch(r"[01][01 ]+|\[[01](, [01])+\]", text) for text in texts)
    return bits and len(texts) == _FEWEST_READINGS and len(set(map(len, texts))) == 1


def _are_readings(items: list[Any]) -> bool:
    first = items[0][0] if isinstance(items[0], list) and items[0] else items[0]
    written = isinstance(first, str) and re.fullmatch(r"-?(0x)?[0-9a-fA-F.]+", first)
    return bool(written) or first is None or isinstance(first, int | float)


def _is_long(items: list[Any]) -> bool:
    """Whether a list could be readings, unlike a few settings or an index."""
    first = items[:_FEWEST_READINGS]
    index = first in ([*range(_FEWEST_READINGS)], [*range(1, _FEWEST_READINGS + 1)])
    return len(first) == _FEWEST_READINGS and not index


def _names(lists: list[_Found]) -> dict[str, _Found]:
    """A short name for each list: its last key, and the parts of its path that set it apart."""
    paths = [each.path for each in lists]
    shared = {place for place, parts in enumerate(zip(*paths, strict=False)) if len({*parts}) == 1}
    names = {}
    for each in lists:
        own = len(each.path) - len(each.index_in_sweep) - 1
        parts = [part for n, part in enumerate(each.path) if n not in shared or n == own]
        names[".".join(parts)] = each
    return names


def _matching(lists: list[_Found], variable: str) -> list[_Found]:
    """The lists whose paths have the parts of a dotted name, in that order."""

    def matches(path: Iterator[str]) -> bool:
        return all(part in path for part in variable.split("."))

    return [each for each in lists if matches(iter(each.path))]


def _readings(items: list[Any], as_text: bool) -> bytes:
    """Numbers, or rows of them, as a ``.npy`` file; or as lines if they are written as text."""
    rows = isinstance(items[0], list)
    for number, item in enumerate(items, 1):
        cells = item if rows and isinstance(item, list) and len(item) == len(items[0]) else [item]
        if (rows and cells is not item) or not all(map(_is_reading, cells)):
            raise InputError(
                f"item {number:,} of the list, {shown(item)}, is not a reading like the others; "
                "mend or remove it"
            )
    if not as_text and not any(isinstance(c, str) for i in items for c in (i if rows else [i])):
        if (array := np.array(items)).dtype.kind == "O":
            raise InputError("the list holds numbers of over 64 bits; save them as narrower words")
        np.save(file := io.BytesIO(), array)
        return file.getvalue()
    return "".join(f"{','.join(map(str, i)) if rows else i}\n" for i in items).encode()


def _is_reading(cell: Any) -> bool:
    return (
        bool(re.fullmatch(r"[-+.0-9a-fA-Fx]+", cell))
        if isinstance(cell, str)
        else isinstance(cell, int | float)
    )


def _from_shots(saved: list[Any], width: int | None, name: str | None) -> Converted:
    """Shots that are strings or lists of bits, or hex numbers that lack their leading zeros."""
    shots = [_bits(number, shot) for number, shot in enumerate(saved, 1)]
    in_hex = str(saved[0]).startswith("0x")
    if in_hex and not width and max(map(len, shots)) > 1:
        raise InputError(
            "hex shots have lost their leading zeros; give --channels with the number of bits "
            "in a shot, or --symbols if these are readings"
        )
    size = _checked_width((width or 1) if in_hex else len(shots[0]))
    for number, shot in enumerate(shots, 1):
        if len(shot) > size or (len(shot) < size and not in_hex):
            raise InputError(
                f"shot {number:,}: {shown(saved[number - 1])} is not a shot of {size} bit(s); "
                + ("check --channels" if in_hex else "save the shots of one experiment")
            )

    def lines() -> Iterator[bytes]:
        count, end = 2**20 // size, "\n" * (size > 1)
        for start in range(0, len(shots), count):
            yield "".join(shot.zfill(size) + end for shot in shots[start : start + count]).encode()

    return Converted(lines, size, name)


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


def _checked_width(width: int) -> int:
    if width > MAX_WIDTH:
        raise InputError(f"a shot in JSON may have up to {MAX_WIDTH:,} bits; this has {width:,}")
    return width


def _from_bit_array(fields: dict[str, Any], index: tuple[int, ...], name: str | None) -> Converted:
    """Shots that are rows of bytes, with the highest bit first and zeros before it."""
    shape, order, start = _array_header(fields)
    width, size = _checked_width(fields["num_bits"]), math.prod(shape)
    if size > MAX_SIZE:
        raise InputError(
            f"a BitArray is read up to 32 MiB, and this has {size:,} bytes; {_AS_TEXT}"
        )
    data = _expanded(fields, start + size + 1)
    if len(data) != start + size:
        raise _damaged("its length is not that of its header")
    rows = np.frombuffer(data, np.uint8, offset=start).reshape(shape, order=order)[index]
    if len(stray := np.flatnonzero(rows[:, 0] >= 2 ** (width % 8 or 8))):
        raise _damaged(f"shot {stray[0] + 1:,} has more than {width} bits")

    def lines() -> Iterator[bytes]:
        count = 2**20 // width
        for first in range(0, len(rows), count):
            digits = np.unpackbits(rows[first : first + count], axis=1)[:, -width:] + ord("0")
            yield np.pad(digits, ((0, 0), (0, int(width > 1))), constant_values=ord("\n")).tobytes()

    return Converted(lines, width, name)


def _array_header(fields: Any) -> tuple[tuple[int, ...], Any, int]:
    """The shape of a ``BitArray``'s bytes, their order, and where they begin."""
    shape, by_column, dtype, start = npy_header(_expanded(fields, _NPY_HEADER))
    width = fields.get("num_bits")
    if dtype != np.uint8 or len(shape) < 2 or min(shape) < 0 or not isinstance(width, int):
        raise _damaged("it is not rows of bytes")
    if width < 1 or shape[-1] != math.ceil(width / 8):
        raise _damaged(f"its rows do not have {shown(width)} bits")
    return shape, "F" if by_column else "C", start


def _expanded(fields: Any, most: int) -> bytes:
    """The start of the ``.npy`` file that ``RuntimeEncoder`` has compressed and put in base64."""
    import zlib  # Python may be built without it.

    try:
        packed = base64.b64decode(fields["array"]["__value__"], validate=True)
        data = (expander := zlib.decompressobj()).decompress(packed, most)
    except (KeyError, TypeError, ValueError, zlib.error):
        raise _damaged("its bytes cannot be expanded") from None
    if len(data) < most and not expander.eof:
        raise _damaged("its bytes are cut short")
    return data


def _damaged(cause: str) -> InputError:
    return InputError(f"a BitArray in the JSON is damaged: {cause}; save the result again")
