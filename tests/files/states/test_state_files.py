import contextlib
import io
import json
import re

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, Statevector
from two_parties import projector, random_matrix, random_vector

from ebitstream import InputError
from ebitstream.files.states import read_state
from ebitstream.files.states.cells import parse_number
from ebitstream.quantum import as_state

MATRIX = random_matrix(0).round(4)
VECTOR = random_vector(1).round(8)
LABELS = ["HH", "HV", "VH", "VV"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("states") / "state"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_state(path)

    return read


def table(separator=" ", form="{0.real}{0.imag:+}i", rows=MATRIX, labels=()):
    cells = [[*labels[k : k + 1], *map(form.format, row)] for k, row in enumerate(rows)]
    return "".join(separator.join(row) + "\n" for row in cells)


def saved(save, array, **options):
    stream = io.BytesIO()
    save(stream, array, **options)
    return stream.getvalue()


def in_groups(width):
    """As MATLAB prints a matrix that is too wide for its window."""
    return (
        "".join(
            f"  Columns {first + 1} through {min(first + width, 4)}\n\n"
            + table("   ", "{0.real} + {0.imag}i", MATRIX[:, first : first + width])
            for first in range(0, 4, width)
        )
        .replace("+ -", "- ")
        .replace("s 4 through 4", " 4")
    )


REAL, IMAGINARY = table(" ", "{0.real}"), table(" ", "{0.imag}")
TURNED = [3, 0, 1, 2]
OTHER_LABELS = [LABELS[place] for place in TURNED]
OTHER_HEADING = " ".join(OTHER_LABELS) + "\n"
OTHER_MATRIX = MATRIX[TURNED][:, TURNED]
QISKIT = repr(DensityMatrix(MATRIX).reverse_qargs())
JULIA = table("  ", " {0.real}{0.imag:+}im")
MATRIX_FILES = {
    "other order": OTHER_HEADING + table(rows=OTHER_MATRIX, labels=OTHER_LABELS),
    "other order, columns labelled": OTHER_HEADING + table(rows=OTHER_MATRIX),
    "other order, rows labelled": table(rows=OTHER_MATRIX, labels=OTHER_LABELS),
    "other order of columns only": OTHER_HEADING + table(rows=MATRIX[:, TURNED], labels=LABELS),
    "other order, two parts": OTHER_HEADING
    + table(" ", "{0.real}", OTHER_MATRIX)
    + table(" ", "{0.imag}", OTHER_MATRIX),
    "other order, then remarks": OTHER_HEADING + table(rows=OTHER_MATRIX) + "purity = 0.5",
    "quantum-tomography": "State: \n"
    + re.sub(r"([+-])([\d.]+)i", r"\1i\2", table("   "))
    + "intensity : 2.01e+03 +/- 8.48\npurity : 0.933 +/- 3.20e-03\n",
    "in a list of results": repr([MATRIX, np.float64(2012.1), np.float64(18.9)]),
    "in a log": f"12:01 fitted in 3 s\nrho: {MATRIX}\neigenvalues: [0.7 0.2 0.1 0. ]\n0.54\n",
    "two parts, then remarks": f"{REAL}Imaginary:\n{IMAGINARY}purity : 0.5",
    "qiskit-experiments": f"AnalysisResult\n- name: state\n- value: {QISKIT}\n- extra: <9 items>\n"
    "- device_components: ['Q0', 'Q1']\n",
    "Qiskit in a dict": f"{{'value': {QISKIT}, 'eigvals': array([0.9, 0.1, 0. , 0. ])}}",
    "Qiskit with a name": f"rho = {QISKIT}",
    "Qiskit session": f">>> DensityMatrix(circuit)\n{QISKIT}",
    "Qiskit in a comment": f"# not DensityMatrix([1, 0, 0, 0])\n{table()}",
    "Julia": "julia> rho\n4×4 Matrix{ComplexF64}:\n" + JULIA,
    "Julia, Hermitian": "4×4 Hermitian{ComplexF64, Matrix{ComplexF64}}:\n" + JULIA,
    "Julia, println": "ComplexF64["
    + table(" ", "{0.real} + {0.imag}im").replace("+ -", "- ").strip().replace("\n", "; ")
    + "]",
    "spaces": table(),
    "commas": table(", "),
    "tabs and spaced signs": table("\t", "{0.real} {0.imag:+}j"),
    "spaces and spaced signs": table("   ", "{0.real} {0.imag:+}j"),
    "decimal commas and semicolons": table(";").replace(".", ","),
    "decimal commas and spaces": table().replace(".", ","),
    "decimal commas in quotes": table(",", '"{0.real}{0.imag:+}i"').replace(".", ","),
    "typeset": table("\u00a0").replace("-", "−"),
    "mark and CRLF": table().replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "code page": ("Dichtematrix für Probe 7\n" + table()).encode("cp1252"),
    "comments": "# 1 0 0 0\n\n" + table().replace("\n", " # 2\n\n") + "% end",
    "labels": ",HH,HV,VH,VV\n" + table(",", labels=LABELS),
    "pandas": ",0,1,2,3\n" + table(",", "{0}", labels="0123"),
    "two parts": f"Real\n{table(' ', '{0.real}')}Imaginary part:\n{table(' ', '{0.imag}')}",
    "MATLAB display": "rho =\n\n" + table("   ", "{0.real} + {0.imag}i").replace("+ -", "- "),
    "MATLAB literal": "rho = [" + table().strip().replace("\n", "; ") + "];",
    "Mathematica": "{{" + table(", ", "{0.real} + {0.imag} I").strip().replace("\n", "}, {") + "}}",
    "Mathematica output": "Out[7]= {{"
    + table(", ", "{0.real}` + {0.imag:.6e}*I").strip().replace("\n", "}, {").replace("e", "*^")
    + "}}",
    "MATLAB session": f">> rho\n\nrho =\n\n{in_groups(3)}\n>> ",
    "MATLAB in halves": in_groups(2),
    "MATLAB continued": "rho = [" + table().strip().replace("\n", "; ...\n") + "];",
    "Re and Im": f"Re\n{REAL}Im\n{IMAGINARY}Basis is HH HV VH VV",
    "named parts": f"rho_re =\n{table(' ', '{0.real}')}rho_im =\n{table(' ', '{0.imag}')}",
    "the order in a remark": "# 2011-10-01 00:11, basis HH HV VH VV\n" + table(),
    "tomography settings": "# counted HH HV VV VH RH RV DV DH\n" + table(),
    "QuTiP": str(qutip.Qobj(MATRIX, dims=[[2, 2], [2, 2]])),
    "Qiskit": repr(DensityMatrix(MATRIX).reverse_qargs()),
    "notebook": "Out[3]: " + repr(MATRIX).replace("])", "], dtype=complex64)"),
    "print": np.array2string(MATRIX, max_line_width=50),
    "repr": repr(MATRIX),
    "savetxt": saved(np.savetxt, MATRIX),
    "npy": saved(np.save, np.asfortranarray(MATRIX)),
    "JSON parts": json.dumps({"real": MATRIX.real.tolist(), "imag": MATRIX.imag.tolist()}),
    "JSON pairs": json.dumps(np.dstack([MATRIX.real, MATRIX.imag]).tolist()),
    "JSON strings": json.dumps({"rho": MATRIX.astype(str).tolist(), "basis": LABELS, "run": 3}),
}
VECTOR_FILES = {
    "other order": table(rows=VECTOR[TURNED, None], labels=OTHER_LABELS),
    "other order, a row": OTHER_HEADING + table(rows=[VECTOR[TURNED]]),
    "Qiskit with a label": f"psi: {Statevector(VECTOR).reverse_qargs()}",
    "Julia": "4-element Vector{ComplexF64}:\n"
    + table("", " {0.real} + {0.imag}im", VECTOR[:, None]),
    "row": table(rows=[VECTOR]),
    "column": table(rows=VECTOR[:, None]),
    "column with decimal commas": table(rows=VECTOR[:, None]).replace(".", ","),
    "labelled": table(rows=VECTOR[:, None], labels=["|00>", "|01>", "|10>", "|11>"]),
    "print": str(VECTOR),
    "QuTiP": str(qutip.Qobj(VECTOR, dims=[[2, 2], [1, 1]])),
    "Qiskit": repr(Statevector(VECTOR).reverse_qargs()),
    "JSON": json.dumps([{"re": z.real, "im": z.imag} for z in VECTOR]),
}


@pytest.mark.parametrize("name", MATRIX_FILES)
def test_matrices_as_people_save_them(read, name):
    np.testing.assert_array_equal(read(MATRIX_FILES[name]).matrix, as_state(MATRIX).matrix)


@pytest.mark.parametrize("name", VECTOR_FILES)
def test_vectors_as_people_save_them(read, name):
    np.testing.assert_array_equal(read(VECTOR_FILES[name]).vector, as_state(VECTOR).vector)


@pytest.mark.parametrize("levels", [3, 4, 8])
def test_qudits_as_people_save_them(read, levels):
    vector = np.random.default_rng(0).normal(size=(levels**2, 2)) @ [1, 1j]
    vector /= np.linalg.norm(vector)
    matrix = 0.9 * projector(vector) + 0.1 * np.eye(levels**2) / levels**2
    dims = (levels, levels)
    labels = [f"|{a}{b}>" for a in range(levels) for b in range(levels)]
    files = [
        str(vector),
        table(rows=vector[::-1, None], labels=labels[::-1]),
        repr(Statevector(vector, dims).reverse_qargs()),
        json.dumps(np.dstack([vector.real, vector.imag])[0].tolist()),
    ]
    for content in files:
        np.testing.assert_allclose(read(content).vector, vector, atol=1e-7)
    files = [saved(np.savetxt, matrix)]
    if levels < 8:
        files += [repr(matrix), repr(DensityMatrix(matrix, dims).reverse_qargs())]
        files += [str(qutip.Qobj(matrix, dims=[list(dims)] * 2)), f"{matrix}\npurity : 0.8"]
    else:
        with pytest.raises(InputError, match="leaves entries out"):
            read(repr(matrix))
    for content in files:
        np.testing.assert_allclose(read(content).matrix, matrix, atol=1e-7)


def test_fractions(read):
    assert read("1/2 0 0 -i/2\n0 0 0 0\n0 0 0 0\ni/2 0 0 1/2").matrix[3, 0] == pytest.approx(0.5j)
    assert read("{1/Sqrt[2], 0, 0, I/Sqrt[2]}").vector[3] == pytest.approx(0.5**0.5 * 1j)


def test_a_linear_inversion_is_repaired_aloud(read):
    basis = np.linalg.eigh(MATRIX)[1]
    state = read(table(rows=(basis * [-0.065, -0.024, 0.068, 1.021]) @ basis.conj().T))
    assert "lowest eigenvalue was -0.065" in state.repairs[0]


def test_a_space_before_a_sign_is_settled_by_the_count(read):
    assert read("0.5 -0.5j 0.5 +0.5j").vector.tolist() == [0.5, -0.5j, 0.5, 0.5j]


def test_several_states(read):
    vectors = np.array([random_vector(seed) for seed in range(4)])
    matrices = np.array([projector(vector) for vector in vectors])
    for content, count in [
        (table(rows=vectors[:3]), 3),
        (saved(np.save, matrices), 4),
        (json.dumps({"states": vectors.astype(str).tolist()}), 4),
    ]:
        found = [state.matrix for state in read(content)]
        np.testing.assert_allclose(found, matrices[:count], atol=1e-14)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("-i", -1j),
        ("1-j", 1 - 1j),
        ("1e-3j", 1e-3j),
        ("1D-3 - 2E+1*I", 1e-3 - 20j),
        (".5+i0,25", 0.5 + 0.25j),
        ("0.5 + 0.1im", 0.5 + 0.1j),
        ("-1/2", -0.5),
        ("1/2-3i/4", 0.5 - 0.75j),
        ("1//2 + 1//4*im", 0.5 + 0.25j),
        ("-I/sqrt(4)", -0.5j),
        ("2.5f-1", 0.25),
        *[(text, None) for text in ("1/2i", "1/2/3", "1/-2")],
        *[(text, None) for text in ("", "1_0", "0.5 0.5", "1+2", "1.000,5", "(0,1)", "5%", "2²")],
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no state"),
        ("#\n0,5,0,0,0,5\n", "line 2: .* decimal commas"),
        ("0.5 0 0 0.5\n0 0 O 0\n", "line 2: 'O' is not a number"),
        ("1 0 0 0\n0\n", "line 2: .* not laid out like"),
        ("O.6 0 0 0.8\n1 0 0 0\n1 0 0 0\n", "line 1: 'O.6'"),
        ("#N/A,0,0,0.8\n1,0,0,0\n1,0,0,0\n", "line 1: '#N/A'"),
        ("1 0 0 0\nn/a n/a n/a n/a\n1 0 0 0\n", "line 2: 'n/a"),
        ("0.6 0\n0 0\n0 0\n0 0.8\n", "line 1: .* not a row of 4"),
        ("0 0.6\n0 0\n0 0\n0 0.8\n", "line 4: .* not the labels"),
        (table(labels=["HH", "HV", "HV", "VV"]), "line 4: .* not the labels"),
        (f"HH HV VH VV\n{REAL}HH HV VV VH\n{IMAGINARY}", "line 6: the columns change order"),
        (table() + "purity : 0.9\n" + table(), "line 5: 'purity"),
        (table() + "0.5 0", "line 5"),
        (f"V HH HV VH\n{table()}purity : 0.9", "line 6"),
        (f"{REAL}Imaginary:\n{IMAGINARY[:-9]}", "line 9"),
        (f"{REAL}purity : 0.9\nimag: 0 0.1 0 0", "line 5"),
        ("0.6 0 0 0.8\nthen: 0.8 0 0 0.6", "line 2"),
        (repr(MATRIX) + ".T", "'.T'"),
        (str(projector(VECTOR).ravel()), "density matrix in one line"),
        ("rho = DensityMatrix(circuit).data\n" + repr(MATRIX), "line 1: a Qiskit state is named"),
        ("value  DensityMatrix([[ 0.7+0.0j, -...\ntrace 1.0", "not printed whole"),
        (f"a: {Statevector(VECTOR)}\nb: {Statevector(VECTOR)}", "from Qiskit, give one"),
        (repr(Statevector.from_label("0000")), r"dims \(d, d\)"),
        (str(qutip.basis([2, 8], [0, 0])), "two like systems"),
        ("1×4 adjoint(::Vector{Float64}) with eltype Float64:\n 1.0 0.0 0.0 0.0", "print the ket"),
        ("Operator(dim=4x4)\n  basis: [Spin(1/2) ⊗ Spin(1/2)]\n" + table(), "QuantumOptics"),
        ("HH,34749\nHV,324\nVH,444\nVV,35805\nRH,16324\n", "counts, .* quantum-tomography"),
        (saved(np.savetxt, np.arange(100, 136).reshape(9, 4)), "counts, .* quantum-tomography"),
        ("1,0,0,3708,1,0,0.7071,0.7071j\n" * 16, "seems to hold counts(?!.*decimal commas)"),
        ("1+0i,3708.5-0i,0.7+0i,0+0.7i,1+0i\n" * 16, "seems to hold counts.* quantum-tomography"),
        ("0,25,0,12,0,13,0,14\n" * 4, "decimal commas"),
        (saved(np.save, np.arange(100, 116)), "counts, .* quantum-tomography"),
        ("1/0 0 0 0", "entry 1 is NaN"),
        ("\n# basis: HH, HV, VV, VH\n" + table(), "line 2: the basis is in the order HH HV VV"),
        ("Matrix (|00⟩ |10⟩ |01⟩ |11⟩)\n" + table(), "line 1: the basis is in the order 00 10"),
        ('{"order": "hh vv hv vh", "state": [1, 0, 0, 0]}', "in the order HH VV"),
        ("RR LL RL LR\n" + table(), "order RR LL RL LR; if so, write the labels 00 11 01 10"),
        ("gg,eg,ge,ee\n0.6,0,0.8,0", "write the labels 00 10 01 11"),
        ("|H,H> |V,H> |H,V> |V,V>\n0.6 0 0.8 0", "in the order HH VH HV VV"),
        ("# |0⟩|0⟩ |1⟩|1⟩ |0⟩|1⟩ |1⟩|0⟩\n1 0 0 0", "in the order 00 11 01 10"),
        ("H1H2 V1H2 H1V2 V1V2\n0.6 0 0.8 0", "in the order HH VH HV VV"),
        ("# 00 10 20 01 11 21 02 12 22\n1 0 0 0 0 0 0 0 0", "in the order 00 10 20"),
        ("Real part\n1 0 0 0\nImaginary part:\n", "line 3: no imaginary part follows"),
        (str(qutip.Qobj(VECTOR).dag()), "print the ket"),
        (repr(Statevector([1, 0, 0, 0])) + "\n1 0 0 0", "from Qiskit, give one"),
        (in_groups(2) + "0 0", "groups of columns differ"),
        (in_groups(2) * 2, "line 13: give one matrix"),
        ("nan 0 0 1", "entry 1 is NaN"),
        ("1 0 0 0\n" * 4, "four state vectors"),
        (table(rows=MATRIX[:3]), r"shape \(3, 4\)"),
        ('{\n"real": [1, 0, 0, 0],\n}', "line [23]: bad JSON"),
        ('{"real": [1, 0, 0, 0]}', 'expected the keys "real" and "imag"'),
        ('{"real": [1, 0, 0, 0], "imag": [0]}', "same shape"),
        ('{"rho": [1, 0, 0, 0], "rho_imag": [0, 0, 0, 0.1]}', "'rho_imag' is not read"),
        ('{"state": [1, 0, 0, 0], "state": [0, 1, 0, 0]}', "same key twice"),
        ("[true, 0, 0, 0]", "True is not a number"),
        ("[" * 5000 + "]" * 5000, "nested too deeply"),
        ("0" * 1_000_001, "at most 1,000,000 bytes"),
        ("0\n" * 100_001, "at most 100,000 rows"),
        ("0" * 200_000, "not a number"),
        (saved(np.save, np.array([{}]), allow_pickle=True), r"Python objects.* np\.save\("),
        (saved(np.save, MATRIX)[:-9], "damaged"),
        (saved(np.save, MATRIX).replace(b"NUMPY\1", b"NUMPY\x09"), "version 9"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "none", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_state(path)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.sampled_from(sorted(MATRIX_FILES)), st.floats(0, 1), st.integers(0, 9), st.data())
def test_a_damaged_file_gives_a_state_or_a_refusal(read, name, where, cut, data):
    content = MATRIX_FILES[name]
    content = content.encode() if isinstance(content, str) else content
    junk = data.draw(
        st.binary(max_size=4) | st.text('[]{}(),;"\n\t +-.e09ij/√:H', max_size=4).map(str.encode)
    )
    at = int(where * len(content))
    with contextlib.suppress(InputError):
        assert read(content[:at] + junk + content[at + cut :]).matrix.trace() == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "gg ge eg ee\n0.6 0.8 0 0",
        "LL LR RL RR\n0.6 0.8 0 0",
        "# measured in HH HV VV VH RH RV DV DH\n0.6 0.8 0 0",
        "RR LL RL LR\n00 11 01 10\n0.6 0 0.8 0",
        "0.6 0.8 0 0\nImaginary parts are negligible",
    ],
)
def test_a_remark_that_leaves_no_doubt_is_skipped(text, tmp_path):
    (tmp_path / "state").write_text(text)
    assert read_state(tmp_path / "state").vector == pytest.approx([0.6, 0.8, 0, 0])
