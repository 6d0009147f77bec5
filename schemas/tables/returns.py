"""Returns and prices."""
