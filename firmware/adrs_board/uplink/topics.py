"""A site's MQTT topics (docs/protocol.md)."""

SUBSCRIPTIONS = 4  # of a board: heartbeat, alerts, commands and its inbox


class Topics:
    def __init__(self, site: str) -> None:
        self._root = "adrs/" + site
        self.alerts = self._root + "/alerts"
        self.commands = self._root + "/commands"
        self.heartbeat = self._root + "/heartbeat"

    def board(self, board: str, leaf: str) -> str:
        """`leaf` is link, events, status, pressure or log, from the board; or inbox, to it."""
        return self._root + "/boards/" + board + "/" + leaf
