import pytest
from matplotlib.figure import Figure

from ebitstream import plots
from ebitstream.quantum import schmidt_state


def test_the_tape_is_drawn_with_each_herald_and_the_input():
    ax = Figure().subplots()
    plots.fidelity_along_tape(ax, schmidt_state(0.8).with_noise(0.02), 5)
    first = [line.get_ydata()[0] for line in ax.lines]
    assert first == pytest.approx([0.968925589, 0.982130577, 0.989779990, 0.887], abs=1e-9)
