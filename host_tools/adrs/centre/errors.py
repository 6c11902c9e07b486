"""Refusals that have an HTTP status of their own. Any other AdrsError is a 400."""

from adrs.errors import AdrsError


class Refusal(AdrsError):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
