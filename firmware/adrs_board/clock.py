"""The time of day, and how far it can be trusted."""

from adrs_board import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.hardware.rtc import Rtc

TOLERANCE_MS = 300_000
_TRUSTED_FOR_S = 3 * 86400  # the crystal drifts a second or two a day


class Clock:
    """Until it is set, it runs on from the latest signed time, which can only be in the past."""

    def __init__(self, rtc: "Rtc", signed_ms: int) -> None:
        self._rtc = rtc
        self.signed_ms = signed_ms
        self._signed_at_boot_ms = signed_ms
        self._trusted_until = 0
        if rtc.read() < signed_ms // 1000:
            rtc.write(signed_ms // 1000)  # also what TLS checks certificates against

    def now(self) -> int:
        return self._rtc.read()

    def is_set(self) -> bool:
        return self.now() < self._trusted_until

    def set(self, now: int) -> None:
        self._rtc.write(now)
        self._trusted_until = now + _TRUSTED_FOR_S
        self.signed_ms = self.plausible(self.signed_ms)

    def plausible(self, time_ms: int) -> int:
        """Caps a time from a sender whose clock is fast, so that it cannot shut out later ones."""
        return min(time_ms, self.now() * 1000 + TOLERANCE_MS) if self.is_set() else time_ms

    def admit(self, issued_ms: int) -> None:
        """Takes note of a signed time, or refuses it if its age cannot be told."""
        if self.is_set():
            issued_ms = self.plausible(issued_ms)
        elif issued_ms <= self._signed_at_boot_ms:
            raise Refused("the board has no clock, and it was signed before the last stored time")
        elif issued_ms > self.signed_ms:
            self._rtc.write(issued_ms // 1000)
        self.signed_ms = max(self.signed_ms, issued_ms)
