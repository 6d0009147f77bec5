"""Groups of lines as profit centres."""
