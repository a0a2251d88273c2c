"""A cache that is damaged or cannot be written costs a compile, and nothing else."""

import os
import resource
import runpy
import subprocess
import sys

import pytest

SOURCE = """from ebitstream.support.compiled import compiled
@compiled
def twice(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the function as a new process would have it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")["twice"]


def from_cache(function, value):
    assert function(value) == 2 * value
    return bool(function.stats.cache_hits)


def blank_in_the_middle(data):
    return data[:1000] + bytes(1000) + data[2000:]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:40]),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", blank_in_the_middle),
    ],
)
def test_a_damaged_entry_is_compiled_again_and_mended(fresh, tmp_path, suffix, damage):
    assert not from_cache(fresh(), 21)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [from_cache(fresh(), 21), from_cache(fresh(), 21)] == [False, True]


def test_the_code_for_other_types_is_never_run(fresh, tmp_path):
    assert not from_cache(fresh(), 21)
    assert not from_cache(fresh(), 0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not from_cache(fresh(), 0.25)


def test_a_cache_that_cannot_be_written(fresh, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    function, limits = fresh(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2048, limits[1]))
    try:
        result = function(21)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result, from_cache(fresh(), 21)) == (42, False)


def fail(*_):
    raise TypeError("not as it used to be")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.delattr("numba.core.caching.FunctionCache"),
        lambda patch: patch.setattr("numba.core.caching.Cache.__init__", lambda *_: None),
        lambda patch: patch.setattr("numba.core.caching.Cache.load_overload", fail),
        lambda patch: patch.setattr("numba.core.caching.Cache.save_overload", fail),
        lambda patch: patch.delattr("numba.core.caching.IndexDataCacheFile.load"),
    ],
)
def test_a_numba_whose_private_classes_differ_only_loses_the_cache(fresh, monkeypatch, change):
    change(monkeypatch)
    assert [from_cache(fresh(), 21), from_cache(fresh(), 21)] == [False, False]


def test_switching_numba_off_stops_the_library_but_not_the_command():
    options = {"env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "capture_output": True, "text": True}
    library = subprocess.run(
        [sys.executable, "-c", "import ebitstream.support.compiled"], **options
    )
    assert "InputError: NUMBA_DISABLE_JIT is set" in library.stderr
    command = [sys.executable, "-m", "ebitstream", "extract", "--output-format", "text"]
    assert subprocess.run(command, input="0110", **options).stdout == "10\n"
