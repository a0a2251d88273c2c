from functools import reduce
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_qubits import random_vector

from ebitstream import rule
from ebitstream.errors import InputError
from ebitstream.lattice import PROTOCOLS
from ebitstream.quantum import as_state, concentrate, modes, schmidt_state
from ebitstream.quantum.machine import isometry

LOPSIDED = as_state(random_vector(2, seed=5))
NOISY = as_state(0.9 * LOPSIDED.matrix + 0.1 * as_state(random_vector(2, seed=6)).matrix)
each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


@each_protocol
@pytest.mark.parametrize("outputs", [1, 2, 3])
def test_the_pausing_machine_is_unitary(outputs, protocol):
    machine = modes._on_demand_machine(outputs, 7, protocol)
    matrix = np.concatenate([block.reshape(-1, 2**7) for block in machine.values()])
    assert_allclose(matrix @ matrix.T, np.eye(2**7), atol=1e-13)
    assert max(length for _, length in machine) == outputs


@each_protocol
@pytest.mark.parametrize("state", [LOPSIDED, NOISY], ids=["pure", "noisy"])
def test_on_demand_gives_the_first_pairs_of_the_stream(state, protocol):
    demand = modes.on_demand(state, 2, protocol, budget=7)
    streamed = [concentrate(state, n, protocol) for n in range(8)]
    assert_allclose(demand.success, [each.pair(1).probability for each in streamed], atol=1e-13)
    for slot in range(2):
        assert_allclose(demand.pair(slot).state, streamed[-1].pair(slot).state, atol=1e-12)
    assert demand.pair(2).probability == 0


@each_protocol
def test_the_parties_pause_together_unless_there_is_noise(protocol):
    pure, noisy = (
        modes.on_demand(each, 1, protocol, budget=6).inputs for each in (LOPSIDED, NOISY)
    )
    assert np.array_equal(pure, np.diag(pure.diagonal()))
    assert noisy.sum() - noisy.trace() > 1e-3


def test_success_rises_to_one_and_the_pair_is_perfect():
    demand = modes.on_demand(schmidt_state(0.5), 1, "known-basis", budget=8)
    # Only the strings in bins of size 1 give nothing: one for each odd binomial coefficient.
    assert_allclose(1 - demand.success, [2.0 ** (n.bit_count() - n) for n in range(9)])
    assert demand.pair(0).fidelity == pytest.approx(1, abs=1e-12)


def test_pausing_inside_a_carry_is_as_likely_as_for_classical_bits():
    expected = 0
    for bits in product((0, 1), repeat=6):
        lengths = [rule.run(bits[:n])[0].length for n in range(7)]
        if next(filter(None, lengths), 0) > 1:
            expected += 0.2 ** sum(bits) * 0.8 ** (6 - sum(bits))
    demand = modes.on_demand(schmidt_state(0.8), 1, "known-basis", budget=6)
    assert demand.mid_carry == pytest.approx(expected)
    assert expected > 0.1


def request_operators(request, protocol, slot, after):
    """The request's Kraus operators, applied to the registers and pulled back to the inputs."""
    operators = np.zeros((2, 2**after, 2**after))
    for (_, _, length), rows in isometry(after, protocol).items():
        if length <= slot or request == "look":
            operators[int(length > slot)] += rows.T @ rows
            continue
        for value in (0, 1):
            reset = np.outer([1, 0], np.eye(2)[value])
            on_tape = reduce(np.kron, [np.eye(2**slot), reset, np.eye(2 ** (length - slot - 1))])
            operators[value] += rows.T @ on_tape @ rows
    return operators


def interrupted_machines(request, protocol, slot, after):
    """A machine on 7 inputs for each of the request's outcomes."""
    return [
        {
            key: rows @ np.kron(operator, np.eye(2 ** (7 - after)))
            for key, rows in isometry(7, protocol).items()
        }
        for operator in request_operators(request, protocol, slot, after)
    ]


def joint_slot(amplitudes, pairs, machines, slot):
    """A slot's weighted state from the whole joint vector, summed over the machines' records."""
    joint = reduce(np.kron, [amplitudes.reshape(2, 2)] * pairs)
    halves = [
        block.reshape(2**slot, 2, -1, 2**pairs).swapaxes(0, 1).reshape(2, -1, 2**pairs)
        for machine in machines
        for (_, _, length), block in machine.items()
        if length > slot
    ]
    rows = np.concatenate(halves, axis=1)
    final = np.einsum("axi,ij,byj->abxy", rows, joint, rows, optimize=True).reshape(4, -1)
    return final @ final.conj().T


@each_protocol
@pytest.mark.parametrize("request_", ["look", "take"])
@pytest.mark.parametrize(("slot", "after"), [(0, 3), (0, 4), (1, 5)])
def test_a_request_acts_as_its_operators_do_between_two_steps(slot, after, request_, protocol):
    state = LOPSIDED if protocol == "universal" else schmidt_state(0.8)
    machines = interrupted_machines(request_, protocol, slot, after)
    result = modes.incubator(state, 7, protocol, slot=slot, after=after, request=request_)
    assert result.disturbed.slots >= 3
    for each in range(result.disturbed.slots):
        pair = result.disturbed.pair(each)
        expected = joint_slot(state.vector, 7, machines, each)
        assert_allclose(pair.probability * pair.state, expected, atol=1e-13)


def test_the_answer_filled_does_not_spare_later_pairs():
    _, filled = interrupted_machines("look", "universal", slot=0, after=4)
    state = joint_slot(LOPSIDED.vector, 7, [filled], slot=1)
    assert state[::3, ::3].sum().real / 2 < 0.9 * state.trace().real


@pytest.mark.parametrize("protocol", ["universal", "known-basis"])
def test_asking_early_costs_fidelity_or_else_yield(protocol):
    look, take, restart = (
        modes.incubator(LOPSIDED, 7, protocol, slot=0, after=4, request=request)
        for request in ("look", "take", "restart")
    )
    yields = {n: concentrate(LOPSIDED, n, protocol) for n in (3, 4, 7)}
    assert look.available == pytest.approx(yields[4].pair(0).probability)
    assert (look.yield_lost, take.yield_lost) == pytest.approx((0, 0), abs=1e-12)
    assert look.later_fidelity < 0.99
    assert 1 - take.later_fidelity == pytest.approx((1 - look.later_fidelity) / 2)
    assert take.received.probability == pytest.approx(1)
    assert take.received.fidelity == pytest.approx((1 + take.available) / 2)
    assert (look.received.fidelity, restart.later_fidelity) == pytest.approx((1, 1))
    lost = yields[7].expected_yield - yields[4].expected_yield - yields[3].expected_yield
    assert restart.yield_lost == pytest.approx(lost)


@pytest.mark.parametrize("request_", ["look", "take"])
def test_von_neumanns_protocol_needs_no_incubator(request_):
    result = modes.incubator(LOPSIDED, 6, "von-neumann", slot=0, after=2, request=request_)
    assert (result.later_fidelity, result.yield_lost) == pytest.approx((1, 0))


@settings(max_examples=25)
@given(st.sampled_from(PROTOCOLS), st.integers(0, 6), st.integers(0, 2**32))
def test_a_request_before_any_input_leaves_the_streaming_mode(protocol, pairs, seed):
    state = as_state(random_vector(2, seed)).with_noise(0.1)
    result = modes.incubator(state, pairs, protocol, slot=0, after=0)
    streamed = concentrate(state, pairs, protocol)
    assert result.disturbed.expected_yield == pytest.approx(streamed.expected_yield)
    for slot in range(streamed.slots):
        assert result.disturbed.pair(slot).fidelity == pytest.approx(streamed.pair(slot).fidelity)


def test_nothing_to_report_is_none():
    assert modes.on_demand(LOPSIDED, 1, budget=0).pair(0).fidelity is None
    assert modes.incubator(LOPSIDED, 3, slot=5, after=3, request="take").later_fidelity is None
    faint = modes.incubator(schmidt_state(5e-6), 7, "known-basis", slot=0, after=2)
    assert faint.disturbed.pair(2).fidelity is None
    assert faint.disturbed.pair(2).probability > 1e-5 * faint.disturbed.pair(1).probability > 0
    assert faint.later_fidelity is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: modes.on_demand(LOPSIDED, 0, budget=4), "outputs"),
        (lambda: modes.on_demand(LOPSIDED, 1, budget=11), "budget .* 0 to 10"),
        (lambda: modes.on_demand(LOPSIDED, 1, "elias", budget=4), "protocol"),
        (lambda: modes.incubator(LOPSIDED, 4, slot=0, after=5), "after .* 0 to 4"),
        (lambda: modes.incubator(LOPSIDED, 4, slot=0, after=2, request="peek"), "look, take"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
