"""Any binary file object is a source."""

import gzip
import io
import os
import tarfile
import zipfile
from types import SimpleNamespace

import pytest

from ebitstream.capture.formats.source import Source
from ebitstream.errors import InputError

DATA = b"0110\n" * 30_000


def zip_member(_):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bits", DATA)
    return zipfile.ZipFile(stream).open("bits")


def tar_member(path):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        archive.add(path, "bits")
    return tarfile.TarFile(fileobj=io.BytesIO(stream.getvalue())).extractfile("bits")


def after_a_line(path):
    path.write_bytes(b"title\n" + DATA)
    file = path.open("rb")
    file.readline()
    return file


@pytest.mark.parametrize(
    ("opened", "stored"),
    [
        (after_a_line, True),
        (zip_member, True),
        (tar_member, True),
        (lambda _: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(DATA))), True),
        (lambda _: SimpleNamespace(read=io.BytesIO(DATA).read, close=lambda: None), False),
    ],
)
def test_a_file_object_is_read_from_where_it_stands(opened, stored, tmp_path):
    (path := tmp_path / "bits").write_bytes(DATA)
    source = Source(file := opened(path), {})
    assert source.stored == stored
    assert source.opening(7) == (DATA[:7], False)
    assert source.opening(len(DATA)) == (DATA, True)
    file.close()


def test_a_buffered_pipe_gives_what_it_has_at_once():
    ends = os.pipe()
    with open(ends[0], "rb") as file, open(ends[1], "wb", buffering=0) as feed:
        feed.write(b"title\n0110")
        file.readline()
        assert Source(file, {}).stream().read(1000) == b"0110"


def test_a_file_that_is_open_as_text_is_refused():
    with pytest.raises(InputError, match="mode 'rb'"):
        Source(io.StringIO("0110"), {})
