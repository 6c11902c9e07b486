"""What the broker says of one building now. Each process keeps its own, and stores none of it."""

import threading
import time
from typing import Any

from adrs.errors import AdrsError
from adrs.floor.beacons import Beacons
from adrs.messaging.opening import Opener
from adrs.messaging.sender import judge_alert
from adrs.operating.health import unheard_boards
from adrs.site.folder import Site
from adrs_board import Refused
from adrs_board.alerts.envelope import MAGIC
from adrs_board.alerts.rules import Judge

_MOST_ALERTS = 200


class Picture:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.boards = unheard_boards(site)
        self.refusals: dict[str, str] = {}  # by board: why its batches are not taken
        self.beacons = Beacons(site.file)
        self.connected = False
        self._opener = Opener(site)
        self._alerts: dict[tuple[str, int], tuple[Judge, dict[str, Any]]] = {}  # by topic and key
        self._lock = threading.Lock()

    def online(self) -> list[str]:
        if not self.connected:
            return []
        now = time.time()
        return [name for name, health in self.boards.items() if not health.link_problem(now)]

    def hear_alert(self, topic: str, payload: bytes) -> None:
        if not payload:
            with self._lock:
                self._alerts = {at: kept for at, kept in self._alerts.items() if at[0] != topic}
            return
        try:
            plain = not (payload.startswith(MAGIC) or self.site.file.alerts.require_signature)
            judge = judge_alert(self.site, payload) if plain else self._opener.alert(payload)[1]
        except (Refused, AdrsError):
            return
        if judge.genuine:
            with self._lock:
                self._alerts[topic, judge.alert.key] = judge, judge.entry()
                if len(self._alerts) > _MOST_ALERTS:
                    del self._alerts[min(self._alerts, key=self._worth)]

    def _worth(self, at: tuple[str, int]) -> tuple[bool, int]:
        judge = self._alerts[at][0]
        return bool(judge.orders) and judge.until > time.time(), judge.alert.sent

    def alerts(self) -> list[dict[str, Any]]:
        """Those in force, as the boards judge them."""
        with self._lock:
            known = list(self._alerts.values())
        now = time.time()
        found = {
            entry["key"]: entry
            for judge, entry in known
            if judge.until > now
            and not any(
                other.ends(entry)
                for other, theirs in known
                if (theirs["key"], theirs["sent"]) != (entry["key"], entry["sent"])
            )
        }
        names = ("identifier", "sender", "sent", "until", "headline", "hazards")
        return [
            {n: entry[n] for n in names} | {"acts": bool(entry["orders"])}
            for entry in found.values()
        ]
