"""``read_state``: tell a file's format by its content, and check what it holds."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ebitstream.errors import InputError, shown
from ebitstream.files.states import containers
from ebitstream.files.states.cells import check_stated_order
from ebitstream.files.states.containers import MAX_ARCHIVE_BYTES, MAX_BYTES
from ebitstream.files.states.json_forms import from_json
from ebitstream.files.states.printouts import plain_table, without_remarks
from ebitstream.files.states.rows import Entries, lone_matrix, whole_table
from ebitstream.quantum.repair import HERMITIAN_SLACK, NORM_SLACK, Complex
from ebitstream.quantum.states import SIZES, State, as_states
from ebitstream.support.encodings import decode

_REAL_NUMBER = r"(?<![\w.+-])\d+(?:\.\d*)?(?:[eE]\+\d+)?(?![\w.:/]|-(?!0[.0]*(?:e.0+)?[ij]))"
"""A number that is no part of a word, a date or a time; it may be a complex one's real part."""
_FEWEST_SETTINGS = 9  # Tomography of two qubits measures three axes of each.
_FIT = (
    "first fit a density matrix to them, with the PyPI package quantum-tomography (photons) "
    "or qiskit-experiments (circuits)"
)


def read_state(path: str | os.PathLike[str], *, variable: str | None = None) -> State | list[State]:
    """The state in a text, JSON, ``.npy``, ``.npz`` or ``.mat`` file, checked and repaired.

    The format is known by the content, not the name. A file of several states, one for each input
    pair, gives a list. Either result can be passed to ``concentrate``.

    Args:
        path: The file: at most 1 MB, or 100 MB for ``.npz`` and ``.mat``.
        variable: The state's name in a ``.npz``, ``.mat`` or JSON file that holds other things
            too. A dot reaches into a structure, as in ``"fit.rho"``.
    """
    if not isinstance(variable, str | None):
        raise InputError(f"variable must be a name, such as 'rho'; got {shown(variable)}")
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
            if len(data) > MAX_BYTES and data.startswith(containers.ARCHIVES):
                data += stream.read(MAX_ARCHIVE_BYTES - MAX_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; name a state file") from None
    try:
        with np.errstate(invalid="ignore", over="ignore"):  # Infinities are refused by name.
            return _from_bytes(data, variable)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_bytes(data: bytes, variable: str | None) -> State | list[State]:
    limit = MAX_ARCHIVE_BYTES if data.startswith(containers.ARCHIVES) else MAX_BYTES
    if len(data) > limit:
        raise InputError(f"such a state file has at most {limit:,} bytes; is this the right file?")
    array = containers.from_binary(data, variable)
    if array is not None:
        with _noticing_counts(" ".join(map(str, array.ravel()[:1000])) if array.size else ""):
            return _checked(array)
    text = decode(data)
    with _noticing_counts(bare := without_remarks(text)):
        if (found := from_json(bare, variable)) is not None:
            check_stated_order(text)
            return _checked(found)
        containers.refuse_variable(variable)
        return _from_text(text, bare)


def _from_text(text: str, bare: str) -> State | list[State]:
    """Read every line as part of the state or, failing that, the one whole matrix among them."""
    plain, alice_on_the_right = plain_table(bare)

    def finish(table: Entries) -> State | list[State]:
        check_stated_order(text, table.orders)
        return _checked(_exchanged(table.numbers) if alice_on_the_right else table.numbers)

    try:
        return finish(whole_table(plain))
    except InputError:
        if (inside := lone_matrix(plain)) is None:
            raise
    return finish(inside)


def _exchanged(table: Complex) -> Complex:
    size = max(table.shape)
    if size not in SIZES or min(table.shape) not in (1, size):
        raise InputError("from Qiskit, give one Statevector or DensityMatrix of two qubits")
    order = np.arange(size).reshape(SIZES.index(size) + 2, -1).T.ravel()
    return table.ravel()[order] if table.size == size else table[np.ix_(order, order)]


def _checked(numbers: object) -> State | list[State]:
    found = as_states(numbers)
    for state in found if isinstance(found, list) else [found]:
        if state.levels == 4 and state.vector is not None:
            square = state.vector.reshape(4, 4)
            if (
                np.abs(square - square.conj().T).max() <= HERMITIAN_SLACK
                and abs(square.trace() - 1) <= NORM_SLACK
                and np.triu(square, 1).any()
            ):
                raise InputError(
                    "its 16 numbers could be two 4-level systems' amplitudes, but look like a "
                    "two-qubit density matrix in one line; give that as 4 rows of 4"
                )
    return found


@contextmanager
def _noticing_counts(text: str) -> Iterator[None]:
    """If a file is no state and is full of large numbers, say what to do with counts."""
    try:
        yield
    except InputError as error:
        sizes = [float(number) for number in re.findall(_REAL_NUMBER, text)]
        large = [size for size in sizes if size > 11]  # 10 and 11 are labels.
        commas = "." not in text and len(re.findall(r"\b0,[0-9]{2}", text)) >= len(large)
        if len(large) >= _FEWEST_SETTINGS and not commas:
            cause = str(error).partition("; ")[0]
            raise InputError(f"it seems to hold counts, not a state ({cause}); {_FIT}") from None
        fractions = any(0 < size < 1 for size in sizes)
        if sum(map(float.is_integer, large)) < (_FEWEST_SETTINGS if fractions else 2):
            raise
        raise InputError(f"{error}. If these are counts, {_FIT}") from None
