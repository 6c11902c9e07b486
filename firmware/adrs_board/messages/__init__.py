"""The message board: its store, and the copies on other boards."""
