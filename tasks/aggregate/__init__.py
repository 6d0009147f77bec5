"""Turn simulated years into capital."""
