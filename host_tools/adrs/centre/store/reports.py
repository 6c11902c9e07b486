"""Stores reports and notes, each once, in whatever order and however often they arrive."""

import math
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, case, func, select

from adrs.centre.categories import categorise
from adrs.centre.store.database import insert_new, upsert
from adrs.centre.store.schema import notes, reports
from adrs.site.board_config import board_json
from adrs_board.messages.lines import INJURED, NOTE, SAFE, SUBJECT_DIGITS, TRAPPED, UNSTATED

CENTRE = "@centre"  # as a note's origin; no board can have this id
RESCUED = 10  # added to a report's rank
RANKS = {"trapped": TRAPPED, "injured": INJURED, "safe": SAFE}

Row = dict[str, Any]

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_TEXTS = ("id", "text", "status", "floor_label", "floor_source", "name", "contact", "origin")
# Said by the columns, or by the notes.
_SPENT = {
    *_TEXTS, "format", "site", "key", "seq", "time", "floor", "people", "category", "state",
    "state_seq", "replies", "stored_on",
}  # fmt: skip
_AT_ONCE = 5000


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def _text(value: Any) -> str | None:
    return None if value is None else storable(str(value))[:4000]


def _whole(value: Any, below: int) -> int | None:
    return value if type(value) is int and abs(value) < below else None


def _scalar(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int) else _text(value)


def site_lock(site: str) -> str:
    """Held to store a site's reports or notes, so that neither can miss the other."""
    return f"site {site}"


@dataclass(frozen=True)
class Position:
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None
    radius_m: float | None = None


@dataclass
class Arrivals:
    """Nothing in a record is a reason to refuse it: what has no meaning here is left blank."""

    reports: dict[tuple[str, str], Row] = field(default_factory=dict)
    notes: dict[tuple[object, ...], Row] = field(default_factory=dict)

    def add_report(self, site: str, record: Row, position: Position, source: str) -> Row:
        row: Row = {name: _text(record.get(name)) for name in _TEXTS} | vars(position)
        floor, more = (
            record.get("floor"),
            {n: v for n, v in record.items() if n not in _SPENT and v is not None},
        )
        status = row["status"] if row["status"] in RANKS else None
        category = categorise(_text(record.get("category")), status)
        people = _whole(record.get("people"), 10_000) or 0
        # Someone who is safe may still be reporting a danger.
        warns = status == "safe" and category not in ("other", "services_available")
        row.update(
            status=status,
            site=site,
            key=_text(record["key"]),
            id=row["id"] or "",
            text=row["text"] or "",
            floor=_whole(floor, 10_000),
            people=people if people > 0 else None,
            category=category,
            source=source,
            state="new",
            rank=RANKS[status] if status and not warns else UNSTATED,
            seq=_whole(record.get("seq"), 1 << 48) or 0,
            sent=_whole(record.get("time"), 1 << 35),
            received=time.time(),
            queued=False,
            more={storable(name): _scalar(value) for name, value in more.items()},
        )
        if row["floor"] is None:
            row["floor_label"] = row["floor_label"] or _text(floor)
        return self.reports.setdefault((site, row["key"]), row)

    def add_note(self, site: str, record: Row) -> None:
        """`record` is as a board stores it."""
        row = {
            "site": site,
            "report_key": _text(record.get("of")) or "",
            "seq": _whole(record.get("seq"), 1 << 48) or 0,
            "origin": _text(record.get("origin")) or "",
            "state": _text(record.get("state")),
            "text": _text(record.get("text")) or "",
        }
        self.notes.setdefault(tuple(row.values())[:4], row)

    def locks(self) -> set[str]:
        return {site_lock(row["site"]) for row in (*self.reports.values(), *self.notes.values())}

    def store(self, connection: Connection) -> int:
        """Under `locks`. Returns how many reports were new."""
        new = insert_new(connection, reports, list(self.reports.values())) if self.reports else []
        if self.notes:
            statement = upsert(connection, notes).on_conflict_do_nothing()
            connection.execute(statement, list(self.notes.values()))
        keys = sorted({*new, *(row["report_key"] for row in self.notes.values())})
        sites = {row["site"] for row in (*self.reports.values(), *self.notes.values())}
        for start in range(0, len(keys), _AT_ONCE):
            _apply_notes(connection, sites, keys[start : start + _AT_ONCE])
        return len(new)


def _apply_notes(connection: Connection, sites: Iterable[str], keys: Sequence[str]) -> None:
    """The latest state wins, by the order that boards use."""
    query = select(notes.c.site, notes.c.report_key, notes.c.seq, notes.c.origin, notes.c.state)
    found = connection.execute(
        query.where(notes.c.report_key.in_(keys), notes.c.state.is_not(None))
    )
    latest = {(row.site, row.report_key): row.state for row in sorted(found) if row.site in sites}
    if latest:
        done = case((bindparam("now", type_=reports.c.state.type) == "rescued", RESCUED), else_=0)
        statement = reports.update().values(
            state=bindparam("now"), rank=reports.c.rank % RESCUED + done
        )
        statement = statement.where(
            reports.c.site == bindparam("at"), reports.c.key == bindparam("of")
        )
        rows = [{"at": site, "of": key, "now": state} for (site, key), state in latest.items()]
        connection.execute(statement, rows)


def write_note(
    connection: Connection, report: Row, state: str | None, text: str, author: str
) -> None:
    """Under the site's lock. A note on a board's message is due to be sent there."""
    site, key = report["site"], report["key"]
    mine = (notes.c.report_key == key, notes.c.site == site)
    seq = 1 + max(report["seq"], connection.scalar(select(func.max(notes.c.seq)).where(*mine)) or 0)
    state = state or report["state"].replace("new", "seen")
    row = {"site": site, "report_key": key, "seq": seq, "origin": CENTRE, "state": state}
    row |= {"text": text, "author": author}
    if report["source"] in ("board", "upload") and re.fullmatch("[0-9a-f]{24}", key):
        record = {"id": report["id"], "of": key, "state": state, "text": text}
        body = board_json(record | {"seq": seq, "origin": CENTRE, "time": int(time.time())})
        head = f"{key[:SUBJECT_DIGITS]}{sha256(body).hexdigest()[:8]}{NOTE:02x}"
        row |= {"entry": head + body.decode(), "board": report["origin"], "delivery": "waiting"}
        row |= {"tries": 0, "next_try": 0}
    connection.execute(notes.insert(), row)
    _apply_notes(connection, {site}, [key])
