"""Copies of boards' message logs, asked for a batch at a time through the broker."""

import json
import queue
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from adrs.errors import AdrsError
from adrs.messaging.batches import Batch, radio_key, read_batch
from adrs.messaging.connection import Connection
from adrs.messaging.signing import sign
from adrs.site.folder import Site
from adrs_board.alerts.envelope import RECEIPT
from adrs_board.uplink.topics import Topics

_ANSWER_WITHIN_S = 3.0
_ATTEMPTS = 8
_AT_ONCE = 8
_SILENT = "it does not send its messages; adrs logs shows whether it refuses the request"


class LogReader:
    def __init__(self, site: Site, connection: Connection) -> None:
        self._site, self._connection = site, connection
        self._topics, self._key = Topics(site.id), site.secrets.signing_key()
        self._radio_key = radio_key(site)
        self._arrived: dict[str, queue.Queue[Batch]] = {b: queue.Queue() for b in site.board_ids()}
        self._refusals: dict[str, str] = {}  # by board: why its last batch could not be read
        connection.subscribe(self._topics.board("+", "log"), self._on_batch)

    def read_all(self, boards: list[str]) -> dict[str, bytes | AdrsError]:
        def attempt(board: str) -> bytes | AdrsError:
            try:
                return self._read(board)
            except AdrsError as error:
                return error

        with ThreadPoolExecutor(_AT_ONCE) as pool:
            return dict(zip(boards, pool.map(attempt, boards), strict=True))

    def _on_batch(self, message: MQTTMessage) -> None:
        board = message.topic.split("/")[-2]
        if board in self._arrived:
            try:
                batch = read_batch(self._radio_key, message.topic, bytes(message.payload))
                self._arrived[board].put(batch)
            except AdrsError as error:
                self._refusals[board] = str(error)

    def _read(self, board: str) -> bytes:
        first = self._batch(board, 0)
        log = bytearray(first.lines)
        while len(log) < first.size:  # what is posted meanwhile stays on the boards
            batch = self._batch(board, len(log))
            if batch.identity != first.identity or not batch.lines:
                raise AdrsError("its store was replaced while it was being read")
            log += batch.lines
        return bytes(log)

    def _batch(self, board: str, offset: int) -> Batch:
        request = sign(self._key, self._site.id, RECEIPT, json.dumps({"read": offset}).encode())
        for _ in range(_ATTEMPTS):
            self._connection.check()
            self._connection.hand_over(self._topics.board(board, "inbox"), request, False, qos=0)
            due = time.monotonic() + _ANSWER_WITHIN_S
            with suppress(queue.Empty):
                while True:  # past the batches that it is sending to the centre
                    batch = self._arrived[board].get(timeout=max(0, due - time.monotonic()))
                    if batch.start == offset:
                        return batch
        raise AdrsError(self._refusals.get(board, _SILENT))
