"""The service between agencies and the broker."""
