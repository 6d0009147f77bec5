"""Catastrophe sources and their risk loads."""
