"""Car crashes, from a phone's accelerometer."""
