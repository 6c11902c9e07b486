"""One notice to the people who maintain a site."""

import html

import httpx

from adrs.errors import AdrsError

WEBHOOK = "maintenance-webhook"
_TIMEOUT_S = 10


class Webhook:
    def __init__(self, url: str) -> None:
        try:
            self._url = httpx.URL(url.strip())
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise AdrsError("the webhook's address is not understood. Write https://HOST/PATH.")

    def post(
        self, site: str, board: str, source: str, problem: str, resolved: bool, now: float
    ) -> None:
        state = "in order again" if resolved else problem
        notice = {
            # Chat services show this field, and would take <...> for a link or a mention.
            "text": html.escape(f"{site}, {board}, {source}: {state}", quote=False),
            "site": site,
            "board": board,
            "source": source,
            "problem": problem,
            "resolved": resolved,
            "time": int(now),
        }
        # The address often is the secret, so errors name only its host.
        failure = f"the notice to {self._url.host} was not delivered"
        try:
            with httpx.stream("POST", self._url, json=notice, timeout=_TIMEOUT_S) as response:
                if not response.is_success:
                    raise AdrsError(f"{failure}: HTTP {response.status_code}")
        except httpx.HTTPError as error:
            raise AdrsError(f"{failure}: {type(error).__name__}") from None
