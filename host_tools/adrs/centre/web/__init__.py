"""The centre's HTTP routes."""
