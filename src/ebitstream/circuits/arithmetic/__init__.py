"""The arithmetic form: steps that compute their angles and sizes.

docs/internals/arithmetic.md derives it.
``polynomial`` and ``bound`` choose the numbers, and ``integer_twin`` runs them in plain integers.
The other modules are the same computation in gates, and ``party`` puts a step together.
"""
