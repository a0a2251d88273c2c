import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from sample_files import npy

from ebitstream import capture, plots
from ebitstream.capture.options import ReadOptions
from ebitstream.capture.overview import Overview


def panels(data, **options):
    figure = Figure()
    plots.capture_at_a_glance(figure, capture.check_file(io.BytesIO(data), **options))
    return {ax.get_title("left").split(" ")[0]: ax for ax in figure.axes}


def test_the_panels_show_the_whole_readings():
    time = np.arange(8192)
    noise = np.random.default_rng(0).normal(0, 5, time.size)
    values = np.rint(30 * np.sin(2 * np.pi * time / 16) + time / 1000 + noise).astype(int)
    found = panels(npy(values), low_bits=2)
    frequencies, power = found["Spectrum"].lines[0].get_data()
    assert frequencies[power.argmax()] == 1 / 16
    assert np.allclose(found["Mean"].lines[0].get_ydata(), values.reshape(128, -1).mean(axis=1))
    heights = [segment[1, 1] for segment in found["Correlation"].collections[0].get_segments()]
    assert heights[7] == pytest.approx(np.corrcoef(values[8:], values[:-8])[0, 1], abs=0.005)
    bars = [bar.get_height() for bar in found["Values"].patches]
    assert np.allclose(bars, np.bincount(values - values.min()) / values.size)


@pytest.mark.parametrize("data", [b"1", b"0110", b"1" * 2000, b"1\n2\n3\n4\n"])
def test_the_least_of_captures_is_drawn(data):
    assert "Values" in panels(data)


def test_the_means_do_not_depend_on_the_cut_into_chunks():
    times = np.random.default_rng(1).integers(0, 99, 30_003).cumsum()
    overview = Overview(ReadOptions(low_bits=2, channels=3, drop_channels="1", differences=True))
    for chunk in np.split(times, [1, 5, 1000, 1001, 20_000]):
        overview.update(chunk)
    gaps = np.diff(times.reshape(-1, 3)[:, [0, 2]], axis=0)
    assert np.array_equal(overview.shots, gaps)
    assert np.allclose(overview.means, gaps[: 156 * 64].reshape(156, -1).mean(axis=1))
