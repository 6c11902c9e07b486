"""Bulletins: signed documents of which every board keeps the newest of each kind.

A body is one line of JSON, and then any binary part (docs/protocol.md).
"""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from paho.mqtt.client import MQTTMessage

from adrs.errors import AdrsError
from adrs.messaging.connection import RETAINED_WITHIN_S, Connection
from adrs.messaging.opening import Opener
from adrs.messaging.signing import sign
from adrs.site.board_config import board_json
from adrs.site.folder import Site
from adrs_board import Refused
from adrs_board.alerts import envelope
from adrs_board.uplink.topics import Topics

NAMES = {envelope.NOTICE: "notice", envelope.OPENING: "opening", envelope.CLOSURE: "closure"}
STORED_WITHIN_S = 15.0
_LATEST_MS = 1 << 46  # some 2,000 years


@dataclass(frozen=True)
class Bulletin:
    kind: int
    issued_ms: int
    fields: dict[str, Any]
    binary: bytes = b""


def bulletin_topic(site_id: str, kind: int) -> str:
    return f"{Topics(site_id).alerts}/bulletin/{NAMES[kind]}"


def sign_bulletin(key: RSAPrivateKey, site_id: str, bulletin: Bulletin) -> bytes:
    line, name = board_json(bulletin.fields) + b"\n", NAMES[bulletin.kind]
    if len(line) > envelope.MAX_BULLETIN_LINE:
        raise AdrsError(f"the {name} has more than the 2 KiB of text that a board reads")
    most = envelope.MAX_CLOSURE if bulletin.kind == envelope.CLOSURE else envelope.MAX_BULLETIN_LINE
    if len(line) + len(bulletin.binary) > most:
        raise AdrsError(f"the {name} is larger than the {most // 1024} KiB that a board keeps")
    return sign(key, site_id, bulletin.kind, line + bulletin.binary, bulletin.issued_ms)


def open_bulletin(opener: Opener, message: bytes) -> Bulletin:
    """Raises Refused unless it is a whole bulletin that is signed for the opener's site."""
    kind = envelope.Header(message[: envelope.HEADER_SIZE]).kind
    if kind not in NAMES:
        raise Refused("it is not a bulletin")
    header = opener.verified(message, kind)
    line, _, binary = message[envelope.HEADER_SIZE :].partition(b"\n")
    with suppress(ValueError):
        if isinstance(fields := json.loads(line), dict):
            return Bulletin(kind, header.issued_ms, fields, binary)
    raise Refused("the bulletin does not begin with a line of JSON")


class Bulletins:
    """Publishes a site's bulletins, and follows which of them the broker and the boards hold.

    It subscribes to the boards' `link` and `status`, so a `Watcher` needs another connection.
    """

    def __init__(self, site: Site, connection: Connection) -> None:
        self._site = site
        self._connection = connection
        self._opener = Opener(site)
        self._heard = threading.Condition()
        self._retained: dict[int, Bulletin] = {}
        self._online: set[str] = set()
        self._held: dict[str, dict[int, int]] = {}  # by board, unless its firmware keeps none
        self._status: dict[str, dict[str, Any]] = {}
        topics = Topics(site.id)
        connection.subscribe(f"{topics.alerts}/bulletin/+", self._on_bulletin)
        connection.subscribe(topics.board("+", "link"), self._on_link)
        connection.subscribe(topics.board("+", "status"), self._on_status)
        time.sleep(RETAINED_WITHIN_S)

    def latest(self, kind: int) -> Bulletin | None:
        """The one that the broker retains."""
        return self._retained.get(kind)

    def is_online(self, board: str) -> bool:
        return board in self._online

    def status(self, board: str) -> dict[str, Any]:
        """The last that it has published, which is not signed. Empty if there is none."""
        return self._status.get(board, {})

    def holds(self, board: str, bulletin: Bulletin) -> bool:
        return self._held.get(board, {}).get(bulletin.kind) == bulletin.issued_ms

    def is_too_old(self, board: str) -> bool:
        """Whether its firmware is from before bulletins."""
        return board in self._status and board not in self._held

    def publish(self, kind: int, fields: dict[str, Any], binary: bytes = b"") -> Bulletin:
        """It is issued after every one that is known, even if that had a clock that was fast."""
        with self._heard:
            known = [held.get(kind, 0) for held in self._held.values()]
            known += [self._retained[kind].issued_ms] if kind in self._retained else []
            issued_ms = max(time.time_ns() // 1_000_000, max(known, default=0) + 1)
            bulletin = Bulletin(kind, issued_ms, fields, binary)
        message = sign_bulletin(self._site.secrets.signing_key(), self._site.id, bulletin)
        self._connection.publish(bulletin_topic(self._site.id, kind), message, retain=True)
        with self._heard:
            self._retained[kind] = bulletin
        return bulletin

    def await_holders(
        self, bulletin: Bulletin, within_s: float = STORED_WITHIN_S
    ) -> dict[str, bool | None]:
        """Whether each board has it. None for one without a broker, which gets it by radio."""
        boards = self._site.board_ids()

        def is_settled(board: str) -> bool:
            return (
                self.holds(board, bulletin) or self.is_too_old(board) or board not in self._online
            )

        self.await_boards(boards, is_settled, within_s)
        return {
            board: self.holds(board, bulletin) or (False if board in self._online else None)
            for board in boards
        }

    def await_boards(
        self, boards: list[str], is_settled: Callable[[str], object], within_s: float
    ) -> None:
        """Asks `is_settled` about each of them whenever a board's link or status changes."""
        with self._heard:
            self._heard.wait_for(lambda: all(map(is_settled, boards)), within_s)

    def _on_bulletin(self, message: MQTTMessage) -> None:
        with suppress(Refused), self._heard:
            bulletin = open_bulletin(self._opener, bytes(message.payload))
            known = self._retained.get(bulletin.kind)
            if not known or known.issued_ms < bulletin.issued_ms:
                self._retained[bulletin.kind] = bulletin

    def _on_link(self, message: MQTTMessage) -> None:
        board = message.topic.split("/")[-2]
        with self._heard:
            (self._online.add if message.payload == b"online" else self._online.discard)(board)
            self._heard.notify_all()

    def _on_status(self, message: MQTTMessage) -> None:
        board = message.topic.split("/")[-2]
        unreadable = (ValueError, TypeError, AttributeError, OverflowError, RecursionError)
        with suppress(*unreadable), self._heard:
            status = json.loads(message.payload)
            if (held := status.get("bulletins")) is None:
                self._held.pop(board, None)
            else:
                # A report is not signed, so it must not be able to use up the issue times.
                times = {int(kind): int(issued_ms) for kind, issued_ms in held.items()}
                self._held[board] = {kind: ms for kind, ms in times.items() if ms < _LATEST_MS}
            self._status[board] = status
            self._heard.notify_all()
