"""A long run of alerts, resets and posts on one board, across the wrap-around of its ticks."""

import queue
import time
from dataclasses import dataclass, field

from adrs.messaging.signing import sign
from adrs.sim.devices import Event
from adrs.site.folder import Site
from adrs_board.alerts.envelope import ALERT, COMMAND
from adrs_board.uplink.topics import Topics
from bench.phones import post, stored_ids
from bench.rig import fresh_rig
from bench.samples import small_warning

_BATCH = 10
_MISHAPS = ("refused", "restarted", "fault", "link")
_SAMPLES = 20
_WRAP_AFTER_MS_PER_ALERT = 2
_ANSWER_WITHIN_S = 20


@dataclass
class Soak:
    acted: int = 0
    stored: int = 0
    wrapped_after: int = 0  # alerts
    heap: list[int] = field(default_factory=list)  # live bytes, at even steps
    mishaps: list[Event] = field(default_factory=list)

    def wait_for(self, events: queue.SimpleQueue[Event], kind: str) -> None:
        while True:
            event = events.get(timeout=_ANSWER_WITHIN_S)
            record = event.get("record", {})
            self.acted += bool(record.get("act"))
            if event["event"] in ("down", "reset") or record.get("kind") in _MISHAPS:
                self.mishaps.append(event)
            if record.get("kind") == kind:
                return


def soak(site: Site, name: str, alerts: int) -> Soak:
    """A reset follows every ten alerts, and then five posts."""
    result, key, topics = Soak(), site.secrets.signing_key(), Topics(site.id)
    position = f"{site.file.site.latitude},{site.file.site.longitude}"
    with fresh_rig(site) as rig:
        board = rig.building.boards[name]
        board.wrap_after_ms = alerts * _WRAP_AFTER_MS_PER_ALERT
        rig.building.start([name])
        wraps_by = time.monotonic() + board.wrap_after_ms / 1000
        rig.forget_events()
        for done in range(0, alerts, _BATCH):
            for _ in range(_BATCH):
                message = sign(key, site.id, ALERT, small_warning(position))
                rig.connection.publish(topics.alerts, message)
            for _ in range(_BATCH):
                result.wait_for(rig.events, "alert")
            reset = sign(key, site.id, COMMAND, b'{"command": "reset"}')
            rig.connection.publish(topics.commands, reset)
            result.wait_for(rig.events, "reset")
            if (done + _BATCH) % max(_BATCH, alerts // _SAMPLES) == 0:
                time.sleep(0.1)
                result.heap.append(board.live_heap()[0])
            for number in range(done, done + _BATCH // 2):
                post(board.url, str(number), 10)
            if time.monotonic() < wraps_by:
                result.wrapped_after = done + _BATCH
        result.stored = len(stored_ids(rig, name))
    return result
