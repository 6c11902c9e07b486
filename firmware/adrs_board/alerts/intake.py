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
from adrs_board.uplink.mqtt import CHUNK
from adrs_board.xml.stream import MAX_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts
    from adrs_board.turns import Turns
    from adrs_board.uplink.mqtt import Payload

_RECENT_BYTES = 16 * 32
_RETRIES = 2


class Intake:
    def __init__(self, config: "dict[str, Any]", parts: "Parts", turns: "Turns") -> None:
        self._keyring = Keyring(parts.about["site"], config["keys"])
        self._require_signature: bool = config["require_signature"]
        self._controller = parts.controller
        self._log = parts.log
        self._turns = turns
        self._retries = _RETRIES
        # Digests of the latest alerts. The broker repeats held alerts at every reconnection,
        # and a new one must not wait while they are verified and parsed again.
        self._recent = bytearray(_RECENT_BYTES)

    async def receive(self, payload: "Payload", retained: bool) -> None:
        """Raises only what should drop the link, upon which the broker sends the same again."""
        header = None
        try:
            start = await payload.read_up_to(HEADER_SIZE)
            if start.startswith(MAGIC):
                header, start = Header(start), b""
                self._check(header, payload.left)
            elif self._require_signature:
                raise Refused("it is not signed")
            if header and header.kind != ALERT:
                await self._order(header, payload, retained)
            else:
                await self._alert(header, start, payload)
            self._retries = _RETRIES
            return
        except Refused as refusal:
            reason = str(refusal)
        except OSError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError) and self._retries:
                self._retries -= 1
                raise
            self._retries = _RETRIES
            sys.print_exception(error)
            reason = "the firmware failed on it: " + repr(error)
        self._log.record(
            "refused", {"ref": header and reference(header.digest), "reason": reason}, True
        )

    def _check(self, header: Header, size: int) -> None:
        if header.length != size:
            raise Refused("its length is not the one in its header")
        if header.kind == ALERT and header.digest in self._recent:
            raise Refused("it is a repeat")
        self._keyring.verify(header)

    async def _alert(self, header: "Header | None", start: bytes, payload: "Payload") -> None:
        if len(start) + payload.left > MAX_SIZE:
            raise Refused("larger than 2 MiB")
        try:
            await self._turns.make_room()
            with self._turns.reader as policy:
                judge, digest = policy.judge(), sha256()
                judge.reader.feed(start)
                while payload.left:
                    chunk = await payload.read(CHUNK)
                    digest.update(chunk)
                    judge.reader.feed(chunk)
                if header is None:
                    self._controller.alert(judge, None, None)
                    return
                _check_digest(header, digest)
                self._controller.alert(judge, header.issued_ms, reference(header.digest))
                push(self._recent, header.digest)
        finally:
            policy = judge = None  # a stale reference to this frame must not hold the reader
            self._turns.resume()

    async def _order(self, header: Header, payload: "Payload", retained: bool) -> None:
        if header.kind not in (COMMAND, HEARTBEAT):
            raise Refused("it is of a kind that this firmware does not know")
        if payload.left > MAX_COMMAND:
            raise Refused("a command larger than 1 KiB")
        body = await payload.read_up_to(MAX_COMMAND)
        _check_digest(header, sha256(body))
        if header.kind == HEARTBEAT:
            self._controller.heartbeat(header.issued_ms, not retained)
        elif retained:
            raise Refused("it is a command that the broker had kept")
        else:
            self._controller.command(json.loads(body), header.issued_ms, reference(header.digest))


def _check_digest(header: Header, digest: "Any") -> None:
    if digest.digest() != header.digest:
        raise Refused("its content is not what was signed")
