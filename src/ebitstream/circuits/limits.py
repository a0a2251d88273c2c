"""How large a circuit may be, and the checks of arguments that several forms share."""

from numbers import Real

import numpy as np

from ebitstream.circuits.arithmetic.bound import RunPrecision, plan
from ebitstream.errors import InputError, one_of, probability, shown, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES, PROTOCOLS

MAX_BUILT = 128
"""The inputs of a whole flat circuit. This many take over a million gates."""
MAX_STEP = 256
"""The last input whose flat step is built alone. That step has about 100,000 gates."""
MAX_ARITHMETIC = 16
"""The inputs of a whole arithmetic circuit, whose every step has tens of thousands of gates."""
MAX_COUNTED = 1024
"""The inputs to which whole tables are counted: the paper's kilobit, which takes seconds."""
MAX_ROLLING = 8192
"""The inputs of a rolling circuit. Planning and counting so many takes about a minute."""
MAX_BUDGET = 2048
"""The inputs on demand, of Schur sampling, and of any whole dynamic circuit. The last step has
up to two million gates."""
MAX_GATES = 4_000_000
"""The gates built at once for those three forms: about a minute, and two gigabytes."""
MAX_SIZED = 10**18
"""The inputs to which qubits are counted, which is as far as ``memory_qubits`` goes."""
EPSILON = 0.001
"""The error allowed where none is asked for: an infidelity of a millionth."""
_EPSILONS = 1e-9, 0.5
"""Under the first, the bound's own floats would matter. Over the second, it says little."""
QUBITS_ONLY = "a circuit is for qubits only; concentrate and yield take the weights of a qudit"
TOO_LONG = "take fewer pairs, or one step at a time with step(n) or the command's --step"


def check_whole_run(pairs: int) -> None:
    """Refuse a dynamic circuit of too many steps, which needs no plan."""
    if pairs > MAX_BUDGET:
        raise InputError(f"a whole run is built for at most {MAX_BUDGET:,} pairs; {TOO_LONG}")


def checked_weight(p: object) -> float:
    """A Schmidt weight of qubits."""
    if isinstance(p, list | tuple | np.ndarray) and np.asarray(p, object).size > 2:
        raise InputError(QUBITS_ONLY)
    return probability("p", p)


def checked_bins(protocol: str, bins: int | None) -> int | None:
    """Check a protocol's name and the bound on its tables, and return the bound."""
    one_of("protocol", protocol, PROTOCOLS)
    if bins is None:
        return None
    if protocol not in PROTOCOL_LATTICES:
        raise InputError("von Neumann's protocol has no tables to bound; leave out bins")
    return whole_number("bins", bins, 1)


def checked_plan(
    pairs: int, protocol: str, epsilon: float, bins: int | None = None
) -> RunPrecision:
    """The arithmetic form's numbers, for a protocol's name, already checked, or ``"schur"``."""
    if protocol == "von-neumann":
        raise InputError("von Neumann's protocol has no tables, and so no arithmetic form")
    if bins is not None:
        raise InputError("bins bounds tables, and the arithmetic form has none; leave out bins")
    low, high = _EPSILONS
    if not isinstance(epsilon, Real) or not low <= epsilon <= high:
        raise InputError(f"epsilon must be a number from {low} to {high}; got {shown(epsilon)}")
    return plan(pairs, protocol, float(epsilon))
