"""The example building in a temporary folder, with a timeline of what happens in it."""

import re
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from adrs.alert import plain, reading
from adrs.alert.compose import Draft, compose
from adrs.demo import scenarios
from adrs.demo.early_warning import Earthquake, heed_early_warnings, warning_service
from adrs.demo.feed import pass_through_gateway
from adrs.eew.loopback import WolfxFeed
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.messaging.sender import Sender, judge_alert
from adrs.shaking.simulated import simulated_record
from adrs.sim.building import Building
from adrs.sim.devices import Event
from adrs.sim.narration import narrate
from adrs.site.floors import write_offsets
from adrs.site.folder import FILE_NAME, Site, init_site, load_site

_KEPT_MOMENTS = 200
_HAPPENS_WITHIN_S = 60
_BETWEEN_UPDATES_S = 1


def wait_for(check: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _HAPPENS_WITHIN_S
    while not check():
        if time.monotonic() > deadline:
            raise AdrsError(f"the demo waited in vain for {what}")
        time.sleep(0.05)


@dataclass(frozen=True)
class Moment:
    """`delay_ms` runs from the latest publish to a pin changing level."""

    at: float
    text: str
    board: str | None = None
    delay_ms: float | None = None


class Session:
    sender: Sender
    feed: WolfxFeed

    def __init__(self, site: Site) -> None:
        self.site = site
        self.building = Building(site, self._on_event, routed=True)
        self.network_up = True
        self.jammed = False
        self.online: dict[str, bool] = {}
        self.faults: dict[tuple[str, str], str | None] = {}  # by board and source
        self._moments: deque[Moment] = deque(maxlen=_KEPT_MOMENTS)
        self._sent: list[Draft] = []
        self._earthquakes: list[Earthquake] = []
        self._shaking: dict[str, Any] | None = None
        self._alerts_changed = False
        self._timed_from: float | None = None
        self._sending = threading.Lock()

    def timeline(self) -> list[Moment]:
        return sorted(self._moments.copy(), key=lambda moment: moment.at)

    def _note(self, text: str) -> None:
        self._moments.append(Moment(time.time(), text))

    def _on_event(self, event: Event) -> None:
        record = event.get("record", {})
        self._alerts_changed |= record.get("kind") in ("alert", "expired", "boot")
        if record.get("kind") == "link" or event["event"] == "down":
            self.online[event["board"]] = record.get("online", False)
        elif record.get("kind") == "fault":
            self.faults[event["board"], record["source"]] = record["problem"]
        elif record.get("kind") == "boot":
            self.faults = {
                key: text for key, text in self.faults.items() if key[0] != event["board"]
            }
        # A board that reconnects is sent every alert in force again, which is no news.
        reason = record["reason"] if record.get("kind") == "refused" else ""
        is_repeat = "a repeat" in reason or "before the stored time" in reason
        if not is_repeat and (text := narrate(event)):
            timed = "at" in event and self._timed_from
            delay_ms = (event["at"] - self._timed_from) * 1000 if timed else None
            self._moments.append(
                Moment(event.get("at", time.time()), text, event["board"], delay_ms)
            )

    def _start_timing(self, text: str) -> None:
        self._note(text)
        self._timed_from = time.time()

    def send(self, scenario: str, by_feed: bool = False) -> reading.Result:
        """Returns the alert as `adrs alert explain` sees it."""
        draft = scenarios.draft(self.site, scenario)
        with self._sending:
            path = self.site.folder / "alert.xml"
            path.write_bytes(compose(draft))
            [verdict] = reading.explain([path], self.site)
            text = f'Alert "{scenario}" sent. {plain.summary(verdict)}'
            if by_feed:
                served = partial(self._start_timing, text)
                pass_through_gateway(self.site, self.building.broker.url, compose(draft), served)
            else:
                self._publish(draft, text)
            self._sent = [*self._sent[-31:], draft]
        return verdict

    def warn(self, earthquake: Earthquake) -> None:
        """Its updates go to the gateway, a second apart."""
        with self._sending:
            self._earthquakes = [*self._earthquakes[-7:], earthquake]
            for serial, magnitude in enumerate(earthquake.magnitudes, 1):
                time.sleep(_BETWEEN_UPDATES_S * (serial > 1))
                self._start_timing(f"Early warning, update {serial}: magnitude {magnitude}")
                self.feed.send(earthquake.frame(serial))

    def expected_shaking(self) -> dict[str, Any] | None:
        """Of the latest earthquake, as the first board that answers has it."""
        if self._alerts_changed:
            self._alerts_changed = False
            status = next(filter(None, map(self.building.status, self.building.boards)), None)
            self._alerts_changed |= status is None
            known = [each["shaking"] for each in (status or {}).get("alerts", ())]
            self._shaking = next((s for s in reversed(known) if s and s["s_wave_at"]), None)
        return self._shaking

    def cancel(self) -> None:
        with self._sending:
            if not (self._sent or self._earthquakes):
                raise AdrsError("There is no alert to cancel.")
            if self._earthquakes:
                self._start_timing("Every early warning is cancelled")
            while self._earthquakes:
                earthquake = self._earthquakes.pop()
                self.feed.send(earthquake.frame(len(earthquake.magnitudes), cancelled=True))
            if not self._sent:
                return
            references = [draft.reference() for draft in self._sent]
            cancel = scenarios.draft(self.site, "Earthquake")
            self._publish(replace(cancel, msg_type="Cancel", references=references), "Cancel sent")
            self._sent = []

    def _publish(self, draft: Draft, text: str) -> None:
        document = compose(draft)
        judge = judge_alert(self.site, document)
        self._start_timing(text)
        self.sender.alert(document, judge)

    def reset(self) -> None:
        with self._sending:
            self._start_timing("Reset sent")
            self.sender.reset()

    def shake(self, intensity: float, only: list[str] | None = None) -> None:
        """With a simulated record. No alert is sent."""
        where = f"Only the wall of {only[0]} is shaken" if only else "The ground shakes"
        doubt = ". No board acts while another sensor lies still" if only else ""
        self._note(f"{where}, with JMA intensity {intensity:g} and no warning{doubt}")
        self._timed_from = self.building.ground.shake(simulated_record(intensity), only)

    def set_network(self, up: bool) -> None:
        self.network_up = up
        self._note("The network is back" if up else "The network is cut")
        self.building.set_network(up)

    def set_power(self, board: str, on: bool) -> None:
        self._timed_from = None
        with self._sending:
            if not on:
                self.building.boards[board].kill()
            elif self.building.boards[board].pid is None:
                self._note(f"{board} is switched on")
                self.building.boards[board].start()

    def set_jammed(self, jammed: bool) -> None:
        """The gas valve then no longer follows its relay, which its limit switch gives away."""
        self.jammed = jammed
        self._note("The gas valve is jammed" if jammed else "The gas valve is freed")
        self.building.boards["basement"].jam("gas-main", jammed)

    def press(self, board: str, seconds: float) -> None:
        self._timed_from = None
        self._note(f"The button of {board} is pressed for {seconds:g} s")
        self.building.boards[board].hold_button(seconds)


def _fit_accelerometers(path: Path) -> None:
    """The example site has their lines as comments."""
    rules = r'# \[\[rule\]\]\n# name = ".*felt shaking"\n# .*\n# .*'
    lines = re.compile(rf"^({rules}|# accelerometer = |# follow_shaking = )", re.MULTILINE)
    text = lines.sub(lambda found: re.sub("(?m)^# ", "", found[0]), path.read_text("utf-8"))
    path.write_text(text, "utf-8")


@contextmanager
def demo_session() -> Iterator[Session]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="adrs-demo-")))
        init_site(folder)
        heed_early_warnings(folder)
        _fit_accelerometers(folder / FILE_NAME)
        session = Session(load_site(folder))
        write_offsets(folder, dict.fromkeys(session.site.board_ids(), 0))  # as if calibrated
        building = stack.enter_context(session.building)
        building.start()
        session.sender = Sender(session.site, stack.enter_context(Connection(building.broker)))
        session.feed = stack.enter_context(warning_service(session.site, building.broker.url))
        yield session
