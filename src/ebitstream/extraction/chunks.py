"""Turning what a caller passes into a clean array of samples."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebitstream.errors import InputError, one_of, shown
from ebitstream.extraction.model import Model

Bits = NDArray[np.uint8]
Samples = NDArray[Any]

_FEW = 32  # Up to this many values, Python checks a range sooner than NumPy does.


def as_samples(chunk: Any, symbols: int = 2, start: int = 0) -> Samples:
    """``chunk`` as a flat ``uint8`` or ``uint16`` array of values below ``symbols``.

    The result may share the caller's memory. An error counts positions from ``start``.
    """
    return _in_range(as_array(chunk, symbols, start), symbols, start)


def as_packed(data: Any, bitorder: str, model: Model) -> Bits:
    """``data`` as bytes of eight samples each, after checking that the model allows that."""
    one_of("bitorder", bitorder, ("big", "little"))
    if model.symbols != 2:
        raise InputError("packed input holds bits; pass the samples unpacked when symbols is not 2")
    if isinstance(data, str):
        raise InputError(f"packed input must be bytes; got the text {shown(data)}")
    return as_samples(data, 256)


def flattened(chunk: Any, model: Model, start: int) -> tuple[Samples, Model]:
    """A chunk's samples, and the model: a first chunk of shots sets its channels, if it has one."""
    array = as_array(chunk, model.symbols, start)
    if array.ndim == 2 and array.size:
        width = array.shape[1]
        if model.channels == 1 and not start:
            model = replace(model, channels=width)
        elif width != model.channels:
            raise InputError(
                f"the rows have {width:,} columns but the stream has {model.channels:,} "
                f"channel(s); pass channels={width} from the start, or flatten the array"
            )
        elif start % width:
            raise InputError("the last chunk ended in the middle of a shot; feed its rest first")
    return _in_range(array, model.symbols, start), model


def as_array(chunk: Any, symbols: int = 2, start: int = 0) -> Samples:
    """``chunk`` as a row of samples, or as shots by channels. The values are not yet checked."""
    array = chunk if type(chunk) is np.ndarray else _convert(chunk, symbols, start)
    if array.dtype.kind in "USTO" and array.ndim == 1 and array.size:
        items = array.tolist()
        if all(isinstance(item, str) for item in items):
            return _shots(items, symbols)
    if array.ndim > 2:
        raise InputError(
            f"samples must be one row, or shots by channels; got shape {array.shape}: "
            "reshape it so that the last axis is the channel"
        )
    return array


def _in_range(array: Samples, symbols: int, start: int = 0) -> Samples:
    """``array`` flattened and narrowed, or an error at its first value that is not a symbol."""
    flat = array.ravel()
    kind = flat.dtype.kind
    if kind == "b":
        flat, kind = flat.view(np.uint8), "u"
    if kind not in "iu":
        valid = False
    elif kind == "u" and symbols >> (8 * flat.itemsize):
        valid = True
    elif flat.size <= _FEW:
        values = flat.tolist()
        valid = not values or (min(values) >= 0 and max(values) < symbols)
    else:
        valid = int(flat.max()) < symbols and (kind == "u" or flat.min() >= 0)
    if not valid:
        _refuse_first_stranger(flat, symbols, start)
    return flat.astype(np.uint8 if symbols <= 256 else np.uint16, copy=False)


def _refuse_first_stranger(flat: Samples, symbols: int, start: int) -> None:
    if flat.dtype.kind in "iuf":
        good = (flat >= 0) & (flat < np.int64(symbols)) & (flat == np.floor(flat))
    else:
        good = np.array([_is_symbol(value, symbols) for value in flat], dtype=bool)
    if not good.all():
        position = int(good.argmin())
        allowed = "0 or 1" if symbols == 2 else f"a whole number from 0 to {symbols - 1:,}"
        packed = ", or unpack packed bits" if symbols == 2 and flat.dtype == np.uint8 else ""
        raise InputError(
            f"the sample at position {start + position} is {shown(flat[position])}, not {allowed}; "
            f"correct it, or set symbols to the number of values that the source gives{packed}"
        )


def _is_symbol(value: Any, symbols: int) -> bool:
    real = isinstance(value, Real | np.bool_) and not isinstance(value, np.timedelta64)
    return bool(real and 0 <= value < symbols and value == int(value))


def _convert(chunk: Any, symbols: int, start: int) -> Samples:
    if type(chunk) is not list:
        if isinstance(chunk, Mapping | Set):
            raise InputError(
                "counts cannot be used: the order of the shots is gone, and the randomness is in "
                "that order; pass the shots themselves (get_memory(), or the BitArray)"
            )
        if isinstance(chunk, str):
            if symbols > 10:
                raise _not_one_symbol(chunk, symbols)
            return _digits(chunk)
        if isinstance(chunk, bytes):
            return np.frombuffer(chunk, np.uint8)
        if hasattr(chunk, "to_bool_array"):  # Qiskit's BitArray, in the order of its shot strings.
            if symbols > 2:
                raise _not_one_symbol(chunk, symbols)
            return np.asarray(chunk.to_bool_array(order="big"))
        if isinstance(chunk, np.ma.MaskedArray) and np.ma.is_masked(chunk):
            position = start + int(np.ma.getmaskarray(chunk).argmax())
            raise InputError(f"the sample at position {position} is masked; pass only real samples")
        if isinstance(chunk, Iterator):
            chunk = list(chunk)
    try:
        array = np.asarray(chunk)
    except ValueError:
        raise InputError(
            "the rows differ in length; pass one row of samples, or one value a channel in each row"
        ) from None
    # One string or complex number turns its neighbours into the same; keep each as it was given.
    return array if array.dtype.kind in "biuf" else np.array(chunk, dtype=object)


def _digits(text: str) -> Samples:
    """A string's digits as numbers. Any other character stays, to be refused by position."""
    if text.isascii() and text.isdigit():
        return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
    return np.array([int(c) if "0" <= c <= "9" else c for c in text], dtype=object)


def _not_one_symbol(text: object, symbols: int) -> InputError:
    return InputError(
        f"with {symbols:,} symbols, {shown(text)} could be one sample or several; pass numbers, "
        "as int(reading) or int(shot, 2) gives them"
    )


def _shots(strings: list[str], symbols: int) -> Samples:
    shots = [string.replace(" ", "") for string in strings]  # Qiskit spaces its registers.
    width = len(shots[0])
    if symbols > 2 and (wide := next((shot for shot in shots if len(shot) > 1), None)):
        raise _not_one_symbol(wide, symbols)
    for number, shot in enumerate(shots):
        if len(shot) != width or not (shot.isascii() and shot.isdigit()):
            raise InputError(
                f"the shot at position {number} is {shown(strings[number])}; every shot must be "
                "a string of digits, one for each channel"
            )
    return _digits("".join(shots)).reshape(len(shots), width)
