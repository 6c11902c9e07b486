"""The tables as they are now. Every change needs a step in `migrations`. Times are Unix seconds."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()

# SQLite would otherwise give the number of a deleted row to the next.
_NEVER_REUSED: dict[str, Any] = {"sqlite_autoincrement": True}


def _pk() -> Column[int]:
    # Wide, because PostgreSQL also spends a number on each insert that turns out a repeat.
    return Column("pk", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _given(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


preferences = Table(
    "preferences", metadata, Column("name", Text, primary_key=True), *_given(JSON, "value")
)

reports = Table(
    "reports",
    metadata,
    _pk(),
    *_given(Text, "site", "key", "id", "text", "category", "source", "state"),  # no site is ""
    *_optional(
        Text, "status", "floor_label", "floor_source", "name", "contact", "origin", "region"
    ),
    *_optional(Integer, "floor", "people"),
    *_optional(Double, "latitude", "longitude", "radius_m", "sent"),
    *_given(Double, "received"),
    *_given(BigInteger, "seq"),
    *_given(Integer, "rank"),  # its place in the triage order
    *_given(Boolean, "queued"),  # for Ushahidi
    *_given(JSON, "more"),  # the fields that have no column
    UniqueConstraint("site", "key"),
    Index("reports_triage", "rank", "pk", "site", "category"),  # paging reads only this
    Index("reports_tally", "site", "region", "category", "rank", "people"),
    Index("reports_queued", "queued", "pk"),
)

notes = Table(
    "notes",
    metadata,
    _pk(),
    *_given(Text, "site", "report_key", "origin", "text"),
    *_given(BigInteger, "seq"),
    *_optional(Text, "state", "author"),
    # Of the centre's own, on their way to the board that the message was posted at.
    *_optional(Text, "entry", "board", "delivery"),
    *_optional(Integer, "tries"),
    *_optional(Double, "next_try"),
    UniqueConstraint("report_key", "site", "seq", "origin"),
    Index("notes_due", "next_try"),
)

logs = Table(
    "logs",
    metadata,
    Column("site", Text, primary_key=True),
    Column("board", Text, primary_key=True),
    Column("identity", BigInteger, primary_key=True, autoincrement=False),
    *_given(Integer, "position"),  # all of the log before it is stored
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    *_given(Text, "role", "password_hash"),
)

sessions = Table(
    "sessions",
    metadata,
    Column("token_hash", Text, primary_key=True),
    *_optional(Text, "name", "site_token_hash"),
    *_given(Double, "expires"),
)

outbox = Table(
    "outbox",
    metadata,
    _pk(),
    *_given(Text, "channel", "key", "state"),
    *_optional(JSON(none_as_null=True), "payload"),
    *_optional(Text, "after", "problem", "receipt"),
    *_given(Boolean, "forgotten"),
    *_given(Integer, "tries"),
    *_given(Double, "next_try"),
    UniqueConstraint("key"),
    Index("outbox_due", "channel", "state", "tries", "next_try", "pk"),
)

calls = Table(
    "calls",
    metadata,
    _pk(),
    *_given(Text, "state", "text"),
    *_given(JSON, "regions"),
    *_optional(Text, "decided_by"),
    *_given(Double, "changed"),
    **_NEVER_REUSED,
)

volunteers = Table(
    "volunteers",
    metadata,
    _pk(),
    *_given(Text, "token_hash", "name"),
    *_optional(Text, "contact", "region"),
    *_given(Double, "latitude", "longitude"),
    *_given(JSON, "skills", "visited"),
    *_given(Boolean, "available"),
    UniqueConstraint("token_hash"),
    **_NEVER_REUSED,
)

blocks = Table(
    "blocks",
    metadata,
    _pk(),
    *_given(Double, "latitude", "longitude", "radius_m"),
    *_given(Text, "author"),
    **_NEVER_REUSED,
)

drivers = Table(
    "drivers",
    metadata,
    _pk(),
    *_given(Text, "token_hash", "name"),
    *_optional(Text, "blood_type", "medical_notes"),
    *_given(JSON, "contacts"),
    UniqueConstraint("token_hash"),
    **_NEVER_REUSED,
)

crashes = Table(
    "crashes",
    metadata,
    _pk(),
    *_given(Text, "key"),
    *_optional(BigInteger, "driver"),
    *_given(Double, "time", "received", "peak_g", "delta_v_kmh"),
    *_optional(Double, "latitude", "longitude", "radius_m"),
    *_optional(Text, "severity"),
    *_given(Boolean, "clipped", "false_alarm"),
    *_given(JSON, "told"),  # the numbers, so that a false alarm reaches the same ones
    UniqueConstraint("key"),
    Index("crashes_time", "time"),
)
