"""Forwards reports to an Ushahidi deployment, through version 5 of its API."""

import time
from collections.abc import Callable, Iterator
from hashlib import sha1, sha256
from typing import Any

from sqlalchemy import false, select

from adrs.centre.sending import outbox
from adrs.centre.sending.http import Answer, Service
from adrs.centre.sending.survey import as_post
from adrs.centre.settings import Settings
from adrs.centre.store.database import Database
from adrs.centre.store.schema import reports
from adrs.errors import AdrsError

CHANNEL = "ushahidi"
PASSWORD = "ushahidi-password"
CLIENT_SECRET = "ushahidi-client-secret"
_AT_ONCE = 500
_RENEW_EARLY_S = 60


def queue_reports(database: Database) -> bool:
    """Also those that were stored before Ushahidi was set up."""
    query = select(reports.c.pk).where(reports.c.queued == false()).order_by(reports.c.pk)
    # It passes over rows that another transaction has, and so never deadlocks with one.
    query = query.limit(_AT_ONCE).with_for_update(skip_locked=True)
    with database.writing() as connection:
        if numbers := connection.scalars(query).all():
            outbox.put(connection, CHANNEL, [(f"report {n}", {"report": n}) for n in numbers])
            connection.execute(
                reports.update().where(reports.c.pk.in_(numbers)).values(queued=True)
            )
    return len(numbers) == _AT_ONCE


def _complaints(content: Any) -> Iterator[tuple[str, str]]:
    """Field and message, from each of the shapes that its errors have."""
    match content:
        case {"errors": {"failed_validations": [_, *_] as failures}}:
            for failure in failures:
                yield from _complaints(failure)
        case {"field": field, "error_messages": [*messages]}:
            yield str(field), " ".join(map(str, messages))
        case {"errors": [*errors]}:
            for error in errors:
                yield from _complaints(error)
        case {"errors": dict(error)}:
            yield from _complaints(error)
        case {"messages": dict(fields)}:
            for field, said in fields.items():
                yield field, " ".join(map(str, said)) if isinstance(said, list) else str(said)
        case {"error_description": said} | {"message": said} | {"messages": said}:
            yield "", str(said)


class Ushahidi:
    def __init__(
        self, settings: Settings, database: Database, building: Callable[[str], str]
    ) -> None:
        assert settings.file.ushahidi
        self._settings, self._database, self._building = settings.file.ushahidi, database, building
        self._service = Service(self._settings.url, "ushahidi.url")
        # The stock client is public, and its secret is made from its name.
        secret = settings.secret(CLIENT_SECRET) or sha1(b"ushahidiui").hexdigest()
        self._client = {"client_id": self._settings.client_id, "client_secret": secret}
        self._login = {
            "username": self._settings.username,
            "password": settings.required_secret(PASSWORD),
        }
        self._token, self._refresh_token, self._renew_at = "", None, 0.0

    def send(self, _: str, payload: dict[str, Any]) -> str | None:
        with self._database.reading() as connection:
            query = select(reports).where(reports.c.pk == payload["report"])
            report = dict(connection.execute(query).mappings().one())
        # Each time, since someone may have made the survey publish without approval.
        survey = self._ask("GET", f"/api/v5/surveys/{self._settings.survey}")
        if survey.status != 200:
            raise AdrsError(f"survey {self._settings.survey}: {self._failure(survey)}")
        slug = "adrs-" + sha256(f"{report['site']} {report['key']}".encode()).hexdigest()[:24]
        try:
            post = as_post(
                report,
                self._building(report["site"]),
                survey.content["result"],
                self._settings.fields,
            )
        except (KeyError, TypeError, AttributeError) as error:
            raise AdrsError("the survey is not in the form that Ushahidi's API gives") from error
        answer = self._ask("POST", "/api/v5/posts", json=post | {"slug": slug})
        match answer.status, answer.content:
            case 200 | 201, {"result": {"id": number}}:
                return str(number)
            case 422, content if "slug" in dict(_complaints(content)):
                return self._earlier(slug)
        raise self._failure(answer)

    def _earlier(self, slug: str) -> str:
        """An attempt whose answer was lost has made the post."""
        answer = self._ask("GET", "/api/v5/posts", params={"slug": slug})
        match answer.status, answer.content:
            case 200, {"results": [{"id": number, "slug": found}, *_]} if found == slug:
                return str(number)
            case 200, _:
                raise outbox.Rejected("its slug is refused, and this account sees no such post")
        raise self._failure(answer)

    def _failure(self, answer: Answer) -> AdrsError:
        said = (
            f"{field}: {text}" if field else text for field, text in _complaints(answer.content)
        )
        return self._service.failure(answer, "; ".join(said))

    def _ask(self, method: str, path: str, **options: Any) -> Answer:
        for renew in (time.monotonic() >= self._renew_at, True):
            if renew:
                self._sign_in()
            headers = {"Authorization": f"Bearer {self._token}"}
            answer = self._service.ask(method, path, headers=headers, **options)
            if answer.status != 401:
                break
        return answer

    def _sign_in(self) -> None:
        grants: list[dict[str, Any]] = [{"grant_type": "password", **self._login}]
        if self._refresh_token:
            grants.insert(0, {"grant_type": "refresh_token", "refresh_token": self._refresh_token})
        for grant in grants:
            request = grant | self._client | {"scope": "posts forms tags"}
            answer = self._service.ask("POST", "/oauth/token", json=request)
            match answer.status, answer.content:
                case 200, {"access_token": str(token), "expires_in": int(lasts_s)} if (
                    token.isascii()
                ):
                    self._token, self._refresh_token = token, answer.content.get("refresh_token")
                    self._renew_at = time.monotonic() + max(lasts_s - _RENEW_EARLY_S, lasts_s / 2)
                    return
        self._renew_at = 0
        raise outbox.Busy(f"signing in: {self._failure(answer)}", answer.wait_s)
