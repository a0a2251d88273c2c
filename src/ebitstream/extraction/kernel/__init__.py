"""The certified kernel: Protocol 1, bit for bit, in floating point with a proven error bound.

docs/internals/kernel.md gives the argument.
Inside the kernel, the first bit of a word is its lowest.
"""
