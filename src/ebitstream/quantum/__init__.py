"""Two-qubit states, the Schur transform and coherent simulation of both parties."""
