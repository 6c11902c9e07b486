"""The alerts in force at the site, and what they ask for together."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.alerts.rules import Judge

    Entry = dict[str, Any]

MAX_ACTIVE = 8
# Searching spares the alert path the decoding of most entries. Quotes in text are escaped.
_NO_ORDERS = b'"orders": {}'


class ActiveAlerts:
    """Each is kept as its JSON, which takes a third of the memory and is what gets stored."""

    def __init__(self, stored: "list[bytes]") -> None:
        self.packed = stored
        self._next_lapse = 0

    def entries(self) -> "Iterator[Entry]":
        return map(json.loads, self.packed)

    def _keep(self, entries: "list[Entry]") -> None:
        self.packed = [json.dumps(entry).encode() for entry in entries]
        self._next_lapse = 0

    def add(self, judge: "Judge") -> None:
        assert judge.info
        if len(self.packed) >= MAX_ACTIVE:
            # The oldest that asks for nothing makes way, or else the oldest of all.
            self.packed.remove(min(self.packed, key=lambda packed: _NO_ORDERS not in packed))
        entry = {
            "key": judge.alert.key,
            "sender": judge.alert.sender,
            "identifier": judge.identifier(),
            "sent": judge.alert.sent,
            "until": judge.until,
            "hazard": judge.info.hazard,
            "headline": judge.headline(),
            "instruction": judge.instruction(),
            "orders": judge.orders,
        }
        self.packed.append(json.dumps(entry).encode())
        self._next_lapse = 0

    def end(self, judge: "Judge") -> bool:
        """Drops what the alert names or gives the all-clear for. True if there was any."""
        alert, hazard = judge.alert, judge.cleared_hazard
        keys = judge.replaces + [alert.key]
        needle = b"" if hazard or judge.replaces else str(alert.key).encode()
        suspects = [packed for packed in self.packed if needle in packed]
        ended = [
            packed
            for packed, entry in zip(suspects, map(json.loads, suspects))
            if entry["sent"] <= alert.sent
            and (
                entry["key"] in keys
                or (hazard and entry["hazard"] == hazard and entry["sender"] == alert.sender)
            )
        ]
        for packed in ended:
            self.packed.remove(packed)
        return bool(ended)

    def expire(self, now: int) -> bool:
        """Drops what has lapsed. True if there was any."""
        if now < self._next_lapse:
            return False
        entries = list(self.entries())
        lapses = [entry["until"] for entry in entries]
        for entry in entries:
            orders = entry["orders"].items()
            lapses += [order[2] for _, order in orders]
            entry["orders"] = {kind: order for kind, order in orders if order[2] > now}
        self._next_lapse = min(lapses + [now + 3600])
        if self._next_lapse > now:
            return False
        self._keep([entry for entry in entries if entry["until"] > now])
        return True

    def withdraw(self, kind: "str | None" = None) -> None:
        """A person has overruled these alerts' orders for one kind of output, or for all."""
        entries = list(self.entries())
        for entry in entries:
            if kind:
                entry["orders"].pop(kind, None)
            else:
                entry["orders"] = {}
        self._keep(entries)

    def wanted(self) -> "dict[str, str]":
        """The state for each kind. Between alerts too, the earlier rule wins."""
        best: dict[str, list[Any]] = {}
        for entry in [json.loads(packed) for packed in self.packed if _NO_ORDERS not in packed]:
            for kind, order in entry["orders"].items():
                if kind not in best or order[1] < best[kind][1]:
                    best[kind] = order
        return {kind: order[0] for kind, order in best.items()}
