"""The model file and every table, each declared once."""
