"""Requests to an outside service, with a deadline and errors that show no secret."""

import json
import time
from dataclasses import dataclass
from typing import Any

import httpx

from adrs.centre.sending.outbox import Busy, Rejected
from adrs.errors import AdrsError

TIMEOUT_S = 10
_MAX_ANSWER_BYTES = 4 << 20
_LONGEST_RETRY_AFTER_S = 900
_FOR_NOW = (401, 403, 404, 408)  # an operator can mend these, and the item is not at fault


@dataclass(frozen=True)
class Answer:
    status: int
    content: Any  # its JSON, or None
    wait_s: float


class Service:
    def __init__(self, url: str, setting: str) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise AdrsError(f"{setting} is not an address such as https://HOST/PATH")
        self._url, self._host = url, address.host
        self._client = httpx.Client(timeout=TIMEOUT_S, headers={"Accept": "application/json"})

    def ask(self, method: str, path: str = "", **options: Any) -> Answer:
        url, body = self._url.rstrip("/") + path if path else self._url, bytearray()
        deadline = time.monotonic() + TIMEOUT_S
        try:
            with self._client.stream(method, url, **options) as response:
                for piece in response.iter_bytes():
                    body += piece
                    if len(body) > _MAX_ANSWER_BYTES or time.monotonic() > deadline:
                        break
        except httpx.HTTPError as error:
            raise AdrsError(f"{self._host} did not answer: {type(error).__name__}") from None
        try:
            content = json.loads(body)
        except (ValueError, RecursionError):
            content = None
        asked = response.headers.get("Retry-After", "")
        wait_s = min(int(asked[:9]), _LONGEST_RETRY_AFTER_S) if asked.isdecimal() else 0
        return Answer(response.status_code, content, wait_s)

    def failure(self, answer: Answer, said: str = "") -> AdrsError:
        reason = f"{self._host} answered HTTP {answer.status}" + (f": {said[:300]}" if said else "")
        if 400 <= answer.status < 500 and answer.status not in (*_FOR_NOW, 429):
            return Rejected(reason)
        return Busy(reason, answer.wait_s)
