"""Share the capital among lines and risks."""
