"""The fast route for plain bits, which all belong to one walk on Pascal's triangle.

``stream`` cuts a chunk into tiles. ``lanes`` walks the stretches of a tile side by side, in the
single precision of ``frames``, and joins them up. ``pieces`` takes the walk wherever lanes do not.
"""
