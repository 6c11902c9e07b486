"""The top of the page for people in the building: the notice, and the alerts in force."""

from adrs_board.alerts.envelope import NOTICE
from adrs_board.alerts.orders import HAS_ACTED
from adrs_board.peers.bulletin_files import read_bulletin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.alerts.active import ActiveAlerts
    from adrs_board.clock import Clock
    from adrs_board.events import EventLog
    from adrs_board.uplink.link import Link
    from adrs_board.web.pages import Page

_SHAKES_FOR_S = 60
_NEVER_S = 1 << 20


def render_notice(page: "Page", clock: "Clock") -> "Iterator[bytes]":
    """A board without a clock goes on showing it."""
    notice = read_bulletin(NOTICE)
    until = notice.get("until")
    is_over = isinstance(until, (int, float)) and clock.is_set() and 0 < until < clock.now()
    if notice.get("text") and not is_over:
        yield from page.stream("notice", notice)


def _for_page(entry: "dict[str, Any]") -> "dict[str, Any]":
    """One that is acting outranks one that has acted."""
    entry["rank"] = HAS_ACTED + 1 if entry.pop("orders") else entry.get("rank", 0)
    return entry


class Banner:
    def __init__(
        self, active: "ActiveAlerts", link: "Link", clock: "Clock", log: "EventLog", poll_s: int
    ) -> None:
        self._active = active
        self._link = link
        self._clock = clock
        self._log = log
        self._poll_s = poll_s

    def render(self, page: "Page") -> "Iterator[bytes]":
        entries = list(map(_for_page, self._active.entries()))
        yield page.render("now", {"every": self._poll_s})
        yield from self._shaking(page, entries)
        if not entries:
            fed = self._link.online and "gateway" not in self._log.faults
            yield page.render("no-alert" if fed else "no-link")
        # The first in full, and advice for others that matter: an aftershock hides no tsunami.
        entries.sort(key=lambda entry: (entry["rank"], entry["sent"]), reverse=True)
        advised: list[str] = []
        for entry in entries:
            for hazard in entry["hazards"] or ["other"]:
                advice = "advice-" + hazard if page.has("advice-" + hazard) else "advice-other"
                if not advised or (entry["rank"] and advice not in advised and len(advised) < 3):
                    entry["advice"] = page.render(advice)
                    if not entry["key"]:  # it is the board's own, of shaking that it has felt
                        entry["headline"] = page.render("felt")
                    yield page.render("also" if advised else "alert", entry)
                    advised.append(advice)
        yield from render_notice(page, self._clock)
        yield page.render("now-end")

    def _shaking(self, page: "Page", entries: "list[dict[str, Any]]") -> "Iterator[bytes]":
        """What is expected of an earthquake that acts, or else of the one that arrives first."""
        now = self._clock.now() if self._clock.is_set() else None
        expected: list[Any] = []
        for entry in entries:
            shaking = entry.get("shaking") or {}
            left_s = shaking["s_wave_at"] - now if now and shaking.get("s_wave_at") else None
            if shaking and (left_s is None or left_s > -_SHAKES_FOR_S):
                soonest = left_s if left_s and left_s > 0 else _NEVER_S  # one that is yet to come
                expected.append((-entry["rank"], soonest, len(expected), left_s, shaking))
        if expected:
            _, _, _, left_s, shaking = min(expected)
            grade, values = shaking.get("class"), {"left": left_s}
            if left_s is not None:
                values["counting"] = page.render(
                    "in-seconds" if left_s > 0 else "shaking-now", values
                )
            if grade:
                values["grade"] = grade.rstrip("+-")
                values["half"] = page.render({"-": "lower", "+": "upper"}.get(grade[-1:], ""))
                values["scale"] = page.render("scale-" + shaking["scale"])
                values["expected"] = page.render("expected", values)
            yield page.render("shaking", values) if len(values) > 1 else b""
