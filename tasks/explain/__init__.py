"""Explain how capital moved and what could move it."""
