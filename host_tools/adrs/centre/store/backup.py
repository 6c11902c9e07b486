"""Backups. Each is a SQLite database of the centre's format, whichever kind it was made from.

So one restores into either kind, and an older one goes through the usual migrations.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import SQLAlchemyError

from adrs.centre.store import audit
from adrs.centre.store.database import Database
from adrs.centre.store.schema import drivers, metadata, reports, sessions, volunteers
from adrs.errors import AdrsError

_AT_ONCE = 2000
_MAGIC = b"SQLite format 3\0"
_COUNTED = (reports, volunteers, drivers)


def _counts(connection: Connection) -> dict[str, int]:
    count = select(func.count())
    return {table.name: connection.scalar(count.select_from(table)) or 0 for table in _COUNTED}


def _copy(source: Connection, target: Connection) -> None:
    """Without the sessions: one that has been ended since must not come back."""
    for table in metadata.sorted_tables:
        target.execute(table.delete())
        if table is not sessions:
            rows = source.execute(select(table).execution_options(yield_per=_AT_ONCE))
            for some in rows.mappings().partitions():
                target.execute(table.insert(), [dict(row) for row in some])


def back_up(database: Database, path: Path) -> dict[str, int]:
    """Of one moment, while the centre goes on working. The file appears only once it is whole."""
    if path.exists():
        raise AdrsError(f"{path} is there already. Give the backup a new name.")
    if not path.parent.is_dir():
        raise AdrsError(f"{path.parent} is not a folder")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".adrs-backup-") as folder:
        partial = Path(folder, "centre.sqlite")
        copy = Database(partial)
        with closing(copy), database.snapshot() as source, copy.writing() as target:
            _copy(source, target)
            counts = _counts(target)
        # One plain file, which also opens from a read-only disk.
        with closing(sqlite3.connect(partial)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")
        os.replace(partial, path)
    return counts


def _check(copy: Path, shown: Path) -> None:
    with copy.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise AdrsError(f"{shown} is not a backup of a centre")
    try:
        with closing(sqlite3.connect(copy)) as connection:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
            names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        raise AdrsError(f"{shown} is damaged: {error}") from None
    if verdict != "ok":
        raise AdrsError(f"{shown} is damaged: {verdict.splitlines()[-1]}")
    if not names >= {"alembic_version", reports.name}:
        raise AdrsError(f"{shown} is not a backup of a centre")


def _read_through(backup: Connection, shown: Path) -> None:
    """SQLite's own check notices neither a missing table nor garbled JSON."""
    for table in metadata.sorted_tables:
        try:
            for _ in backup.execute(select(table).execution_options(yield_per=_AT_ONCE)):
                pass
        except (SQLAlchemyError, ValueError):
            raise AdrsError(f"{shown} is damaged: its table {table.name} cannot be read") from None


def restore(database: Database, path: Path, replace: bool) -> dict[str, int]:
    """All of it or nothing. The backup is not changed: it is migrated as a copy."""
    with tempfile.TemporaryDirectory(prefix="adrs-restoring-") as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "backup.sqlite")))
        if (log := Path(f"{path}-wal")).exists():  # a centre's own file, with its latest changes
            shutil.copyfile(log, f"{copy}-wal")
        _check(copy, path)
        try:
            backup = Database(copy)
        except AdrsError as error:
            raise AdrsError(str(error).replace(str(copy), str(path))) from None
        with closing(backup), backup.reading() as source:
            _read_through(source, path)
            return _fill(database, source, replace)


def _fill(database: Database, source: Connection, replace: bool) -> dict[str, int]:
    with database.writing() as target:
        if not replace and any((held := _counts(target)).values()):
            what = ", ".join(f"{n} {name if n > 1 else name[:-1]}" for name, n in held.items() if n)
            raise AdrsError(
                f"the centre's database holds {what}, which a restore would delete. "
                "Back them up, and then add --replace."
            )
        _copy(source, target)
        if not database.is_sqlite:
            _continue_numbers(target)
        audit.record(target, "adrs centre", "restored a backup")
        return _counts(target)


def _continue_numbers(connection: Connection) -> None:
    """PostgreSQL does not notice the numbers that rows bring with them."""
    for table in metadata.sorted_tables:
        if "pk" in table.c:
            sequence = f"pg_get_serial_sequence('{table.name}', 'pk')"
            following = f"(SELECT coalesce(max(pk), 0) + 1 FROM {table.name})"
            connection.execute(text(f"SELECT setval({sequence}, {following}, false)"))
