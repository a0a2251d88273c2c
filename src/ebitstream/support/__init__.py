"""What both jobs need and neither owns: files, Numba, and sizes too large to write out."""
