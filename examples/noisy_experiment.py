"""Run the two-party experiment under an Aer noise model, and plot fidelity against gate error.

    python examples/noisy_experiment.py fidelity.png

Each CX is followed by two-qubit depolarising noise, and each one-qubit gate by noise of a tenth
the average infidelity. Preparing the pairs is as noisy as the rest; readout and idling are perfect.
"""

import argparse

import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from ebitstream import circuits, plots
from ebitstream.quantum import schmidt_state

P = 0.8
GATE_ERRORS = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
RUNS = {
    "von Neumann, block, N = 2": (2, "von-neumann", True),
    "universal, block, N = 3": (3, "universal", True),
    "universal, streaming, N = 3": (3, "universal", False),
}


def noise_model(gate_error):
    """Depolarising noise. ``gate_error`` is a CX's average infidelity, as vendors quote it."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(gate_error * 4 / 3, 2), ["cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(gate_error / 10 * 2, 1), ["u"])
    return model


def first_slot(pairs, protocol, block, gate_errors, shots):
    """The estimate for the first output pair at each gate error."""
    experiment = circuits.experiment(schmidt_state(P), pairs, protocol, block=block)
    program = transpile(experiment.circuits, basis_gates=["cx", "u"], seed_transpiler=1)
    for seed, gate_error in enumerate(gate_errors, 1):
        simulator = AerSimulator(
            method="density_matrix" if block else "matrix_product_state",
            noise_model=noise_model(gate_error),
            seed_simulator=seed * 10**6,
        )
        yield experiment.analyze(simulator.run(program, shots=shots).result().get_counts())[0]


def main(picture, shots, runs=RUNS, gate_errors=GATE_ERRORS):
    with plots.saving(picture) as figure:
        ax = figure.subplots()
        for label, run in runs.items():
            print(f"{label}\n  CX error  probability    squared fidelity")
            slots = list(first_slot(*run, gate_errors, shots))
            fidelities = np.array([(slot.fidelity, slot.fidelity_error) for slot in slots], float)
            for gate_error, slot, (fidelity, error) in zip(
                gate_errors, slots, fidelities, strict=True
            ):
                print(
                    f"  {gate_error:<8}  {slot.probability:.3f} ± {slot.probability_error:.3f}"
                    f"  {fidelity:.3f} ± {error:.3f}"
                )
            ax.errorbar(gate_errors, *fidelities.T, marker="o", markersize=4, label=label)
        untouched = 0.5 + np.sqrt(P * (1 - P))
        ax.axhline(untouched, color="gray", linestyle="--", label="an input pair, left alone")
        ax.set(
            xscale="log",
            xlabel="Average infidelity of a CX",
            ylabel="Squared fidelity of the first output pair",
            title=f"Concentration with noisy gates, p = {P}",
        )
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, loc="lower left")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", help="the file to draw: .png, .pdf or .svg")
    parser.add_argument("--shots", type=int, default=1000, help="for each circuit (default 1000)")
    main(**vars(parser.parse_args()))
