"""One board's HTTP routes, with retries and plain errors."""

import json
import random
import time
from typing import Any

import httpx

from adrs.errors import AdrsError

MAX_RESPONSE_BYTES = 64 << 20
_ATTEMPTS = 4
_TIMEOUT = httpx.Timeout(15, connect=3)


class Rejected(AdrsError):
    """The board answered, and said no."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class BoardClient:
    def __init__(self, address: str, token: str | None = None) -> None:
        self.url = (address if "://" in address else f"http://{address}").rstrip("/")
        self._headers = {b"Authorization": b"Bearer " + token.encode()} if token else {}

    def request(self, path: str, body: dict[str, Any] | None = None) -> tuple[httpx.Headers, bytes]:
        """A POST if there is a body. A board that is busy with an alert hangs up, so it retries."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._once(path, body)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError) as error:
                raise AdrsError("not a board's address, such as http://192.0.2.1") from error
            except httpx.HTTPError as error:
                if attempt == _ATTEMPTS or isinstance(
                    error, httpx.ConnectError | httpx.TimeoutException
                ):
                    raise AdrsError(f"no answer: {str(error) or type(error).__name__}") from error
                time.sleep(random.uniform(0.1, 0.5) * attempt)
        raise AssertionError

    def _once(self, path: str, body: dict[str, Any] | None) -> tuple[httpx.Headers, bytes]:
        method, content = "GET" if body is None else "POST", bytearray()
        # No proxy: it could not reach a board, and would be shown the token.
        with httpx.stream(
            method,
            self.url + path,
            json=body,
            headers=self._headers,
            timeout=_TIMEOUT,
            trust_env=False,
            verify=self.url.startswith("https"),
        ) as response:
            for piece in response.iter_bytes():
                content += piece
                if len(content) > MAX_RESPONSE_BYTES:
                    raise AdrsError("its answer is larger than 64 MiB")
        if not response.is_success:
            try:
                reason = str(json.loads(content)["error"])
            except (ValueError, KeyError, TypeError):
                reason = f"it answered HTTP {response.status_code}, and may not be a board"
            raise Rejected(response.status_code, reason)
        return response.headers, bytes(content)

    def ask(self, path: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        try:
            return dict(json.loads(self.request(path, body)[1]))
        except (ValueError, TypeError) as error:
            raise AdrsError("it does not answer as a board does") from error
