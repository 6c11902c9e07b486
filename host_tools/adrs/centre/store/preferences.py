"""Small values that every process of a centre shares."""

import secrets
from typing import Any

from sqlalchemy import Connection, select

from adrs.centre.categories import FIRST_SCORES, FIRST_THRESHOLD
from adrs.centre.store.database import Database, upsert
from adrs.centre.store.schema import preferences


def new_invitation() -> str:
    """The code that a driver needs to register."""
    return secrets.token_hex(6)


def begin(database: Database) -> None:
    first = {
        "id": secrets.token_hex(6),
        "invitation": new_invitation(),
        "scoring": {"scores": FIRST_SCORES, "threshold": FIRST_THRESHOLD},
    }
    with database.writing("preferences") as connection:
        rows = [{"name": name, "value": value} for name, value in first.items()]
        connection.execute(upsert(connection, preferences).on_conflict_do_nothing(), rows)


def get(connection: Connection, name: str) -> Any:
    return connection.scalar(select(preferences.c.value).where(preferences.c.name == name))


def put(connection: Connection, name: str, value: Any) -> None:
    connection.execute(preferences.update().where(preferences.c.name == name).values(value=value))
