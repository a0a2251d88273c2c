"""The search that ``check`` and ``extract --auto`` share: from a capture to options that work."""
