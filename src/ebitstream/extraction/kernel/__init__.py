"""The certified kernel: Protocol 1, bit for bit, in floating point with a proven error bound.

Start with ``walk``: the state that every route hands to the next, and one step in its simplest
form. ``engine`` chooses the route:

- ``plain``: one walk over many bits, cut into stretches that the vector unit takes together.
- ``models``: the many walks of a source model, which the vector unit takes together.
- ``exact``: whatever step those two cannot be certain of.

docs/internals/kernel.md proves the bounds. The first bit of a word is its lowest, except where a
name's comment says otherwise. An index is cast to ``np.uint64`` only to spare Numba's test for < 0.
"""
