"""The route for source models and restarts, in which many walks share one stream.

A tile of samples is dealt out into strands, each the steps of one walk in one block. The strands
are walked apart, and their outputs collected in the order of the steps.
See docs/internals/kernel.md.
"""
