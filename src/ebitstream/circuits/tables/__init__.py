"""Steps that look their angles and sizes up in tables.

``multiplexer`` and ``counters`` are the building blocks. ``sizes`` says which paths a circuit
keeps, ``clebsch_gordan``, ``elias`` and ``von_neumann`` are the gates, and ``steps`` puts them in
order.
"""
