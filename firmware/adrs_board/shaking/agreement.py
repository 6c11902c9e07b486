"""Boards tell each other what they feel, and so tell an earthquake from a knock on one wall.

No clock is needed to refuse a replay. Each report has a new random number, and repeats the latest
ones heard. So a report that repeats one of this board's was made after that one was sent.
docs/protocol.md has the frame.
"""

import os
import struct
import time

from adrs_board.formats import SHAKING_FORMAT
from adrs_board.shaking.scale import LEAST_FELT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SHAKING_REPORT = 20  # the kind of frame
MARGIN = 1.0  # how much less another board may feel, since floors differ: a third of the motion
# Format, flags; in tenths, how it moves, what it confirmed and recorded; floor; its id's size.
_HEAD = ">BBBBBhB"
_HEAD_SIZE = 8
_SENSING, _ASKING, _DOUBTED = 1, 2, 4
_NONCE_SIZE = 8
_MAX_ECHOES = 20
_MAX_NONCES = 24
_MAX_OTHERS = 32
_BUSY_EVERY_MS = 180
_CALM_EVERY_MS = 10_000
_FRESH_MS = 3000
_PRESENT_MS = 60_000
_ALONE_AFTER_MS = 2000


def _tenths(intensity: float) -> int:
    return int(intensity * 10 + 0.001)


class Report:
    def __init__(self, payload: bytes) -> None:
        _, flags, moved, confirmed, recorded, self.floor, size = struct.unpack_from(_HEAD, payload)
        self.sensing, self.asking = bool(flags & _SENSING), bool(flags & _ASKING)
        self.doubted = bool(flags & _DOUBTED)  # no other board has confirmed what it recorded
        self.moved, self.confirmed, self.recorded = moved / 10, confirmed / 10, recorded / 10
        self.board = payload[_HEAD_SIZE : _HEAD_SIZE + size].decode()


class Agreement:
    def __init__(
        self, config: "dict[str, Any]", board_id: str, floor: int, send: "Callable[[bytes], None]"
    ) -> None:
        self._agree: int = config["agree"]
        self._acts_alone: bool = config["act_alone"]
        self._id, self._floor = board_id.encode(), floor
        self._send = send
        self._nonces: list[tuple[bytes, int]] = []  # with when each was sent
        self._echoes: list[tuple[bytes, bytes]] = []  # senders and their nonces
        self._now_ms = 0  # counted here, since ticks wrap and reports are kept
        self._ticks: Any = None
        self._sent_ms = -_CALM_EVERY_MS
        self._asking_ms = 0
        self._answer_due = False
        self._heard: dict[bytes, tuple[int, Report]] = {}  # with when it was made at the earliest
        self.confirmed = 0.0  # of what this board feels
        self.news = False  # whether another board has recorded something new
        self.alone = False  # whether that rests on fewer boards than have to agree

    def hear(self, sender: bytes, payload: bytes) -> None:
        if len(payload) < _HEAD_SIZE + _NONCE_SIZE or payload[0] != SHAKING_FORMAT:
            return
        report = Report(payload)
        start = _HEAD_SIZE + payload[_HEAD_SIZE - 1]
        nonce, echoes = payload[start : start + _NONCE_SIZE], payload[start + _NONCE_SIZE :]
        self._echoes = [echo for echo in self._echoes if echo[0] != sender][1 - _MAX_ECHOES :]
        self._echoes.append((sender, nonce))
        made_after = [sent_ms for own, sent_ms in self._nonces if own in echoes]
        knows_us = made_after or len(echoes) >= _MAX_ECHOES * _NONCE_SIZE
        self._answer_due = self._answer_due or report.asking or not knows_us
        if made_after:
            self._keep(sender, made_after[-1], report)

    def _keep(self, sender: bytes, made_ms: int, report: Report) -> None:
        heard = self._heard
        if sender in heard:
            known_ms, known = heard[sender]
            if (made_ms, report.moved) < (known_ms, known.moved):
                return  # an older one must not take back what a newer has said
            if (report.recorded, report.doubted) != (known.recorded, known.doubted):
                self.news = True
        elif len(heard) >= _MAX_OTHERS:
            del heard[min(heard, key=lambda other: heard[other][0])]
        heard[sender] = made_ms, report

    def reports(self) -> "list[Report]":
        """The latest of each board, however old."""
        return [report for _, report in self._heard.values()]

    def _sensors(self, within_ms: int) -> "list[Report]":
        since_ms = self._now_ms - within_ms
        return [r for made_ms, r in self._heard.values() if r.sensing and made_ms > since_ms]

    def confirmed_by_others(self) -> float:
        return max([0.0] + [report.confirmed for report in self._sensors(_FRESH_MS)])

    def forget(self) -> None:
        """From now on, only reports that are yet to be made count as fresh."""
        self._now_ms += _FRESH_MS

    def problem(self, has_sensor: bool) -> "str | None":
        needed = self._agree - 1 if has_sensor else 1
        if not needed or self._now_ms < _PRESENT_MS or len(self._sensors(_PRESENT_MS)) >= needed:
            return None
        if not has_sensor:
            return "no board with an accelerometer is heard, so this board has none to follow"
        outcome = "acts without them" if self._acts_alone else "cannot act on what it feels"
        return "too few other accelerometers are heard to confirm shaking, so this board " + outcome

    def update(
        self,
        ticks_ms: "Any",
        felt: "float | None",
        moved: float,
        recorded: float,
        doubted: bool = False,
    ) -> None:
        """`felt` is None without a sensor that is trusted. The others are told `moved`."""
        passed_ms = 0 if self._ticks is None else time.ticks_diff(ticks_ms, self._ticks)
        self._now_ms, self._ticks = self._now_ms + passed_ms, ticks_ms
        asking = felt is not None and felt >= LEAST_FELT
        # A stall of this board's is no time in which the others could have answered.
        self._asking_ms = self._asking_ms + min(passed_ms, _BUSY_EVERY_MS) if asking else 0
        self.confirmed = self._confirm(felt) if felt and asking else 0.0
        every_ms = _BUSY_EVERY_MS if asking or self._answer_due else _CALM_EVERY_MS
        if self._now_ms - self._sent_ms >= every_ms:
            flags = _SENSING * (felt is not None) | _ASKING * asking | _DOUBTED * doubted
            self._report(flags, moved, recorded)

    def _confirm(self, felt: float) -> float:
        others = sorted([report.moved for report in self._sensors(_FRESH_MS)], reverse=True)
        self.alone = len(others) < self._agree - 1
        if self.alone and not (self._acts_alone and self._asking_ms >= _ALONE_AFTER_MS):
            return 0.0
        needed = others[: self._agree - 1]
        return min([felt] + [other + MARGIN if other >= LEAST_FELT else 0.0 for other in needed])

    def _report(self, flags: int, moved: float, recorded: float) -> None:
        nonce = os.urandom(_NONCE_SIZE)
        self._nonces = self._nonces[1 - _MAX_NONCES :] + [(nonce, self._now_ms)]
        self._sent_ms, self._answer_due = self._now_ms, False
        levels = [_tenths(level) for level in (moved, self.confirmed, recorded)]
        head = struct.pack(_HEAD, SHAKING_FORMAT, flags, *levels + [self._floor, len(self._id)])
        self._send(head + self._id + nonce + b"".join([echo for _, echo in self._echoes]))
