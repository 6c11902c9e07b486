"""One notice to the people who maintain a site."""

import httpx

from adrs.chat import Fields, destination, without_tags
from adrs.errors import AdrsError
from adrs.messaging.faults import explain

WEBHOOK = "maintenance-webhook"
_TIMEOUT_S = 10
_IN_ORDER = "in order again"


def _refusal(status: int) -> str:
    if status in (401, 403, 404, 410):
        return f"HTTP {status}, so the webhook's address is wrong or has been withdrawn"
    if status == 429 or status >= 500:
        return f"HTTP {status}, so the service is busy or down"
    return f"HTTP {status}, so the address may not be a webhook's"


def _notice(
    site: str, board: str, source: str, problem: str, resolved: bool, now: float
) -> dict[str, object]:
    return {
        "text": without_tags(f"{site}, {board}, {source}: {_IN_ORDER if resolved else problem}"),
        "site": site,
        "board": board,
        "source": source,
        "problem": problem,
        "resolved": resolved,
        "time": int(now),
    }


class Webhook:
    def __init__(self, url: str) -> None:
        self._destination = destination(url)
        try:
            self._url = httpx.URL(self._destination.url)
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise AdrsError("the webhook's address is not understood. Write https://HOST/PATH.")

    def post(
        self, site: str, board: str, source: str, problem: str, resolved: bool, now: float
    ) -> None:
        notice = _notice(site, board, source, problem, resolved, now)
        state = _IN_ORDER if resolved else problem
        if not (resolved or board.startswith("(")):  # "(gateway)" and its like are no boards
            state = explain(source, problem)
        self._deliver(f"{site}, {board}, {source}: {state}", notice)

    def post_test(self, site: str, now: float) -> None:
        """As resolved, so that a service which pages people opens nothing."""
        notice = _notice(site, "(doctor)", "test notice", "this is only a test", True, now)
        text = f"{site}: This is only a test, from adrs doctor. Faults will be reported here."
        self._deliver(text, notice | {"text": without_tags(text)})

    def _deliver(self, text: str, notice: Fields) -> None:
        request = self._destination.request(text, notice)
        # The address often is the secret, so errors name only its host.
        failure = f"the notice to {self._url.host} was not delivered"
        try:
            with httpx.stream("POST", self._url, timeout=_TIMEOUT_S, **request) as response:
                if not response.is_success:
                    raise AdrsError(f"{failure}: {_refusal(response.status_code)}")
        except httpx.HTTPError as error:
            raise AdrsError(f"{failure}: it did not answer ({type(error).__name__})") from None
