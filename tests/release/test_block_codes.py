"""The blocks keep their released slots, codes and matrices, so that stored counts stay readable.

The record was written by running this module under the release that it is named for:
``python tests/release/test_block_codes.py > tests/release/block_codes/COMMIT.json``. Never edit it.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from ebitstream import circuits

RECORD = Path(__file__).parent / "block_codes" / "f2123fe.json"
BLOCKS = [(n, name) for name in ("universal", "known-basis", "von-neumann") for n in range(1, 6)]
STATE = [0.8, 0.36j, 0, 0.48]
FIGURES = ("probability", "probability_error", "fidelity", "fidelity_error")


def released(pairs, protocol):
    return json.loads(RECORD.read_text("utf-8"))[f"{protocol} {pairs}"]


def image(block):
    """What the block makes of a state whose amplitudes all differ, less the global phase."""
    probe = np.sqrt(np.arange(2, len(block.memory) + 2))
    final = Statevector(probe / np.linalg.norm(probe)).evolve(block.circuit).data
    return final * np.exp(-1j * np.angle(final.sum()))


def experiment(pairs, protocol):
    return circuits.experiment(STATE, pairs, protocol, block=True)


def figures(slots):
    return [getattr(slot, name) for slot in slots for name in FIGURES]


@pytest.mark.parametrize(("pairs", "protocol"), BLOCKS)
def test_a_block_keeps_its_slots_code_and_matrix(pairs, protocol):
    block, before = circuits.block_concentrator(pairs, protocol), released(pairs, protocol)
    assert block.outputs == tuple(before["outputs"])
    assert block.memory == tuple(map(tuple, before["memory"]))
    np.testing.assert_allclose(image(block), before["image"], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("pairs", "protocol"), [each for each in BLOCKS if each[0] > 2])
def test_counts_from_the_released_circuits_give_the_released_figures(pairs, protocol):
    before = released(pairs, protocol)
    slots = experiment(pairs, protocol).analyze(before["counts"])
    assert figures(slots) == pytest.approx(before["figures"])


def test_a_released_pickle_opens_and_analyses_counts():
    """It holds an experiment, a block and estimates, less the circuits, which Qiskit pickles."""
    stored, block, slots = pickle.loads(RECORD.with_name("316304a.pickle").read_bytes())
    before = released(4, "known-basis")
    assert figures(stored.analyze(before["counts"])) == pytest.approx(before["figures"])
    assert figures(slots) == pytest.approx(before["figures"])
    assert block.memory == tuple(map(tuple, before["memory"]))


def record(pairs, protocol):
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    block = circuits.block_concentrator(pairs, protocol)
    entry = {"outputs": block.outputs, "memory": block.memory}
    entry["image"] = image(block).real.round(12).tolist()
    if pairs > 2:
        (noise := NoiseModel()).add_all_qubit_quantum_error(depolarizing_error(0.002, 2), ["cx"])
        device, run = AerSimulator(noise_model=noise, seed_simulator=1), experiment(pairs, protocol)
        entry["counts"] = device.run(run.circuits, shots=40).result().get_counts()
        entry["figures"] = figures(run.analyze(entry["counts"]))
    return f'"{protocol} {pairs}": {json.dumps(entry, separators=(",", ":"))}'


if __name__ == "__main__":
    print("{\n" + ",\n".join(record(*each) for each in BLOCKS) + "\n}")
