"""Run the smallest experiments on a snapshot of an IBM device, simulated on this machine.

    pip install qiskit-ibm-runtime
    python examples/device_experiment.py --backend fez

Qiskit picks the qubits by their calibration. Gates, idling and readout are noisy, and only the
qubits in use are simulated. The table is for the first output pair, beside one input pair that is
only prepared and measured.
"""

import argparse
import math
from functools import reduce

import numpy as np
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit_aer import AerSimulator

from ebitstream import circuits
from ebitstream.quantum import schmidt_state

RUNS = (("von-neumann", 2), ("known-basis", 4), ("universal", 3), ("universal", 4))
ON_DEMAND = (("known-basis", 2),)
"""One pair, and the budget of inputs. A larger one branches, which Qiskit cannot schedule."""


class Device:
    def __init__(self, backend, shots, tries):
        self.backend, self.shots = backend, shots
        self.managers = [
            generate_preset_pass_manager(3, backend, scheduling_method="alap", seed_transpiler=seed)
            for seed in range(tries)
        ]
        self.scheduler = self.managers[0].scheduling
        for manager in self.managers:
            manager.scheduling = None
        self.simulator = AerSimulator.from_backend(backend, method="density_matrix")

    def run(self, program):
        """The raw counts, the mitigated counts, their overheads, and the most two-qubit gates."""
        program = [self.best_routing(circuit) for circuit in program]
        raw = self.simulator.run(program, shots=self.shots, seed_simulator=1).result().get_counts()
        mitigated, overheads = [], []
        for circuit, run in zip(program, raw, strict=True):
            inverse = self.inverse_readout(circuit)
            counts = inverse[:, [int(key, 2) for key in run]] @ list(run.values())
            mitigated.append(dict(enumerate(counts)))
            overheads.append(np.linalg.norm(inverse, 1) ** 2)
        return raw, mitigated, overheads, max(each.num_nonlocal_gates() for each in program)

    def best_routing(self, circuit):
        """Of several tries at Qiskit's highest level, the likeliest to run without an error."""
        tries = (manager.run(circuit) for manager in self.managers)
        best = self.scheduler.run(max(tries, key=self.chance_of_no_error))
        used = {qubit for gate in best if gate.name != "delay" for qubit in gate.qubits}
        best.data = [gate for gate in best if gate.qubits[0] in used]
        return best

    def chance_of_no_error(self, circuit):
        places = ((gate.name, [circuit.find_bit(q).index for q in gate.qubits]) for gate in circuit)
        return math.prod(1 - (self.backend.target[name][*at,].error or 0) for name, at in places)

    def inverse_readout(self, circuit):
        """The inverse of the readout's matrix. The model flips a 0 as often as a 1."""
        qubits = {
            circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
            for gate in circuit.get_instructions("measure")
        }
        flips = [self.backend.target["measure"][qubits[bit],].error for bit in sorted(qubits)]
        return reduce(np.kron, [np.linalg.inv([[1 - e, e], [e, 1 - e]]) for e in flips[::-1]])


def left_alone(device, p):
    """The fidelity of one input pair, raw and mitigated."""
    program = [QuantumCircuit(2, 2) for _ in "XYZ"]
    for axis, circuit in zip("XYZ", program, strict=True):
        circuit.ry(2 * np.arcsin(np.sqrt(min(p, 1 - p))), 0)
        circuit.cx(0, 1)
        if axis == "Y":
            circuit.sdg([0, 1])
        if axis != "Z":
            circuit.h([0, 1])
        circuit.measure([0, 1], [0, 1])
    raw, mitigated, _, _ = device.run(program)
    for runs, same in (raw, ("00", "11")), (mitigated, (0, 3)):
        x, y, z = (sum(run.get(key, 0) for key in same) / device.shots for run in runs)
        yield (x - y + z) / 2


def experiments(state, runs, on_demand):
    """Each row's name, its layout and its experiment."""
    for protocol, pairs in runs:
        for line in True, False:
            block = circuits.experiment(
                state, pairs, protocol, block=True, herald="memory", line=line
            )
            yield f"{protocol}, N = {pairs}", "line" if line else "Qiskit's", block
    for protocol, budget in on_demand:
        machine = circuits.on_demand(1, protocol, budget=budget)
        name = f"on demand, {protocol}, N = {budget}"
        yield name, "Qiskit's", machine.experiment(state, herald="memory")


def main(backend, p, shots, runs=RUNS, on_demand=ON_DEMAND, tries=10):
    device = Device(backend, shots, tries)
    print(f"{backend.name}, p = {p}, {shots:,} shots a circuit\n")
    print("| Circuit | Layout | Gates | No herald | Type | Memory | Memory, mitigated | Kept |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    print("| Doing nothing | | 1 | {:.3f} | | | {:.3f} | 1 |".format(*left_alone(device, p)))
    worst = np.zeros(2)
    for name, layout, experiment in experiments(schmidt_state(p), runs, on_demand):
        raw, mitigated, overheads, gates = device.run(experiment.circuits)
        slots = [experiment.analyze(raw, herald)[0] for herald in (None, "type", "memory")]
        slots.append(experiment.analyze(mitigated, overhead=overheads)[0])
        errors = [slot.fidelity_error for slot in slots]
        worst = np.maximum(worst, [max(errors[:3]), errors[3]])
        cells = [name, layout, str(gates), *(f"{slot.fidelity:.3f}" for slot in slots)]
        print(f"| {' | '.join(cells)} | {slots[2].probability:.2f} |", flush=True)
    print("\nStandard errors are at most {:.4f}, or {:.4f} if mitigated.".format(*worst))


if __name__ == "__main__":
    from qiskit_ibm_runtime import fake_provider

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    names = ("brisbane", "fez", "kingston", "marrakesh", "sherbrooke", "torino")
    parser.add_argument("--backend", choices=names, default="fez", help="(default fez)")
    parser.add_argument("--p", type=float, default=0.8, help="the Schmidt weight (default 0.8)")
    parser.add_argument("--shots", type=int, default=100_000, help="a circuit (default 100,000)")
    given = parser.parse_args()
    main(getattr(fake_provider, f"Fake{given.backend.title()}")(), given.p, given.shots)
