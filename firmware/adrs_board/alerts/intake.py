"""Checks a message while it arrives, and hands it on only when all of it has."""

import sys
from hashlib import sha256

from adrs_board import Refused
from adrs_board.alerts.envelope import ALERT, HEADER_SIZE, MAGIC, Header, Keyring, reference
from adrs_board.alerts.ledger import push
from adrs_board.peers.relay import MAX_RELAYED, NAME_SIZE
from adrs_board.uplink.mqtt import CHUNK
from adrs_board.xml.stream import MAX_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts
    from adrs_board.uplink.mqtt import Payload

_RECENT_SIZE = 16
_RETRIES = 2
_LEAST_CHUNK = 128


class Intake:
    def __init__(self, config: "dict[str, Any]", parts: "Parts") -> None:
        self._keyring = Keyring(parts.about["site"], config["keys"])
        self._require_signature: bool = config["require_signature"]
        self._parts = parts
        self._retries = _RETRIES
        # Digests of the latest alerts. The broker repeats held alerts at every reconnection,
        # and a new one must not wait while they are verified and parsed again.
        self.recent = bytearray(16 * _RECENT_SIZE)

    async def receive(self, payload: "Payload", retained: bool, relayed: bool = False) -> None:
        """Raises only what should drop the link, upon which the broker sends the same again."""
        header = None
        try:
            start = await payload.read_up_to(HEADER_SIZE)
            if start.startswith(MAGIC):
                header, start = Header(start), b""
                self._check(header, payload.left)
            elif self._require_signature or relayed:
                raise Refused("it is not signed")
            if header and header.kind != ALERT:
                if relayed:
                    raise Refused("boards pass on only alerts")
                await self._obey(header, payload, retained)
            else:
                await self._alert(header, start, payload, retained)
            self._retries = _RETRIES
            return
        except Refused as refusal:
            reason = refusal.args
        except OSError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError) and self._retries:
                self._retries -= 1
                raise
            self._retries = _RETRIES
            sys.print_exception(error)
            reason = ("the firmware failed on it: " + repr(error),)
        report = dict(zip(("reason", "challenge"), reason))
        report["ref"] = header and reference(header.digest)
        self._parts.log.record("refused", report, True)

    def _check(self, header: Header, size: int) -> None:
        if header.length != size:
            raise Refused("its length is not the one in its header")
        if header.kind == ALERT and header.digest[:_RECENT_SIZE] in self.recent:
            raise Refused("it is a repeat")
        self._keyring.verify(header)

    async def _alert(
        self, header: "Header | None", start: bytes, payload: "Payload", retained: bool
    ) -> None:
        if len(start) + payload.left > MAX_SIZE:
            raise Refused("larger than 2 MiB")
        turns, controller = self._parts.turns, self._parts.controller
        try:
            await turns.make_room()
            # Phones leave the heap in small pieces.
            size = CHUNK if turns.reader.loaded and self._retries == _RETRIES else CHUNK // 3
            with turns.reader as policy:
                judge, digest = policy.judge(), sha256()
                judge.reader.feed(start)
                keep = payload.left <= MAX_RELAYED and self._retries == _RETRIES
                kept: Any = header and keep and [header.raw]  # to pass on to other boards
                while payload.left:
                    chunk = await payload.read(size)
                    if len(chunk) < _LEAST_CHUNK:  # kept one by one, crumbs would fill the heap
                        chunk += await payload.read_up_to(_LEAST_CHUNK)
                    digest.update(chunk)
                    judge.reader.feed(chunk)
                    if kept:
                        kept.append(chunk)
                if header is None:
                    controller.alert(judge, None, None, retained)
                    return
                header.check_body(digest)
                if controller.alert(judge, header.issued_ms, reference(header.digest), retained):
                    push(self.recent, header.digest[:_RECENT_SIZE])
                    if kept and (judge.orders or judge.replaces or judge.cleared):
                        self._share(header, kept, judge.alert.key if judge.orders else 0)
        finally:
            policy = judge = kept = None  # a stale reference to this frame must not hold them
            turns.resume()

    def _share(self, header: Header, chunks: "list[bytes]", key: int) -> None:
        from adrs_board.peers.passing import share

        share(self._parts, header.digest[:NAME_SIZE], chunks, key)

    def _obey(self, header: Header, payload: "Payload", retained: bool) -> "Any":
        from adrs_board.orders.commands import obey

        return obey(self._parts, header, payload, retained)
