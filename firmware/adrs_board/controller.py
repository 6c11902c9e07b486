"""Turns decisions into output states, once each, and remembers them. Switch, then record."""

import json

from adrs_board import Refused
from adrs_board.alerts.active import MAX_ACTIVE, ActiveAlerts
from adrs_board.alerts.ledger import Ledger
from adrs_board.outputs.button import RESET

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.rules import Judge
    from adrs_board.clock import Clock
    from adrs_board.events import EventLog
    from adrs_board.outputs.button import Button
    from adrs_board.startup import Startup


class Controller:
    def __init__(
        self, startup: "Startup", clock: "Clock", log: "EventLog", button: "Button | None"
    ) -> None:
        self._record = startup.record
        self._button = button
        self.bank = startup.bank
        self.clock = clock
        self.log = log
        self._ledger = Ledger(startup.stored[:2], startup.state.get("forgotten_ms", 0))
        self.active = ActiveAlerts(startup.stored[2:])
        # A command has to be signed after the last alert that acted and after the last command.
        self.last_order_ms: int = startup.state.get("last_order_ms", 0)
        self.challenge: tuple[str, int] | None = None  # and the time that it lapses
        self.tried_release: int = startup.state.get("tried_release", 0)
        self.saved_time_ms = clock.signed_ms
        self._unsaved = False

    def alert(
        self, judge: "Judge", signed_ms: "int | None", ref: "str | None", retained: bool
    ) -> bool:
        """False if it has expired, which a better clock may yet see otherwise."""
        clock = self.clock
        now = clock.now() if signed_ms is None else clock.admit(signed_ms, retained)
        judge.decide(now)
        changed = judge.genuine and self._take(judge, signed_ms, now)
        report = {
            "ref": ref,
            "identifier": judge.identifier(),
            "act": bool(judge.orders),
            "reason": judge.reason,
        }
        self.log.record("alert", report, not changed)
        if changed:
            self._unsaved = True  # in case there is no memory for the next step
            self._trim()
            self.save()
        return not 0 < judge.until <= now

    def _take(self, judge: "Judge", signed_ms: "int | None", now: int) -> bool:
        """Applies a genuine alert. True if there is something to remember."""
        alert, ledger, clock, active = judge.alert, self._ledger, self.clock, self.active
        issued_ms = signed_ms or alert.sent * 1000
        if ledger.is_spent(alert.key, alert.sent, issued_ms) or (
            judge.until and ledger.are_cleared(judge.subjects, alert.sent)
        ):
            raise Refused("it is a repeat, or has been superseded")
        ended, in_force = active.end(judge), judge.until > now
        if in_force:
            active.add(judge)
        if ended or judge.orders:
            self.bank.apply(active.wanted(), judge.orders)
        # So that it can expire. A mere notice is not allowed to run out another alert's alarm.
        if in_force and not clock.is_set() and (judge.orders or not active.wanted()):
            clock.assume(now)
        for earlier in judge.replaces:
            ledger.note(earlier, alert.ends_up_to)
        for subject in judge.cleared:
            ledger.note(subject, clock.past(alert.sent * 1000) // 1000 - 1)
        if judge.orders:
            if self._button:
                self._button.disarm()  # a press that began before this alert was not meant for it
            ledger.add_acted(alert.key, alert.sent, issued_ms, clock)
            self.last_order_ms = max(self.last_order_ms, clock.past(signed_ms or now * 1000))
            self.challenge = None
        elif in_force or ended:
            ledger.note(alert.key, alert.sent)
        return bool(ended or in_force or judge.replaces or judge.cleared)

    def _trim(self) -> None:
        if len(self.active.packed) > MAX_ACTIVE:
            from adrs_board.alerts.endings import trim

            trim(self.active)

    def step_outputs(self) -> None:
        if self.bank.step():
            self.save()
        press = self._button and self._button.poll()
        if press:
            from adrs_board.alerts.endings import reset, silence

            (reset if press == RESET else silence)(self)

    def each_second(self) -> None:
        if self.clock.now() >= self.active.next_lapse:
            from adrs_board.alerts.endings import age

            age(self)
        if self._unsaved:
            self.save()

    def save(self) -> bool:
        self._unsaved = True
        ledger = self._ledger
        state: dict[str, Any] = {
            "outputs": self.bank.stored(),
            "signed_ms": self.clock.signed_ms,
            "last_order_ms": self.last_order_ms,
            "forgotten_ms": ledger.forgotten_ms,
            "tried_release": self.tried_release,
        }
        try:
            parts = [json.dumps(state).encode(), ledger.acted, ledger.noted]
            self._record.save(parts + self.active.packed)
        except (OSError, MemoryError) as error:
            self.log.fault("flash", "the state could not be saved: " + repr(error))
            return False
        self._unsaved = False
        self.saved_time_ms = self.clock.signed_ms
        self.log.fault("flash", None)
        return True
