"""Signing messages for boards and getting them through the broker."""
