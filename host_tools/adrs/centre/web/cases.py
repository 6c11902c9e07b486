"""Listing cases, and what responders and dispatchers do to them."""

from typing import Annotated, Any, Literal, Self

from fastapi import Response
from pydantic import Field, model_validator
from sqlalchemy import Connection

from adrs.centre import exports
from adrs.centre.errors import Refusal
from adrs.centre.service import Centre
from adrs.centre.store import audit, editing, triage
from adrs.centre.store.accounts import Caller
from adrs.centre.store.cases import case_of_report
from adrs.centre.web.fields import Body, Counter, Number, Typed
from adrs.centre.web.guards import Dispatcher, Responder, TheCentre, Viewer, api_router, audited
from adrs.centre.web.reports import (
    FileKind,
    Filters,
    Listing,
    Note,
    Status,
    Wanted,
    locking_cases,
    take_note,
)
from adrs_board.messages.cases import is_unmatched
from adrs_board.messages.typed import count_people

router = api_router()

MOST_AT_ONCE = 500
_CASES = Listing("cases", triage.page_of_cases, exports.CASE_FORMATS)

CaseNumber = Annotated[int, Field(ge=1, lt=1 << 62)]


class AsSeen(Body):
    """A case's `upto` and `saw` when it was read. A call that has come since stays open."""

    upto: Counter | None = None
    saw: Counter | None = None


class Answer(Note, AsSeen):
    confirmed: Literal[True] | None = None


class Chosen(AsSeen):
    number: CaseNumber


class Answers(Note):
    cases: list[CaseNumber | Chosen] = Field(min_length=1, max_length=MOST_AT_ONCE)
    confirmed: Literal[True] | None = None


class Correction(Body):
    status: Status | None = None
    floor: Typed | None = None
    people: Typed | None = None
    upto: Counter | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.status is None and self.floor is None and self.people is None:
            raise ValueError("give a status, a floor or a number of people")
        return self


class Merger(Body):
    cases: list[CaseNumber] = Field(min_length=1, max_length=50)


class Split(Body):
    reports: list[CaseNumber] = Field(min_length=1, max_length=MOST_AT_ONCE)


def _shown(centre: Centre, number: int, caller: Caller) -> dict[str, Any]:
    found, _ = _CASES.page(centre, Wanted(number=number), caller)
    if not found:
        raise Refusal(404, f"there is no case {number}")
    return found[0]


@router.get("/cases")
def list_cases(caller: Viewer, wanted: Filters, centre: TheCentre) -> Response:
    return _CASES.as_json(centre, wanted, caller)


@router.get("/cases.{kind}", dependencies=[audited("exported cases")])
def export(caller: Responder, kind: FileKind, wanted: Filters, centre: TheCentre) -> Response:
    return _CASES.as_file(centre, wanted, caller, kind)


@router.get("/cases/{number}")
def one_case(caller: Viewer, number: Number, centre: TheCentre) -> dict[str, Any]:
    return _shown(centre, number, caller)


def _answer(
    connection: Connection, chosen: Chosen, given: Answer | Answers, caller: Caller
) -> None:
    if given.confirmed:
        case = case_of_report(connection, chosen.number)
        editing.correct(connection, case, {"confirmed": True}, caller.name)
        audit.record(connection, caller.name, "confirmed a case", case.site, case.number)
    if given.state or given.text or given.category or not given.confirmed:
        take_note(connection, chosen.number, given, caller, upto=chosen.upto, saw=chosen.saw)


@router.post("/cases/notes", status_code=201)
def answer_many(caller: Responder, given: Answers, centre: TheCentre) -> dict[str, int]:
    """All of them are answered, or none."""
    chosen = [Chosen(number=one) if isinstance(one, int) else one for one in given.cases]
    with locking_cases(centre, [one.number for one in chosen], caller) as connection:
        by_case = {case_of_report(connection, one.number).number: one for one in chosen}
        for one in by_case.values():
            _answer(connection, one, given, caller)
    return {"cases": len(by_case)}


@router.post("/cases/{number}/notes", status_code=201)
def answer(caller: Responder, number: Number, given: Answer, centre: TheCentre) -> dict[str, Any]:
    with locking_cases(centre, [number], caller) as connection:
        _answer(connection, Chosen(number=number, upto=given.upto, saw=given.saw), given, caller)
    return _shown(centre, number, caller)


def _change(centre: Centre, site: str, given: Correction) -> dict[str, Any]:
    """A dispatcher, unlike a caller, can be asked to write it again."""
    change: dict[str, Any] = {"status": given.status} if given.status else {}
    if given.people is not None:
        if not (people := count_people(str(given.people))):
            raise Refusal(400, "people: write a number from 1 to 9999")
        change["people"] = people
    if given.floor is not None:
        message: dict[str, Any] = {"floor": given.floor}
        centre.places.match_floor(site, message)
        if is_unmatched(message):
            raise Refusal(400, "floor: the building has no such floor")
        change |= {name: message[name] for name in ("floor", "floor_label") if name in message}
    return change


@router.post("/cases/{number}/corrections", status_code=201)
def correct(
    caller: Dispatcher, number: Number, given: Correction, centre: TheCentre
) -> dict[str, Any]:
    """It stands until the sender says something new about the same thing."""
    with locking_cases(centre, [number], caller) as connection:
        case = case_of_report(connection, number)
        change = _change(centre, case.site, given)
        editing.correct(connection, case, change, caller.name, given.upto)
        audit.record(connection, caller.name, "corrected a case", case.site, case.number, change)
    return _shown(centre, number, caller)


@router.post("/cases/{number}/merge")
def merge(caller: Dispatcher, number: Number, given: Merger, centre: TheCentre) -> dict[str, Any]:
    """The `cases` join this one."""
    with locking_cases(centre, [number, *given.cases], caller) as connection:
        for other in given.cases:
            editing.merge(
                connection,
                case_of_report(connection, other),
                case_of_report(connection, number),
                caller.name,
            )
        case, details = case_of_report(connection, number), {"cases": [number, *given.cases]}
        audit.record(connection, caller.name, "merged cases", case.site, case.number, details)
    return _shown(centre, number, caller)


@router.post("/cases/{number}/split")
def split(caller: Dispatcher, number: Number, given: Split, centre: TheCentre) -> dict[str, Any]:
    """The `reports`, by their numbers, become a case of their own, which is returned."""
    with locking_cases(centre, [number], caller) as connection:
        case, details = case_of_report(connection, number), {"reports": given.reports}
        editing.split(connection, case, set(given.reports), caller.name)
        audit.record(connection, caller.name, "split a case", case.site, case.number, details)
    return _shown(centre, given.reports[0], caller)
