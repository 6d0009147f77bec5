"""The triangles as they were read."""
