"""What a site's boards have told the broker about themselves, and what is wrong."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from paho.mqtt.client import MQTTMessage
from pydantic import BaseModel

from adrs.messaging.connection import RETAINED_WITHIN_S, Connection
from adrs.messaging.faults import explain
from adrs.messaging.gateway_report import GatewayNews
from adrs.site.board_config import settings_digest
from adrs.site.floors import read_offsets
from adrs.site.folder import Site
from adrs.site.profiles import Build, build_for
from adrs_board.uplink.topics import Topics

SILENT_AFTER_S = 180  # three of a board's reports
_MAX_REPORT_BYTES = 16 * 1024
_SLOW_BROKER_S = 2
_RECENT_RESET_S = 3600
# An update is written beside the running release, into the room that messages leave.
LOW_STORAGE_BYTES: dict[Build, int] = {"compact": 400 * 1024, "full": 512 * 1024}


class FloorShaking(BaseModel):
    floor: int
    intensity: float | None


class Shaking(BaseModel):
    sensor: str | None
    trusted: bool
    intensity: float | None
    pga_gal: int | None
    time: int | None
    confirmed: bool | None
    overruns: int
    recordings: list[int]
    others: dict[str, FloorShaking]


class Report(BaseModel):
    format: Literal[1]
    firmware: str
    release: int
    settings: str
    tried_release: int
    on_trial: bool
    reset_cause: str
    uptime_s: int
    time: int | None
    outputs: dict[str, str]
    faults: dict[str, str]
    free_bytes: int
    battery_percent: int | None
    on_mains: bool
    neighbours: list[str]
    log: tuple[int, int, int] | None = None  # identity, bytes that a centre has, and size
    # Boards with the first release report none of these.
    build: str | None = None
    frozen: bool | None = None
    psram: bool | None = None
    idf_free_bytes: int | None = None
    idf_largest_block_bytes: int | None = None
    shaking: Shaking | None = None  # only from a board that feels or follows it


@dataclass
class Health:
    board: str
    link: str | None = None  # online or offline, as the broker has it
    report: Report | None = None
    last_contact: float | None = None
    unreadable: bool = False
    settings: str | None = None  # the digest that the site file has for it
    watched_since: float = field(default_factory=time.time)
    build: Build = "compact"  # what the site file selects, and so what an update would send
    gateway: GatewayNews | None = None  # where the site has sources

    def problems(self, now: float) -> dict[str, str]:
        """By source."""
        found = dict(self._reported(self.report)) if self.report else {}
        if unheard := self.unheard_gateway():
            found.setdefault("gateway", unheard)
        if self.unreadable:
            found["report"] = "it cannot be read; ADRS on this computer may be too old"
        if problem := self.link_problem(now):
            found["link"] = problem
        return found

    def unheard_gateway(self) -> str | None:
        return self.gateway.never_heard() if self.gateway else None

    def link_problem(self, now: float) -> str | None:
        if self.link != "online":
            return "it is offline" if self.link else "it has never been heard from"
        silent = now - (self.last_contact or self.watched_since) > SILENT_AFTER_S
        return "it has gone silent" if silent else None

    def hear(self, message: MQTTMessage) -> None:
        """From its `link` or `status` topic."""
        if not message.payload:
            return
        if message.topic.endswith("/link"):
            self.link = "online" if message.payload == b"online" else "offline"
            return
        try:
            report = Report.model_validate_json(message.payload[:_MAX_REPORT_BYTES])
        except ValueError:
            self.unreadable = True
            return
        now = time.time()
        # Only the board's own clock can date what the broker had kept.
        self.last_contact = report.time and min(now, report.time) if message.retain else now
        self.report, self.unreadable = report, False

    def _reported(self, report: Report) -> Iterator[tuple[str, str]]:
        yield from report.faults.items()
        if report.reset_cause == "watchdog" and report.uptime_s < _RECENT_RESET_S:
            yield "reset", "its watchdog has reset it within the hour"
        if report.free_bytes < LOW_STORAGE_BYTES["compact"]:
            yield "storage", "its message store is nearly full"
        elif report.free_bytes < LOW_STORAGE_BYTES[self.build]:
            yield "storage", f"its flash is getting too full for updates to the {self.build} build"
        if report.settings != self.settings:
            # An update would unfreeze the board.
            step = "run adrs flash with --frozen" if report.frozen else "run adrs update"
            yield "settings", f"they differ from the site file's; {step}"
        elif report.build not in (None, self.build) and not report.frozen:
            yield "settings", f"the site file selects the {self.build} build; run adrs update"

    def as_json(self, now: float) -> dict[str, Any]:
        report = self.report.model_dump() if self.report else dict.fromkeys(Report.model_fields)
        contact = self.last_contact and int(self.last_contact)
        problems = self.problems(now)
        state = {"link": self.link, "last_contact": contact, "problems": problems}
        advice = {source: explain(source, problem) for source, problem in problems.items()}
        return {"board": self.board, "ok": not problems} | state | {"advice": advice} | report


def unheard_boards(site: Site) -> dict[str, Health]:
    offsets = read_offsets(site.folder)
    return {
        board.id: Health(
            board.id,
            settings=settings_digest(site.file, board, offsets.get(board.id)),
            build=build_for(board),
        )
        for board in site.file.board
    }


class Watcher:
    """Keeps `boards` up to date while the connection lasts."""

    def __init__(self, site: Site, connection: Connection) -> None:
        self.boards = unheard_boards(site)
        self.connection = connection
        self._heard = threading.Condition()
        topics = Topics(site.id)
        # First, so that what the broker has kept of it arrives before the boards' reports.
        gateway = GatewayNews(site, connection) if site.file.source else None
        for health in self.boards.values():
            health.gateway = gateway
        connection.subscribe(topics.board("+", "link"), self._on_message)
        connection.subscribe(topics.board("+", "status"), self._on_message)
        time.sleep(RETAINED_WITHIN_S)
        with self._heard:
            self._heard.wait_for(
                lambda: all(board.link and board.report for board in self.boards.values()),
                _SLOW_BROKER_S,
            )

    def _on_message(self, message: MQTTMessage) -> None:
        if health := self.boards.get(message.topic.split("/")[-2]):
            with self._heard:
                health.hear(message)
                self._heard.notify_all()
