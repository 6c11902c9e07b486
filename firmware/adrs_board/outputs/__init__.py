"""Relays, their feedback inputs and the local button."""
