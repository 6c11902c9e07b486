"""The ways in which alerts arrive. Each hands documents to an `Inlet`."""
