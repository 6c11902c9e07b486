"""A site's MQTT topics (docs/protocol.md)."""


class Topics:
    def __init__(self, site: str) -> None:
        self._root = "adrs/" + site
        self.alerts = self._root + "/alerts"
        self.commands = self._root + "/commands"
        self.heartbeat = self._root + "/heartbeat"

    def link(self, board: str) -> str:
        return self._root + "/boards/" + board + "/link"

    def events(self, board: str) -> str:
        return self._root + "/boards/" + board + "/events"

    def is_for_boards(self, topic: bytes) -> bool:
        return (topic + b"/").startswith(self.alerts.encode() + b"/") or topic in (
            self.commands.encode(),
            self.heartbeat.encode(),
        )
