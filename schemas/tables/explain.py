"""Why capital moved, and what could move it."""
