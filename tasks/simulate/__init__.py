"""Simulate years of reserve, underwriting, catastrophe and market losses, net of treaties."""
