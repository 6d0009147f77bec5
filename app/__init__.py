"""Economic capital for property-casualty insurers."""
