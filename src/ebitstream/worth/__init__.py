"""What a two-qubit state is worth: streaming concentration beside the other things a lab can do."""

from ebitstream.worth.methods import Check, Method, Setting
from ebitstream.worth.side_by_side import Comparison, compare

__all__ = ["Check", "Comparison", "Method", "Setting", "compare"]
