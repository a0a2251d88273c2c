"""What a device needs: the two-party experiment, the analysis of its counts, and files."""
