"""Pictures. Each function draws on a Matplotlib ``Axes``, which needs the [plot] extra."""

from ebitstream.plots.capture import capture_at_a_glance
from ebitstream.plots.fidelities import fidelity_against_noise, fidelity_along_tape
from ebitstream.plots.figure import saving
from ebitstream.plots.fusions import lattice_fusions
from ebitstream.plots.trade_off import rate_against_fidelity
from ebitstream.plots.yields import yield_against_inputs, yield_distribution

__all__ = [
    "capture_at_a_glance",
    "fidelity_against_noise",
    "fidelity_along_tape",
    "lattice_fusions",
    "rate_against_fidelity",
    "saving",
    "yield_against_inputs",
    "yield_distribution",
]
