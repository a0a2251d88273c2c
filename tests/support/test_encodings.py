import pytest

from ebitstream.errors import InputError
from ebitstream.support.encodings import decode


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(encoding):
    assert decode("# Zoë\r\n1\r2\n".encode(encoding)) == "# Zoë\n1\n2\n"


@pytest.mark.parametrize("data", [b"\xff\xfe1", b"12\0\0"])
def test_binary_data_is_refused(data):
    with pytest.raises(InputError, match="not text"):
        decode(data)
