"""Stages on threads have the effect of one item after another."""

import threading
from types import SimpleNamespace

import pytest

from ebitstream.support import binomials
from ebitstream.support.overlap import overlap


def dawdling(log):
    def stage(item):
        threading.Event().wait(0.0005 * (item * (len(log) + 3) % 4))
        log.append(item)

    return stage


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_no_item_overtakes_another(threads):
    prepared, *seen = [], [], [], []
    overlap(iter(range(30)), [dawdling(log) for log in seen], threads, dawdling(prepared))
    assert seen == [[*range(30)]] * 3
    assert sorted(prepared) == [*range(30)]


def test_items_are_prepared_at_once_and_stay_on_their_threads():
    meeting, homes = threading.Barrier(3, timeout=60), {}

    def prepare(item):
        meeting.wait()
        homes[item] = threading.get_ident()

    def stage(item):
        assert homes.pop(item) == threading.get_ident()

    overlap(iter(range(9)), [stage], 3, prepare)
    assert not homes


@pytest.mark.parametrize("failing", range(3))
def test_nothing_passes_an_item_that_failed(failing):
    def fail(item):
        if item == 7:
            raise MemoryError

    seen, before = [], threading.active_count()
    prepare, *stages = [fail if place == failing else dawdling([]) for place in range(3)]
    with pytest.raises(MemoryError):
        overlap(iter(range(30)), [*stages, seen.append], 4, prepare)
    assert seen == [*range(7)][: len(seen)]
    assert threading.active_count() == before


def test_a_long_exact_computation_ends_when_the_rest_has_failed():
    begun, finished = threading.Event(), []

    def prepare(item):
        if item:
            begun.wait()
            raise MemoryError
        begun.set()
        finished.append(binomials._by_factors(10**12, 10**8, 64))

    with pytest.raises(MemoryError):
        overlap(iter(range(2)), [], 2, prepare)
    assert not finished


def test_each_worker_frees_the_caches_that_flint_keeps_for_it(monkeypatch):
    """They take a quarter of a megabyte a thread, and every long feed starts new threads."""
    worked, freed = set(), set()
    context = SimpleNamespace(cleanup=lambda: freed.add(threading.get_ident()))
    monkeypatch.setattr("ebitstream.support.overlap.ctx", context)
    overlap(iter(range(9)), [lambda _: worked.add(threading.get_ident())], 2)
    assert worked
    assert worked <= freed
