"""The gateway's line to one site: its rules, its key, and what its boards have been sent."""

import json
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from adrs.alert.compose import cancellation
from adrs.gateway.memory import Held, Memory
from adrs.gateway.publisher import Job, Publisher, Rank
from adrs.messaging.held import Slot
from adrs.messaging.sender import judge_with
from adrs.messaging.signing import sign
from adrs.site.board_config import policy_config
from adrs.site.folder import Site
from adrs_board.alerts.envelope import ALERT, HEARTBEAT
from adrs_board.alerts.rules import Judge, Policy
from adrs_board.uplink.topics import Topics

_ENDINGS = 256
_ENDS_BY = ("key", "sender", "identifier", "sent", "hazards")


class Line:
    def __init__(
        self, site: Site, publisher: Publisher, memory: Memory, held: Iterable[Held]
    ) -> None:
        self.id = site.id
        config = policy_config(site.file)
        self.policy = Policy(config)
        # Sites that are alike in this, and in what covers them, decide alike.
        self.rules_key = json.dumps(config | {"microdegrees": None, "geocodes": None})
        self.settings = json.dumps([site.id, config])
        self.distances_km = [
            rule.max_distance_km for rule in site.file.rule if rule.max_distance_km
        ]
        self.publisher = publisher
        self._sign = partial(sign, site.secrets.signing_key(), site.id)
        self._sign(HEARTBEAT, b"")  # a damaged key shows now, and not at the first alert
        self._topics = Topics(site.id)
        self._memory = memory
        self._lock = threading.Lock()
        self._held = {row.topic: row for row in held}
        self._endings: deque[Judge] = deque(maxlen=_ENDINGS)
        self._beat_waits = False

    def has_ended(self, entry: dict[str, Any]) -> bool:
        with self._lock:
            # Not by its own key, or an alert that ends others would end its own repeat.
            return any(j.alert.key != entry["key"] and j.ends(entry) for j in self._endings)

    def would_end_any(self, judge: Judge) -> bool:
        with self._lock:
            return any(judge.ends(row.entry) for row in self._held.values())

    def note_ending(self, judge: Judge) -> list[Held]:
        """Returns what it ends, for `clear`."""
        with self._lock:
            self._endings.append(judge)
            others = [row for row in self._held.values() if row.entry["key"] != judge.alert.key]
            return [self._held.pop(row.topic) for row in others if judge.ends(row.entry)]

    def hold(self, judge: Judge, entry: dict[str, Any], sent_out: bool = True) -> Held:
        slot = Slot.of(judge)
        topic = f"{self._topics.alerts}/{slot}"
        row = Held(self.id, topic, slot.until, {name: entry[name] for name in _ENDS_BY})
        with self._lock:
            row.entry["sent_out"] = sent_out or self._held.get(topic, row).entry.get("sent_out")
            self._held[topic] = row
        return row

    def publish(self, row: Held, document: bytes, rank: Rank, done: Callable[[bool], None]) -> None:
        def payload() -> bytes | None:
            # It may have waited for the broker.
            stale = row.until <= time.time() or row.topic not in self._held
            return None if stale else self._sign(ALERT, document)

        self.publisher.put(Job(rank, row.topic, payload, True, done))

    def cancel(self, rows: Iterable[Held]) -> None:
        """For alerts whose successor is not sent: the one after that may not name them."""
        for entry in (row.entry for row in rows):
            document = cancellation(entry["sender"], entry["identifier"], entry["sent"])
            judge = judge_with(self.policy, document, None)
            row = self.hold(judge, judge.entry())
            self._memory.hold([row])
            self.publish(row, document, Rank.ACTS_OR_ENDS, lambda published: None)

    def clear(self, rows: Iterable[Held]) -> None:
        for row in rows:
            self.publisher.put(
                Job(Rank.CLEARING, row.topic, bytes, True, partial(self._cleared, row))
            )

    def _cleared(self, row: Held, _: bool) -> None:
        self._memory.release(row)

    def clear_expired(self) -> None:
        with self._lock:
            expired = [row for row in self._held.values() if row.until <= time.time()]
            self.clear([self._held.pop(row.topic) for row in expired])

    def beat(self, every_s: int | None) -> None:
        """`every_s` promises the next, and 0 that none will come. None is only the time."""
        body = json.dumps({} if every_s is None else {"every_s": every_s}).encode()

        def payload() -> bytes:
            self._beat_waits = False
            return self._sign(HEARTBEAT, body)

        if self.publisher.connected and not self._beat_waits:
            self._beat_waits = True
            retain = every_s is not None  # so that a board that restarts still expects the next
            self.publisher.put(Job(Rank.HEARTBEAT, self._topics.heartbeat, payload, retain))
