"""The alerts in force at the site, and what they ask for together."""

from adrs_board.alerts.cap import text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.rules import Judge

MAX_ACTIVE = 8


class ActiveAlerts:
    def __init__(self, stored: "list[dict[str, Any]]") -> None:
        self.entries = stored

    def add(self, judge: "Judge") -> None:
        info = judge.info
        assert info
        if len(self.entries) >= MAX_ACTIVE:
            self.entries.remove(min(self.entries, key=lambda e: (bool(e["orders"]), e["until"])))
        self.entries.append(
            {
                "key": judge.alert.key,
                "sender": judge.alert.sender,
                "identifier": text(judge.alert.fields, b"identifier", 160),
                "sent": judge.alert.sent,
                "until": judge.until,
                "hazard": info.hazard,
                "headline": text(info.fields, b"headline", 160) or text(info.fields, b"event", 160),
                "orders": judge.orders,
            }
        )

    def end(self, judge: "Judge") -> bool:
        """Drops what the alert names or gives the all-clear for. True if there was any."""
        alert, hazard = judge.alert, judge.cleared_hazard
        keys = judge.replaces + [alert.key]
        before = len(self.entries)
        self.entries = [
            entry
            for entry in self.entries
            if entry["sent"] > alert.sent
            or not (
                entry["key"] in keys
                or (hazard and entry["hazard"] == hazard and entry["sender"] == alert.sender)
            )
        ]
        return len(self.entries) != before

    def expire(self, now: int) -> bool:
        """Drops what has lapsed. True if there was any."""
        changed = False
        for entry in self.entries[:]:
            if entry["until"] <= now:
                self.entries.remove(entry)
                changed = True
                continue
            for kind, order in list(entry["orders"].items()):
                if order[2] <= now:
                    del entry["orders"][kind]
                    changed = True
        return changed

    def withdraw(self, kind: "str | None" = None) -> None:
        """A person has overruled these alerts' orders for one kind of output, or for all."""
        for entry in self.entries:
            if kind:
                entry["orders"].pop(kind, None)
            else:
                entry["orders"] = {}

    def wanted(self) -> "dict[str, str]":
        """The state for each kind. Between alerts too, the earlier rule wins."""
        best: dict[str, list[Any]] = {}
        for entry in self.entries:
            for kind, order in entry["orders"].items():
                if kind not in best or order[1] < best[kind][1]:
                    best[kind] = order
        return {kind: order[0] for kind, order in best.items()}
