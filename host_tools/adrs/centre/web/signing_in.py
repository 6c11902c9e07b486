"""Sessions, and what an administrator sets: accounts and scores."""

from typing import Annotated, Any

from fastapi import Request, Response
from pydantic import Field, StringConstraints

from adrs import extras
from adrs.centre import crashes
from adrs.centre.categories import Category
from adrs.centre.errors import Refusal
from adrs.centre.sending import outbox
from adrs.centre.store import audit, preferences
from adrs.centre.store.accounts import SESSION_S, Role
from adrs.centre.web.fields import Body, Short
from adrs.centre.web.guards import COOKIE, GUESSES, Admin, TheCentre, Viewer, api_router, audited
from adrs.validation import or_else

router = api_router()

AccountName = Annotated[
    str,
    StringConstraints(pattern=r"^[\w.@-]{1,64}$"),
    or_else(
        "an account's name has no spaces. Use up to 64 letters, digits, dots, @, - or _, "
        "as in dee.smith"
    ),
]


class Credentials(Body):
    name: Short = ""
    password: str = Field(max_length=200)


class Account(Body):
    role: Role
    password: str | None = Field(None, min_length=10, max_length=200)


class Scoring(Body):
    scores: dict[Category, Annotated[int, Field(ge=0, le=1000)]] = {}  # noqa: RUF012
    threshold: int | None = Field(None, ge=1, le=1_000_000)


@router.post("/session")
def sign_in(given: Credentials, centre: TheCentre, request: Request, response: Response) -> None:
    GUESSES.check(request, 0)
    token = centre.accounts.sign_in(given.name, given.password)
    if token is None:
        GUESSES.check(request)
        raise Refusal(401, "that name and password do not match")
    if caller := centre.accounts.identify(token):
        with centre.database.writing() as connection:
            audit.record(connection, caller.name, "signed in")
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token, SESSION_S, secure=secure, httponly=True, samesite="strict")


@router.get("/session")
def session(caller: Viewer, centre: TheCentre) -> dict[str, Any]:
    file = centre.settings.file
    with centre.database.reading() as connection:
        invitation = preferences.get(connection, "invitation") if caller.may("dispatcher") else None
    return {
        "name": caller.name,
        "role": caller.role,
        "centre": file.name,
        "public_url": file.public_url and file.public_url.rstrip("/"),  # pages add paths to it
        "tiles": file.map.tiles,
        "attribution": file.map.attribution,
        "maps": bool(file.map.tiles or centre.roads or file.map.districts),
        "locates": centre.models.locates,
        "detects": extras.installed("crash"),
        "texts": crashes.CHANNEL in centre.couriers,
        "invitation": invitation,
    }


@router.delete("/session")
def sign_out(_: Viewer, centre: TheCentre, request: Request, response: Response) -> None:
    centre.accounts.sign_out(request.cookies.get(COOKIE, ""))
    response.delete_cookie(COOKIE)


@router.get("/users")
def users(_: Admin, centre: TheCentre) -> dict[str, Any]:
    return {"users": centre.accounts.listed()}


@router.put("/users/{name}", dependencies=[audited("changed an account")])
def put_user(_: Admin, name: AccountName, account: Account, centre: TheCentre) -> None:
    centre.accounts.put(name.lower(), account.role, account.password)


@router.delete("/users/{name}", dependencies=[audited("removed an account")])
def remove_user(_: Admin, name: AccountName, centre: TheCentre) -> None:
    centre.accounts.remove(name.lower())


@router.get("/scores")
def scores(_: Viewer, centre: TheCentre) -> Any:
    with centre.database.reading() as connection:
        return preferences.get(connection, "scoring")


@router.put("/scores", dependencies=[audited("set the scores")])
def set_scores(_: Admin, change: Scoring, centre: TheCentre) -> Any:
    """What is left out stays as it is."""
    with centre.database.writing("preferences") as connection:
        scoring = preferences.get(connection, "scoring")
        scoring["scores"] |= change.scores
        scoring["threshold"] = change.threshold or scoring["threshold"]
        preferences.put(connection, "scoring", scoring)
    centre.draft_call()
    return scoring


@router.post("/outbox/{channel}/retry", dependencies=[audited("retried the outbox")])
def retry(_: Admin, channel: Short, centre: TheCentre) -> dict[str, int]:
    with centre.database.writing() as connection:
        return {"retried": outbox.retry_failed(connection, channel)}
