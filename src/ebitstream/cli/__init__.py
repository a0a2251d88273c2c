"""The ``ebitstream`` command: one file to a subcommand, each a thin layer over the library.

A command file imports NumPy and the library inside its function, which keeps ``--help`` quick.
"""
