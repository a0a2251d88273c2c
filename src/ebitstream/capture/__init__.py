"""From a capture, a file or pipe of samples, to checked bits."""
