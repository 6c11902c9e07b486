"""What happened: to the console, to a listener, and to a bounded log on flash."""

import asyncio
import json
import os
import time

from adrs_board.formats import EVENTS_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

FILE_BYTES = 16 * 1024
_NEW, _OLD = "events.log", "events.old"
_MAX_QUEUED = 40
# Anyone who can publish can cause routine events, and each write wears the flash.
_ROUTINE_BURST = 30
_ROUTINE_EVERY_MS = 60_000


class EventLog:
    """Recording only queues, so it costs the alert path no console or flash time."""

    def __init__(self) -> None:
        self.now: Callable[[], int | None] = lambda: None
        self.listener: Callable[[str], None] | None = None
        self.faults: dict[str, str] = {}
        self._queue: list[tuple[dict[str, Any], bool]] = []
        self._wake = asyncio.Event()
        self._unwritten = 0
        self._allowance = _ROUTINE_BURST
        self._topped_up = time.ticks_ms()

    def record(self, kind: str, details: "dict[str, Any]", routine: bool = False) -> None:
        if len(self._queue) >= (_MAX_QUEUED // 4 if routine else _MAX_QUEUED):
            self._unwritten += 1
            return
        details["kind"] = kind
        details["time"] = self.now()
        self._queue.append((details, routine))
        self._wake.set()

    def fault(self, source: str, problem: "str | None") -> None:
        """Raises or, with None, clears a fault. Only a change is recorded."""
        if self.faults.get(source) == problem:
            return
        if problem:
            self.faults[source] = problem
        else:
            del self.faults[source]
        self.record("fault", {"source": source, "problem": problem})

    async def write_out(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            queue, self._queue = self._queue, []
            lines = []
            for event, routine in queue:
                line = json.dumps(event)
                print(line)
                if self.listener:
                    self.listener(line)
                if not routine or self._spend_allowance():
                    lines.append(line)
                else:
                    self._unwritten += 1
            if lines:
                self._write(lines)

    def _spend_allowance(self) -> bool:
        now = time.ticks_ms()
        earned = abs(time.ticks_diff(now, self._topped_up)) // _ROUTINE_EVERY_MS
        if earned:
            self._allowance = min(_ROUTINE_BURST, self._allowance + earned)
            self._topped_up = now
        if not self._allowance:
            return False
        self._allowance -= 1
        return True

    def _write(self, lines: "list[str]") -> None:
        count = len(lines)
        if self._unwritten:
            lines.insert(0, json.dumps({"kind": "omitted", "count": self._unwritten}))
        try:
            with open(_NEW, "ab") as file:
                if not file.seek(0, 2):
                    lines.insert(0, json.dumps({"kind": "log", "format": EVENTS_FORMAT}))
                for line in lines:
                    file.write(line.encode() + b"\n")
                full = file.tell() >= FILE_BYTES
            self._unwritten = 0
            if full:
                os.rename(_NEW, _OLD)
        except OSError:
            self._unwritten += count

    def stored(self) -> "Iterator[bytes]":
        """The log on flash, oldest first, in pieces. No file stays open between them."""
        for path in (_OLD, _NEW):
            offset = 0
            while True:
                try:
                    with open(path, "rb") as file:
                        file.seek(offset)
                        piece = file.read(512) + file.readline()
                except OSError:
                    break
                if not piece:
                    break
                offset += len(piece)
                yield piece
