"""What the command line must know without importing NumPy."""

from enum import StrEnum

SCENES = 12_000  # that trained the shipped model


class Method(StrEnum):
    PHYSICS = "physics"
    PAPER = "paper"
    THRESHOLD = "threshold"
