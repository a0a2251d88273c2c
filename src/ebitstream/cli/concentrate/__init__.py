"""``ebitstream concentrate``: its options in ``command``, and what it prints in ``report``."""
