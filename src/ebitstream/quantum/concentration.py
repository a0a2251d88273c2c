"""``concentrate``: choose the basis and the simulator, and gather the result."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ebitstream import analysis
from ebitstream.analysis import YieldDistribution
from ebitstream.analysis.error_bars import standard_error
from ebitstream.errors import InputError, one_of, probability, shown, whole_number
from ebitstream.lattice import PROTOCOL_LATTICES
from ebitstream.quantum import schmidt
from ebitstream.quantum.machine import check_protocol
from ebitstream.quantum.repair import Complex
from ebitstream.quantum.results import Concentration
from ebitstream.quantum.simulators import dense, pure_pairs, rounds
from ebitstream.quantum.simulators.choice import (
    DEFAULT_SAMPLES,
    MAX_SAMPLES,
    method_for,
    method_with_memory_error,
    most_simulated,
)
from ebitstream.quantum.simulators.inputs import (
    alices_weights,
    identical,
    in_schmidt_basis,
    steady_vector,
)
from ebitstream.quantum.simulators.outcome import HERALDS, Simulation
from ebitstream.quantum.states import State, as_states

OTHER_BASIS = (
    "the leading eigenvector's Schmidt basis does not suit this state, as happens under heavy "
    "loss: used one that suits the whole state"
)
_NO_BASIS = (
    "no eigenvector of the state leads, so it has no Schmidt basis: ran in the computational basis"
)


def concentrate(
    state: object,
    pairs: int | None = None,
    protocol: str = "universal",
    herald: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    *,
    basis: str = "schmidt",
    slots: Iterable[int] | None = None,
    progress: Callable[[float], object] | None = None,
    memory_error: float = 0,
) -> Concentration:
    """Simulate Alice and Bob each running a concentration protocol on their halves of the pairs.

    Args:
        state: Anything that ``as_state`` takes, or a list with one such state for each input
            pair (a drifting source).
        pairs: The number of input pairs. It may be left out for a list.
        protocol: ``"universal"``, ``"known-basis"`` or, for qubits, ``"von-neumann"``.
        herald: ``"type"`` keeps only the runs in which both parties end with the same T and L.
            ``"memory"`` needs the same U too. Either takes a classical message, which the
            protocols themselves do not.
        samples: Use the sampled simulator, with this many runs. Without it, that simulator takes
            4,000 where the exact ones end. Von Neumann's protocol is never sampled.
        seed: For the samples. The same seed gives the same result on any number of cores.
        basis: Where the parties run. ``"schmidt"`` is the Schmidt basis of the state; for a mixed
            state or a list, that of the mean state's leading eigenvector, unless another suits
            the state far better. ``"computational"`` takes the inputs as they come, right or
            wrong. In the universal protocol it matters only to the memory herald.
        slots: The slots whose states a sampled run finds, counted from 0; by default all. Fewer
            are quicker. Every slot gets its probability.
        progress: Called now and then with the share of the samples that is done.
        memory_error: The probability of a Z on each stored qubit, for each input pair that it
            waits. The stored qubits are the registers T, U and L and the filled slots, which wait
            until the run ends. For qubit pairs only: exact up to 8 of them, and then sampled.

    Mixed states, differing states and wrong bases are simulated exactly up to 12 qubit pairs, and
    sampled up to 512; the limits for qudits are lower. Identical pure qubit pairs are simulated up
    to 256. Past their limit, pure pairs get the yield law, and the result's ``simulated`` is False.
    """
    return concentrate_each(
        state,
        pairs,
        protocol,
        [herald],
        samples,
        seed,
        basis=basis,
        slots=slots,
        progress=progress,
        memory_error=memory_error,
    )[herald]


def concentrate_each(
    state: object,
    pairs: int | None = None,
    protocol: str = "universal",
    heralds: Sequence[str | None] = (None, *HERALDS),
    samples: int | None = None,
    seed: int = 0,
    *,
    basis: str = "schmidt",
    slots: Iterable[int] | None = None,
    progress: Callable[[float], object] | None = None,
    memory_error: float = 0,
) -> dict[str | None, Concentration]:
    """``concentrate`` under several heralds, by one method and from one set of samples."""
    one_of("basis", basis, schmidt.BASES)
    for herald in heralds:
        if herald is not None:
            one_of("herald", herald, HERALDS)
    asked = samples is not None
    samples = whole_number("samples", samples, 1, MAX_SAMPLES) if asked else DEFAULT_SAMPLES
    seed, chosen = whole_number("seed", seed), _chosen(slots)
    source = as_states(state)
    states = source if isinstance(source, list) else [source]
    levels, pairs, notes = states[0].levels, _count(source, pairs), _repairs(source)
    check_protocol(protocol, levels)
    memory_error = probability("memory_error", memory_error)

    needs_basis = protocol != "universal" or "memory" in heralds
    matrices = [each.matrix for each in states]
    if basis == "schmidt" and needs_basis:
        if found := schmidt.basis_of(np.mean(matrices, axis=0)):
            matrices = [found.turn(matrix) for matrix in matrices]
            notes += [] if found.leading else [OTHER_BASIS]
        else:
            basis = "computational"
            notes.append(_NO_BASIS)
    vector = None if memory_error else steady_vector(states, basis if needs_basis else None)
    strictest = next(filter(None, heralds), None)
    if memory_error:
        method = method_with_memory_error(levels, pairs, protocol, sampled=asked)
    else:
        method = method_for(
            states, pairs, protocol, strictest, steady=vector is not None, sampled=asked
        )
    # Errors in U depend on the basis, and change the type. Nothing else in memory does either.
    disturbed = protocol == "universal" and memory_error > 0

    def law(vector: Complex) -> YieldDistribution:
        return analysis.yield_distribution(schmidt.weights(vector), pairs, protocol, seed=seed)

    steady = identical(states)
    runs: Mapping[str | None, Simulation | YieldDistribution]
    if vector is not None and method == "law":  # The parties stay in step: every herald passes.
        runs = dict.fromkeys(heralds, law(vector))
        notes.append(
            f"not simulated: past {most_simulated(levels, protocol)} pairs the figures come from "
            "the yield law, and the fidelities from the theorem"
        )
    elif vector is not None and method == "memory":
        runs = dict.fromkeys(heralds, pure_pairs.simulate(vector, pairs, protocol))
    elif method == "rounds":
        inputs = matrices[:1] if steady else matrices
        runs = {herald: rounds.simulate(inputs, pairs, herald) for herald in heralds}
    elif method == "dense":
        inputs = matrices * (pairs // len(states))
        runs = {
            herald: dense.simulate(inputs, protocol, herald, memory_error) for herald in heralds
        }
    else:
        from ebitstream.quantum.simulators.sampled.sampler import simulate

        if not needs_basis and not disturbed:  # Any basis will do, and this one is the quickest.
            matrices = in_schmidt_basis(matrices) or matrices
        lattice = PROTOCOL_LATTICES[protocol].with_rows(levels)
        inputs = matrices * (pairs // len(states))
        runs = sampled = simulate(
            inputs, lattice, heralds, samples, seed, chosen, progress, memory_error
        )
        if not asked:
            most = dense.MAX_DEPHASED if memory_error else dense.most_pairs(levels, strictest)
            notes.append(f"sampled, because the exact simulator ends at {most} pairs for this run")
        if not asked and vector is not None:
            runs = dict.fromkeys(heralds, sampled[strictest].with_law(law(vector)))
            notes.append("only the fidelities are sampled: the probabilities are the yield law's")
    if asked and method != "sampled":
        notes.append("nothing was sampled, because this run has an exact answer")

    has_type = steady and pairs and protocol in PROTOCOL_LATTICES and not disturbed
    weights = alices_weights(states[0], matrices[0], protocol) if has_type else None
    entanglement = float(np.mean([each.entanglement for each in states]))
    return {
        herald: Concentration(
            protocol=protocol,
            pairs=pairs,
            method=method,
            basis=basis if protocol != "universal" or herald == "memory" else None,
            source=source,
            entanglement=entanglement,
            memory_qubits=analysis.memory_qubits(pairs, protocol, levels=levels),
            notes=tuple(notes),
            herald=herald,
            samples=samples if method == "sampled" else None,
            _weights=weights,
            _seed=seed,
            memory_error=memory_error,
            **_figures(run),
        )
        for herald, run in runs.items()
    }


def _figures(run: Simulation | YieldDistribution) -> dict[str, Any]:
    figures = {
        "expected_yield": float(run.mean),
        "yield_std": float(run.std),
        "lengths": run.lengths,
        "probabilities": np.asarray(run.probabilities, dtype=np.float64),
    }
    if not isinstance(run, Simulation):
        errors = {"expected_yield": standard_error(run.mean), "yield_std": standard_error(run.std)}
        errors = errors if run.estimated else {}
        return figures | {"length_mismatch": 0.0, "standard_errors": errors, "_slots": run}
    passed = float(run.herald_probability)
    return figures | {
        "length_mismatch": run.length_mismatch,
        "herald_probability": 1.0 if passed > 1 - 1e-12 else passed,  # The rest is rounding.
        "standard_errors": run.standard_errors,
        "_slots": run.slots,
        "_mean_errors": run.mean_errors,
    }


def _chosen(slots: Iterable[int] | None) -> Collection[int] | None:
    if slots is None or (isinstance(slots, range) and slots.start >= 0 and slots.step > 0):
        return slots
    if not np.iterable(slots):
        raise InputError(f"slots must be a list of slots, such as [0, 10]; got {shown(slots)}")
    return {whole_number("each of slots", slot) for slot in slots}


def _count(source: State | list[State], pairs: int | None) -> int:
    if isinstance(source, State):
        if pairs is None:
            raise InputError("give pairs, the number of copies of this state")
        return whole_number("pairs", pairs)
    if pairs is not None and whole_number("pairs", pairs) != len(source):
        raise InputError(
            f"a list needs one state for each input pair, but it has {len(source):,} and pairs is "
            f"{pairs:,}; leave pairs out, or give one state"
        )
    return len(source)


def _repairs(source: State | list[State]) -> list[str]:
    if isinstance(source, State):
        return [f"input: {repair}" for repair in source.repairs]
    return [f"input {n}: {repair}" for n, each in enumerate(source, 1) for repair in each.repairs]
