"""Count the circuits' qubits and CX gates, before and after transpiling, beside their targets."""

from qiskit import QuantumCircuit, transpile

from ebitstream import circuits
from ebitstream.circuits.blocks.line import line_block, routed, share_pairs
from ebitstream.circuits.costs import block_cost
from ebitstream.lattice import PROTOCOLS

SIZES = (2, 3, 4, 5, 8, 16, 32, 128, 1024, 10**6, 10**12)
BLOCK_TARGETS = {("known-basis", 4): 25, ("universal", 5): 60}
ROLLING = [
    *(
        ("known-basis", p, n)
        for p, n in [(0.5, 1024), (0.6, 64), (0.6, 1024), (0.6, 4096), (0.8, 1024)]
    ),
    *(
        ("universal", p, n)
        for p, n in [(0.5, 1024), (0.6, 1024), ((0.58, 0.62), 1024), (0.6, 4096)]
    ),
]
ON_DEMAND = [
    *(("known-basis", *size) for size in [(1, 2), (1, 4), (1, 16), (2, 9), (8, 32)]),
    *(("universal", *size) for size in [(1, 3), (1, 15), (2, 9), (8, 32)]),
]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def transpiled_cx(circuit):
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=2, seed_transpiler=1)
    return plain.count_ops().get("cx", 0)


def targets():
    header("Measure", "Figure", "Target")
    cx = {pairs: transpiled_cx(circuits.concentrator(pairs)) for pairs in (8, 16, 32)}
    row("Universal, transpiled CX at N = 8", f"{cx[8]:,}", "at most 3,000")
    growth = f"{cx[32] / cx[16]:.2f} ({cx[16]:,} to {cx[32]:,})"
    row("Its growth from N = 16 to 32", growth, "at most 10")
    for (protocol, pairs), most in BLOCK_TARGETS.items():
        block = block_cost(pairs, protocol).total.cx
        row(f"Block's CX at N = {pairs}, {protocol}", block, f"at most {most}")
    for protocol, qubits in (("known-basis", 30), ("universal", 40)):
        memory = circuits.cost(1024, protocol).memory_qubits
        row(f"Memory qubits at N = 1,024, {protocol}", memory, f"at most {qubits}")


def costs():
    """The table of docs/reference/circuits.md."""
    header("N", *(f"{name}: {what}" for name in PROTOCOLS for what in ("memory", "CX", "block")))
    for pairs in SIZES:
        cells = []
        for protocol in PROTOCOLS:
            cost = circuits.cost(pairs, protocol)
            cells += [f"{cost.memory_qubits:,}", f"{cost.total.cx:,}" if cost.total else ""]
            block = circuits.block_concentrator(pairs, protocol) if pairs <= 5 else None
            cells.append(block.circuit.count_ops()["cx"] if block else "")
        row(f"{pairs:,}", *cells)


def fault_tolerant():
    """The fault-tolerant table of docs/reference/circuits.md."""
    header("Circuit", "N", "Memory qubits", "Toffolis", "Rotations", "T")
    for name, pairs, cost in (
        ("Universal", 5, circuits.cost(5)),
        ("Universal, block", 5, block_cost(5)),
        ("Known basis, block", 5, block_cost(5, "known-basis")),
        ("Universal", 128, circuits.cost(128)),
        ("Known basis", 128, circuits.cost(128, "known-basis")),
        ("Von Neumann", 128, circuits.cost(128, "von-neumann")),
        ("Schur transform", 128, circuits.schur_cost(128)),
    ):
        counts = cost.total.toffolis, cost.total.rotations, cost.t_gates(cost.total)
        row(name, pairs, *(f"{number:,}" for number in (cost.memory_qubits, *counts)))


def rolling():
    """The rolling table of docs/reference/circuits.md, at risk 0.01."""
    header("Protocol", "p", "N", "Qubits", "Window", "Pairs handed out", "Risk", "CX")
    for protocol, p, pairs in ROLLING:
        machine = circuits.rolling(pairs, protocol, p=p)
        weight = "{} to {}".format(*p) if isinstance(p, tuple) else p
        counts = pairs, machine.qubits, machine.cost.registers["window"], len(machine.departures)
        cells = *(f"{number:,}" for number in counts), f"{machine.risk:.4f}"
        row(protocol, weight, *cells, f"{machine.cost.total.cx:,}")


def on_demand():
    """The on-demand table of docs/reference/circuits.md."""
    header("Protocol", "Pairs", "Budget", "Qubits", "CX", "Done in time, p = 0.8")
    for protocol, count, budget in ON_DEMAND:
        machine = circuits.on_demand(count, protocol, budget=budget)
        cells = f"{machine.cost.total.cx:,}", f"{machine.success(0.8):.4f}"
        row(protocol, count, budget, machine.qubits, *cells)


def on_a_line():
    """The table of docs/reference/circuits.md."""
    header("N", "Sharing the pairs", *PROTOCOLS)
    for pairs in range(2, 6):
        share_pairs(shared := QuantumCircuit(2 * pairs), pairs, 1.0)
        parties = (routed(line_block(pairs, name, same_bits=True).circuit)[0] for name in PROTOCOLS)
        row(pairs, *(circuit.count_ops()["cx"] for circuit in (shared, *parties)))


if __name__ == "__main__":
    for table in targets, costs, rolling, on_demand, fault_tolerant, on_a_line:
        table()
        print()
