"""Checks a message while it arrives, and hands it on only when all of it has."""

import json
import sys
from hashlib import sha256

from adrs_board import Refused
from adrs_board.alerts.envelope import (
    ALERT,
    COMMAND,
    HEADER_SIZE,
    HEARTBEAT,
    MAGIC,
    MAX_COMMAND,
    Header,
    Keyring,
    reference,
)
from adrs_board.alerts.ledger import push
from adrs_board.xml.stream import MAX_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.alerts.rules import Judge
    from adrs_board.controller import Controller
    from adrs_board.events import EventLog
    from adrs_board.overlays import Overlay

_RECENT_BYTES = 16 * 32
_RETRIES = 2


class Intake:
    def __init__(
        self, config: "dict[str, Any]", reader: "Overlay", controller: "Controller", log: "EventLog"
    ) -> None:
        self.reader = reader
        self.make_room: Callable[[], None] = lambda: None
        self.retries = _RETRIES
        self.keyring = Keyring(config["site"], config["keys"])
        self.require_signature: bool = config["require_signature"]
        self.controller = controller
        self.log = log
        # Digests of the latest alerts. The broker repeats held alerts at every reconnection,
        # and a new one must not wait while they are verified and parsed again.
        self.recent = bytearray(_RECENT_BYTES)

    def begin(self, size: int, retained: bool) -> "Delivery":
        return Delivery(self, size, retained)


class Delivery:
    """One message of `size` bytes. Once refused, it logs why and swallows the rest."""

    def __init__(self, intake: Intake, size: int, retained: bool) -> None:
        self._intake = intake
        self._size = size
        self._retained = retained
        self._refused = False
        self._started = False
        self._reading = False
        self._held = b""
        self._header: Header | None = None
        self._hash = sha256()
        self._judge: Judge | None = None

    def feed(self, chunk: bytes) -> None:
        self._guarded(self._feed, chunk)

    def end(self) -> None:
        self._guarded(self._end)
        self._intake.retries = _RETRIES

    def close(self) -> None:
        """Call it in every case, also if the link drops before the end."""
        if self._reading:
            self._intake.reader.release()
        self._reading = False
        self._judge = None  # a stale reference to this object must not hold the reader's code

    def _guarded(self, step: "Callable[..., None]", *arguments: bytes) -> None:
        if self._refused:
            return
        intake = self._intake
        try:
            step(*arguments)
            return
        except Refused as refusal:
            reason = str(refusal)
        except Exception as error:
            # Letting it through drops the link, and the broker then sends the same again.
            if isinstance(error, MemoryError) and intake.retries:
                intake.retries -= 1
                intake.make_room()
                raise
            sys.print_exception(error)
            reason = "the firmware failed on it: " + repr(error)
        self._refused = True
        self.close()
        intake.log.record("refused", {"ref": self._reference(), "reason": reason}, True)

    def _reference(self) -> "str | None":
        return reference(self._header.digest) if self._header else None

    def _feed(self, chunk: bytes) -> None:
        if not self._started:
            chunk = self._held + chunk
            if len(chunk) < min(self._size, HEADER_SIZE):
                self._held = chunk
                return
            self._held = b""
            self._started = True
            chunk = self._start(chunk)
        self._hash.update(chunk)
        if self._judge:
            self._judge.reader.feed(chunk)
        else:
            self._held += chunk

    def _start(self, data: bytes) -> bytes:
        intake = self._intake
        kind = ALERT
        if data.startswith(MAGIC):
            if len(data) < HEADER_SIZE:
                raise Refused("its header is cut off")
            self._header = Header(data[:HEADER_SIZE])
            self._size -= HEADER_SIZE
            self._check(self._header)
            kind = self._header.kind
            data = data[HEADER_SIZE:]
        elif intake.require_signature:
            raise Refused("it is not signed")
        if kind == ALERT:
            if self._size > MAX_SIZE:
                raise Refused("larger than 2 MiB")
            policy = intake.reader.acquire()
            self._reading = True
            self._judge = policy.judge()
        elif kind not in (COMMAND, HEARTBEAT):
            raise Refused("it is of a kind that this firmware does not know")
        elif self._size > MAX_COMMAND:
            raise Refused("a command larger than 1 KiB")
        return data

    def _check(self, header: Header) -> None:
        if header.length != self._size:
            raise Refused("its length is not the one in its header")
        if header.kind == ALERT and header.digest in self._intake.recent:
            raise Refused("it is a repeat")
        self._intake.keyring.verify(header)

    def _end(self) -> None:
        intake, header, judge = self._intake, self._header, self._judge
        controller = intake.controller
        if header is None:
            assert judge
            controller.alert(judge, None, None)
            return
        if self._hash.digest() != header.digest:
            raise Refused("its content is not what was signed")
        if judge:
            controller.alert(judge, header.issued_ms, self._reference())
            push(intake.recent, header.digest)
        elif header.kind == HEARTBEAT:
            controller.heartbeat(header.issued_ms, not self._retained)
        elif self._retained:
            raise Refused("it is a command that the broker had kept")
        else:
            controller.command(json.loads(self._held), header.issued_ms, self._reference())
