"""One relay, with its delay, pulse and feedback input."""

import time

from adrs_board.hardware.pins import Input, Relay
from adrs_board.outputs.kinds import ONE_WAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Output:
    """`moved` says whether the device has been taken out of its normal state."""

    def __init__(self, config: "dict[str, Any]", moved: bool) -> None:
        self.name: str = config["name"]
        self.source = "output " + self.name
        self.kind: str = config["kind"]
        self.normal: str = config["normal"]
        self._other: str = config["moved"]
        self.delay_ms: int = config["delay_ms"]
        self._pulse_ms: int = config["pulse_ms"]
        self.moved = moved
        self._relay = Relay(config["pin"], config["level"], moved and not self._pulse_ms)
        self._start_at: Any = None
        self._pulse_until: Any = None
        feedback = config["feedback"]
        self.feedback = Input(feedback) if feedback else None
        self.travel_ms: int = feedback["within_ms"] if feedback else 0
        self._expect()

    def state(self) -> str:
        return self._other if self.moved else self.normal

    def finished(self) -> bool:
        """Whether nothing of the movement would be left to do after a power cut."""
        return self.moved and self._pulse_until is None

    def move(self, again: bool) -> None:
        """`again` repeats a pulse: the door may have shut, or the valve been reopened, since."""
        if self._start_at is not None or (self.moved and not (again and self._pulse_ms)):
            return
        if self.delay_ms:
            self._start_at = time.ticks_add(time.ticks_ms(), self.delay_ms)
        else:
            self._start()

    def _start(self) -> None:
        self._relay.drive(True)
        self.moved = True
        self._start_at = None
        if self._pulse_ms and self._pulse_until is None:
            self._pulse_until = time.ticks_add(time.ticks_ms(), self._pulse_ms)
        self._expect()

    def restore(self) -> None:
        self._start_at = self._pulse_until = None
        if self.moved:
            self._relay.drive(False)
            self.moved = False
            self._expect()

    def step(self) -> bool:
        """Starts a delayed movement or ends a pulse when it is due. True if it did."""
        if _is_past(self._start_at):
            self._start()
        elif _is_past(self._pulse_until):
            self._relay.drive(False)
            self._pulse_until = None
        else:
            return False
        return True

    def _expect(self) -> None:
        self._confirmed = False
        self._confirm_by: Any = time.ticks_add(time.ticks_ms(), self.travel_ms)

    def problem(self) -> "str | None":
        """What the feedback input has to say against the commanded state."""
        if self.feedback is None:
            return None
        if _is_past(self._confirm_by):
            self._confirm_by = None  # ticks wrap, so a passed deadline is not kept
        must_stay = self.moved and self.kind in ONE_WAY
        if self.feedback.is_on() == self.moved:
            self._confirmed = True
        elif self._confirm_by is not None:
            # A valve that was told to turn back may still pass through the position it left.
            self._confirmed = self._confirmed and not must_stay
        elif not self._confirmed:
            return "it did not move to " + self.state()
        elif must_stay:
            return "it is no longer " + self.state()
        return None


def _is_past(deadline: "Any") -> bool:
    return deadline is not None and time.ticks_diff(time.ticks_ms(), deadline) >= 0
