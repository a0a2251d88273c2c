"""The exact fall-backs, for the steps that floating point cannot decide.

They give a step's output *marked*: as an integer with the first bit lowest, and one more 1 on top
to show its width.
"""
