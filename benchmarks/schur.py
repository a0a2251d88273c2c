"""Time the streaming Schur transform, and the dense `schur-weyl` package beside it.

The peer needs about 6 GB at N = 14. Pass --without-peer to leave it out.
"""

import argparse
import statistics
import time

import numpy as np

from ebitstream.quantum import schur

PEER_QUBITS = 14
LARGE_QUBITS = 22


def random_vector(qubits):
    vector = np.random.default_rng(0).normal(size=(2**qubits, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def round_trips():
    vector = random_vector(LARGE_QUBITS)
    for forward, back in [(schur.transform, schur.inverse), (schur.compress, schur.recover)]:
        there, state = timed(forward, vector)
        home, returned = timed(back, state)
        error = np.linalg.norm(returned - vector)
        row(
            f"`{forward.__name__}`, then `{back.__name__}`, N = {LARGE_QUBITS}",
            f"{there:.2f} s, then {home:.2f} s; error {error:.0e}",
            "runs without a dense matrix",
        )


def against_peer(with_peer):
    vector = random_vector(PEER_QUBITS)
    ours = statistics.median(timed(schur.transform, vector)[0] for _ in range(21))
    row(f"`transform`, N = {PEER_QUBITS}, median of 21", f"{ours * 1e3:.2f} ms", "")
    if not with_peer:
        return

    import schur_weyl

    building, matrix = timed(schur_weyl.schur_transform_matrix, 2, PEER_QUBITS)
    # Two real columns: a complex vector would make NumPy copy the matrix.
    applying, theirs = timed(np.matmul, matrix, np.column_stack([vector.real, vector.imag]))
    state = schur.transform(vector)
    cuts = np.cumsum([block.size for block in state.blocks])[:-1]
    gap = max(abs(state.probabilities - [np.sum(part**2) for part in np.split(theirs, cuts)]))
    row("`schur-weyl`: build its matrix, then apply it", f"{building:.1f} s, {applying:.2f} s", "")
    row("Largest difference in P(T)", f"{gap:.0e}", "")
    row("Speed-up", f"{(building + applying) / ours:,.0f} times", "100 times")
    row("Speed-up once the peer's matrix is built", f"{applying / ours:,.0f} times", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-peer", action="store_true")
    options = parser.parse_args()
    row("Schur transform", "Measured", "Target")
    row("---", "---", "---")
    round_trips()
    against_peer(not options.without_peer)
