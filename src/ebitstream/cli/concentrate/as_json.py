"""The result of ``ebitstream concentrate`` as JSON."""

from typing import Any

from ebitstream.cli.concentrate.report import FIDELITY, MAX_LISTED
from ebitstream.quantum import Concentration, Pair
from ebitstream.quantum.slots import NOT_CHOSEN
from ebitstream.quantum.verdict import Verdict, repair_shift


def as_json(result: Concentration, other: Concentration | None, slot: int | None) -> dict[str, Any]:
    """Every figure, with null for a fidelity or a state that is undefined.

    ``other`` is the result under the other repair of the input.
    """
    listed = len(result.lengths) <= MAX_LISTED
    notes = list(result.notes)
    if result.slots > MAX_LISTED:
        notes.append(f"pairs_out lists the first {MAX_LISTED:,} of {result.slots:,} slots")
    if any(
        result.pair(k).withheld == NOT_CHOSEN for k in range(result.slots if result.samples else 0)
    ):
        notes.append(
            "only some slots were sampled; --slots chooses them, and --slots all takes all"
        )
    distribution = zip(result.lengths, result.probabilities, strict=True) if listed else ()
    verdict = Verdict.of(result)
    report = {
        "protocol": result.protocol,
        "basis": result.basis,
        "herald": result.herald,
        "memory_error": result.memory_error,
        "pairs": result.pairs,
        "levels": result.levels,
        "method": result.method,
        "simulated": result.simulated,
        "samples": result.samples,
        "inputs": [
            {
                "purity": state.purity,
                "schmidt_weights": state.schmidt_weights,
                "entanglement": state.entanglement,
            }
            for state in result.states
        ],
        "entanglement": result.entanglement,
        "total_entanglement": result.pairs * result.entanglement,
        "expected_yield": result.expected_yield,
        "yield_std": result.yield_std,
        "yield_distribution": [
            {
                "length": int(length),
                "probability": float(chance),
                "probability_error": result.yield_probability(length, length + 1)[1],
            }
            for length, chance in distribution
        ]
        or None,
        "length_mismatch": result.length_mismatch,
        "herald_probability": result.herald_probability,
        "standard_errors": result.standard_errors,
        "weight_estimate": result.weight_estimate and result.weight_estimate._asdict(),
        "memory_qubits": result.memory_qubits,
        "fidelity_kind": FIDELITY,
        "slots": result.slots,
        "pairs_out": [
            _pair_json(result.pair(k), result.simulated)
            for k in range(min(result.slots, MAX_LISTED))
        ],
        "verdict": verdict._asdict(),
        "other_repair": other and _repair_json(result, other),
        "notes": notes,
    }
    if slot is not None:
        report["slot"] = {"index": slot, **_pair_json(result.pair(slot), result.simulated)}
    return report


def _pair_json(pair: Pair, simulated: bool) -> dict[str, Any]:
    state = None
    if simulated and pair.state is not None:
        state = {"real": pair.state.real.tolist(), "imag": pair.state.imag.tolist()}
    return {
        "probability": pair.probability,
        "probability_error": pair.probability_error,
        "fidelity": pair.fidelity,
        "standard_error": None if pair.fidelity is None else pair.standard_error,
        "fidelity_error": pair.fidelity_error,
        "unpartnered": pair.unpartnered,
        "unpartnered_error": pair.unpartnered_error,
        "state": state,
        "withheld": pair.withheld,
    }


def _repair_json(result: Concentration, other: Concentration) -> dict[str, Any]:
    return {
        "fidelity_shift": repair_shift(result, other),
        "expected_yield": other.expected_yield,
        "fidelities": [other.pair(k).fidelity for k in range(min(result.slots, MAX_LISTED))],
        "verdict": Verdict.of(other)._asdict(),
    }
