"""Sends alerts and commands to a site's boards, and hears what they made of them."""

import json
import secrets
import threading
import time
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import MQTTMessage

from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.messaging.held import Slot
from adrs.messaging.signing import reference, sign
from adrs.site.board_config import policy_config
from adrs.site.folder import Site
from adrs.site.problems import choose_from
from adrs_board import Refused
from adrs_board.alerts import envelope
from adrs_board.alerts.rules import Judge, Policy
from adrs_board.uplink.topics import Topics

ANSWER_WITHIN_S = 3.0
_RETAINED_WITHIN_S = 0.3  # MQTT does not mark the end of the retained messages
_HOLD_ENDINGS_S = 24 * 3600
_CHUNK = 16 * 1024


@dataclass(frozen=True)
class Receipt:
    """`answers` has each addressed board's report, or None. Reports are not signed."""

    published_at: float
    answers: dict[str, dict[str, Any] | None]

    def confirmed(self) -> bool:
        return all(answer and answer["kind"] != "refused" for answer in self.answers.values())


def judge_alert(site: Site, document: bytes) -> Judge:
    """What a board would decide now, from the firmware's own code."""
    judge = Policy(policy_config(site.file)).judge()
    try:
        for start in range(0, len(document), _CHUNK):
            judge.reader.feed(document[start : start + _CHUNK])
        judge.decide(int(time.time()))
    except Refused as refusal:
        raise AdrsError(str(refusal)) from refusal
    except UnicodeDecodeError as error:
        raise AdrsError("malformed XML: bytes that are not UTF-8") from error
    return judge


class Sender:
    def __init__(self, site: Site, connection: Connection) -> None:
        self._site = site
        self._key = site.secrets.signing_key()
        self._connection = connection
        self._topics = Topics(site.id)
        self._heard = threading.Condition()
        self._online: set[str] = set()
        self._awaited: dict[str, dict[str, dict[str, Any]]] = {}
        self._held: set[Slot] = set()
        connection.subscribe(self._topics.events("+"), self._on_event)
        connection.subscribe(self._topics.link("+"), self._on_link)

    def alert(self, document: bytes, judge: Judge) -> Receipt:
        alert, now = judge.alert, int(time.time())
        ends_others = judge.replaces or judge.cleared_hazard
        until = max(judge.until, now + _HOLD_ENDINGS_S if ends_others else 0)
        slot = Slot(alert.key, alert.sent, until)
        topic = f"{self._topics.alerts}/{slot}"
        receipt = self._send(topic, envelope.ALERT, document, self._board_ids(), until > now)
        self._clear_held(now, judge.replaces, slot)
        return receipt

    def reset(self, boards: list[str] | None = None) -> Receipt:
        for board in boards or []:
            if board not in self._board_ids():
                raise AdrsError(
                    f'there is no board "{board}". {choose_from(board, self._board_ids())}'
                )
        # The nonce tells the reports on this reset from those on another.
        command = {"command": "reset", "boards": boards or None, "nonce": secrets.token_hex(4)}
        body = json.dumps(command).encode()
        if len(body) > envelope.MAX_COMMAND:
            raise AdrsError("too many boards are named for one reset. Name fewer, or none for all.")
        return self._send(
            self._topics.commands, envelope.COMMAND, body, boards or self._board_ids()
        )

    def _board_ids(self) -> list[str]:
        return [board.id for board in self._site.file.board]

    def _send(
        self, topic: str, kind: int, body: bytes, boards: list[str], retain: bool = False
    ) -> Receipt:
        message = sign(self._key, self._site.id, kind, body)
        answers = self._awaited[reference(body)] = {}
        published_at = time.time()
        try:
            self._connection.publish(topic, message, retain)
            with self._heard:
                self._heard.wait_for(lambda: answers.keys() >= set(boards), _RETAINED_WITHIN_S)
                self._heard.wait_for(
                    lambda: answers.keys() >= self._online.intersection(boards), ANSWER_WITHIN_S
                )
                return Receipt(published_at, {board: answers.get(board) for board in boards})
        finally:
            self._awaited.pop(reference(body), None)

    def _clear_held(self, now: int, replaced: list[int], newest: Slot) -> None:
        # Asked for only now: downloading what is held must not delay the new alert.
        self._connection.subscribe(f"{self._topics.alerts}/+", self._on_held)
        time.sleep(_RETAINED_WITHIN_S)
        with self._heard:
            held, self._held = self._held, set()
        for slot in held - {newest}:
            if slot.until <= now or (slot.key in replaced and slot.sent <= newest.sent):
                self._connection.publish(f"{self._topics.alerts}/{slot}", b"", retain=True)

    def _on_held(self, message: MQTTMessage) -> None:
        slot = Slot.from_topic(message.topic)
        if slot and message.retain and message.payload:
            with self._heard:
                self._held.add(slot)

    def _on_link(self, message: MQTTMessage) -> None:
        board = message.topic.split("/")[-2]
        with self._heard:
            (self._online.add if message.payload == b"online" else self._online.discard)(board)
            self._heard.notify_all()

    def _on_event(self, message: MQTTMessage) -> None:
        try:
            event = json.loads(message.payload.decode(errors="replace"))
            answers = self._awaited[event["ref"]]
            report = {key: event.get(key) for key in ("kind", "act", "reason")}
            if report["kind"] not in ("alert", "refused", "reset"):
                return
        except (ValueError, KeyError, TypeError, RecursionError):
            return
        with self._heard:
            answers.setdefault(message.topic.split("/")[-2], report)
            self._heard.notify_all()
