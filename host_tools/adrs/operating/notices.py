"""Maintenance notices by webhook: one when a problem appears, and one when it has gone."""

import html
from collections.abc import Mapping

import httpx

from adrs.errors import AdrsError
from adrs.operating.kept import Kept
from adrs.site.folder import Site

WEBHOOK = "maintenance-webhook"
_MOST_PER_BOARD = 32
_TIMEOUT_S = 10

Problems = Mapping[str, Mapping[str, str]]  # by board, and then by source


class _Notified(Kept):
    sent: dict[str, dict[str, str]] = {}  # noqa: RUF012 (pydantic copies defaults)
    unlinked_since: dict[str, float] = {}  # noqa: RUF012


class Notices:
    """What was sent is kept, so a restart repeats nothing, and what failed is tried again."""

    def __init__(self, site: Site, url: str, patience_s: float) -> None:
        try:
            self._url = httpx.URL(url.strip())
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise AdrsError("the webhook's address is not understood. Write https://HOST/PATH.")
        self._site = site
        self._patience_s = patience_s
        self._path = site.work_folder() / "notices.json"
        self._state = _Notified.load(self._path)

    def bring_up_to_date(
        self, problems: Problems, last_contacts: Mapping[str, float | None], now: float
    ) -> None:
        """A board that is not in `problems` is left as it was."""
        before = self._state.model_copy(deep=True)
        try:
            for board, found in problems.items():
                self._compare(board, self._due(board, found, last_contacts.get(board), now), now)
        finally:
            if self._state != before:
                self._state.save(self._path)

    def _due(
        self, board: str, found: Mapping[str, str], last_contact: float | None, now: float
    ) -> dict[str, str]:
        """A link has to stay down for a while, so that a restart wakes nobody."""
        due = dict(sorted(found.items())[:_MOST_PER_BOARD])
        if "link" not in found:
            self._state.unlinked_since.pop(board, None)
            return due
        since = self._state.unlinked_since.setdefault(board, last_contact or now)
        if now - since < self._patience_s:
            due.pop("link", None)
        return due

    def _compare(self, board: str, due: dict[str, str], now: float) -> None:
        sent = self._state.sent.setdefault(board, {})
        for source, problem in due.items():
            if sent.get(source) != problem:
                self._post(board, source, problem, False, now)
                sent[source] = problem
        for source in sent.keys() - due.keys():
            self._post(board, source, sent[source], True, now)
            del sent[source]

    def _post(self, board: str, source: str, problem: str, resolved: bool, now: float) -> None:
        state = "in order again" if resolved else problem
        notice = {
            # Chat services show this field, and would take <...> for a link or a mention.
            "text": html.escape(f"{self._site.id}, {board}, {source}: {state}", quote=False),
            "site": self._site.id,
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
