"""Listing, entering, uploading and answering reports."""

import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from fastapi import Query, Request, Response
from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import Connection, select
from starlette.concurrency import run_in_threadpool

from adrs.centre import entering, exports
from adrs.centre.categories import Category
from adrs.centre.coordinates import read_position
from adrs.centre.errors import Refusal
from adrs.centre.service import Centre
from adrs.centre.store import audit, editing, triage
from adrs.centre.store.accounts import Caller
from adrs.centre.store.cases import case_of_report
from adrs.centre.store.reports import site_lock
from adrs.centre.store.schema import reports
from adrs.centre.uploads import Upload
from adrs.centre.web.fields import Body, Latitude, Line, Long, Longitude, Number, Short, Typed
from adrs.centre.web.guards import (
    FROM_THE_PUBLIC,
    Responder,
    TheCentre,
    Viewer,
    api_router,
    audited,
)
from adrs_board.pressure.heights import pascals

router = api_router()

Status = Literal["trapped", "injured", "safe"]
Floor = Annotated[int, Field(ge=-9999, le=9999)]
# A phone's raw scan, in which no odd value may cost a call for help; the model sifts it.
Signals = Annotated[dict[str, float | None], Field(max_length=1000)]


def _pressure(given: Any) -> float | None:
    if given is not None and not pascals(given):
        raise ValueError("it is not an air pressure in Pa, hPa or kPa")
    return pascals(given)


class Wanted(Body):
    site: Short | None = None
    region: Line | None = None
    floor: Floor | None = None
    status: Status | None = None
    category: Category | None = None
    source: Short | None = None
    state: Literal["open", "new", "seen", "coming", "rescued", "false", "disputed"] | None = None
    words: Short | None = None
    number: int | None = Field(None, ge=1, lt=1 << 62)
    limit: int | None = Field(None, ge=1, le=1_000_000)
    offset: int = Field(0, ge=0, le=1 << 30)
    case: Short | None = None
    period: Literal["current", "earlier", "older"] | None = None
    unmatched: bool | None = None

    def filter(self) -> triage.Filter:
        return triage.Filter(**self.model_dump(exclude={"limit", "offset"}))


Filters = Annotated[Wanted, Query()]
FileKind = Literal["csv", "geojson"]
_Page = tuple[list[dict[str, Any]], int]  # with how many there are on all pages


class Sighting(Body):
    """What anyone may report."""

    id: Short | None = None
    text: Long = ""
    status: Status | None = None
    category: Category | None = None
    people: Typed | None = None
    name: Short | None = None
    contact: Short | None = None
    floor: Typed | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    position: Long | None = Field(None, description="Both, as people paste them")
    radius_m: float | None = Field(None, ge=0, le=100_000)
    signals: Signals | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.text or self.status):
            raise ValueError("give a text or a status")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


class Entry(Sighting):
    site: Short | None = None
    pressure_pa: Annotated[float | None, BeforeValidator(_pressure)] = None
    pressure_at: float | None = None
    trace: str | None = None


class Note(Body):
    state: Literal["seen", "coming", "rescued", "false"] | None = None
    text: Line = ""
    category: Category | None = None


class Scan(Body):
    signals: Signals


def file_report(centre: Centre, given: Sighting, source: str, by: str | None) -> dict[str, Any]:
    fields = given.model_dump(exclude_none=True)
    fields = {n: v for n, v in fields.items() if v != "" or n not in ("floor", "people")}
    site, radius_m = fields.pop("site", ""), fields.pop("radius_m", 0)
    point, unread = (fields.pop("latitude", None), fields.pop("longitude", None)), []
    if typed := fields.pop("position", None):
        fields["position_text"] = typed  # an address, say, still tells a dispatcher where
        if read := read_position(typed):
            point = read
        elif point[0] is None:
            unread.append("the position is not coordinates, so it is kept as words")
    position = (*point, radius_m)
    others = {
        name: fields.pop(name, None) for name in ("signals", "pressure_pa", "pressure_at", "trace")
    }
    clues = entering.Clues(None if position[0] is None else position, **others)
    key, problems = entering.enter(centre, site, fields | {"origin": by or source}, clues, source)
    with centre.database.reading() as connection:
        number = entering.number_of(connection, centre, site, key)
    return {"number": number, "problems": unread + problems}


def _one(centre: Centre, number: int, caller: Caller) -> dict[str, Any]:
    with centre.database.snapshot() as connection:
        found = triage.find(connection, triage.Filter(number=number), caller)
    if not found:
        raise Refusal(404, "there is no such report")
    return found[0]


def as_json(content: Any) -> Response:
    """Several times quicker than FastAPI's own way, for what is plain already."""
    return Response(json.dumps(content), media_type="application/json")


def attachment(content: bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(content, headers=headers, media_type=media_type)


@dataclass(frozen=True)
class Listing:
    """Reports or cases. Both take the same filters, and are given as JSON or as a file."""

    name: str
    page_of: Callable[[Connection, triage.Filter, Caller, int | None, int], _Page]
    formats: exports.Formats

    def page(self, centre: Centre, wanted: Wanted, caller: Caller) -> _Page:
        with centre.database.snapshot() as connection:
            return self.page_of(connection, wanted.filter(), caller, wanted.limit, wanted.offset)

    def as_json(self, centre: Centre, wanted: Wanted, caller: Caller) -> Response:
        found, total = self.page(centre, wanted, caller)
        return as_json({self.name: found, "total": total})

    def as_file(self, centre: Centre, wanted: Wanted, caller: Caller, kind: FileKind) -> Response:
        write, media_type = self.formats[kind]
        found, _ = self.page(centre, wanted, caller)
        return attachment(write(found), f"{self.name}.{kind}", media_type)


_REPORTS = Listing("reports", triage.page_of_reports, exports.FORMATS)


@contextmanager
def locking_cases(centre: Centre, numbers: Sequence[int], caller: Caller) -> Iterator[Connection]:
    """One transaction, under the locks of all their sites."""
    query = select(reports.c.pk, reports.c.site).where(reports.c.pk.in_(numbers))
    with centre.database.reading() as connection:
        sites = {number: site for number, site in connection.execute(query) if caller.sees(site)}
    if missing := [number for number in numbers if number not in sites]:
        raise Refusal(404, f"there is no case {missing[0]}")
    with centre.database.writing(*map(site_lock, sites.values())) as connection:
        if any(sites[number] != site for number, site in connection.execute(query).all()):
            raise Refusal(409, "someone has just merged that case; try again")
        yield connection


def take_note(
    connection: Connection,
    number: int,
    note: Note,
    caller: Caller,
    *,
    on_report: bool = False,
    upto: int | None = None,
    saw: int | None = None,
) -> None:
    """Under the site's lock, for the case of the report with this number."""
    if note.state == "false" and not caller.may("dispatcher"):
        raise Refusal(403, "marking a case as false needs the dispatcher role")
    if note.category:
        editing.set_category(connection, case_of_report(connection, number), note.category)
    case = case_of_report(connection, number)
    if note.state or note.text or not note.category:
        about = next(row for row in case.reports if row["pk"] == number) if on_report else None
        editing.add_note(
            connection, case, note.state, note.text, caller.name, about=about, upto=upto, saw=saw
        )
    details = {"state": note.state, "category": note.category, "replied": bool(note.text) or None}
    audit.record(connection, caller.name, "answered a case", case.site, case.number, details)


@router.get("/reports")
def list_reports(caller: Viewer, wanted: Filters, centre: TheCentre) -> Response:
    return _REPORTS.as_json(centre, wanted, caller)


@router.get("/reports.{kind}", dependencies=[audited("exported reports")])
def export(caller: Responder, kind: FileKind, wanted: Filters, centre: TheCentre) -> Response:
    return _REPORTS.as_file(centre, wanted, caller, kind)


@router.post("/reports", status_code=201)
def enter(caller: Responder, entry: Entry, centre: TheCentre) -> dict[str, Any]:
    if entry.site and not (entry.site in centre.sites and caller.sees(entry.site)):
        raise Refusal(400, "site: the centre has no such building")
    filed = file_report(centre, entry, "entered", caller.name)
    with centre.database.writing() as connection:
        audit.record(connection, caller.name, "entered a report", entry.site, filed["number"])
    return _one(centre, filed["number"], caller) | filed


@router.post("/witness", status_code=201)
def witness(sighting: Sighting, centre: TheCentre, request: Request) -> dict[str, Any]:
    if not centre.settings.file.witnesses:
        raise Refusal(403, "this centre takes no reports from the public")
    FROM_THE_PUBLIC.check(request)
    return file_report(centre, sighting, "witness", None)


@router.post("/reports/{number}/notes", status_code=201)
def answer(caller: Responder, number: Number, note: Note, centre: TheCentre) -> dict[str, Any]:
    with locking_cases(centre, [number], caller) as connection:
        take_note(connection, number, note, caller, on_report=True)
    return _one(centre, number, caller)


@router.post("/uploads", dependencies=[audited("uploaded messages")])
async def upload(
    caller: Responder, request: Request, centre: TheCentre, site: Short | None = None
) -> Any:
    """The body is the messages.jsonl that `adrs collect` wrote, or a board's download."""
    with tempfile.TemporaryFile() as file:
        async for piece in request.stream():
            await run_in_threadpool(file.write, piece)
        messages = Upload(file)
        new = await run_in_threadpool(entering.upload, centre, messages, caller, site)
    if not messages.count:
        raise Refusal(
            400, "it holds no message. Upload the messages.jsonl that adrs collect wrote."
        )
    request.state.details |= {"messages": messages.count, "new": new}
    return {"messages": messages.count, "new": new, "unreadable_lines": messages.unreadable}


@router.post("/locate")
def locate(_: Responder, scan: Scan, centre: TheCentre) -> dict[str, Any]:
    return centre.models.locate(scan.signals)
