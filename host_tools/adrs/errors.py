"""Failures that the user can do something about."""


class AdrsError(Exception):
    """Its text names the cause, and the fix where there is one. Shown without a traceback."""
