"""One module per command. Each imports what it needs inside its function, so `--help` stays quick."""
