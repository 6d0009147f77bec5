"""One package per stage, in the order the data travels."""
