"""The block form: up to five inputs at once, on no other qubit."""
