"""What a cell may hold: a complex number, as people type and export it, or a basis state's name.

The names say in what order a file has its entries.
"""

import math
import re
from collections.abc import Sequence

from ebitstream.errors import InputError
from ebitstream.quantum.states import MAX_LEVELS, SIZES

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[edf][+-]?\d+)?"
_FACTOR = rf"(?:{_DECIMAL}|√{_DECIMAL}|nan|inf(?:inity)?)"
_OVER = rf"//?{_FACTOR}"
_UNIT = r"(?:im|[ij])"
_IMAGINARY = (
    rf"(?:{_FACTOR} ?\*? ?{_UNIT}(?:{_OVER})?"
    rf"|{_FACTOR}{_OVER}[ *]+{_UNIT}"  # Not 1/2i, which Python and MATLAB take for -i/2.
    rf"|[ij](?: ?\*? ?{_FACTOR})?(?:{_OVER})?)"
)
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_FACTOR}(?:{_OVER})?)(?: ?(?P<sign>[+-]|\+ ?-) ?(?P<imag>{_IMAGINARY}))?"
    rf"|(?P<only_sign>[+-]?)(?P<only_imag>{_IMAGINARY})",
    re.ASCII,
)
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "“": '"', "”": '"', "⟩": ">", "⟨": "<"})

_BASES = [
    ["HH", "HV", "VH", "VV"],
    *([f"{a}{b}" for a in range(d) for b in range(d)] for d in range(2, MAX_LEVELS + 1)),
    *([str(index) for index in range(size)] for size in SIZES),
]
_NAMES = {name for basis in _BASES for name in basis}
_ALPHABETS = ["HVDARL", "01", "01234567", "GE", "UD", "↑↓", "EL", "SL", "XY", "PM", "+-"]
"""What labs call a party's levels: polarisations, numbers, atoms, spins, time bins and axes."""
_TWO_LETTERS = re.compile(r"\b([A-Z01])(?:_?1|_A|>\||,(?=.>))([A-Z01])(?:_?2|_B|(?=>))")
"""One name written as H1V2, H_AV_B, |H>|V> or |H,V>."""


def parse_number(text: str) -> complex | None:
    """A number such as ``0.5``, ``-0,5``, ``1/2``, ``0.5 - 1e-3i`` or ``(0.5+0j)``; else None."""
    text = " ".join(text.translate(TYPOGRAPHY).lower().split())
    if text[:1] + text[-1:] == "()" and "," not in text:  # (0,1) may be 0.1 or i.
        text = text[1:-1].strip()
    match = _NUMBER.fullmatch(re.sub(r"(?:sqrt|√)\(([\d.]+)\)", r"√\1", text))
    if not match:
        return None
    real, sign = match["real"] or "0", match["sign"] or match["only_sign"] or ""
    imag = match["imag"] or match["only_imag"] or "0"
    return complex(
        _size(real) * (-1 if real[0] == "-" else 1), _size(imag) * (-1 if "-" in sign else 1)
    )


def _size(term: str) -> float:
    above, _, below = term.partition("/")
    divisor = _factor(below)
    return _factor(above) / divisor if divisor else math.nan


def _factor(text: str) -> float:
    """The number in ``text``, or 1 if there is none."""
    found = re.search(_FACTOR, text)
    value = (
        float(re.sub(r"(?<!in)[df]", "e", found[0].lstrip("√").replace(",", "."))) if found else 1
    )
    return math.sqrt(value) if "√" in text else value


def is_label(cell: str, size: int = SIZES[-1]) -> bool:
    """Whether the cell names a basis state of a system with at most ``size`` of them."""
    name = _name(cell)
    return name in _NAMES and any(name in basis for basis in _BASES if len(basis) <= size)


def places(cells: Sequence[str]) -> list[int] | None:
    """Where each basis state stands among the cells; None unless they name each of them once."""
    names = [_name(cell) for cell in cells]
    for basis in _BASES:
        if len(names) == len(basis) and set(names) == set(basis):
            return [names.index(name) for name in basis]
    return None


def check_stated_order(text: str, orders: Sequence[list[int]] = ()) -> None:
    """Refuse a title, comment or remark that lists a basis in an unusual order.

    Such a list may mean something else, so only a table's own labels, whose ``places`` are
    ``orders``, can move its entries.
    """
    text = _TWO_LETTERS.sub(r"\1\2", text.translate(TYPOGRAPHY).upper())
    for alphabet in _ALPHABETS:
        name = rf"(?<![\w.])[{alphabet}]{{2}}(?!\w)"
        for run in re.finditer(rf"{name}(?:(?:[^\S\n]|[,;|<>'\"])+{name})+", text):
            names = re.findall(name, run[0])
            letters = sorted(set("".join(names)), key=alphabet.index)
            digits = [f"{letters.index(a)}{letters.index(b)}" for a, b in names]
            order = places(digits)  # None for a list of tomography settings, which is longer.
            if order and not _is_usual(names) and order not in orders:
                line = text.count("\n", 0, run.start()) + 1
                labels = "those labels" if places(names) else f"the labels {' '.join(digits)}"
                raise InputError(
                    f"line {line}: the basis is in the order {' '.join(names)}; if so, write "
                    f"{labels} above the columns of a text table, and if not, correct this line"
                )


def _is_usual(names: list[str]) -> bool:
    """Whether Bob's level changes fastest, in the order of Alice's.

    Which level comes first is fixed only for the labels that a table can have.
    """
    if order := places(names):
        return order == sorted(order)
    levels = dict.fromkeys("".join(names))
    return names == [alice + bob for alice in levels for bob in levels]


def _name(cell: str) -> str:
    return cell.upper().strip(" |<>'\"")
