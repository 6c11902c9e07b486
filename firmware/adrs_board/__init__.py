"""ADRS firmware. `xml`, most of `alerts` and `outputs.kinds` also run on CPython."""

VERSION = "0.1.0"


class Refused(Exception):
    """A message that must not be acted on. The text is the reason, written for the log."""
