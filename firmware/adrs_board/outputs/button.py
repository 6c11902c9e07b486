"""The local button: a press silences the alarm, a long press resets the outputs."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.hardware.pins import Input

SILENCE = 1
RESET = 2

PRESS_MS = 60
RESET_MS = 3000
STUCK_MS = 15_000
_LONGEST_GAP_MS = 250


class Button:
    """Acts on release, so a button that is shorted or under debris never brings the gas back."""

    def __init__(self, contact: "Input") -> None:
        self._contact = contact
        self._since: Any = None
        self._armed = False

    def disarm(self) -> None:
        """The press under way, if any, counts for nothing."""
        self._since = None
        self._armed = False

    def poll(self) -> "int | None":
        pressed = self._contact.is_on()
        if self._since is None:
            if not pressed:
                self._armed = True
            elif self._armed:
                self._since = time.ticks_ms()
                self._held_ms = 0
            return None
        # Only time in which it was watched counts, so a stall cannot turn a tap into a reset.
        now = time.ticks_ms()
        self._held_ms += min(time.ticks_diff(now, self._since), _LONGEST_GAP_MS)
        self._since, held = now, self._held_ms
        if held > STUCK_MS:
            self.disarm()
        elif not pressed:
            self._since = None
            return RESET if held >= RESET_MS else SILENCE if held >= PRESS_MS else None
        return None
