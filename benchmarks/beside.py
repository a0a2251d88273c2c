"""Measuring this tree beside an earlier version: each in a process of its own, taking turns."""

import argparse
import io
import multiprocessing
import re
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "reference" / "performance.md"


def command_line(description):
    """With the options that every such benchmark has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("release", nargs="?", default="316304a", help="a checkout, or a git ref")
    parser.add_argument("--write", action="store_true", help=f"put the tables in {PAGE.name} too")
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a trial run")
    return parser


def checkout(release, scratch):
    """A folder that holds the release's src/: the release itself, or ``scratch`` for a git ref.

    A git ref is unpacked afresh, and so must compile first. A checkout keeps its cache.
    """
    if (Path(release) / "src" / "ebitstream").is_dir():
        return Path(release).resolve()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", release, "src"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    return Path(scratch)


@contextmanager
def versions(release):
    """Two pools of one process each, which import ebitstream from this tree and the release."""
    with ExitStack() as stack:
        folder = checkout(release, stack.enter_context(tempfile.TemporaryDirectory()))
        yield [stack.enter_context(_pool(each.resolve() / "src")) for each in (ROOT, folder)]


def _pool(source):
    sys.path.insert(0, str(source))  # The new process starts with a copy.
    try:
        pool = multiprocessing.get_context("spawn").Pool(1)
    finally:
        del sys.path[0]
    if not Path(pool.apply(_imported_from)).is_relative_to(source):
        sys.exit(f"ebitstream was not imported from {source}")
    return pool


def _imported_from():
    import ebitstream

    return ebitstream.__file__


def timed(clock, function, *arguments, **options):
    """The seconds that a call takes, and its result."""
    start = clock()
    result = function(*arguments, **options)
    return clock() - start, result


def in_turn(pools, function, runs, *, at_once=False):
    """Each version's median figures over the runs, which are tuples of arguments.

    ``function`` gives its figures and a digest of the bits, on which the versions must agree.
    """
    figures = []
    for arguments in runs:
        jobs = (pool.apply_async(function, arguments) for pool in pools)
        results = [job.get() for job in (list(jobs) if at_once else jobs)]
        if len({digest for _, digest in results}) > 1:
            sys.exit(f"the two versions give different bits in {function.__name__}{arguments}")
        figures.append([figure for figure, _ in results])
    return np.median(figures, axis=0)


def number(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def table(header, rows, write):
    """Print a table. With ``write``, it replaces the page's one that has the same first heading."""
    lines = ["| " + " | ".join(cells) + " |" for cells in [header, *rows]]
    text = "\n".join([lines[0], "|---|" + "--:|" * (len(header) - 1), *lines[1:]]) + "\n"
    print(text, flush=True)
    if write:
        old = rf"(?m)^\| {re.escape(header[0])} \|.*\n\|[-:|]+\n(\|.*\n)*"
        page, found = re.subn(old, lambda _: text, PAGE.read_text("utf-8"))
        if found != 1:
            sys.exit(f"{PAGE} has {found} tables headed {header[0]!r}")
        PAGE.write_text(page, "utf-8")
