"""Barometers as a reference: reading them, sharing the readings, and telling a floor."""
