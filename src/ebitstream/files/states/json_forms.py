"""The ways in which JSON, which has no complex numbers, holds a state."""

import json
import re
from typing import Any

import numpy as np

from ebitstream.errors import InputError, shown
from ebitstream.files.states.cells import parse_number, places
from ebitstream.files.states.containers import no_such_variable
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.states import SIZES

_PARTS = ({"real", "imag"}, {"re", "im"})
_KEYS = {"state", "states", "matrix", "density_matrix", "rho", "vector"}


def from_json(text: str, variable: str | None) -> object:
    """An array, or a list of them if the file says ``"states"``; None if the text is not JSON."""
    if not re.match(r"\s*[\[{]", text):
        return None
    try:
        value = json.loads(text, object_pairs_hook=_members, parse_int=float)
        return _state(value if variable is None else _named(value, variable))
    except RecursionError:
        raise InputError("its brackets are nested too deeply for a state") from None
    except json.JSONDecodeError as error:
        if re.match(r'[\s\[]*\{\s*"', text):  # Other brackets may be NumPy's or MATLAB's.
            raise InputError(f"line {error.lineno}: bad JSON: {error.msg}") from None
        return None


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = {key.strip().lower(): value for key, value in pairs}
    if len(members) < len(pairs):
        raise InputError("a JSON object has the same key twice; keep one")
    return members


def _named(value: Any, variable: str) -> Any:
    for key in variable.lower().split("."):
        names = value if isinstance(value, dict) else {}
        if key not in names:
            raise no_such_variable(key, names)
        value = names[key]
    return {key: value} if key == "states" else value


def _state(value: Any) -> Any:
    if isinstance(value, dict) and len(keys := _KEYS & value.keys()) == 1:
        (key,) = keys
        several = key == "states" and isinstance(value[key], list)
        found = [_state(member) for member in value[key]] if several else _state(value[key])
        _check_unread(value, keys, found)
        return found
    array = _array(value)
    if array.shape[-2:] in [(size, 2) for size in SIZES] and not array.imag.any():
        return array.real.copy().view(np.complex128)[..., 0]  # [real, imaginary] pairs.
    return array


def _array(value: Any) -> Complex:
    if isinstance(value, dict):
        for keys in _PARTS:
            if keys <= value.keys():
                imag, real = (_array(value[key]) for key in sorted(keys))
                _check_unread(value, keys, real)
                if real.shape != imag.shape or real.imag.any() or imag.imag.any():
                    raise InputError("the two parts must be real numbers of the same shape")
                real.imag = imag.real
                return real
        raise InputError(
            f'expected the keys "real" and "imag", or "state", or "states"; got {shown([*value])}; '
            "name any other with --variable (variable= in Python)"
        )
    if isinstance(value, list):
        members = [_array(member) for member in value]
        if len({member.shape for member in members}) > 1 or any(m.ndim > 4 for m in members):
            raise InputError("the lists differ in length or depth; give rows of equal length")
        return np.array(members, dtype=np.complex128)
    number = parse_number(value) if isinstance(value, str) else value
    if not isinstance(number, float | complex):
        raise InputError(f'{shown(value)} is not a number; write entries like 0.5 or "0.1+0.2i"')
    return np.array(number, dtype=np.complex128)


def _check_unread(members: dict[str, Any], read: set[str], found: object) -> None:
    """Remarks beside the state are passed over, but nothing that could be a part of it."""
    lengths = (4, *getattr(found, "shape", ())[-1:])
    for key, value in members.items():
        if key in read or not isinstance(value, list) or len(value) not in lengths:
            continue
        if places([str(label) for label in value]) != list(range(len(value))):
            raise InputError(f"the list under {shown(key)} is not read; remove it, or merge it in")
