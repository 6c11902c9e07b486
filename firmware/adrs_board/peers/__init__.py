"""Boards talking to each other over ESP-NOW."""
