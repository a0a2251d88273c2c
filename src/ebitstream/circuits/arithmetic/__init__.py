"""The arithmetic form: steps that compute their angles and sizes.

docs/internals/arithmetic.md derives it.
``polynomial`` and ``bound`` choose the numbers, and ``integer_twin`` runs them in plain integers.
``program`` has the reversible arithmetic, and ``party`` makes a step of it.
"""
