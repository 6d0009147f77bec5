"""Fit reserve risk, payout patterns and default loss ratios to the triangles."""
