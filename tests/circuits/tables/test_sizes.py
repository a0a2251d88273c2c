from functools import reduce

import numpy as np
import pytest
from circuit_simulation import all_inputs, basis_state, columns, digits, qubits_of

from ebitstream import circuits
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOL_LATTICES


@pytest.mark.parametrize(
    ("protocol", "pairs", "bins"),
    [("known-basis", 6, 1), ("known-basis", 8, 2), ("universal", 7, 1), ("universal", 8, 2)],
)
def test_against_simulation_of_both_parties(protocol, pairs, bins):
    circuit = circuits.concentrator(pairs, protocol, bins=bins)
    found, qubits = columns(circuit, all_inputs(circuit, pairs)), qubits_of(circuit)
    pair = np.diag(np.sqrt([0.7, 0.3]))
    if protocol == "universal":
        pair = np.array([[0.6, 0.8j], [0.8, -0.6j]]) @ pair
    joint, staying = reduce(np.kron, [pair] * pairs), 0
    for t, lengths in circuits.kept_bins(pairs, protocol, bins=bins).items():
        spins = pairs - 2 * t + 1 if protocol == "universal" else 1
        for length in lengths:
            rows = np.array(
                [
                    found[basis_state(qubits, digits(tape, length), type=t, spin=u, length=length)]
                    for u in range(spins)
                    for tape in range(1 << length)
                ]
            )
            both = (rows @ joint @ rows.T).reshape(spins, 1 << length, spins, 1 << length)
            perfect = np.einsum("uv,ab->uavb", both[:, 0, :, 0], np.eye(1 << length))
            np.testing.assert_allclose(both, perfect, atol=1e-12)
            staying += np.vdot(both, both).real
    leaving = circuits.leaving_probability(0.7, pairs, protocol, bins=bins)
    assert leaving > 0.01
    assert leaving == pytest.approx(1 - staying, abs=1e-12)


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
def test_enough_bins_change_nothing(protocol):
    assert circuits.concentrator(8, protocol, bins=4) == circuits.concentrator(8, protocol)
    assert circuits.leaving_probability(0.7, 8, protocol, bins=4) == 0


@pytest.mark.parametrize("protocol", PROTOCOL_LATTICES)
@pytest.mark.parametrize("p", [0, 0.03, 0.5, 1])
def test_the_stated_bound(p, protocol):
    for bins in (8, 16, 30):
        assert 0 <= circuits.leaving_probability(p, 100, protocol, bins=bins) < 100 / 2**bins


@pytest.mark.parametrize(
    ("arguments", "bins", "message"),
    [
        ((2, 8), 2, "p must be"),
        (([0.5, 0.3, 0.2], 8), 2, "qubits only"),
        ((0.5, 1025), 2, "pairs must be"),
        ((0.5, 8), None, "bins must be"),
        ((0.5, 8, "von-neumann"), 2, "no tables"),
    ],
)
def test_bad_arguments(arguments, bins, message):
    with pytest.raises(InputError, match=message):
        circuits.leaving_probability(*arguments, bins=bins)
