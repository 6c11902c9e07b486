"""Turns decisions into output states, once each, and remembers them. Switch, then record."""

import json

from adrs_board import Refused
from adrs_board.alerts.active import ActiveAlerts
from adrs_board.alerts.ledger import Ledger
from adrs_board.clock import TOLERANCE_MS
from adrs_board.outputs.button import RESET, SILENCE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.rules import Judge
    from adrs_board.clock import Clock
    from adrs_board.events import EventLog
    from adrs_board.outputs.button import Button
    from adrs_board.startup import Startup

_SAVE_TIME_EVERY_MS = 6 * 3600 * 1000


class Controller:
    def __init__(
        self,
        startup: "Startup",
        clock: "Clock",
        log: "EventLog",
    ) -> None:
        self._board: str = startup.config["board"]["id"]
        self._record = startup.record
        self._bank = startup.bank
        self._clock = clock
        self._log = log
        self._ledger = Ledger(startup.stored[:2], startup.state.get("forgotten_ms", 0))
        self.active = ActiveAlerts(startup.stored[2:])
        # A reset has to be signed after the last alert that acted and after the last reset.
        self._last_order_ms: int = startup.state.get("last_order_ms", 0)
        self._saved_time_ms = clock.signed_ms
        self._unsaved = False
        self._just_acted = False

    def alert(self, judge: "Judge", signed_ms: "int | None", ref: "str | None") -> None:
        if signed_ms is not None:
            self._clock.admit(signed_ms)
        now = self._clock.now()
        judge.decide(now)
        changed = judge.genuine and self._take(judge, signed_ms, now)
        report = {
            "ref": ref,
            "identifier": judge.identifier(),
            "act": bool(judge.orders),
            "reason": judge.reason,
        }
        self._log.record("alert", report, not changed)
        if changed:
            self._save()

    def _take(self, judge: "Judge", signed_ms: "int | None", now: int) -> bool:
        """Applies a genuine alert. True if there is something to remember."""
        alert = judge.alert
        issued_ms = self._clock.plausible(signed_ms or alert.sent * 1000)
        key, replaced = alert.key, judge.replaces
        if self._ledger.is_spent(key, alert.sent, issued_ms):
            raise Refused("it is a repeat, or has been superseded")
        ended = self.active.end(judge)
        if judge.until > now:
            self.active.add(judge)
        if ended or judge.orders:
            self._bank.apply(self.active.wanted(), judge.orders)
        for earlier in replaced:
            self._ledger.note(earlier, alert.sent)
        if judge.orders:
            self._just_acted = True
            self._ledger.add_acted(key, alert.sent, issued_ms)
            self._last_order_ms = max(self._last_order_ms, issued_ms if signed_ms else now * 1000)
        elif judge.until or ended:
            self._ledger.note(key, alert.sent)
        return bool(ended or replaced or judge.until)

    def command(self, command: "dict[str, Any]", signed_ms: int, ref: "str | None") -> None:
        if self._board not in (command.get("boards") or (self._board,)):
            return
        if command.get("command") != "reset":
            raise Refused("it is a command that this firmware does not know")
        if signed_ms <= self._last_order_ms:
            raise Refused("the reset was signed before the last alert or reset")
        self._clock.admit(signed_ms)
        if abs(self._clock.now() * 1000 - signed_ms) > TOLERANCE_MS:
            raise Refused("the reset was signed more than 5 minutes from the board's time")
        self._last_order_ms = signed_ms
        self.reset("command", ref)

    def heartbeat(self, signed_ms: int, live: bool) -> None:
        clock = self._clock
        if signed_ms <= clock.signed_ms:
            return
        if live:
            clock.set(signed_ms // 1000)
        clock.admit(signed_ms)
        if clock.signed_ms - self._saved_time_ms > _SAVE_TIME_EVERY_MS:
            self._save()

    def reset(self, by: str, ref: "str | None" = None) -> None:
        self.active.withdraw()
        self._bank.reset()
        self._last_order_ms = self._clock.plausible(self._last_order_ms)
        self._log.record("reset", {"ref": ref, "by": by})
        self._log.fault("state", None)
        self._save()

    def silence(self) -> None:
        if "alarm" in self.active.wanted():
            self.active.withdraw("alarm")
            self._bank.apply(self.active.wanted(), {})
            self._log.record("silenced", {})
            self._save()

    def step_outputs(self, button: "Button | None") -> None:
        if self._bank.step():
            self._save()
        if not button:
            return
        if self._just_acted:
            self._just_acted = False
            button.disarm()  # a press that began before this alert was not meant for it
        press = button.poll()
        if press == RESET:
            self.reset("button")
        elif press == SILENCE:
            self.silence()

    def each_second(self) -> None:
        if self.active.expire(self._clock.now()):
            self._bank.apply(self.active.wanted(), {})
            self._log.record("expired", {})
            self._unsaved = True
        if self._unsaved:
            self._save()

    def _save(self) -> None:
        self._unsaved = True
        ledger = self._ledger
        state = {
            "outputs": self._bank.stored(),
            "signed_ms": self._clock.signed_ms,
            "last_order_ms": self._last_order_ms,
            "forgotten_ms": ledger.forgotten_ms,
        }
        try:
            parts = [json.dumps(state).encode(), ledger.acted, ledger.noted]
            self._record.save(parts + self.active.packed)
        except (OSError, MemoryError) as error:
            self._log.fault("flash", "the state could not be saved: " + repr(error))
            return
        self._unsaved = False
        self._saved_time_ms = self._clock.signed_ms
        self._log.fault("flash", None)
