"""What NumPy, QuTiP, Qiskit, MATLAB, Julia and Mathematica print around a state's numbers."""

import re

from ebitstream.errors import InputError
from ebitstream.files.states.cells import TYPOGRAPHY

_HASH = r"#(?!N/A\b|[A-Z/0]{3,5}[!?])"
"""The start of a comment, which a spreadsheet's #N/A or #VALUE! is not."""
_PROMPT = r"^ *+(?:Out\[\d+\][:=] *)?"
_QISKIT = r"(?:Statevector|DensityMatrix)\("
_QISKIT_OBJECT = re.compile(
    r"(?:Statevector|DensityMatrix|\bOperator) ?\(\s*+(?:data ?= ?)?(?:(?:np\.)?array\()?"
    r"(?P<numbers>\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])[\s,)]*+(?:\w*dims ?= ?(?P<dims>\([\d, ]*\)))?"
)
_JULIA_TYPE = r"\d+(?:[×x]\d+|-element) [A-Za-z][\w.]*[{(].*:"
_SURROUNDINGS = re.compile(
    r"^ *+(?:>>[ \w]*+|julia>[ \w()']*+)$"
    rf"|{_PROMPT}(?:{_QISKIT}|{_JULIA_TYPE})?"
    r"|Quantum object:.*"
    r"|\b(?:dtype=\w+|dims=\(2, 2\))\)"
    r"|\b(?:Complex|Rational)(?:F\d\d|\{[\w{}]+\})(?=\[)"
    r"|(?<=;) *+\.\.\. *$",
    re.MULTILINE,
)
_BRA = "it holds a bra, whose entries are the conjugates; print the ket"
_REFUSED = {
    r"Quantum object:.{0,200}type ?= ?'?bra|\b1[×x]\d+ [aA]djoint|\bBra\(dim=": _BRA,
    r"Quantum object:.{0,200}type ?= ?'?(?:super|operator-)": "it is no state; print a ket or ρ",
    r"Quantum object: dims ?= ?\[\[(?!(\d), \1\]|\d+\]|4, 1\]|1, 4\])": (
        "its dims are not those of two like systems; print a state with dims [d, d]"
    ),
    r"\b(?:Ket|Operator)\(dim=": (
        "QuantumOptics.jl puts the first system on the right; print permutesystems(x, [2, 1]).data"
    ),
    r"\d(?:im)? +[…⋱]|[\dj,] \.\.\.,?\s++-?\d": "it leaves entries out; print or save them all",
}
_COLUMNS = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) \d+)?:?\s*")


def without_remarks(text: str) -> str:
    """``text`` with its comment lines and code fences left empty."""
    return re.sub(rf"(?m)^[ \t]*(?:{_HASH}|%|//|```).*", "", text)


def plain_table(text: str) -> tuple[str, bool]:
    """``text`` without comments, prompts and type names, and whether it is in Qiskit's order.

    Qiskit puts Alice's qubit on the right. Each row keeps its line number.
    """
    text = re.sub(rf"{_HASH}.*", "", re.sub(r"[^\S\t\n]", " ", text.translate(TYPOGRAPHY)))
    if printed := _qiskit_numbers(text):
        return printed, True
    for pattern, message in _REFUSED.items():
        if found := re.search(pattern, text):
            raise InputError(f"line {_line(found)}: {message}")
    from_qiskit = bool(re.search(_PROMPT + _QISKIT, text, re.MULTILINE))
    text = _SURROUNDINGS.sub("", text)
    if found := re.search(_QISKIT, text):
        raise InputError(
            f"line {_line(found)}: a Qiskit state is named but not printed whole, so the order of "
            "its qubits is unknown; print the object itself, or put # before this line if Alice's "
            "qubit is on the left"
        )
    text = re.sub(r"(?<=[\d.])(?:`[\d.]*+)?\*\^", "e", text)  # Mathematica's 1.5`*^-3.
    text = re.sub(r"Sqrt\[(\d+)\]", r"√\1", re.sub(r"(?<=[\d.])`[\d.]*", "", text))
    return _columns_rejoined(re.sub(r"(?<!\S)⋅(?!\S)", "0", text)), from_qiskit  # Julia's zero.


def _line(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _qiskit_numbers(text: str) -> str | None:
    """The numbers of the Qiskit state that is printed anywhere in ``text``, if one is."""
    found = _QISKIT_OBJECT.search(text)
    if not found:
        return None
    rest = text[: found.start()] + "_" + text[found.end() :]
    if _QISKIT_OBJECT.search(rest) or re.search(
        r"(?m)^[ \[]*+(?:[\d.+-][\d.eij+-]*+[\t ,;]*+){4}", rest
    ):
        raise InputError("from Qiskit, give one Statevector or DensityMatrix, and no other table")
    if not re.fullmatch(r"\((\d), ?\1\)", found["dims"] or "(2, 2)"):
        raise InputError(f"line {_line(found)}: from Qiskit, give a state with dims (d, d)")
    if re.match(r"\.\w", text[found.end() :].lstrip(")")):
        raise InputError(f"line {_line(found)}: code is not run; print the state that it gives")
    numbers = found["numbers"].replace("\n", " ") if "vector" in found[0] else found["numbers"]
    return "\n" * (_line(found) - 1) + numbers


def _columns_rejoined(text: str) -> str:
    """MATLAB and Octave print a wide matrix a few columns at a time."""
    lines = text.split("\n")
    groups: list[list[int]] = []
    for number, line in enumerate(lines):
        if heading := _COLUMNS.fullmatch(line):
            if (heading[1] == "1") != (not groups):
                raise InputError(f"line {number + 1}: give one matrix, from its first column")
            groups.append([])
            lines[number] = ""
        elif groups and line.strip():
            groups[-1].append(number)
    if len({len(group) for group in groups}) > 1:
        raise InputError("its groups of columns differ in their number of rows; copy all of each")
    for first, *rest in zip(*groups, strict=True):
        for number in rest:
            lines[first], lines[number] = f"{lines[first]}  {lines[number]}", ""
    return "\n".join(lines)
