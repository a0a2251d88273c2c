"""Gate-level circuits in Qiskit, their costs, and the two-party experiment.

Importing this package does not load Qiskit, and costs are computed without it.
"""

import sys

from ebitstream.circuits.blocks import block
from ebitstream.circuits.blocks.block import Block, block_concentrator
from ebitstream.circuits.costs import Cost, TapeAccess, cost, schur_cost
from ebitstream.circuits.devices import counts, two_party
from ebitstream.circuits.devices.counts import SlotEstimate
from ebitstream.circuits.devices.files import export
from ebitstream.circuits.devices.two_party import Experiment, experiment
from ebitstream.circuits.flat import (
    arithmetic_step,
    clebsch_gordan_step,
    concentrator,
    elias_step,
    registers,
    schur_transform,
)
from ebitstream.circuits.gates import GateCount
from ebitstream.circuits.machines.on_demand import OnDemandMachine, on_demand
from ebitstream.circuits.machines.rolling import RollingMachine, rolling
from ebitstream.circuits.machines.stepped import SchurSampler, schur_sampling
from ebitstream.circuits.tables.sizes import kept_bins, leaving_probability

__all__ = [
    "Block",
    "Cost",
    "Experiment",
    "GateCount",
    "OnDemandMachine",
    "RollingMachine",
    "SchurSampler",
    "SlotEstimate",
    "TapeAccess",
    "arithmetic_step",
    "block_concentrator",
    "clebsch_gordan_step",
    "concentrator",
    "cost",
    "elias_step",
    "experiment",
    "export",
    "kept_bins",
    "leaving_probability",
    "on_demand",
    "registers",
    "rolling",
    "schur_cost",
    "schur_sampling",
    "schur_transform",
]

# A released pickle of a block, an experiment or an estimate names its module without the folder.
for _module in (block, counts, two_party):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
