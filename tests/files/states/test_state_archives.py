import contextlib
import io
import json
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from two_parties import random_matrix

from ebitstream import InputError
from ebitstream.files.states import read_state

MATRIX = random_matrix(0)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("archives") / "state"

    def read(content, variable=None):
        path.write_bytes(content)
        return read_state(path, variable=variable)

    return read


def npz(**variables):
    np.savez_compressed(stream := io.BytesIO(), **variables)
    return stream.getvalue()


def mat(**variables):
    savemat(stream := io.BytesIO(), variables, do_compression=len(variables) > 1)
    return stream.getvalue()


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize("save", [npz, mat])
def test_the_one_variable_shaped_like_a_state_needs_no_name(read, save):
    content = save(purity=0.9, note="four", rho=MATRIX, trace=np.zeros(200_000), x=np.ones((6, 6)))
    np.testing.assert_allclose(read(content).matrix, MATRIX, atol=1e-15)


def test_a_variable_by_name(read):
    parts = {"real": MATRIX.real.tolist(), "imag": MATRIX.imag.tolist()}
    for content, name in [
        (npz(ideal=np.eye(4) / 4, fit=MATRIX), "fit"),
        (mat(ideal=np.eye(4) / 4, fit={"rho": MATRIX, "steps": 7}), "fit.rho"),
        (json.dumps({"rho": [1, 0, 0, 0], "Fit": {"best": parts}}).encode(), "Fit.best"),
    ]:
        np.testing.assert_allclose(read(content, name).matrix, MATRIX, atol=1e-15)


def test_a_matlab_string_beside_the_state_is_passed_over(read):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + mat(x=np.uint32(7))[128:])
    content = mat(rho=MATRIX)
    found = read(content[:128] + opaque + content[128:] + opaque)
    np.testing.assert_allclose(found.matrix, MATRIX, atol=1e-15)


def test_matlab_stacks_along_the_last_axis(read):
    matrices = [random_matrix(seed) for seed in range(4)]
    found = read(mat(rho=np.dstack(matrices)))
    np.testing.assert_allclose([state.matrix for state in found], matrices, atol=1e-15)


@pytest.mark.parametrize(
    ("content", "variable", "message"),
    [
        (npz(re=MATRIX.real, im=MATRIX.imag), None, "--variable .* 're', 'im'"),
        (npz(rho=MATRIX), "psi", "no variable 'psi'; it has 'rho'"),
        (npz(), None, "it has none"),
        (npz(rho=np.array([{}])), None, "pickled"),
        (pickle.dumps(MATRIX), None, "pickled"),
        (npz(rho=MATRIX)[:-9], None, "damaged"),
        (npz(data=[0.5] * 4, format="csr", shape=[4, 4]), "data", "sparse"),
        (zipped("xl/workbook.xml", "<a/>"), None, "spreadsheet as CSV"),
        (zipped("rho.npy", "0", zipfile.ZIP_BZIP2), None, "damaged"),
        (b"MATLAB 7.3 MAT-file", None, "-v7"),
        (b'{"rho": [1, 0, 0, 0]}', "psi", "no variable 'psi'"),
        (b"1 0 0 0", "rho", "leave out --variable"),
        (b"1 0 0 0", 3, "must be a name"),
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_refusals_name_the_cause(read, content, variable, message):
    with pytest.raises(InputError, match=message):
        read(content, variable)


def test_a_mat_file_with_an_unknown_type_of_number_cannot_crash_the_caller(read):
    content = mat(rho=np.eye(4) / 4)
    with pytest.raises(InputError, match="damaged"):
        read(content.replace(b"\x09\0\0\0\x80\0\0\0", b"\x09\x70\0\0\x80\0\0\0"))


def test_a_large_variable_is_never_expanded(read):
    content = npz(rho=np.zeros(4_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match="at most 1,000,000 bytes"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000


@given(st.floats(0, 1), st.binary(min_size=1, max_size=4))
def test_a_damaged_npz_gives_the_state_or_a_refusal(read, where, junk):
    content = npz(rho=MATRIX)
    at = int(where * len(content))
    with contextlib.suppress(InputError):
        found = read(content[:at] + junk + content[at + len(junk) :])
        np.testing.assert_allclose(found.matrix, MATRIX, atol=1e-15)
