import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ebitstream import InputError
from ebitstream.health import Monitor, SourceError
from ebitstream.health.readings import Origin, Readings, RecentReadings

ORIGINS = st.builds(
    Origin,
    channels=st.just(3),
    kept=st.sampled_from([None, (1,), (2, 0)]),
    differences=st.booleans(),
    every=st.integers(1, 4) | st.integers(11, 40),
    samples=st.integers(1, 3),
)


def made(values, origin):
    """The shot behind each sample, the plain way."""
    shots = values[: len(values) // origin.channels * origin.channels].reshape(-1, origin.channels)
    shots = shots[:, origin.kept or slice(None)]
    shots = np.diff(shots, axis=0) if origin.differences else shots
    return shots[:: origin.every].repeat(origin.samples, axis=0)


@settings(max_examples=60)
@given(ORIGINS, st.lists(st.integers(0, 300), max_size=6), st.integers(0, 12))
def test_the_readings_held_give_the_samples_asked_for(origin, cuts, back):
    values, recent, read = np.arange(300) ** 2, RecentReadings(origin), 0
    for chunk in np.split(values, sorted(cuts)):
        lent, read = chunk.astype(np.min_scalar_type(chunk.max(initial=0))), read + chunk.size
        recent.lend(lent)
        expected = made(values[:read], origin)
        start = max(len(expected) - back, 0) // origin.samples * origin.samples
        recent.keep(start)
        lent[:] = 0
        if start < len(expected):
            found = recent.of(start, len(expected)).values.astype(int)
            assert np.array_equal(made(found, recent.origin), expected[start:])
        assert recent.of(start, len(expected) + origin.samples + 1) is None


def test_thinned_differences_are_described_without_the_shots_between():
    readings = Readings(np.uint8(np.arange(30) ** 2 % 101), Origin(3, (2,), True, 4))
    used, channels = readings.used(1)
    assert (used.tolist(), channels) == ([25 - 4, 87 - 95, 33 - 70], 1)


def told(readings, samples, origin=None, **model):
    monitor = Monitor(**model)
    monitor.update_readings(readings, origin)

    def check():
        monitor.update(samples)
        monitor.finish()

    with pytest.raises(SourceError) as caught:
        check()
    return str(caught.value)


NOISE = np.random.default_rng(0).normal(0, 20, 6000).astype(np.int8)
STEPS = Origin(differences=True)


@pytest.mark.parametrize(
    ("readings", "origin", "symbols", "words"),
    [
        (np.arange(900) * 3 + 17, STEPS, 4, "count up in steps of 3"),
        (-np.arange(5000) % 1000, STEPS, 8, "count down in steps of 1"),
        (np.arange(5000), None, 4, "count up in steps of 1"),
        (np.resize(np.arange(1, 7), 600), STEPS, 6, "the same 6 values (1, 2, 3, 4, 5, 6)"),
        (np.r_[NOISE, [-67] * 900], None, 256, "stuck at -67,"),
        (np.full(500, -67), STEPS, 256, "are all -67"),
        (NOISE.astype(int) * 16, None, 4, "change, but the bits that are kept of them do not"),
    ],
)
def test_an_alarm_speaks_of_the_readings(readings, origin, symbols, words):
    samples = (np.diff(readings) if origin else readings) % symbols
    assert words in told(readings, samples, origin, symbols=symbols)


def test_a_stuck_channel_has_the_number_that_the_user_knows():
    shots = NOISE.reshape(-1, 3).copy()
    shots[1500:, 2] = -5
    origin = Origin(channels=3, kept=(0, 2), samples=2)
    samples = shots[:, [0, 2]].ravel() % 16
    assert "channel 2 stuck at -5," in told(shots, samples, origin, symbols=16, channels=2)


def test_readings_must_be_integers_and_come_from_the_start():
    monitor = Monitor()
    with pytest.raises(InputError, match="integers"):
        monitor.update_readings([0.5])
    monitor.update([0, 1])
    with pytest.raises(InputError, match="from the start"):
        monitor.update_readings([2])
