import os
import stat

import pytest

from ebitstream import InputError
from ebitstream.support.atomic import replacing


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(("before", "after"), [(None, 0o644), (0o600, 0o600), (0o664, 0o664)])
def test_a_file_is_private_until_it_is_whole(tmp_path, before, after):
    target = tmp_path / "out"
    if before:
        target.touch()
        target.chmod(before)
    umask = os.umask(0o022)
    try:
        with replacing(target) as stream:
            stream.write(b"key")
            assert [mode(path) for path in tmp_path.glob(".*")] == [0o600]
    finally:
        os.umask(umask)
    assert (mode(target), target.read_bytes(), os.listdir(tmp_path)) == (after, b"key", ["out"])


@pytest.mark.parametrize("name", ["loop", "loop/out", "file/out", "missing/out", "x" * 300])
def test_a_path_that_leads_nowhere_is_refused(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"), replacing(tmp_path / name):
        pass
    assert sorted(os.listdir(tmp_path)) == ["file", "loop"]


def test_a_link_is_followed_and_kept(tmp_path):
    (tmp_path / "link").symlink_to("out")
    with replacing(tmp_path / "link") as stream:
        stream.write(b"bits")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "out").read_bytes() == b"bits"
