"""Which floor someone is on, from a phone's barometer."""
