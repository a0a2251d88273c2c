"""Circuits that stream: every input arrives on the one qubit ``head``, and there is no tape.

``stepped`` has what all three share, and Schur sampling. ``concentrating`` adds the kept sizes and
the two-party experiment, for ``rolling`` and ``on_demand``.
docs/internals/circuits.md has the proofs.
"""
